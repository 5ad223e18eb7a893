"""Hide PySCF's own warnings where chemlex reports the cause itself."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_IGNORE_PYSCF = ("ignore", None, Warning, re.compile("pyscf"), 0)


@contextmanager
def quiet_pyscf() -> Iterator[None]:
    """Add one filter, and take that one away again.

    `catch_warnings` restores a snapshot instead, so two threads in it can leave a filter for good.
    """
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE_PYSCF)
    try:
        yield
    finally:
        with suppress(ValueError):  # another thread has reset the filters
            filters.remove(_IGNORE_PYSCF)
