"""Let a second process compile kernels into the cache, since Numba compiles on one core."""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numba

_PATIENCE = 120.0  # seconds after which this process no longer waits, and compiles for itself


def compile_beside(kernels: Sequence[Any], module: str, *arguments: str) -> bool:
    """Run `module`, which calls `kernels`, unless the first is in the cache; say whether it runs.

    Whatever becomes of that process, the kernels work: what it does not deliver is compiled here.
    """
    files = [getattr(kernel, "files", None) for kernel in kernels]
    # An application that embeds Python may name itself as the executable.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    is_needed = files[0] is not None and not files[0].count()
    if not is_needed or numba.config.NUMBA_NUM_THREADS < 2 or not is_python:
        return False
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return False
    atexit.register(process.wait)
    atexit.register(process.kill)  # the last to be registered runs first
    deadline = time.monotonic() + _PATIENCE
    for each in filter(None, files):
        each.is_coming = lambda: process.poll() is None and time.monotonic() < deadline
    return True
