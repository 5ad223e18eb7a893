"""How a rotation of space mixes the basis functions within each shell."""

from __future__ import annotations

from itertools import combinations_with_replacement as choices

import numpy as np
import scipy.linalg
from pyscf import gto
from pyscf.symm.sph import real_sph_vec

from chemlex.support.arrays import Indices, Reals


def shell_momenta(mole: gto.Mole) -> Indices:
    """The angular momentum of each contracted shell, in the order of the basis functions."""
    shells = range(mole.nbas)
    return np.repeat([mole.bas_angular(k) for k in shells], [mole.bas_nctr(k) for k in shells])


def turn_shells(rotation: Reals, momenta: Indices, *, cart: bool = False) -> Reals:
    """Takes the coefficients of f to those of the function with the value f(d) at d @ rotation."""
    # PySCF's matrices go through Euler angles, which lose digits at a half turn. A fit to the
    # angular functions in a spread of directions does not.
    directions = np.cos(np.outer(np.arange(1, 41) ** 2, np.sqrt([2, 3, 5])))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    highest = int(momenta.max())
    old, new = (
        _monomials(d, highest) if cart else real_sph_vec(d, highest, True)
        for d in (directions, directions @ rotation)
    )
    blocks = [np.linalg.lstsq(b.T, a.T)[0] for a, b in zip(old, new, strict=True)]
    return scipy.linalg.block_diag(*(blocks[momentum] for momentum in momenta))


def _monomials(directions: Reals, highest: int) -> list[Reals]:
    """The angular parts of Cartesian functions in PySCF's order, for each degree."""
    return [
        np.array([directions[:, axes].prod(axis=1) for axes in map(list, choices(range(3), n))])
        for n in range(highest + 1)
    ]
