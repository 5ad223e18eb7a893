"""Synthesise one evolution as a unitary on the whole device, with its global phase."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from chemlex.circuits.build import build_circuit, build_clifford
from chemlex.devices.device import Device
from chemlex.errors import VerificationError
from chemlex.pauli.strings import LETTERS, PauliStrings
from chemlex.synthesis.gates import CX, RX, Gates
from chemlex.synthesis.options import Options
from chemlex.synthesis.phase import clifford_phase
from chemlex.synthesis.plan import make_plan
from chemlex.synthesis.repetition import swaps_home
from chemlex.transpiler.gadgets import Evolution
from chemlex.transpiler.settings import Settings


class Piece(NamedTuple):
    circuit: QuantumCircuit  # as wide as the device
    starts: list[int]  # where each qubit of the evolution's support enters
    moves: list[int]  # where the state of each physical qubit ends, bystanders too


def synthesize_piece(
    evolution: Evolution, device: Device, starts: Sequence[int] | None, settings: Settings
) -> Piece:
    """With `starts` None, the synthesiser places the support."""
    column = {qubit: k for k, qubit in enumerate(evolution.support)}
    letters = np.zeros((len(evolution.gadgets), len(column)), np.uint8)
    for row, gadget in zip(letters, evolution.gadgets, strict=True):
        row[[column[q] for q in gadget.qubits]] = [LETTERS.index(each) for each in gadget.letters]
    options = Options("search", evolution.ordering, settings.effort, settings.seed, starts)
    strings, formula = PauliStrings.from_letters(letters), evolution.formula
    plan = make_plan(strings, np.arange(len(letters)), device, options, formula, None)
    angles = [scale * gadget.angle for scale in formula.scales() for gadget in evolution.gadgets]
    circuit = build_circuit(plan.gates, angles, device.num_qubits)
    moves, phase = _net_effect(plan.gates[plan.gates[:, 0] < RX], device.num_qubits)
    circuit.global_phase = evolution.phase - phase
    return Piece(circuit, plan.initial_layout, moves)


def synthesize_in_place(evolution: Evolution, device: Device, settings: Settings) -> QuantumCircuit:
    """Every qubit ends where it began, through SWAPs that Qiskit may later elide."""
    circuit, _, moves = synthesize_piece(evolution, device, evolution.support, settings)
    swap_home(circuit, moves, device)
    return circuit


def swap_home(circuit: QuantumCircuit, moves: Sequence[int], device: Device) -> None:
    """Append SWAPs along edges that bring the state on `moves[q]` back to q."""
    for pair in swaps_home(moves, device.edges, device.num_qubits):
        circuit.swap(*pair)


def _net_effect(cliffords: Gates, width: int) -> tuple[list[int], float]:
    """The permutation and the phase that the Cliffords multiply to."""
    cnots = cliffords[:, 0] == CX
    touched = np.union1d(cliffords[:, 1], cliffords[cnots, 2])
    local = cliffords.copy()
    local[:, 1] = np.searchsorted(touched, local[:, 1])
    local[cnots, 2] = np.searchsorted(touched, local[cnots, 2])
    size = len(touched)
    tableau = build_clifford(local, size).tableau
    images = tableau[:size, :size].argmax(axis=1)
    # Bystanders may hold data, so it is not enough that they return to |0⟩.
    if not np.array_equal(tableau, np.eye(2 * size + 1, dtype=bool)[np.r_[images, images + size]]):
        raise VerificationError("the Cliffords of an evolution do more than permute the qubits")
    moves = np.arange(width)
    moves[touched] = touched[images]
    return moves.tolist(), clifford_phase(local, size)
