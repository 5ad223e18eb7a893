"""Read parities of logical qubits off measured bitstrings."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from chemlex.errors import OptionError
from chemlex.support.arrays import Flags
from chemlex.support.checks import is_iterable


def read_bitstrings(bitstrings: Any, width: int) -> Flags:
    """Qiskit's bitstrings as rows with qubit 0 first."""
    rows = list(bitstrings) if is_iterable(bitstrings) else [bitstrings]
    for row in rows:
        if not isinstance(row, str) or len(row) != width or row.strip("01"):
            raise OptionError(
                f"expected bitstrings of all {width} qubits, as `measure_all` gives, got {row!r}"
            )
    return np.frombuffer("".join(rows).encode(), "S1").reshape(-1, width)[:, ::-1] == b"1"


def measured_signs(parities: SparsePauliOp, bits: Flags) -> Flags:
    """Whether each term, a signed string of Zs, is −1 on each row of `bits`."""
    if parities.paulis.x.any():
        raise OptionError(
            "with absorb_clifford the measured bits do not fix the occupations; compile without it"
        )
    return (bits.astype(np.int64) @ parities.paulis.z.T % 2 == 1) ^ (parities.coeffs.real < 0)
