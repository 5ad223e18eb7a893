"""Cliffords on one and two qubits as matrices.

Those on one qubit are numbered 0 to 23, the identity first, and each number has one fixed phase.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, reduce
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, pauli_basis

Matrix = NDArray[np.complex128]

STANDARD = get_standard_gate_name_mapping()
# An angle that is off by less than this is off by rounding.
_TOLERANCE = 1e-12


@cache
def matrices() -> Matrix:
    """The 24 Cliffords on one qubit."""
    found = [np.eye(2, dtype=complex)]
    for matrix in found:
        for name in ("h", "s"):
            reached = STANDARD[name].to_matrix() @ matrix
            if all(abs(np.vdot(reached, other)) < 1.99 for other in found):
                found.append(reached)
    return np.array(found)


def number_of(matrix: Matrix) -> int:
    """The number of a Clifford on one qubit."""
    return int(np.argmax(abs(np.tensordot(matrices().conj(), matrix))))


def phase_between(wanted: Matrix, written: Matrix) -> complex:
    """The factor that makes `written` into `wanted`."""
    overlap = complex(np.vdot(written, wanted))
    return overlap / abs(overlap)


def product(gates: Iterable[Gate]) -> Matrix:
    """Of single-qubit gates in time order."""
    return reduce(lambda so_far, gate: Operator(gate).data @ so_far, gates, matrices()[0])


def _numbered(matrix: Matrix) -> tuple[int, complex]:
    number = number_of(matrix)
    return number, phase_between(matrix, matrices()[number])


@cache
def named(word: str) -> tuple[int, complex]:
    """The number and the factor of Qiskit's gates in time order, such as "h sdg"."""
    return _numbered(product(STANDARD[name] for name in word.split()))


@cache
def followed_by(first: int, second: int) -> tuple[int, complex]:
    return _numbered(matrices()[second] @ matrices()[first])


def is_clifford(matrix: Matrix) -> bool:
    paulis = _paulis(len(matrix).bit_length() - 1)
    images = (matrix @ paulis @ matrix.conj().T).reshape(len(paulis), -1)
    shares = abs(images @ paulis.reshape(len(paulis), -1).conj().T) / len(matrix)
    return bool(np.abs(shares - shares.round()).max() < _TOLERANCE)


@cache
def _paulis(num_qubits: int) -> Matrix:
    return pauli_basis(num_qubits).to_matrix(array=True)


def uses_for_cnot(matrix: Matrix) -> Literal[0, 1, 2]:
    """How many of a two-qubit gate make a CNOT, with Cliffords between; 0 if none do.

    Up to single-qubit gates, a Clifford is the identity, a CNOT, an iSWAP or a SWAP.
    """
    if not is_clifford(matrix):
        return 0
    rank, swapped = (schmidt_ranks(m) for m in (matrix, STANDARD["swap"].to_matrix() @ matrix))
    return 1 if rank == 2 else 2 if swapped == 2 else 0


def schmidt_ranks(gates: Matrix) -> NDArray[np.intp]:
    """How many products of single-qubit operators each two-qubit gate is the sum of."""
    split = gates.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(gates.shape)
    return np.linalg.matrix_rank(split, tol=1e-6)
