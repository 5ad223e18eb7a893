"""The global phase of a Clifford circuit, which a tableau does not hold.

One amplitude of the state is followed through the gates. The stabilisers give its neighbours.
"""

from __future__ import annotations

import math

from chemlex.synthesis.gates import CX, GATE_NAMES, Gates

# Each gate as X, H and powers of S, in time order. Y is i times its word; the rest are exact.
_WORDS = {"x": "x", "z": "2", "y": "2x", "h": "h", "s": "1", "sdg": "3", "sx": "h1h", "sxdg": "h3h"}


def clifford_phase(cliffords: Gates, width: int) -> float:
    """The argument of ⟨0…0|C|0…0⟩, for gates C that leave |0…0⟩ as it is."""
    state = _State(width)
    for gate, qubit, other, _ in cliffords.tolist():
        if gate == CX:
            state.cnot(1 << qubit, 1 << other)
            continue
        state.eighths += 2 * (GATE_NAMES[gate] == "y")
        for letter in _WORDS[GATE_NAMES[gate]]:
            if letter == "h":
                state.hadamard(1 << qubit)
            elif letter == "x":
                state.flip(1 << qubit)
            else:
                state.turn(1 << qubit, int(letter))
    return state.eighths % 8 * math.pi / 4


class _State:
    """A row [x, z, k] is the stabiliser i^k·X^x·Z^z. A qubit is passed as its bit."""

    def __init__(self, width: int) -> None:
        self.rows = [[0, 1 << qubit, 0] for qubit in range(width)]
        self.basis = 0  # a basis state whose amplitude is not zero
        self.eighths = 0  # that amplitude's argument, in eighths of a turn

    def cnot(self, control: int, target: int) -> None:
        for row in self.rows:
            if row[0] & control:
                row[0] ^= target
            if row[1] & target:
                row[1] ^= control
        if self.basis & control:
            self.basis ^= target

    def flip(self, bit: int) -> None:
        for row in self.rows:
            if row[1] & bit:
                row[2] += 2
        self.basis ^= bit

    def turn(self, bit: int, power: int) -> None:
        for row in self.rows:
            if row[0] & bit:
                row[1] ^= bit * (power % 2)
                row[2] += power
        if self.basis & bit:
            self.eighths += 2 * power

    def hadamard(self, bit: int) -> None:
        # With a ratio r, the new amplitudes go as 1 + r on |0⟩ and ±(1 − r) on |1⟩.
        ratio = self._ratio(bit)
        if ratio == 2:
            self.eighths += 4 * bool(self.basis & bit)
            self.basis |= bit
        else:
            self.eighths += {None: 0, 0: 0, 1: 1, 3: -1}[ratio]
            self.basis &= ~bit
        for row in self.rows:
            if (row[0] ^ row[1]) & bit:
                row[0] ^= bit
                row[1] ^= bit
            elif row[0] & bit:
                row[2] += 2

    def _ratio(self, bit: int) -> int | None:
        """The amplitude across `bit` over the known one, as a power of i; None if it is zero."""
        # In place, so that the next elimination has little left to do.
        pivots: dict[int, list[int]] = {}
        for row in self.rows:
            while row[0] and (pivot := pivots.setdefault(row[0].bit_length(), row)) is not row:
                _multiply(row, pivot)
        product = [0, 0, 0]
        while missing := product[0] ^ bit:
            if missing.bit_length() not in pivots:
                return None
            _multiply(product, pivots[missing.bit_length()])
        return (product[2] + 2 * (product[1] & self.basis).bit_count()) % 4


def _multiply(row: list[int], other: list[int]) -> None:
    row[2] = (row[2] + other[2] + 2 * (row[1] & other[0]).bit_count()) % 4
    row[0] ^= other[0]
    row[1] ^= other[1]
