"""A converged PySCF mean field, with its own orbitals and Hamiltonian."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from pyscf import ao2mo, df, gto, scf

from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.solvers.active_space import OrbitalChoice, count_core, filling
from chemlex.chemistry.solvers.internals import stored_repulsion
from chemlex.chemistry.solvers.orbitals.transformation import Terms, exact_repulsion
from chemlex.chemistry.solvers.solve import dipole_integrals
from chemlex.chemistry.solvers.system import System, atoms_of
from chemlex.chemistry.sources.mole import missing_potentials
from chemlex.chemistry.sources.overrides import Overrides, compact
from chemlex.chemistry.sources.solved import Determinant, solved_system, warn_of_missing_potentials
from chemlex.errors import ConvergenceError, MoleculeError
from chemlex.support.arrays import Reals

_ROUNDING = 1e-6


def from_mean_field(source: scf.hf.SCF, choice: OrbitalChoice, overrides: Overrides) -> System:
    """Take RHF or ROHF orbitals as they are, sorted by occupation."""
    _require_restricted_hartree_fock(source)
    field = source.copy()
    mole = field.mol = source.mol.copy()
    field.verbose = mole.verbose = 0
    coefficients, electrons = _orbitals(field)
    # A model Hamiltonian has no atoms.
    is_molecule = mole.natm > 0 and mole.nao_nr() == len(coefficients)
    name = _nuclei(mole).formula if is_molecule else "model"
    basis = compact(mole.basis if is_molecule else None)
    charge = int(mole.atom_charges().sum()) - sum(electrons) if is_molecule else None
    multiplicity = electrons[0] - electrons[1] + 1
    overrides.refuse_changes("a mean-field object", Overrides(basis, charge, multiplicity))
    core = count_core(mole.elements, mole.atom_charges()) if is_molecule else None
    active = choice.select(name, filling(electrons, coefficients.shape[1]), core)

    one_body = np.asarray(field.get_hcore())
    if np.iscomplexobj(one_body) or np.abs(one_body - one_body.T).max() > _ROUNDING:
        raise MoleculeError("the mean field's core Hamiltonian is not real and symmetric")
    terms = Terms(float(field.energy_nuc()), one_body, _repulsion(field, len(coefficients)))
    system = solved_system(
        Determinant(terms, coefficients, electrons),
        active,
        name=name,
        basis=basis,
        charge=charge,
        stated_energy=float(field.e_tot),
    )
    if not is_molecule:
        return system
    warn_of_missing_potentials(name, missing_potentials(mole))
    dipole = dipole_integrals(mole, coefficients[:, active.order], active.active)
    return replace(system, dipole=dipole, atoms=atoms_of(_nuclei(mole)))


def _require_restricted_hartree_fock(field: scf.hf.SCF) -> None:
    kind = type(field).__name__
    instead = "pass an RHF or ROHF object, or its Mole (mf.mol)"
    if hasattr(field.mol, "lattice_vectors"):
        raise MoleculeError(f"this {kind} is periodic, which is not supported; pass a molecule")
    if isinstance(field, scf.hf.KohnShamDFT):
        raise MoleculeError(f"{kind} is DFT, and the reference must be Hartree–Fock; {instead}")
    if not isinstance(field, scf.hf.RHF):
        raise MoleculeError(f"{kind} does not give both spins the same orbitals; {instead}")
    if field.mo_coeff is None:
        raise MoleculeError(f"the {kind} object has not been run; call its run() first")
    if not field.converged:
        raise ConvergenceError(
            f"the {kind} object has not converged; pass its Mole (mf.mol) and chemlex solves it"
        )


def _orbitals(field: scf.hf.SCF) -> tuple[Reals, tuple[int, int]]:
    coefficients, given = np.asarray(field.mo_coeff), np.asarray(field.mo_occ)
    if np.iscomplexobj(coefficients):
        raise MoleculeError("the mean field has complex orbitals, and chemlex needs real ones")
    occupations = np.rint(given)
    if given.ndim != 1 or np.abs(given - occupations).max() > _ROUNDING or not given.any():
        raise MoleculeError(
            "the mean field has fractional occupations, and the reference must be one determinant"
        )
    overlap = coefficients.T @ field.get_ovlp() @ coefficients
    if np.abs(overlap - np.eye(len(overlap))).max() > _ROUNDING:
        raise MoleculeError(
            "the mean field's orbitals are not orthonormal; run it again if its Mole has changed"
        )
    electrons = int(np.sum(occupations > 0)), int(np.sum(occupations > 1))
    return coefficients[:, np.argsort(-occupations, kind="stable")], electrons


def _repulsion(field: scf.hf.SCF, size: int) -> Any:
    if isinstance(getattr(field, "with_df", None), df.DF):
        return field.with_df
    if (stored := stored_repulsion(field)) is None:
        if field.mol.nao_nr() != size:
            raise MoleculeError("the mean field has neither basis functions nor integrals in _eri")
        return exact_repulsion(field.mol)
    given = np.asarray(stored)
    if not np.iscomplexobj(given):
        packed = ao2mo.restore(8, given.astype(float, copy=False), size)
        if given.size == packed.size:
            return packed
        again = ao2mo.restore(1 if given.size == size**4 else 4, packed, size)
        if np.abs(again.ravel() - given.ravel()).max() < _ROUNDING:
            return packed
    raise MoleculeError("the mean field's _eri lacks the eightfold symmetry of real orbitals")


def _nuclei(mole: gto.Mole) -> Molecule:
    real = [atom for atom, symbol in enumerate(mole.elements) if not gto.is_ghost_atom(symbol)]
    symbols = [mole.elements[atom] for atom in real]
    return Molecule(symbols, mole.atom_coords()[real], unit="bohr")
