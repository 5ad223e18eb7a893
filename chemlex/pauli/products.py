"""Many products of Pauli operators at once, with their phases, as packed bits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chemlex.pauli.strings import PauliStrings, PauliSum
from chemlex.support.arrays import Flags, Indices, Words

_POWERS_OF_I = np.array([1, 1j, -1, -1j])
# In hartree for a Hamiltonian. What is smaller is rounding in terms that cancel or are forbidden.
NEGLIGIBLE = 1e-11


@dataclass(frozen=True, eq=False)
class PauliProducts:
    """Row k is i^power[k] · X^x[k] · Z^z[k], with bits packed as in `PauliStrings`."""

    x: Words
    z: Words
    power: Indices
    num_qubits: int

    @classmethod
    def of(cls, strings: PauliStrings) -> PauliProducts:
        return cls(strings.x, strings.z, count_bits(strings.x & strings.z), strings.num_qubits)

    def __getitem__(self, rows: Indices) -> PauliProducts:
        return PauliProducts(self.x[rows], self.z[rows], self.power[rows], self.num_qubits)

    def __matmul__(self, other: PauliProducts) -> PauliProducts:
        """The product row by row."""
        power = self.power + other.power + 2 * count_bits(self.z & other.x)
        return PauliProducts(self.x ^ other.x, self.z ^ other.z, power, self.num_qubits)

    def strings(self) -> PauliStrings:
        """The Hermitian strings: row k is phases()[k] · strings()[k]."""
        return PauliStrings(self.x, self.z, self.num_qubits)

    def phases(self) -> NDArray[np.complex128]:
        """The factor of each row, using XZ = −iY."""
        return _POWERS_OF_I[(self.power - count_bits(self.x & self.z)) % 4]


def count_bits(words: Words) -> Indices:
    """The number of set bits in each row."""
    return np.bitwise_count(words).sum(axis=-1, dtype=np.int64)


def anticommute(rows: PauliProducts | PauliStrings, columns: PauliProducts | PauliStrings) -> Flags:
    odd = np.zeros((len(rows.x), len(columns.x)), np.uint8)
    for word in range(rows.x.shape[1]):
        x, z = rows.x[:, word, None], rows.z[:, word, None]
        odd ^= np.bitwise_count((x & columns.z[:, word]) ^ (z & columns.x[:, word]))
    return (odd & 1).view(bool)


def concatenate(sums: list[PauliSum]) -> PauliSum:
    """The terms of several sums on the same qubits, one after another."""
    x = np.concatenate([part.strings.x for part in sums])
    z = np.concatenate([part.strings.z for part in sums])
    coefficients = np.concatenate([part.coefficients for part in sums])
    return PauliSum(PauliStrings(x, z, sums[0].strings.num_qubits), coefficients)


def merge_terms(terms: PauliSum, blocks: Indices | None = None) -> tuple[PauliSum, Indices]:
    """Add up equal strings within each block, and drop those that cancel.

    Returns the terms that remain, sorted by block and then by their bits, and their blocks.
    """
    strings = terms.strings
    if blocks is None:
        blocks = np.zeros(len(strings), np.int64)
    keys = [*strings.z.T, *strings.x.T, blocks]
    order = np.lexsort(keys)
    is_first = np.arange(len(order)) == 0
    for key in keys:
        is_first[1:] |= np.diff(key[order]) != 0
    totals = np.add.reduceat(terms.coefficients[order], np.flatnonzero(is_first))
    kept = np.abs(totals) > NEGLIGIBLE
    rows = order[is_first][kept]
    return PauliSum(strings[rows], totals[kept]), blocks[rows]
