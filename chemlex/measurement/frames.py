"""Read a circuit as small rotations of |0…0⟩, followed by a Clifford, with its places of noise.

Each rotation's nearest quarter turn counts as a Clifford. For an ansatz near zero parameters,
|0…0⟩ in the starting frame is therefore Hartree–Fock.
"""

from __future__ import annotations

import copy
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from chemlex.circuits.pullback import Pauli, multiply
from chemlex.devices.gates import ROTATIONS
from chemlex.errors import OptionError
from chemlex.measurement.paulis import from_integers, products
from chemlex.pauli.planes import Letters
from chemlex.pauli.products import PauliProducts, anticommute, count_bits
from chemlex.pauli.strings import PauliStrings
from chemlex.support.arrays import Indices, Reals

QUARTER = math.pi / 2
_IDENTITY = (0, 0, 0)
# Devices apply these by bookkeeping, without a pulse.
VIRTUAL = {"rz", "p", "u1", "z", "s", "sdg", "id"}
# For each Clifford gate C: C†·P·C of each X and Z that it changes, as (row, power of i, factors).
_Images = list[tuple[int, int, list[int]]]


class Site(NamedTuple):
    """A gate that may fail."""

    qubits: tuple[int, ...]
    time: int  # the rotations up to it
    paulis: tuple[Pauli, ...]  # X and Z on each of two qubits after it, in the starting frame


class Frame:
    """For the Cliffords C read so far, C†·P·C of each single-qubit X and Z."""

    def __init__(self, qubits: list[int]) -> None:
        self.qubits = qubits
        self._known: dict[tuple[Any, ...], _Images] = {}
        self.rows: list[Pauli] = [
            row for q in range(len(qubits)) for row in ((1 << q, 0, 0), (0, 1 << q, 0))
        ]

    def copy(self) -> Frame:
        twin = copy.copy(self)
        twin.rows = list(self.rows)
        return twin

    def tableau(self) -> PauliProducts:
        """Row 2q comes from X on qubit q, and row 2q + 1 from Z."""
        return from_integers(self.rows, len(self.qubits))

    def pulled_back(self, strings: PauliStrings) -> PauliProducts:
        chosen = np.stack(strings.bits(), axis=2).reshape(len(strings), 2 * strings.num_qubits)
        rows = products(self.tableau(), chosen)
        power = (rows.power + count_bits(strings.x & strings.z)) % 4
        return PauliProducts(rows.x, rows.z, power, rows.num_qubits)

    def pushed_forward(self, paulis: PauliProducts) -> Letters:
        """The letters that operators of the starting frame have here."""
        odd = anticommute(paulis, self.tableau()).view(np.uint8)
        return odd[:, 1::2] + 2 * odd[:, ::2]

    def read(
        self, circuit: QuantumCircuit, angles: dict[int, float], time: int = 0
    ) -> tuple[list[Pauli], list[Site]]:
        """Take in `circuit`, whose rotations have `angles` by position; give their axes."""
        index = {circuit.qubits[qubit]: k for k, qubit in enumerate(self.qubits)}
        axes: list[Pauli] = []
        sites, rows = [], self.rows
        for position, gate in enumerate(circuit.data):
            name = gate.name
            if name == "barrier":
                continue
            qubits = tuple([index[wire] for wire in gate.qubits])
            places = [2 * q + k for q in qubits for k in (0, 1)]
            old = [rows[place] for place in places]
            if position in angles:
                axis = ROTATIONS[name][0]
                axes.append(self._turn(axis, qubits[0], round(angles[position] / QUARTER)))
            else:
                if (key := (name, *gate.params)) not in self._known:
                    self._known[key] = _images(gate)
                for row, power, factors in self._known[key]:
                    image = (0, 0, power)
                    for factor in factors:
                        image = multiply(image, old[factor])
                    rows[places[row]] = image
            if name not in VIRTUAL:
                paulis = (*[rows[place] for place in places], _IDENTITY, _IDENTITY)[:4]
                sites.append(Site(qubits, time + len(axes), paulis))
        return axes, sites

    def _turn(self, letter: str, qubit: int, quarters: int) -> Pauli:
        x, z = self.rows[2 * qubit : 2 * qubit + 2]
        axis = x if letter == "X" else z if letter == "Z" else multiply((0, 0, 1), multiply(x, z))
        for _ in range(quarters % 4):
            for row, own in enumerate("XZ", 2 * qubit):
                if own != letter:
                    self.rows[row] = multiply((0, 0, 1), multiply(axis, self.rows[row]))
        return axis


@dataclass(frozen=True, eq=False)
class Body:
    """A bound circuit: exp(−i · angles[k]/2 · axes[k]) for each k in turn, then `frame`."""

    circuit: QuantumCircuit
    positions: Indices  # of the rotations in the circuit
    quarters: Indices  # the part of each angle that went into the frame
    angles: Reals
    axes: PauliProducts
    frame: Frame
    sites: list[Site]

    def clifford_circuit(self, turned: tuple[int, ...]) -> QuantumCircuit:
        """The same gates at the nearest quarter turns, with one more for those `turned`."""
        quarters, circuit = self.quarters.copy(), self.circuit.copy()
        quarters[list(turned)] += 1
        for position, count in zip(self.positions.tolist(), quarters.tolist(), strict=True):
            gate = circuit.data[position]
            _, before, after = ROTATIONS[gate.name]
            operation = gate.operation.to_mutable()
            operation.params = [*before, count * QUARTER, *after]
            circuit.data[position] = CircuitInstruction(operation, gate.qubits)
        return circuit


def read_body(circuit: QuantumCircuit, parameters: Reals, qubits: list[int]) -> Body:
    """`circuit` at `parameters`, on the `qubits` in use."""
    bound, angles = circuit.assign_parameters(parameters), {}
    for position, gate in enumerate(circuit.data):
        if gate.name in ROTATIONS and gate.is_parameterized():
            angles[position] = float(bound.data[position].params[len(ROTATIONS[gate.name][1])])
    frame = Frame(qubits)
    axes, sites = frame.read(bound, angles)
    whole = np.array(list(angles.values()))
    quarters = np.round(whole / QUARTER).astype(np.int64)
    positions, rest = np.array(list(angles), np.int64), whole - quarters * QUARTER
    return Body(bound, positions, quarters, rest, from_integers(axes, len(qubits)), frame, sites)


def _images(gate: CircuitInstruction) -> _Images:
    size, inverse = len(gate.qubits), None
    if size in (1, 2):
        with suppress(QiskitError):
            inverse = Clifford.from_operator(Operator(gate.operation)).adjoint()
    if inverse is None:
        raise OptionError(
            f"the ansatz's circuit has gained a gate, {gate.name}; change only a copy"
        )
    images = []
    for row in range(2 * size):
        source = row // 2 + size * (row % 2)
        x, z = inverse.x[source], inverse.z[source]
        power = int(np.sum(x & z)) + 2 * int(inverse.phase[source])
        factors = np.flatnonzero(np.column_stack([x, z])).tolist()
        if (power, factors) != (0, [row]):
            images.append((row, power, factors))
    return images
