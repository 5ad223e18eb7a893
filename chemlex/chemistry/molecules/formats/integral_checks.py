"""Whether integrals are those of real, spatial orbitals. An FCIDUMP need not say if they are not.

Repulsion integrals (pq|rs) are in PySCF's eightfold packing.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from chemlex.errors import MoleculeError
from chemlex.support.arrays import Indices, Reals

NEEDS_REAL = "whose integrals lack the eightfold symmetry; write the file from real orbitals"

# With complex orbitals, the eight spellings of (pq|rs) fall into two sets of four with values of
# their own: those that order both pairs alike, as (21|43), and those that do not, as (21|34).
_ALIKE, _OPPOSED = 1, 2
# In hartree. A file may leave out integrals up to the first size, which then bound others by the
# second.
_NEGLIGIBLE, _NOTABLE = 1e-5, 1e-2
# Of the mean of their self-repulsions. Two orbitals that repel so much fill the same space.
_SAME_PLACE = 0.9
# In hartree; the rounding of a file's integrals.
_ROUNDING = 1e-6


def spelling(p: int, q: int, r: int, s: int) -> int:
    """The sets of spellings that a line for (pq|rs) stands for, whatever the orbitals."""
    if p == q or r == s:
        return _ALIKE | _OPPOSED
    return _ALIKE if (p > q) == (r > s) else _OPPOSED


def coulomb_and_exchange(repulsion: Reals, size: int) -> tuple[Reals, Reals]:
    """(pp|qq) and (pq|pq)."""
    pairs = _packed(*np.ogrid[:size, :size])
    coulomb = repulsion[_packed(pairs.diagonal()[:, None], pairs.diagonal())]
    return coulomb, repulsion[_packed(pairs, pairs)]


def require_real_orbitals(one_body: Reals, repulsion: Reals, written: NDArray[np.uint8]) -> None:
    """`written` holds, for each integral, the `spelling` of the lines that gave it.

    Every real or complex (pq|rs) is bounded by the exchange integrals (pq|qp) and (rs|sr). A file
    of real orbitals spells these as it spells the rest, or at random. One of complex orbitals has
    each as (pq|qp), since (pq|pq) is another integral, and needs both sets for the rest.
    """
    pairs = np.arange(len(one_body) * (len(one_body) + 1) // 2)
    own = _packed(pairs, pairs)
    halves = np.flatnonzero((written == _ALIKE) | (written == _OPPOSED))
    halves = halves[np.abs(repulsion[halves]) > _NEGLIGIBLE]
    first = np.searchsorted(own, halves)
    second = halves - own[first] + first
    bounds = np.abs(repulsion[own[first]] * repulsion[own[second]])
    is_unbounded = (np.abs(repulsion[halves]) > _NOTABLE) & (bounds == 0)
    exchanges = written[own[np.union1d(first, second)]]
    needs_both = len(np.unique(written[halves])) == 2 and np.all(exchanges != _ALIKE)
    if is_unbounded.any() or needs_both or _has_conjugates(one_body, repulsion, written[own]):
        raise MoleculeError(
            f"the listing is that of complex orbitals, such as plane waves, {NEEDS_REAL}. If they "
            "are real, list each exchange integral as i j i j"
        )


def _has_conjugates(one_body: Reals, repulsion: Reals, exchanges: NDArray[np.uint8]) -> bool:
    """Whether two orbitals have one energy and one density, and (pq|qp) but no (pq|pq)."""
    coulomb, exchange = coulomb_and_exchange(repulsion, len(one_body))
    own = np.column_stack([one_body.diagonal(), coulomb])
    p, q = np.tril_indices(len(one_body))
    lone = (exchanges == _OPPOSED) & (np.abs(exchange[p, q]) > _NEGLIGIBLE)
    return bool(np.any(np.abs(own[p[lone]] - own[q[lone]]).max(axis=1) < _ROUNDING))


def require_spatial_orbitals(one_body: Reals, repulsion: Reals) -> None:
    """Spin orbitals fall into sets that nothing connects, although they fill the same space."""
    coulomb, exchange = coulomb_and_exchange(repulsion, len(one_body))
    sets = connected_components((np.abs(one_body) > 1e-10) | (np.abs(exchange) > 1e-10))[1]
    scale = np.sqrt(np.abs(np.outer(coulomb.diagonal(), coulomb.diagonal())))
    twins = (sets[:, None] != sets) & (np.abs(coulomb) > _SAME_PLACE * scale) & (scale > 0)
    if len(one_body) % 2 == 0 and twins.any():
        p, q = np.argwhere(twins)[0] + 1
        raise MoleculeError(
            f"these are spin orbitals: {p} and {q} (from 1) fill the same space, yet have no "
            "exchange integral. Give the integrals of spatial orbitals, from RHF or ROHF"
        )


def _packed(first: Indices, second: Indices) -> Indices:
    high = np.maximum(first, second)
    return high * (high + 1) // 2 + np.minimum(first, second)
