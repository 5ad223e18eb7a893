"""The global phase of a circuit's Cliffords, which a tableau does not hold.

One amplitude of the state that they make of |0…0⟩ is followed through the gates. The stabilisers
give its neighbours.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chemlex.pauli.words import NONE, bit, lowest_bit
from chemlex.support.arrays import Indices, Words
from chemlex.support.jit import hot_kernel, inlined
from chemlex.synthesis.gates import CX, GATE_NAMES, PAULI_X, PAULI_Y, RX, Gates, H, S

# Each Clifford in CX, X, H and S, in time order. Y is i times its word; the rest are exact.
_SPELLINGS = {
    "cx": [CX],
    "x": [PAULI_X],
    "z": [S, S],
    "y": [S, S, PAULI_X],
    "h": [H],
    "s": [S],
    "sdg": [S, S, S],
    "sx": [H, S, H],
    "sxdg": [H, S, S, S, H],
}
_WORDS = np.array([(_SPELLINGS[name] + [-1] * 4)[:5] for name in GATE_NAMES[:RX]])


class _State(NamedTuple):
    """Stabiliser r is i^(ones + 2·twos) · X^x · Z^z, at bit r of each array's words.

    The X parts stay reduced: each is zero, or has a pivot, a qubit where no other has an X.
    """

    x: Words  # by qubit
    z: Words
    ones: Words
    twos: Words
    diagonal: Words  # the stabilisers without a pivot
    owners: Indices  # by qubit: the stabiliser whose pivot it is, or −1
    basis: Indices  # a basis state whose amplitude is not zero


def clifford_phase(gates: Gates) -> float:
    """The argument of ⟨0…0|C|0…0⟩, where the Cliffords C in `gates` leave |0…0⟩ as it is."""
    cliffords = gates[gates[:, 0] < RX]
    names, qubits = cliffords[:, 0].copy(), cliffords[:, 1]
    targets = np.where(names == CX, cliffords[:, 2], qubits)
    touched = np.flatnonzero(np.bincount(np.concatenate([qubits, targets])))
    size, rows = len(touched), np.arange(len(touched))
    x, z = np.zeros((2, size, -(-size // 64)), np.uint64)
    z[rows, rows >> 6] = np.uint64(1) << (rows & 63).astype(np.uint64)
    ones, twos = np.zeros((2, x.shape[1]), np.uint64)
    state = _State(x, z, ones, twos, ~ones, np.full(size, -1), np.zeros(size, np.int64))
    ends = np.searchsorted(touched, [qubits, targets])
    eighths = _follow(state, names, ends, _WORDS) + 2 * np.count_nonzero(names == PAULI_Y)
    return int(eighths) % 8 * math.pi / 4


@hot_kernel
def _follow(state: _State, names: Indices, ends: Indices, words: Indices) -> int:
    """The argument of the followed amplitude after the gates, in eighths of a turn."""
    x, z, ones, twos, _, _, basis = state
    eighths = 0
    for k in range(len(names)):
        a, b = ends[0, k], ends[1, k]
        for place in range(words.shape[1]):
            gate = words[names[k], place]
            if gate == PAULI_X:
                basis[a] ^= 1
                for word in range(len(ones)):
                    twos[word] ^= z[a, word]
            elif gate == S:
                eighths += 2 * basis[a]
                for word in range(len(ones)):
                    twos[word] ^= ones[word] & x[a, word]
                    ones[word] ^= x[a, word]
                    z[a, word] ^= x[a, word]
            elif gate == CX:
                basis[b] ^= basis[a]
                for word in range(len(ones)):
                    x[b, word] ^= x[a, word]
                    z[a, word] ^= z[b, word]
            elif gate == H:
                # With a ratio r, the new amplitudes go as 1 + r on |0⟩ and ±(1 − r) on |1⟩.
                ratio = _ratio(state, a)
                eighths += 4 * basis[a] * (ratio == 2) + (ratio == 1) - (ratio == 3)
                basis[a] = ratio == 2
                for word in range(len(ones)):
                    twos[word] ^= x[a, word] & z[a, word]
                    x[a, word], z[a, word] = z[a, word], x[a, word]
            if gate in (CX, H):
                _reduce(state, b)
    return eighths


@inlined
def _ratio(state: _State, qubit: int) -> int:
    """The amplitude across `qubit` over the followed one, as a power of i; −1 if it is zero."""
    row = state.owners[qubit]
    if row < 0:
        return -1
    word, mask = row >> 6, bit(row)
    power = (state.ones[word] & mask != NONE) + 2 * (state.twos[word] & mask != NONE)
    for other in range(len(state.basis)):
        if other != qubit and state.x[other, word] & mask:
            return -1
        if state.z[other, word] & mask:
            power += 2 * state.basis[other]
    return power & 3


@inlined
def _reduce(state: _State, qubit: int) -> None:
    """Find pivots again, after a gate has changed which stabilisers have an X on `qubit`."""
    row, state.owners[qubit] = state.owners[qubit], -1
    for word in range(len(state.ones)):
        turned = state.diagonal[word] & state.x[qubit, word]
        if turned:
            _make_pivot(state, 64 * word + lowest_bit(turned), qubit)
            break
    if row >= 0:
        state.diagonal[row >> 6] |= bit(row)
        for step in range(len(state.basis)):
            other = qubit - step  # from here down, and a negative index goes round
            if state.x[other, row >> 6] & bit(row):
                _make_pivot(state, row, other % len(state.basis))
                break


@hot_kernel
def _make_pivot(state: _State, row: int, qubit: int) -> None:
    """Multiply `row` into every other stabiliser with an X on `qubit`."""
    x, z, ones, twos, diagonal, owners, _ = state
    home, mask = row >> 6, bit(row)
    owners[qubit] = row
    diagonal[home] &= ~mask
    for word in range(len(ones)):
        others = x[qubit, word] & ~(mask if word == home else NONE)
        if not others:
            continue
        if twos[home] & mask:
            twos[word] ^= others
        if ones[home] & mask:
            twos[word] ^= others & ones[word]
            ones[word] ^= others
        for place in range(len(owners)):
            if x[place, home] & mask:
                twos[word] ^= others & z[place, word]
                x[place, word] ^= others
            if z[place, home] & mask:
                z[place, word] ^= others
