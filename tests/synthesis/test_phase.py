"""The phase of Clifford circuits, against a statevector."""

import numpy as np
import pytest
from qiskit.quantum_info import Clifford, Statevector

from chemlex.circuits.build import build_circuit
from chemlex.synthesis.gates import CX, GATE_NAMES, RX
from chemlex.synthesis.phase import clifford_phase


@pytest.mark.parametrize("seed", range(20))
def test_phase_of_a_circuit_undone_another_way(seed):
    rng = np.random.default_rng(seed)
    codes = [CX] * 20 + rng.integers(1, RX, 60).tolist()
    rows = [(code, *rng.permutation(4)[:2], 0) for code in rng.permutation(codes)]
    undo = Clifford(build_circuit(np.array(rows), [], 4)).adjoint().to_circuit()
    for item in undo.decompose("swap").data:
        qubits = [undo.find_bit(qubit).index for qubit in item.qubits]
        rows.append((GATE_NAMES.index(item.name), qubits[0], qubits[-1], 0))
    gates = np.array(rows)
    amplitude = Statevector(build_circuit(gates, [], 4)).data[0]
    assert np.exp(1j * clifford_phase(gates)) == pytest.approx(amplitude)
