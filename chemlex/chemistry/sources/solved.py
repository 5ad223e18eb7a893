"""What the inputs that are already solved have in common."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from chemlex.chemistry.solvers.active_space import Selection, warn_of_split_levels
from chemlex.chemistry.solvers.integrals import Integrals
from chemlex.chemistry.solvers.orbitals.transformation import Terms, active_integrals
from chemlex.chemistry.solvers.system import System
from chemlex.errors import MoleculeError, warn
from chemlex.pauli.gf2 import null_space
from chemlex.support.arrays import Indices, Reals

# In hartree. Smaller integrals count as forbidden; leaving them out acts in second order.
SYMMETRY_NOISE = 1e-6
# In hartree. A larger Fock element between orbitals of different occupation is no rounding.
STATIONARY = 1e-3
# In hartree.
_SAME_ENERGY = 1e-6


class Determinant(NamedTuple):
    """The columns of `coefficients`, filled from the first with `electrons` (α, β)."""

    terms: Terms
    coefficients: Reals
    electrons: tuple[int, int]

    @property
    def filled(self) -> Reals:
        """The α and β occupations, of shape (2, orbitals)."""
        filled = np.arange(self.coefficients.shape[1]) < np.array(self.electrons)[:, None]
        return filled.astype(float)

    def focks(self) -> Reals:
        """The α and β Fock matrices over the orbitals."""
        densities = self.coefficients * self.filled[:, None] @ self.coefficients.T
        focks = self.terms.core + self.terms.potentials(densities)
        return self.coefficients.T @ focks @ self.coefficients

    def slope(self, focks: Reals) -> float:
        """The largest element of the orbital gradient: 0 for Hartree–Fock orbitals."""
        moved = self.filled[:, :, None] - self.filled[:, None, :]
        return float(np.abs(np.sum(moved * focks, axis=0)).max())


def solved_system(
    determinant: Determinant,
    chosen: Selection,
    *,
    name: str,
    basis: str,
    charge: int | None,
    stated_energy: float | None = None,
) -> System:
    """The active space of given orbitals, whose energy must be any that the input states."""
    terms, coefficients, electrons = determinant
    active = chosen.active
    integrals = active_integrals(terms, coefficients[:, chosen.order], active, electrons)
    energy = integrals.reference_energy
    if stated_energy is not None and not abs(energy - stated_energy) < _SAME_ENERGY:
        raise MoleculeError(
            f"{name} states the energy {stated_energy:.6f}, but its orbitals and integrals give "
            f"{energy:.6f}. Either it changed after it was solved, or it has terms that are not in "
            "the integrals, such as a solvent or dispersion"
        )
    focks = determinant.focks()
    if determinant.slope(focks) > STATIONARY:
        warn(
            f"{name}: the orbitals are not converged Hartree–Fock orbitals, so hf_energy is only "
            "the energy of the reference determinant"
        )
    levels = focks.mean(axis=0).diagonal()
    warn_of_split_levels(name, chosen.orbitals, levels, determinant.filled.sum(axis=0))
    virtual = coefficients.shape[1] - active.stop
    return System(name, basis, charge, integrals, find_irreps(integrals), active.start, virtual)


def warn_of_missing_potentials(name: str, atoms: Iterable[str]) -> None:
    """For an input solved without the core potentials that its basis has for `atoms`."""
    if listed := ", ".join(dict.fromkeys(atoms)):
        warn(
            f"{name} was solved without the core potential that its basis is made for on {listed}, "
            "so its energies are far off; pass the geometry instead"
        )


def find_irreps(integrals: Integrals) -> Indices:
    """A label for each orbital, with one bit for each change of signs that keeps the integrals."""
    size = integrals.num_orbitals
    p, q = np.tril_indices(size)
    # Python's integers take over where a raised limit outgrows a machine word.
    single = np.array([1 << k for k in range(size)], np.uint64 if size <= 64 else object)
    pairs = single[p] ^ single[q]
    left, right = np.nonzero(np.abs(integrals.two_body[p, q][:, p, q]) > SYMMETRY_NOISE)
    hops = pairs[np.abs(integrals.one_body[p, q]) > SYMMETRY_NOISE]
    # Changing every sign does nothing, so the first orbital is held even.
    products = np.unique(np.concatenate([single[:1], hops, pairs[left] ^ pairs[right]]))
    independent = []
    while len(products := products[products != 0]):
        independent.append(products.max())
        products = np.minimum(products, products ^ independent[-1])
    signs = null_space(np.array(independent, single.dtype)[:, None] & single != 0)
    return (1 << np.arange(len(signs), dtype=np.int64)) @ signs
