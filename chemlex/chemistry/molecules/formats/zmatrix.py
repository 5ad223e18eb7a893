"""Bare Z-matrices: perhaps a title, then one row per atom, and variables before or after them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from chemlex.chemistry.molecules.formats.coordinates import (
    Row,
    Variables,
    is_label,
    is_variable,
    place_atoms,
    refuse_cut_rows,
)
from chemlex.chemistry.molecules.formats.geometry import Format, Geometry
from chemlex.chemistry.molecules.formats.text import (
    Line,
    is_content,
    split_at_semicolons,
    split_fields,
)
from chemlex.chemistry.molecules.formats.xyz_comment import (
    DIRECTIVE,
    apply_comments,
    directives,
    statements,
)
from chemlex.errors import MoleculeError

# A count, a title, and a line with the charge and multiplicity.
_MOST_HEADER_LINES = 3


def _rows(lines: list[Line]) -> Iterator[Row]:
    for line in filter(is_content, lines):
        for part in split_at_semicolons(line):
            if not is_variable(part) and not DIRECTIVE.fullmatch(part.text):
                label, *words = split_fields(part.text)
                yield Row(part, label, words)


def _first_atom(rows: list[Row]) -> int | None:
    """The index of the row with a lone element that begins the matrix."""
    for index, row in enumerate(rows[: _MOST_HEADER_LINES + 1]):
        if is_label(row.label) and len(row.words) >= 2 and row.words[0][:1] in "+-.0123456789":
            return None
        if row.words or not is_label(row.label):
            continue
        later = rows[index + 1 : index + 3]
        if not later:
            return None if row.label.isdigit() or index else index
        if not is_label(later[0].label) or len(later[0].words) != 2:
            continue
        if not row.label.isdigit():
            return index
        # An atomic number, unless it is the atom count of an XYZ file.
        references = [sorted(other.words[::2]) for other in later]
        if references in ([["1"]], [["1"], ["1", "2"]]):
            return index
    return None


def _recognises(lines: list[Line]) -> bool:
    return _first_atom(list(islice(_rows(lines), _MOST_HEADER_LINES + 3))) is not None


def _read(lines: list[Line]) -> Iterator[Geometry]:
    rows = list(_rows(lines))
    rows = rows[_first_atom(rows) or 0 :]
    if not rows:
        raise MoleculeError("found no atoms")
    parts = [part for line in filter(is_content, lines) for part in split_at_semicolons(line)]
    start = rows[0].line.number
    refuse_cut_rows((part for part in parts if part.number >= start), rows)
    geometry = place_atoms(rows, Variables(parts))
    remarks = [line for line in lines[start:] if not is_content(line)]
    notes = statements(remarks, [row.line for row in rows]) + directives(parts)
    notes += [line for line in lines[: start - 1] if line.text and not is_variable(line)]
    # A length or an angle may well be called S or q.
    used = {word.lower().lstrip("+-") for row in rows for word in row.words}
    variables = filter(is_variable, parts)
    notes += [part for part in variables if re.split(r"[\s=]", part.text.lower())[0] not in used]
    yield apply_comments(geometry, sorted(notes))


FORMAT = Format("Z-matrix", (".zmat", ".zmt", ".zmatrix"), _recognises, _read)
