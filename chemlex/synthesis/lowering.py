"""Write a network's steps as gates, with at most one Clifford on a qubit between two CNOTs."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from chemlex.pauli.gf2 import row_reduce
from chemlex.pauli.planes import Letters, from_planes, identity_tableau, letter_at, to_planes
from chemlex.pauli.strings import X, Y, Z, pack, unpack
from chemlex.pauli.words import bit
from chemlex.support.arrays import Flags, Indices, Words
from chemlex.support.jit import kernel
from chemlex.synthesis.gates import CX, INVERSES, PAULI_X, RX, SX, SXDG, Gates, H, S, conjugate
from chemlex.synthesis.network import ROTATE, SETTLE, StepList, Steps, as_array, new_steps


def _lower(letters: Letters, steps: Steps) -> tuple[Gates, Letters, Flags]:
    """The gates for `steps`; then the tableau's rows and the gadgets after them, with signs."""
    width = letters.shape[1]
    planes = to_planes(np.concatenate([identity_tableau(width), letters]))
    signs = np.zeros(planes.shape[2], np.uint64)
    gates = _write_gates(planes, signs, steps)
    rows = 2 * width + len(letters)
    return gates, from_planes(planes, rows), unpack(signs, rows)


def lower_forward(letters: Letters, steps: Steps) -> tuple[Gates, Indices]:
    """The gates that apply `steps`, and where each qubit ends."""
    gates, rows, signs = _lower(letters, steps)
    tableau = slice(2 * letters.shape[1])
    last, homes = _straighten(rows[tableau], signs[tableau])
    return np.concatenate([gates, last]), homes


def lower_backward(letters: Letters, steps: Steps, occupied: Flags) -> Gates:
    """The gates that take |0…0⟩ to what the gadgets make of the basis state `occupied`."""
    width = letters.shape[1]
    gates, rows, signs = _lower(letters, steps)
    # Undoing the Cliffords leaves a product state: qubit q has the value ±1 along `axes[q]`.
    stabilisers, minus = rows[1 : 2 * width : 2], signs[1 : 2 * width : 2] ^ occupied
    axes = stabilisers.max(axis=0)
    negative = row_reduce(np.column_stack([stabilisers != 0, minus]))[0][:, -1]

    rotations = np.flatnonzero(gates[:, 0] >= RX)
    settled = steps[steps[:, 0] == SETTLE, 1]
    flips = rows[2 * width + gates[rotations, 2]][:, settled[negative[settled]]] != 0
    gates[rotations[flips.sum(axis=1) % 2 == 1], 3] *= -1
    gates[:, 0] = INVERSES[gates[:, 0]]
    start = [on_each(PAULI_X, negative), on_each(H, axes == X), on_each(SXDG, axes == Y)]
    return np.concatenate([*start, gates[::-1]])


def lower_measurement(letters: Letters, steps: Steps) -> Gates:
    """The gates that turn `letters` into strings of Z, given moves that leave one axis a qubit."""
    gates, rows, _ = _lower(letters, steps)
    axes = rows[2 * letters.shape[1] :].max(axis=0)
    return np.concatenate([gates, on_each(H, axes == X), on_each(SX, axes == Y)])


def on_each(gate: int, chosen: Flags) -> Gates:
    return np.array([(gate, q, 0, 0) for q in np.flatnonzero(chosen)], np.int64).reshape(-1, 4)


def _straighten(tableau: Letters, signs: Flags) -> tuple[Gates, Indices]:
    """Gates that make a local tableau a plain permutation, and where each qubit then lies."""
    homes = np.argmax(tableau[::2] != 0, axis=1)
    gates = [
        (gate, home, 0, 0)
        for row, home in zip(range(0, len(tableau), 2), homes, strict=True)
        for gate in _undoing_gates()[(*tableau[row : row + 2, home], *signs[row : row + 2])]
    ]
    return np.array(gates, np.int64).reshape(-1, 4), homes


@functools.cache
def _undoing_gates() -> dict[tuple[int, ...], tuple[int, ...]]:
    """For each signed pair of letters, the fewest gates that make it +X and +Z."""
    pairs = [
        (*letters, *signs)
        for letters in itertools.permutations((X, Y, Z), 2)
        for signs in itertools.product((0, 1), repeat=2)
    ]
    table = np.array(pairs, np.uint8)
    found: dict[tuple[int, ...], tuple[int, ...]] = {}
    for length in range(4):
        for word in itertools.product(range(PAULI_X, SXDG + 1), repeat=length):
            planes, signs = to_planes(table[:, :2].reshape(-1, 1)), pack(table[:, 2:].ravel())
            for gate in word:
                conjugate(planes, signs, gate, 0, 0)
            rows = 2 * len(pairs)
            after = (from_planes(planes, rows)[:, 0] + 4 * unpack(signs, rows)).reshape(-1, 2)
            found.setdefault(pairs[np.argmax((after == (X, Z)).all(axis=1))], word)
            if len(found) == len(pairs):
                return found
    raise AssertionError("three gates reach every single-qubit Clifford")


@kernel
def _write_gates(planes: Words, signs: Words, steps: Steps) -> Gates:
    """`planes` holds the tableau's rows, then the gadgets."""
    # A move's change of axes is never undone. axes[q, letter] is what that letter has become.
    axes = np.empty((len(planes), 4), np.int64)
    for qubit in range(len(planes)):
        for letter in range(4):
            axes[qubit, letter] = letter
    settled = np.zeros(len(planes), np.bool_)
    gates = new_steps()
    for k in range(len(steps)):
        a, b = steps[k, 0], steps[k, 1]
        if a == SETTLE:
            settled[b] = True
            continue
        if a == ROTATE:
            row, qubit = 2 * len(planes) + b, 0
            while settled[qubit] or letter_at(planes, qubit, row) == 0:
                qubit += 1
            sign = -1 if signs[row >> 6] & bit(row) else 1
            gates.append((RX - 1 + letter_at(planes, qubit, row), qubit, b, sign))
            continue
        p, q = axes[a, steps[k, 2]], axes[b, steps[k, 3]]
        if (p == X) + (q == Z) > (p == Z) + (q == X):
            a, b, p, q = b, a, q, p
        _turn_axis(gates, planes, signs, axes, a, p, np.int64(Z))
        _turn_axis(gates, planes, signs, axes, b, q, np.int64(X))
        conjugate(planes, signs, np.int64(CX), a, b)
        gates.append((CX, a, b, 0))
    return as_array(gates)


@kernel
def _turn_axis(
    gates: StepList, planes: Words, signs: Words, axes: Indices, qubit: int, old: int, new: int
) -> None:
    """Add the gate that exchanges two letters on `qubit`, unless they are the same."""
    if old == new:
        return
    third = old ^ new
    gate = H if third == Y else S if third == Z else SX
    conjugate(planes, signs, gate, qubit, qubit)
    gates.append((gate, qubit, 0, 0))
    for letter in range(1, 4):
        if axes[qubit, letter] != third:
            axes[qubit, letter] ^= third
