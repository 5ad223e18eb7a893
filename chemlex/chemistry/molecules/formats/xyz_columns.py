"""The columns that `Properties=` declares in an extended XYZ file."""

from __future__ import annotations

import re
from dataclasses import replace

from chemlex.chemistry.molecules.elements import find_element, is_dummy
from chemlex.chemistry.molecules.formats.geometry import Geometry
from chemlex.chemistry.molecules.formats.text import Line, parse_number, split_fields

PROPERTIES = re.compile(r"""\bproperties\s*=\s*["']?(\w+:[^\s"',]+)["']?""", re.I)
_DECLARATION = re.compile(r"(?:\w+:[sril]:[1-9][0-9]{0,3}(?::|$))+")
# Values per atom, whose sum may or may not be meant as the molecule's.
_TOTALS = {
    "charge": ("initial_charges", "charges", "charge"),
    "multiplicity": ("initial_magmoms", "magmoms"),
}


def read_columns(comment: Line, declaration: str, atoms: list[Line]) -> Geometry:
    """Read atom lines whose columns are declared as `name:type:width:name:type:width`."""
    if not _DECLARATION.fullmatch(declaration.lower()):
        raise comment.error(f"expected name:type:width for each property, got {declaration}")
    parts = declaration.lower().split(":")
    columns, total = {}, 0
    for name, width in zip(parts[::3], map(int, parts[2::3]), strict=False):
        columns[name] = range(total, total + width)
        total += width
    element = columns.get("species") or columns.get("z")
    if element is None or len(columns.get("pos", ())) != 3:
        raise comment.error(f"expected the columns species:S:1 and pos:R:3, got {declaration}")

    table = [split_fields(line.text) for line in atoms]
    symbols, positions = [], []
    for line, words in zip(atoms, table, strict=True):
        if len(words) < total:
            raise line.expected(f"the {total} columns that line {comment.number} declares")
        if is_dummy(words[element[0]]):
            continue
        symbol = find_element(words[element[0]])
        if symbol is None:
            raise line.error(f"unknown element {words[element[0]]!r}")
        position = [x for k in columns["pos"] if (x := parse_number(words[k])) is not None]
        if len(position) != 3 or {"+", "-", "*", "/"} & set(words[total:]):
            raise line.expected("three numbers for the position")
        symbols.append(symbol)
        positions.append(position)

    unclear = {}
    for option, names in _TOTALS.items():
        for name in filter(columns.__contains__, names):
            net = sum(parse_number(words[k]) or 0 for words in table for k in columns[name])
            if abs(net) > 0.5:
                unclear[option] = (
                    f"line {comment.number}: {name} add up to {net:g}, but no {option} is stated"
                )
    return replace(Geometry(symbols, positions), unclear=unclear)
