"""Many Pauli strings at once, stored by qubit, so that a Clifford acts on 64 of them per step.

Planes have shape (qubits, 2, words): `planes[q, 0]` holds the x bit on qubit q of every row, and
`planes[q, 1]` the z bit. They carry no signs.

A move (a, b, p, q) is a CNOT in other axes: letter p on qubit a controls letter q on qubit b. It
is symmetric in its two ends and its own inverse. (Z, X) is CX from a to b, and (Z, Z) is CZ.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chemlex.pauli.strings import PauliStrings, X, Z, pack, unpack
from chemlex.pauli.words import bit, spread
from chemlex.support.arrays import Words
from chemlex.support.jit import hot_kernel, inlined

Letters = NDArray[np.uint8]


def to_planes(letters: Letters) -> Words:
    """Planes of letter codes given as (rows, qubits)."""
    return pack(np.stack([letters.T & X, letters.T & Z], axis=1))


def from_planes(planes: Words, rows: int) -> Letters:
    """Undo `to_planes`, keeping the first `rows` rows."""
    bits = unpack(planes, rows).view(np.uint8)
    return np.ascontiguousarray((bits[:, 0] + bits[:, 1] * np.uint8(Z)).T, np.uint8)


def padded_letters(strings: PauliStrings, width: int) -> Letters:
    """The letters of `strings`, with I on the further qubits up to `width`."""
    return np.pad(strings.letters(), ((0, 0), (0, width - strings.num_qubits)))


def identity_tableau(width: int) -> Letters:
    """Rows 2q and 2q + 1 are X and Z on qubit q. Moves turn them into the images of those."""
    return np.kron(np.eye(width, dtype=np.uint8), np.array([[X], [Z]])).astype(np.uint8)


@inlined
def letter_at(planes: Words, qubit: int, row: int) -> int:
    x = planes[qubit, 0, row >> 6] & bit(row)
    z = planes[qubit, 1, row >> 6] & bit(row)
    return (X if x else 0) | (Z if z else 0)


@inlined
def support(planes: Words, qubit: int, word: int) -> np.uint64:
    """The rows of one word that act on `qubit`."""
    return planes[qubit, 0, word] | planes[qubit, 1, word]


@inlined
def anticommuting(planes: Words, qubit: int, word: int, letter: int) -> np.uint64:
    """The rows of one word whose letter on `qubit` anticommutes with `letter`."""
    x, z = planes[qubit, 0, word], planes[qubit, 1, word]
    return (x & spread(letter & Z)) ^ (z & spread(letter & X))


@inlined
def other_letter(letter: int) -> int:
    """A letter that anticommutes with `letter`, if that is not I."""
    return X if letter == Z else Z


@hot_kernel
def apply_move(planes: Words, a: int, b: int, p: int, q: int) -> None:
    """Conjugate every row by a move."""
    for word in range(planes.shape[2]):
        flips_b = anticommuting(planes, a, word, p)
        flips_a = anticommuting(planes, b, word, q)
        planes[a, 0, word] ^= flips_a & spread(p & X)
        planes[a, 1, word] ^= flips_a & spread(p & Z)
        planes[b, 0, word] ^= flips_b & spread(q & X)
        planes[b, 1, word] ^= flips_b & spread(q & Z)


def images(letters: Letters, tableau: Words) -> Letters:
    """What the Clifford with this tableau makes of each row of `letters`, up to sign."""
    result = np.zeros_like(letters)
    for row, image in enumerate(from_planes(tableau, 2 * len(tableau))):
        result[letters[:, row // 2] & (Z if row % 2 else X) != 0] ^= image
    return result
