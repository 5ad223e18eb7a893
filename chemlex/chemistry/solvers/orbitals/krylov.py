"""Newton steps for a large basis, from products with the Hessian in place of the whole of it.

PySCF's `newton` with `stability` cannot be held to a non-abelian group, as the search for a
symmetric solution needs. It is also slower on four of the six molecules in the benchmark suite
`orbitals`: the diatomics, which have a saddle point to leave.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chemlex.chemistry.solvers.davidson import lowest_eigenpair
from chemlex.chemistry.solvers.orbitals.invariance import averaged
from chemlex.chemistry.solvers.orbitals.newton import LEAST_DIAGONAL, LONGEST_STEP, EnergySurface
from chemlex.errors import ConvergenceError
from chemlex.support.arrays import Indices, Reals

# Small enough for degenerate orbitals to show as such, and above the rounding in a large basis.
_CONVERGED = 1e-7
_MAX_PRODUCTS = 30
_MODE_RESIDUAL = 1e-3


class _Expansion(NamedTuple):
    """The energy to second order in the angles. `diagonal` is only near the Hessian's."""

    gradient: Reals
    hessian: Callable[[Reals], Reals]
    diagonal: Reals
    project: Callable[[Reals], Reals] = np.asarray  # onto the rotations that keep the symmetry


class KrylovSurface(EnergySurface):
    """Needs no integrals over orbitals, so its own memory grows as the square of the basis."""

    def lowest_modes(self, coefficients: Reals) -> tuple[Reals, Reals]:
        """Only the lowest curvature, and its mode as a column."""
        _, hessian, diagonal, _ = self.expand(coefficients)
        if not len(diagonal):
            return np.zeros(0), np.zeros((0, 0))
        found = lowest_eigenpair(hessian, diagonal, _MODE_RESIDUAL)
        if found is None:
            raise ConvergenceError("the stability analysis of Hartree–Fock (SCF) did not converge")
        return np.array([found[0]]), found[1][:, None]

    def expand(self, coefficients: Reals) -> _Expansion:
        """The gradient, and the Hessian as a function, in the angles of `turned`."""
        focks = coefficients.T @ self.focks(self.densities(coefficients)) @ coefficients
        r, s = self.pairs
        # Multiplying by it elementwise takes the commutator with each spin's occupations.
        moved = self._filled[:, None, :] - self._filled[:, :, None]

        def hessian(angles: Reals) -> Reals:
            generator = self._generator(angles)
            change = generator * moved
            potentials = self._terms.potentials(coefficients @ change @ coefficients.T)
            response = coefficients.T @ potentials @ coefficients
            terms = moved * (2 * response + focks @ generator - generator @ focks)
            return (terms + focks @ change - change @ focks).sum(axis=0)[r, s]

        gradient, diagonal = self._slopes(focks)
        if self._invariance is None:
            return _Expansion(gradient, hessian, diagonal)
        elements = self._invariance.matrices(coefficients)

        def project(angles: Reals) -> Reals:
            return averaged(self._generator(angles), elements)[r, s]

        def restricted(angles: Reals) -> Reals:
            symmetric = project(angles)
            return project(hessian(symmetric)) + angles - symmetric

        return _Expansion(project(gradient), restricted, diagonal, project)

    def relax(self, coefficients: Reals) -> Reals:
        """Go downhill to a stationary point, in the orbitals nearest to those given."""
        relaxed = super().relax(coefficients).copy()
        overlaps = np.linalg.lstsq(coefficients, relaxed)[0]
        for block in self._blocks():
            left, _, right = np.linalg.svd(overlaps[np.ix_(block, block)])
            relaxed[:, block] = relaxed[:, block] @ (left @ right).T
        return relaxed

    def _blocks(self) -> list[Indices]:
        return [np.flatnonzero(self.occupations == n) for n in np.unique(self.occupations)]

    def _step(self, coefficients: Reals) -> tuple[Reals, Reals, Reals]:
        # The Hessian is nearest to diagonal in canonical orbitals.
        fock = self.focks(self.densities(coefficients)).mean(axis=0)
        canonical = coefficients.copy()
        for block in self._blocks():
            span = coefficients[:, block]
            canonical[:, block] = span @ np.linalg.eigh(span.T @ fock @ span)[1]
        expansion = self.expand(canonical)
        return canonical, expansion.gradient, _truncated_newton_step(expansion)


def _truncated_newton_step(expansion: _Expansion) -> Reals:
    """Conjugate gradients, stopped at the longest step or where the energy curves down."""
    gradient, hessian, diagonal, project = expansion
    step, slope = np.zeros_like(gradient), float(np.linalg.norm(gradient))
    if slope < _CONVERGED:
        return step
    scale = np.maximum(diagonal, LEAST_DIAGONAL)
    residual, direction = -gradient, project(-gradient / scale)
    for _ in range(_MAX_PRODUCTS):
        image = hessian(direction)
        curvature, size = direction @ image, residual @ (residual / scale)
        if curvature <= 0:
            step = step + direction * LONGEST_STEP / np.linalg.norm(direction)
            break
        step, residual = step + size / curvature * direction, residual - size / curvature * image
        enough = max(slope * min(0.1, slope), _CONVERGED / 3)
        if np.linalg.norm(residual) < enough or np.linalg.norm(step) > LONGEST_STEP:
            break
        direction = project(residual / scale) + residual @ (residual / scale) / size * direction
    return step * min(1.0, LONGEST_STEP / float(np.linalg.norm(step)))
