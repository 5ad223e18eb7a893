"""An observable after a circuit, moved to the frame where the circuit starts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from chemlex.devices.device import Device
from chemlex.devices.graph import connected_parts
from chemlex.measurement.frames import Body, read_body
from chemlex.measurement.paulis import pauli_keys, signs, standard
from chemlex.pauli.products import PauliProducts
from chemlex.pauli.strings import PauliStrings
from chemlex.support.arrays import Indices, Reals


class Problem(NamedTuple):
    """The observable is `constant` + Σ coefficients · terms, with distinct `standard` terms."""

    body: Body
    constant: float
    terms: PauliProducts
    coefficients: Reals
    parts: list[Indices]  # of the qubits in use; no edge joins two


def pose(
    circuit: QuantumCircuit, parameters: Reals, observable: SparsePauliOp, device: Device
) -> Problem:
    x, z = observable.paulis.x, observable.paulis.z
    wires = {wire for gate in circuit.data if gate.name != "barrier" for wire in gate.qubits}
    used = {circuit.find_bit(wire).index for wire in wires}
    qubits = sorted(used.union(np.flatnonzero((x | z).any(axis=0)).tolist())) or [0]
    parts = [np.searchsorted(qubits, p) for p in connected_parts(device, qubits)]
    body = read_body(circuit, parameters, qubits)
    terms = body.frame.pulled_back(PauliStrings.from_bits(x[:, qubits], z[:, qubits]))
    labels, rows, kinds = np.unique(pauli_keys(terms), return_index=True, return_inverse=True)
    coefficients = np.bincount(kinds, observable.coeffs.real * signs(terms))
    kept = (labels != 0) & (coefficients != 0)
    terms = standard(terms.x[rows[kept]], terms.z[rows[kept]], len(qubits))
    return Problem(body, float(coefficients[labels == 0].sum()), terms, coefficients[kept], parts)
