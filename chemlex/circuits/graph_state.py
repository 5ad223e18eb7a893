"""Follow |0…0⟩ through Cliffords, with its phase, as a graph state and a Clifford on each qubit.

Synthesis finds the phase another way, and this is its judge.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from chemlex.devices.cliffords import STANDARD, followed_by, matrices, named


class GraphState:
    """e^(i·eighths·π/4) · ⊗ local[q] · Π CZ on the edges · |+…+⟩.

    A local Clifford is the matrix of that number in `cliffords.matrices`.
    """

    def __init__(self, width: int) -> None:
        hadamard, eighths = _exactly("h")
        self._local = [hadamard] * width
        self._neighbours = [0] * width  # as masks
        self._eighths = eighths * width
        self._products, self._axes = _products(), _axes()

    def apply(self, clifford: int, qubit: int) -> None:
        self._local[qubit], eighths = self._products[self._local[qubit]][clifford]
        self._eighths += eighths

    def cnot(self, control: int, target: int) -> None:
        """To the graph state it is a Pauli on `target`, controlled by one that is made ±Z first."""
        edges = self._neighbours
        if self._axes[self._local[control]]["z"][0] == "x" and edges[control]:
            self._complement(edges[control].bit_length() - 1)
        if self._axes[self._local[control]]["z"][0] == "y":
            self._complement(control)
        axis, inverted = self._axes[self._local[control]]["z"]
        if axis == "z":  # or else the control is in a basis state
            pauli, negative = self._axes[self._local[target]]["x"]
            if pauli != "x":
                self._toggle(control, 1 << target)
            if pauli != "z":
                negative ^= bool(edges[target] >> control & 1)
                self._toggle(control, edges[target] & ~(1 << control))
            if pauli == "y":
                self._apply_first("s", control)
            if negative:
                self._apply_first("z", control)
        if inverted:
            flip, eighths = _exactly("x")
            self.apply(flip, target)
            self._eighths += eighths

    def phase(self) -> float:
        """The argument of the amplitude of |0…0⟩, once that is the state again."""
        each = (cmath.phase(matrices()[clifford][0].sum()) for clifford in self._local)
        return self._eighths % 8 * math.pi / 4 + math.fsum(each)

    def _complement(self, qubit: int) -> None:
        """Toggle the edges among its neighbours, which √X† there and S on each of them undo."""
        around = self._neighbours[qubit]
        for other in _members(around):
            self._neighbours[other] ^= around ^ (1 << other)
            self._apply_first("s", other)
        self._apply_first("sxdg", qubit)

    def _toggle(self, qubit: int, others: int) -> None:
        self._neighbours[qubit] ^= others
        for other in _members(others):
            self._neighbours[other] ^= 1 << qubit

    def _apply_first(self, name: str, qubit: int) -> None:
        """Put a gate between the graph state and the local Clifford."""
        clifford, own = _exactly(name)
        self._local[qubit], eighths = self._products[clifford][self._local[qubit]]
        self._eighths += own + eighths


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (highest := mask.bit_length() - 1)
        mask ^= 1 << highest


@cache
def _exactly(name: str) -> tuple[int, int]:
    return _in_eighths(*named(name))


@cache
def _products() -> list[list[tuple[int, int]]]:
    """By first and second Clifford: their product, and the eighths of a turn left over."""
    every = range(len(matrices()))
    return [[_in_eighths(*followed_by(first, second)) for second in every] for first in every]


def _in_eighths(clifford: int, factor: complex) -> tuple[int, int]:
    return clifford, round(4 * cmath.phase(factor) / math.pi)


@cache
def _axes() -> list[dict[str, tuple[str, bool]]]:
    """For each Clifford C and Pauli P: the Pauli that C†·P·C is, and whether with a minus."""
    paulis = {name: STANDARD[name].to_matrix() for name in "xyz"}
    return [
        {
            name: (image, share < 0)
            for name, pauli in paulis.items()
            for image, other in paulis.items()
            if abs(share := float(np.vdot(other, matrix.conj().T @ pauli @ matrix).real)) > 1
        }
        for matrix in matrices()
    ]
