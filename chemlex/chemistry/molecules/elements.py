"""Element symbols, as people write them."""

from __future__ import annotations

import re
from functools import cache
from numbers import Integral

# One or two letters, then perhaps a label as in H1, H_a or H(1).
_LABELLED = re.compile(r"([a-z]{1,2})(?:-?\d+|_\w+|\(\d+\))?", re.ASCII | re.IGNORECASE)
_DUMMY = re.compile(r"(?:xx?|da|du|bq)(?:\d+|_\w+)?", re.IGNORECASE)
_HYDROGEN_ISOTOPES = ("D", "T")


@cache
def _symbols() -> tuple[str, ...]:
    from pyscf.data.elements import ELEMENTS

    # PySCF's entry 0 is its ghost atom.
    return tuple(ELEMENTS[1:])


def find_element(label: object) -> str | None:
    """The symbol that a label or an atomic number stands for, or None if there is none."""
    if isinstance(label, bool) or not isinstance(label, str | Integral):
        return None
    text = str(label).strip()
    if re.fullmatch(r"[0-9]{1,3}", text):
        return _symbols()[int(text) - 1] if 1 <= int(text) <= len(_symbols()) else None
    match = _LABELLED.fullmatch(text)
    symbol = match[1].capitalize() if match else None
    if symbol in _HYDROGEN_ISOTOPES:
        return "H"
    return symbol if symbol in _symbols() else None


def is_dummy(label: str) -> bool:
    """Whether a label marks a place that holds neither a nucleus nor basis functions."""
    return bool(_DUMMY.fullmatch(label))


def covalent_radius(symbol: str) -> float | None:
    """The covalent radius in ångström, or None beyond the end of PySCF's table."""
    from pyscf.data import nist, radii

    number = atomic_number(symbol)
    return float(radii.COVALENT[number] * nist.BOHR) if number < len(radii.COVALENT) else None


def atomic_number(symbol: str) -> int:
    """The nuclear charge of a symbol that `find_element` returned."""
    return _symbols().index(symbol) + 1
