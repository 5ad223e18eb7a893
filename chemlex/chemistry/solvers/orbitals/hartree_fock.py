"""Restricted Hartree–Fock orbitals at a true minimum of the energy, the same in every run."""

from __future__ import annotations

from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
from pyscf import gto, scf

from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.solvers.orbitals.gauge import DEGENERATE, Gauge, Orbitals, probe
from chemlex.chemistry.solvers.orbitals.krylov import KrylovSurface
from chemlex.chemistry.solvers.orbitals.newton import EnergySurface
from chemlex.chemistry.solvers.orbitals.orientation import Orientation, place_molecule
from chemlex.chemistry.solvers.orbitals.symmetrisation import EXACT
from chemlex.errors import ConvergenceError, MoleculeError
from chemlex.support import limits
from chemlex.support.arrays import Reals

# The whole Hessian shows every instability at once, but takes the fifth power of the basis size.
# It is used up to the first size, or the second if no active space is chosen.
_DENSE, _DENSE_IF_WHOLE = 32, 64

_MAX_DESCENTS = 20
# Turning a broken-symmetry solution about an axis costs nothing, so zero curvature is stable.
_LEAST_CURVATURE = -1e-5
_DESCENT_ANGLES = (0.02, -0.02, 0.1, -0.1, 0.3, -0.3, 0.6, -0.6, 1.0, -1.0, 1.5, -1.5)
# In hartree. Energies this close belong to mirror images, and the first is taken.
_TIE = 1e-9
# A minimum with a curvature this small, as at stretched bonds, may have lower ones beside it.
_SOFT = 0.15
# They are sought by exchanging each of this many top occupied orbitals with as many empty ones.
_FRONTIER = 2
# In hartree; more than two visits to one flat minimum differ by.
_CLEAR_GAIN = 1e-6
# Combinations of basis functions with a smaller squared norm are left out, as in PySCF.
_DEPENDENT = 1e-6
# In radians. If an orbital turns further on the way to the given atoms, its irrep means nothing.
_LARGEST_DRIFT = 0.01


class Solution(NamedTuple):
    """Orbitals over the basis functions of `mole`, which is the given geometry in `frame`."""

    mole: gto.Mole
    orientation: Orientation
    orbitals: Orbitals


def solve_mole(molecule: Molecule, mole: gto.Mole, *, whole: bool = True) -> Solution:
    """RHF orbitals, or ROHF for an open shell, that no real rotation among them can improve.

    Every choice is made at the exactly symmetric geometry, where rounding in the coordinates
    cannot sway it. The orbitals are then relaxed at the given one. `whole` says that no active
    space is chosen, so that all integrals over the orbitals will be needed in any case.
    """
    limits.BASIS_FUNCTIONS.check(
        mole.nao, molecule.formula, "choose a smaller basis, pass a converged PySCF mean field"
    )
    kind = EnergySurface if mole.nao <= (_DENSE_IF_WHOLE if whole else _DENSE) else KrylovSurface
    placement = place_molecule(molecule)
    try:
        while True:
            orientation, points, operations = placement
            given, ideal = (
                _moved(mole, orientation.place(molecule.coordinates)),
                _moved(mole, points),
            )
            orbitals = _minimise(ideal, Gauge(ideal, operations), kind)
            if orientation.asymmetry < EXACT:
                return Solution(given, orientation, orbitals)
            if (carried := _carry(orbitals.coefficients, given, kind)) is not None:
                return Solution(given, orientation, orbitals._replace(coefficients=carried))
            placement = place_molecule(molecule, orientation.asymmetry / 10)
    except np.linalg.LinAlgError as error:
        raise ConvergenceError(f"Hartree–Fock (SCF) did not converge: {error}") from None


def _moved(mole: gto.Mole, points: Reals) -> gto.Mole:
    moved = mole.copy()
    labels = map(mole.atom_symbol, range(mole.natm))
    moved.atom = list(zip(labels, points.tolist(), strict=True))
    return moved.build(dump_input=False, parse_arg=False)


def _minimise(mole: gto.Mole, gauge: Gauge, kind: type[EnergySurface]) -> Orbitals:
    norms, combinations = np.linalg.eigh(mole.intor("int1e_ovlp"))
    span = combinations[:, norms > _DEPENDENT] / np.sqrt(norms[norms > _DEPENDENT])
    size = span.shape[1]
    if size < mole.nelec[0]:
        raise MoleculeError(
            f"the atoms are so close that the basis has {size} independent orbitals, "
            f"too few for {mole.nelec[0]} electrons of one spin"
        )
    surface = kind(mole, size)
    # Spherical atoms give a Fock matrix with the whole symmetry of the molecule.
    atoms = np.asarray(scf.hf.init_guess_by_minao(mole)) / 2
    guess = gauge.fix(span, np.zeros(size), surface.focks(np.array([atoms, atoms]))[0])
    best, curvatures = _settle(surface, gauge, guess.coefficients)
    if not np.any((curvatures > -_LEAST_CURVATURE) & (curvatures < _SOFT)):
        return best
    top = mole.nelec[0]
    for filled, empty in product(range(top)[-_FRONTIER:], range(top, size)[:_FRONTIER]):
        start = guess.coefficients.copy()
        start[:, [filled, empty]] = start[:, [empty, filled]]
        with suppress(ConvergenceError):
            rival, _ = _settle(surface, gauge, start)
            if surface.energy(rival.coefficients) < surface.energy(best.coefficients) - _CLEAR_GAIN:
                best = rival
    return best


def _settle(surface: EnergySurface, gauge: Gauge, coefficients: Reals) -> tuple[Orbitals, Reals]:
    """Relax, and leave each saddle point. Returns the minimum and its lowest curvatures."""
    for _ in range(_MAX_DESCENTS):
        coefficients = surface.relax(coefficients)
        fock = surface.focks(surface.densities(coefficients)).mean(axis=0)
        orbitals = gauge.fix(coefficients, surface.occupations, fock)
        curvatures, modes = surface.lowest_modes(orbitals.coefficients)
        if not np.any(curvatures < _LEAST_CURVATURE):
            return orbitals, curvatures
        direction = _way_down(surface, orbitals, modes[:, curvatures < curvatures[0] + DEGENERATE])
        trials = [surface.turned(orbitals.coefficients, a * direction) for a in _DESCENT_ANGLES]
        energies = np.array([surface.energy(trial) for trial in trials])
        coefficients = trials[np.argmax(energies < energies.min() + _TIE)]
    raise ConvergenceError(
        "Hartree–Fock (SCF) did not converge to a stable solution; "
        "check the geometry, its unit, the charge and the multiplicity"
    )


def _way_down(surface: EnergySurface, orbitals: Orbitals, steepest: Reals) -> Reals:
    """A direction among the modes of most negative curvature, the columns of `steepest`.

    It lies within one irrep, the first that has it, and so breaks as little symmetry as it can.
    """
    irreps = orbitals.irreps[surface.pairs[0]] ^ orbitals.irreps[surface.pairs[1]]
    # The weight of these modes in an irrep is the number of them that belong to it.
    weights = np.bincount(irreps, np.sum(steepest**2, axis=1))
    irrep = np.argmax(weights >= min(0.5, weights.max()))
    direction = steepest @ (probe(len(irreps)) * (irreps == irrep) @ steepest)
    return direction / np.linalg.norm(direction)


def _carry(coefficients: Reals, mole: gto.Mole, kind: type[EnergySurface]) -> Reals | None:
    """The stationary orbitals of a slightly different geometry, or None if they are not near."""
    overlap = mole.intor("int1e_ovlp")
    norms, vectors = np.linalg.eigh(coefficients.T @ overlap @ coefficients)
    start = coefficients @ (vectors / np.sqrt(norms)) @ vectors.T
    relaxed = kind(mole, len(norms)).relax(start)
    drift = np.abs(start.T @ overlap @ relaxed - np.eye(len(norms))).max()
    return relaxed if drift < _LARGEST_DRIFT else None
