"""Read a study's initial state."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from chemlex.errors import OptionError
from chemlex.simulation.exact import Amplitudes

_NORM_TOLERANCE = 1e-6  # admits single precision


def read_state(state: Any, size: int) -> Amplitudes:
    """The normalised amplitudes of a bit string (qubit 0 first), circuit, Statevector or array."""
    if isinstance(state, str):
        return _from_bits(state, size)
    if isinstance(state, QuantumCircuit):
        state = _from_circuit(state, size)
    try:
        given = state.data if isinstance(state, Statevector) else state
        vector = np.asarray(given).astype(complex, casting="same_kind")
    except (TypeError, ValueError):
        raise OptionError(
            "initial_state must be a bit string, a circuit, a Statevector or an array of "
            f"amplitudes, got {reprlib.repr(state)}"
        ) from None
    if vector.shape != (2**size,):
        raise OptionError(
            f"initial_state must have {2**size} amplitudes for {size} qubits, got shape "
            f"{vector.shape}; write a basis state as a string such as '1100'"
        )
    norm = np.linalg.norm(vector)
    if not abs(norm - 1) <= _NORM_TOLERANCE:
        raise OptionError(f"initial_state must have norm 1, got {norm:.6g}")
    return vector / norm


def _from_bits(bits: str, size: int) -> Amplitudes:
    if len(bits) != size or bits.strip("01"):
        raise OptionError(f"initial_state must be {size} bits, qubit 0 first, got {bits!r}")
    vector = np.zeros(2**size, complex)
    vector[int(bits[::-1] or "0", 2)] = 1
    return vector


def _from_circuit(circuit: QuantumCircuit, size: int) -> Statevector:
    if circuit.num_qubits != size:
        raise OptionError(f"initial_state must act on {size} qubits, got {circuit.num_qubits}")
    if circuit.parameters:
        raise OptionError("initial_state has unbound parameters")
    _check_certain(circuit, list(range(size)), set())
    try:
        return Statevector(circuit)
    except QiskitError as error:
        raise OptionError(f"initial_state prepares no pure state: {error.message}") from None


def _check_certain(circuit: QuantumCircuit, places: list[int], used: set[int]) -> None:
    """Qiskit would draw a reset's outcome at random, even one within `initialize`."""
    for step in circuit.data:
        qubits = [places[circuit.find_bit(wire).index] for wire in step.qubits]
        if step.name == "measure" or (step.name == "reset" and used.intersection(qubits)):
            raise OptionError(
                "initial_state must not measure qubits, nor reset or initialize one after a gate"
            )
        inner = None
        if not isinstance(step.operation, Gate):
            inner = getattr(step.operation, "definition", None)
        if inner is not None:
            _check_certain(inner, qubits, used)
        elif step.name not in ("reset", "barrier"):
            used.update(qubits)
