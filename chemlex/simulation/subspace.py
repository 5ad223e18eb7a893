"""A fast simulator for ansatzes, with gradients.

The gadgets only reach the basis states reference ⊕ span(their flips), so water's 14 qubits need
2¹⁰ amplitudes. Every gadget has an odd number of Ys, so the amplitudes are real.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chemlex.chemistry.qubits.molecule import QubitMolecule
from chemlex.pauli.gadgets import Gadgets
from chemlex.pauli.gf2 import row_reduce
from chemlex.pauli.strings import PauliSum
from chemlex.pauli.words import popcount
from chemlex.support.arrays import Flags, Indices, Reals
from chemlex.support.jit import inlined, kernel
from chemlex.support.memory import require_simulation

_SLICE = 1 << 25  # amplitudes to touch in one kernel call, so that Ctrl-C is seen


class _Terms(NamedTuple):
    """Term k takes basis state j to j ⊕ flips[k], times weights[k] · (−1)^|j & signs[k]|."""

    flips: Indices
    signs: Indices
    weights: Reals

    def take(self, rows: Indices | Flags) -> _Terms:
        return _Terms(self.flips[rows], self.signs[rows], self.weights[rows])


class Simulator:
    """The product of gadgets in the given order, applied to a molecule's reference state."""

    def __init__(self, molecule: QubitMolecule, gadgets: Gadgets, order: Sequence[int]) -> None:
        self._molecule = molecule
        self._basis, self._pivots = row_reduce(gadgets.strings.bits()[0])
        self.rank = len(self._basis)
        require_simulation(
            self.rank, 32, "a simulation", "use active_space, freeze_core or threshold"
        )
        rows = np.array(order, np.int64)
        self._gadgets = self._restrict(PauliSum(gadgets.strings, gadgets.coefficients), -1j).take(
            rows
        )
        self._owners = gadgets.parameters[rows]

    def state(self, parameters: Reals) -> Reals:
        state = np.zeros(2**self.rank)
        state[0] = 1
        for terms in self._slices(self._turns(parameters)):
            _apply_gadgets(state, terms)
        return state

    def energy_and_gradient(self, parameters: Reals) -> tuple[float, Reals]:
        """By the adjoint method, which costs about three simulations."""
        state = self.state(parameters)
        pulled = self._applied(self._hamiltonian, state)
        energy = float(state @ pulled)
        backwards = self._turns(parameters).take(np.arange(len(self._owners))[::-1])
        slopes = [_undo_gadgets(state, pulled, terms) for terms in self._slices(backwards)]
        by_gadget = np.concatenate([[], *slopes])[::-1] * self._gadgets.weights
        return energy, np.bincount(self._owners, by_gadget, len(parameters)).astype(float)

    def expectation(self, observable: PauliSum, parameters: Reals) -> float:
        state = self.state(parameters)
        return float(state @ self._applied(self._restrict(observable, 1), state))

    def _applied(self, operator: _Terms, state: Reals) -> Reals:
        image = np.zeros_like(state)
        for terms in self._slices(operator):
            _add_terms(image, state, terms)
        return image

    def leakage(self, parameters: Reals) -> float:
        """The probability of the basis states with other numbers of α and β electrons."""
        outside = self._molecule.outside_sector(self._basis, self._molecule.reference)
        return float(np.sum(self.state(parameters)[outside] ** 2))

    @cached_property
    def _hamiltonian(self) -> _Terms:
        return self._restrict(self._molecule.hamiltonian, 1)

    def _turns(self, parameters: Reals) -> _Terms:
        return self._gadgets._replace(weights=self._gadgets.weights * parameters[self._owners])

    def _restrict(self, operator: PauliSum, factor: complex) -> _Terms:
        """The terms of factor · operator that stay within the subspace."""
        x, z = operator.strings.bits()
        flips = x[:, self._pivots]
        stays = (self._parities(flips, self._basis) == x).all(axis=1)
        power = (x & z).sum(axis=1) + 2 * self._parities(z, self._molecule.reference)
        weights = (factor * 1j ** (power % 4)).real * operator.coefficients
        packed = flips @ (1 << np.arange(self.rank))
        return _Terms(packed, self._masks(z), weights).take(stays)

    def _masks(self, rows: Flags) -> Indices:
        """For each row, the bits of j on which its overlap with basis state j depends."""
        return self._parities(rows, self._basis.T) @ (1 << np.arange(self.rank))

    @staticmethod
    def _parities(left: Flags, right: Flags) -> Flags:
        return left.astype(np.float32) @ right.astype(np.float32) % 2 == 1

    def _slices(self, terms: _Terms) -> Iterator[_Terms]:
        size = max(_SLICE >> self.rank, 1)
        for start in range(0, len(terms.flips), size):
            yield terms.take(np.arange(start, min(start + size, len(terms.flips))))


@inlined
def _sign(state: int, mask: int) -> float:
    return 1.0 - 2.0 * (popcount(np.uint64(state & mask)) & 1)


@inlined
def _pair(index: int, flip: int) -> tuple[int, int]:
    """The `index`-th of the pairs of basis states that `flip` exchanges."""
    below = (flip & -flip) - 1
    first = (index & below) | ((index & ~below) << 1)
    return first, first ^ flip


@inlined
def _turn(state: Reals, first: int, second: int, cosine: float, sine: float) -> None:
    u, v = state[first], state[second]
    state[first], state[second] = cosine * u - sine * v, cosine * v + sine * u


@kernel
def _apply_gadgets(state: Reals, turns: _Terms) -> None:
    for k, flip in enumerate(turns.flips):
        cosine, sine, mask = np.cos(turns.weights[k]), np.sin(turns.weights[k]), turns.signs[k]
        for index in range(len(state) // 2):
            first, second = _pair(index, flip)
            _turn(state, first, second, cosine, sine * _sign(first, mask))


@kernel
def _undo_gadgets(state: Reals, pulled: Reals, turns: _Terms) -> Reals:
    """Undo the gadgets on both vectors; return the energy's slope along each one's angle."""
    slopes = np.empty(len(turns.flips))
    for k, flip in enumerate(turns.flips):
        cosine, sine, mask = np.cos(turns.weights[k]), np.sin(turns.weights[k]), turns.signs[k]
        slope = 0.0
        for index in range(len(state) // 2):
            first, second = _pair(index, flip)
            sign = _sign(first, mask)
            slope += sign * (pulled[second] * state[first] - pulled[first] * state[second])
            _turn(state, first, second, cosine, -sine * sign)
            _turn(pulled, first, second, cosine, -sine * sign)
        slopes[k] = 2 * slope
    return slopes


@kernel
def _add_terms(total: Reals, state: Reals, terms: _Terms) -> None:
    for k, flip in enumerate(terms.flips):
        weight, mask = terms.weights[k], terms.signs[k]
        for index in range(len(state)):
            total[index ^ flip] += weight * _sign(index, mask) * state[index]
