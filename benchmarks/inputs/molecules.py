"""Full UCCSD of the bundled molecules."""

from __future__ import annotations

from typing import cast

import chemlex
from benchmarks.cases import Case
from benchmarks.inputs.operators import generic
from chemlex.chemistry.qubits.encodings import EncodingName
from chemlex.pauli.strings import LETTERS


def full_uccsd(
    molecule: str, basis: str, encoding: str, multiplicity: int | None = None
) -> chemlex.Ansatz:
    """Every spin-conserving excitation, as in the paper."""
    name = cast(EncodingName, encoding)
    return chemlex.uccsd(molecule, basis, name, multiplicity=multiplicity, symmetry=False)


def molecule_case(
    molecule: str, basis: str, encoding: str, device: str, multiplicity: int | None = None
) -> Case:
    """The ansatz, and its gadgets as an operator that any compiler takes."""
    ansatz = full_uccsd(molecule, basis, encoding, multiplicity)
    rows = ansatz._trial.gadgets.strings.letters()
    terms = [("".join(LETTERS[k] for k in row[row > 0]), row.nonzero()[0].tolist()) for row in rows]
    return Case(f"{molecule}/{basis}/{encoding}", generic(terms, ansatz.num_qubits), device, ansatz)
