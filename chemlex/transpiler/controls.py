"""Turn a controlled circuit that holds evolutions into a circuit of controlled evolutions."""

from __future__ import annotations

from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import PauliEvolutionGate

from chemlex.transpiler.gadgets import read_evolution
from chemlex.transpiler.settings import Settings


def controls_moved_in(operation: Operation, settings: Settings) -> QuantumCircuit | None:
    """None unless `operation` only adds controls to a gate with an evolution that chemlex reads."""
    # Bit k of `state` is the value that control k asks for. The controls lead the qubits.
    base, count, state = operation, 0, 0
    while True:
        if type(base) is ControlledGate:
            controls, base = [base], base.base_gate
        elif isinstance(base, AnnotatedOperation) and all(
            isinstance(each, ControlModifier) for each in base.modifiers
        ):
            controls, base = base.modifiers[::-1], base.base_op
        else:
            break
        for each in controls:
            count, state = count + each.num_ctrl_qubits, state | each.ctrl_state << count
    if not count or not isinstance(base, Gate):
        return None
    return _controlled(base, count, state, settings)


def _controlled(gate: Gate, count: int, state: int, settings: Settings) -> QuantumCircuit | None:
    circuit = QuantumCircuit(count + gate.num_qubits)
    if isinstance(gate, PauliEvolutionGate):
        evolution = gate.control(count, ctrl_state=state)
        if read_evolution(evolution, settings.preserve_order) is None:
            return None
        circuit.append(evolution, circuit.qubits)
        return circuit
    # Binding a controlled gate's parameters need not reach the definition of its base.
    if type(gate) is not Gate or (body := gate.definition) is None:
        return None
    if body.parameters and list(body.parameters) != gate.params:
        return None
    if not all(isinstance(item.operation, Gate) for item in body.data):
        return None
    parts = [_controlled(item.operation, count, state, settings) for item in body.data]
    if all(part is None for part in parts):
        return None
    controls = list(range(count))
    for item, part in zip(body.data, parts, strict=True):
        qubits = controls + [count + body.find_bit(wire).index for wire in item.qubits]
        if part is None:
            circuit.append(item.operation.control(count, ctrl_state=state, annotated=False), qubits)
        else:
            circuit.compose(part, qubits, inplace=True)
    if body.global_phase != 0:
        zeros = [qubit for qubit in controls if not state >> qubit & 1]
        phase = QuantumCircuit(count)
        if zeros:
            phase.x(zeros)
        phase.mcp(body.global_phase, controls[:-1], controls[-1])
        if zeros:
            phase.x(zeros)
        circuit.compose(phase, controls, inplace=True)
    return circuit
