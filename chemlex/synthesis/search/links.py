"""The strings that most often lead from one gadget to another.

A frame in which these are cheap has many gadgets near each one that it reaches. In an ansatz
they are the pairs of Zs that join an excitation's strings, and the hops between excitations.
"""

from __future__ import annotations

import numpy as np

from chemlex.pauli.planes import Letters
from chemlex.synthesis.search.tuning import LINK_SOURCES, LINK_TARGETS, LINKS, RAREST_LINK


def common_links(letters: Letters) -> Letters:
    """The most frequent products of two rows. Random rows have none."""
    targets = letters[:LINK_TARGETS]
    # An odd step does not keep to one place within the excitations.
    sources = np.arange(0, len(targets), -(-len(targets) // LINK_SOURCES) | 1)
    # The hash is linear, so a product's is the XOR of its factors'.
    x, z = np.random.default_rng(0).integers(1, 2**31, (2, letters.shape[1], 1))
    table = np.hstack([x & 0, x, z, x ^ z]).astype(np.int32)
    hashes = np.bitwise_xor.reduce(table[np.arange(len(table)), targets], axis=1)
    products = hashes[sources, None] ^ hashes
    found, counts = np.unique(products, return_counts=True)
    frequent = np.flatnonzero((counts >= RAREST_LINK) & (found != 0))
    chosen = found[frequent[np.argsort(-counts[frequent], kind="stable")[:LINKS]]]
    ranking = np.argsort(hashes, kind="stable")
    wanted = chosen[:, None] ^ hashes[sources]
    partners = ranking[np.searchsorted(hashes, wanted, sorter=ranking) % len(hashes)]
    first = np.argmax(hashes[partners] == wanted, axis=1)
    return targets[sources[first]] ^ targets[partners[np.arange(len(first)), first]]
