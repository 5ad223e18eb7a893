"""Which of the remaining gadgets the beam looks at next, under each ordering."""

from __future__ import annotations

import numpy as np

from chemlex.pauli.strings import pack, unpack
from chemlex.support.arrays import Indices, Words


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


def take_rows(planes: Words, rows: Indices) -> Words:
    return pack(unpack(planes, 64 * planes.shape[2]).take(rows, axis=2))
