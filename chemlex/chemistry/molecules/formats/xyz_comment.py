"""The charge, spin and unit that the comment line of an XYZ file states."""

from __future__ import annotations

import re
from dataclasses import replace

from chemlex.chemistry.molecules.formats.geometry import Geometry
from chemlex.chemistry.molecules.formats.text import Line, parse_number
from chemlex.chemistry.molecules.formats.xyz_columns import PROPERTIES
from chemlex.chemistry.molecules.units import in_angstrom, is_unit

# The convention of Psi4 and many data sets: nothing but the charge and the multiplicity.
BARE_PAIR = re.compile(r"([+-]?[0-9])[\s,]+([1-9])")
_KEYS = {"charge": "charge|chrg|chg", "multiplicity": r"multiplicity|multi?|2s ?\+ ?1"}
_QUALIFIERS = "total|tot|net|formal|molecular|molecule|mol|system|spin"
# Keys that some programs use for the charge or the spin, and others for something else.
_VAGUE = {
    "charge": re.compile(r"\bq ?[=:] ?[+-]?[1-9](?![\w.])", re.I),
    "multiplicity": re.compile(
        r"\b(?:uhf|ms2|2s|(?:n|num)?_?unpaired(?:_electrons)?) ?[=:] ?[2-9](?![\w.-])", re.I
    ),
}
_PERIODIC = re.compile(r"""\bpbc\s*=[\s"'\[]*(?:f(?:alse)?[\s,]+){0,2}t""", re.I)
_BOHR_STATED = re.compile(r"(?:^|; |\bin\s+|[(\[]|\bunits?\s+)(?:bohrs?)(?:$|[)\],;.])", re.I)


def apply_comments(geometry: Geometry, notes: list[Line]) -> Geometry:
    """Add what the comment line and other remarks say about the geometry."""
    if not notes:
        return geometry
    line = notes[-1].number
    comment = "; ".join(
        f"charge={pair[1]} multiplicity={pair[2]}"
        if (pair := BARE_PAIR.fullmatch(note.text))
        else PROPERTIES.sub("", " ".join(note.text.split()))
        for note in notes
    )

    doubts = {}
    numbers = {}
    for option, keys in _KEYS.items():
        words = _values(keys, comment)
        values = {parse_number(word) for word in words}
        if len(values) == 1 and (value := values.pop()) is not None and value.is_integer():
            numbers[option] = int(value)
        elif words:
            doubts[option] = f"expected one whole number for {option}, got {' and '.join(words)}"

    for option, pattern in _VAGUE.items():
        if option not in numbers and (vague := pattern.search(comment)):
            doubts[option] = f"{vague[0]!r} may set the {option}, but is not written as {option}="

    spins = _values("spin", comment)
    if "multiplicity" not in numbers and any(parse_number(spin) != 0 for spin in spins):
        doubts["multiplicity"] = f"'spin' ({spins[0]}) may mean S, 2S or 2S + 1"

    unit = None
    if units := _values("units?", comment):
        if all(map(is_unit, units)) and len(set(map(in_angstrom, units))) == 1:
            unit = units[0]
        else:
            doubts["unit"] = f"expected angstrom or bohr for the unit, got {' and '.join(units)}"
    elif _BOHR_STATED.search(comment) and not re.search("angstrom|å", comment, re.I):
        unit = "bohr"
    elif re.search(r"\bbohrs?\b", comment, re.I):
        doubts["unit"] = "the comment mentions bohr but does not state the unit as unit=bohr"

    # Extended XYZ takes a lattice as periodic unless pbc says otherwise.
    has_lattice = re.search(r"\blattice ?=", comment, re.I) and "pbc" not in comment.lower()
    is_periodic = has_lattice or _PERIODIC.search(comment)
    caution = f"line {line}: the periodic cell is ignored; the atoms are taken as one molecule"
    unclear = {option: why for option, why in geometry.unclear.items() if option not in numbers}
    return replace(
        geometry,
        charge=numbers.get("charge"),
        multiplicity=numbers.get("multiplicity"),
        unit=unit,
        unclear=unclear | {option: f"line {line}: {doubt}" for option, doubt in doubts.items()},
        cautions=[caution] if is_periodic else [],
    )


def _values(keys: str, comment: str) -> list[str]:
    """The values in `key=value`, `key: value` and, for numbers only, `key value`."""
    pattern = (
        rf"\b(?:(?:{_QUALIFIERS})_?)?(?:{keys})"
        r"""(?:["']?\s*[=:]\s*["']?|\s+(?=[+-]?[0-9]))((?:[^\s,;"'()}\]]|,(?=[0-9]))+)"""
    )
    return [word.rstrip(".") for word in re.findall(pattern, comment, re.I)]
