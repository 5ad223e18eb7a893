"""Prove a circuit's global phase, once its gates are known to be right up to one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

from chemlex.circuits.angles import Angle, sampled
from chemlex.circuits.graph_state import GraphState
from chemlex.devices.cliffords import matrices, number_of
from chemlex.devices.gates import ROTATIONS
from chemlex.errors import VerificationError

# Qiskit reduces a phase mod 2π, so a large one loses digits.
_TOLERANCE, _ROUNDING = 1e-10, 1e-14


class _Spelling(NamedTuple):
    """A gate is e^(i·phase) times these steps: a numbered Clifford on one qubit, or a CNOT."""

    steps: list[tuple[int, list[int]]]
    phase: float


def check_phase(circuit: QuantumCircuit, rotations: Collection[int], due: Sequence[Angle]) -> None:
    """With the gates at `rotations` as exp(−iθP/2), the rest must give the phase Σ `due`."""
    index = {wire: qubit for qubit, wire in enumerate(circuit.qubits)}
    state, found = GraphState(circuit.num_qubits), [circuit.global_phase]
    spellings: dict[tuple[object, ...], _Spelling] = {}
    uses: Counter[tuple[object, ...]] = Counter()
    for position, gate in enumerate(circuit.data):
        if position in rotations:
            if gate.name in ("p", "u1", "u", "u3"):  # e^(iθ/2) times the rotation
                found.append(gate.params[len(ROTATIONS[gate.name][1])] / 2)
            continue
        if (key := (gate.name, *gate.params)) not in spellings:
            spellings[key] = _spelled(gate.operation)
        uses[key] += 1
        qubits = [index[wire] for wire in gate.qubits]
        for clifford, places in spellings[key].steps:
            if len(places) == 2:
                state.cnot(qubits[places[0]], qubits[places[1]])
            else:
                state.apply(clifford, qubits[places[0]])
    found += [state.phase(), *(count * spellings[key].phase for key, count in uses.items())]
    # Qiskit cannot tell whether two sums of expressions are equal, so try two arbitrary points.
    rng, angles = np.random.default_rng(0), [*found, *(-each for each in due)]
    for _ in range(2):
        values = [value.real for value in sampled(angles, lambda n: rng.uniform(0.1, 0.9, n))]
        gap = math.remainder(math.fsum(values), math.tau)
        if not abs(gap) <= _TOLERANCE + _ROUNDING * math.fsum(map(abs, values)):
            raise VerificationError(f"the global phase is off by {gap:.6g}")


def _spelled(gate: Gate) -> _Spelling:
    matrix = Operator(gate).data
    if gate.num_qubits == 1:
        clifford = number_of(matrix)
        return _Spelling([(clifford, [0])], float(np.angle(np.vdot(matrices()[clifford], matrix))))
    if gate.name == "cx":
        return _Spelling([(0, [0, 1])], 0.0)
    plain = Clifford.from_matrix(matrix).to_circuit().decompose("swap")
    steps, phases = [], [float(np.angle(np.vdot(Operator(plain).data, matrix)))]
    for item in plain.data:
        [(clifford, _)], phase = _spelled(item.operation)
        steps.append((clifford, [plain.find_bit(wire).index for wire in item.qubits]))
        phases.append(phase)
    return _Spelling(steps, sum(phases))
