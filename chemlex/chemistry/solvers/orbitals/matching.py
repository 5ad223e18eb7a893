"""Recognise the orbitals of one geometry among those of a neighbouring one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg
from pyscf import gto
from pyscf.symm.sph import real_sph_vec
from scipy.optimize import linear_sum_assignment

from chemlex.support.arrays import Indices, Reals

# Where the atoms leave a turn about their line open, this much pull picks the smallest.
_PULL = 1e-6


class Shapes(NamedTuple):
    """Orbitals over Löwdin's orthonormal functions, which move with their atoms.

    So an orbital is recognised after a step that leaves little overlap in space.
    """

    points: Reals  # the atoms, in bohr
    momenta: Indices  # of each shell of spherical functions
    vectors: Reals  # of shape (functions, orbitals)


class Match(NamedTuple):
    """Orbital p of the previous geometry continues as signs[p] times orbital order[p]."""

    order: Indices
    signs: Reals
    least_overlap: float


def orbital_shapes(mole: gto.Mole, coefficients: Reals) -> Shapes | None:
    """None for Cartesian functions, which only a user's `Mole` has."""
    if mole.cart:
        return None
    norms, axes = np.linalg.eigh(mole.intor("int1e_ovlp"))
    momenta = [mole.bas_angular(k) for k in range(mole.nbas) for _ in range(mole.bas_nctr(k))]
    root = axes * np.sqrt(norms.clip(0)) @ axes.T
    return Shapes(mole.atom_coords(), np.array(momenta, np.int64), root @ coefficients)


def match_orbitals(previous: Shapes, current: Shapes, occupations: Indices) -> Match:
    """Pair orbitals of equal occupation so that their overlaps are largest, and positive.

    Different irreps do not overlap, so they need no rule, and their labels may change.
    """
    rotation = _superposition(current.points, previous.points)
    overlaps = previous.vectors.T @ _representation(rotation, current.momenta) @ current.vectors
    gains = np.where(occupations[:, None] == occupations, overlaps**2, -np.inf)
    rows, order = linear_sum_assignment(gains, maximize=True)
    paired = overlaps[rows, order]
    return Match(order, np.where(paired < 0, -1.0, 1.0), float(np.abs(paired).min()))


def _superposition(moved: Reals, fixed: Reals) -> Reals:
    """The proper rotation R for which moved @ R lies closest to `fixed` (Kabsch)."""
    covariance = (moved - moved.mean(axis=0)).T @ (fixed - fixed.mean(axis=0))
    left, _, right = np.linalg.svd(covariance + _PULL * np.eye(3))
    return left * [1, 1, np.sign(np.linalg.det(left @ right))] @ right


def _representation(rotation: Reals, momenta: Indices) -> Reals:
    """Takes an orbital's coefficients to those of the orbital turned by `rotation`."""
    # The turned function has at d @ R the value that the old one has at d; fit that in a spread
    # of directions.
    directions = np.cos(np.outer(np.arange(1, 41) ** 2, np.sqrt([2, 3, 5])))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    old, new = (real_sph_vec(d, momenta.max(), True) for d in (directions, directions @ rotation))
    blocks = [np.linalg.lstsq(b.T, a.T)[0] for a, b in zip(old, new, strict=True)]
    return scipy.linalg.block_diag(*(blocks[momentum] for momentum in momenta))
