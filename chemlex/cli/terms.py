"""Read a file of Pauli strings: on each line STRING [COEFFICIENT] [BLOCK], qubit 0 first."""

from __future__ import annotations

import math
import os
import re
from typing import NamedTuple

from qiskit.quantum_info import PauliList, SparsePauliOp

from chemlex.chemistry.molecules.formats.text import (
    Line,
    is_content,
    parse_number,
    read_text_file,
    split_lines,
)
from chemlex.errors import MoleculeError, OperatorError
from chemlex.pauli.strings import PauliStrings

_STRING = re.compile(r"[IXYZ]+", re.IGNORECASE | re.ASCII)


class _Term(NamedTuple):
    string: str
    coefficient: float | None
    block: str | None


def read_terms(path: str) -> tuple[SparsePauliOp, list[str | None] | None]:
    """The operator, and its terms' block labels if it has any."""
    try:
        text = read_text_file(os.path.expanduser(path))
    except MoleculeError as error:
        raise OperatorError(str(error)) from None
    lines = [Line(*each) for each in enumerate(split_lines(text), 1)]
    # Spreadsheets may name their separator on the first line.
    if re.fullmatch(r"sep=[,;]?", lines[0].text):
        del lines[0]
    try:
        terms = _read_lines([line for line in lines if is_content(line)])
    except MoleculeError as error:
        raise OperatorError(f"{path}: {error}") from None
    x, z = PauliStrings.from_labels([term.string for term in terms]).bits()
    coefficients = [1.0 if term.coefficient is None else term.coefficient for term in terms]
    blocks = None if terms[0].block is None else [term.block for term in terms]
    return SparsePauliOp(PauliList.from_symplectic(z, x), coefficients), blocks


def _read_lines(lines: list[Line]) -> list[_Term]:
    if not lines:
        raise MoleculeError("it holds no Pauli string")
    terms = [_read_line(line) for line in lines]
    for line, term in zip(lines, terms, strict=True):
        if len(term.string) != len(terms[0].string):
            raise line.expected(f"{len(terms[0].string)} letters, as on line {lines[0].number}")
        # Otherwise a mistyped coefficient would pass for a label.
        if [field is None for field in term] != [field is None for field in terms[0]]:
            raise line.expected(f"the same columns as on line {lines[0].number}")
    return terms


def _read_line(line: Line) -> _Term:
    content = line.text.partition("#")[0].replace('"', "").strip(",; \t")
    words = re.split(r"\s*[,;]\s*|\s+", content)
    if re.search(r"[\s;]", content) and re.search(r"\d,\d", content):
        raise line.expected("a decimal point in place of the comma")
    if len(words) > 1 and parse_number(words[0]) is not None:
        words[:2] = words[1], words[0]
    string, *rest = words
    coefficient = parse_number(rest[0]) if rest else None
    labels = rest if coefficient is None else rest[1:]
    unread = (
        coefficient is None and labels and re.match(r"[^A-Za-z]|nan$|inf|pi\b", labels[0], re.I)
    )
    if not _STRING.fullmatch(string) or len(labels) > 1 or unread:
        raise line.expected("a string of I, X, Y and Z, a real coefficient, and perhaps a label")
    if coefficient is not None and not math.isfinite(coefficient):
        raise line.expected("a finite coefficient")
    return _Term(string.upper(), coefficient, labels[0] if labels else None)
