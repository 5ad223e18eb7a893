"""Which of the remaining gadgets the beam looks at next, under each ordering."""

from __future__ import annotations

import numpy as np

from chemlex.pauli.words import bit
from chemlex.support.arrays import Indices, Words
from chemlex.support.jit import kernel


def cheapest_gadgets(cost: Indices, size: int, choices: int) -> Indices:
    """Each gadget has `choices` rows. Those that only pad it cost −1, which wraps to the most."""
    least = cost.astype(np.uint16).reshape(-1, choices).min(axis=1)
    chosen = np.argsort(least, kind="stable")[: size // choices]
    return (choices * chosen[:, None] + np.arange(choices)).ravel()


def cheapest_blocks(cost: Indices, blocks: Indices, started: Indices, size: int) -> Indices:
    """The blocks under way, then the cheapest others, whole and in input order."""
    counts = np.bincount(blocks)
    price = np.bincount(blocks, cost) / np.maximum(counts, 1)
    price[counts == 0], price[started] = np.inf, -1
    ranking = np.argsort(price, kind="stable")
    fitting = np.searchsorted(np.cumsum(counts[ranking]), size, side="right")
    return np.flatnonzero(np.isin(blocks, ranking[: max(fitting, len(started), 1)]))


@kernel
def take_rows(planes: Words, rows: Indices) -> Words:
    taken = np.zeros((len(planes), 2, -(-len(rows) // 64)), np.uint64)
    for qubit in range(len(planes)):
        for half in range(2):
            source, target = planes[qubit, half], taken[qubit, half]
            for place, row in enumerate(rows):
                target[place >> 6] |= bit(place) if source[row >> 6] & bit(row) else np.uint64(0)
    return taken
