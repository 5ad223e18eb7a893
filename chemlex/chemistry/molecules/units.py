"""Units of length, and how to tell when the wrong one was taken."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

from chemlex.chemistry.molecules.elements import covalent_radius
from chemlex.errors import OptionError, unknown_name

UnitName = Literal["angstrom", "bohr"]

# PySCF's value, so that lengths given in bohr reach it unchanged.
BOHR_IN_ANGSTROM = 0.52917721092

_LENGTHS = {
    **dict.fromkeys(["angstrom", "angstroms", "ångström", "ang", "angs", "å", "a"], 1.0),
    **dict.fromkeys(["bohr", "bohrs", "au", "a.u.", "a.u"], BOHR_IN_ANGSTROM),
}

# Bond lengths over the sum of covalent radii. Bonds to hydrogen vary little; others range from
# the triple bond of N2 to the long one of F2.
_HYDROGEN_BONDS = (0.9, 1.08)
_OTHER_BONDS = (0.74, 1.26)
# In ångström. H2 is much longer than two covalent radii.
_H2_LENGTH = 0.74
_NOBLE_GASES = ("He", "Ne", "Ar", "Kr", "Xe", "Rn")
# So many atoms tell the scale of a molecule of any size.
_SAMPLE = 30


def is_unit(name: object) -> bool:
    """Whether `in_angstrom` knows this name."""
    return isinstance(name, str) and name.strip().lower() in _LENGTHS


def in_angstrom(unit: str) -> float:
    """The length of one `unit` in ångström."""
    if not is_unit(unit):
        raise OptionError(unknown_name("unit", unit, ["angstrom", "bohr"]))
    return _LENGTHS[unit.strip().lower()]


def has_ordinary_bonds(
    symbols: Sequence[str], positions: Sequence[Sequence[float]], scale: float
) -> bool:
    """Whether each atom is a usual bond length from its nearest, in `scale` times ångström."""
    atoms = [
        (symbol, position, radius)
        for symbol, position in zip(symbols, positions, strict=True)
        if symbol not in _NOBLE_GASES and (radius := covalent_radius(symbol))
    ]
    if len(atoms) < 2:
        return False
    for index, (symbol, position, radius) in enumerate(atoms[:_SAMPLE]):
        others = atoms[:index] + atoms[index + 1 :]
        partner, place, reach = min(others, key=lambda other: math.dist(position, other[1]))
        usual = _H2_LENGTH if symbol == partner == "H" else radius + reach
        low, high = _HYDROGEN_BONDS if "H" in (symbol, partner) else _OTHER_BONDS
        if not low <= scale * math.dist(position, place) / usual <= high:
            return False
    return True
