"""Multiply a circuit's noise by repeating its gates, to extrapolate to none.

Clifford circuits cannot show how noise between two rotations changes what those do together. That
bias starts in proportion to the noise, so its change between two levels of noise tells its size.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

from chemlex.circuits.internals import extend_unchecked
from chemlex.measurement.frames import VIRTUAL

# Devices lack the inverse of sx, but four of it do nothing.
_FOLDS = (5, 9)
# The body's loss once folded. A longer lever costs fewer shots, but trusts the curve further.
_BEST_LOSS, _MOST_LOSS = 0.7, 2.0
# The bias levels off as an operator decays, and one meets about this share of the body's loss.
_SATURATION = 0.4
_TOLERATED = 0.25  # bias, in standard errors


def choose_fold(loss: float, stake: float, precision: float) -> int:
    """How often to apply each gate, or 1 if that does not pay. The rotations add `stake`."""
    if loss * stake <= _TOLERATED * precision or loss * _FOLDS[0] > _MOST_LOSS:
        return 1
    return min(_FOLDS, key=lambda fold: abs(fold * loss - _BEST_LOSS))


def lever(loss: float, fold: int) -> float:
    """The share of the change from 1 to `fold` that noise had made already at 1."""
    near, far = (math.expm1(-_SATURATION * loss * each) for each in (1, fold))
    return near / (far - near)


def folded(circuit: QuantumCircuit, rotations: Collection[int], fold: int) -> QuantumCircuit:
    """The same unitary up to phase, with `fold` gates for each that takes a pulse.

    The gates at `rotations` turn back and forth. The others are Cliffords, and go round in full.
    """
    if fold == 1:
        return circuit
    gates: list[CircuitInstruction] = []
    orders: dict[tuple[Any, ...], int] = {}
    for position, gate in enumerate(circuit.data):
        gates.append(gate)
        if gate.name in VIRTUAL or gate.name == "barrier":
            continue
        if position in rotations:
            back = gate.operation.to_mutable()
            back.params = [-angle for angle in gate.params]
            gates += [CircuitInstruction(back, gate.qubits), gate] * (fold // 2)
            continue
        if (key := (gate.name, *gate.params)) not in orders:
            orders[key] = _order(Clifford.from_operator(Operator(gate.operation)))
        gates += [gate] * (orders[key] * round((fold - 1) / orders[key]))
    result = circuit.copy_empty_like()
    extend_unchecked(result, gates)
    return result


def _order(clifford: Clifford) -> int:
    power, order = clifford, 1
    while power.compose(clifford) != clifford:
        power, order = power.compose(clifford), order + 1
    return order
