"""Solve a geometry, and take the integrals of its active space."""

from __future__ import annotations

import numpy as np
from pyscf import gto

from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.molecules.units import BOHR_IN_ANGSTROM
from chemlex.chemistry.solvers.active_space import OrbitalChoice, count_core, warn_of_split_levels
from chemlex.chemistry.solvers.orbitals.hartree_fock import solve_mole
from chemlex.chemistry.solvers.orbitals.matching import orbital_shapes
from chemlex.chemistry.solvers.orbitals.orientation import Orientation
from chemlex.chemistry.solvers.orbitals.transformation import Terms, active_integrals
from chemlex.chemistry.solvers.system import Dipole, System, atoms_of
from chemlex.support.arrays import Reals


def solve_system(molecule: Molecule, mole: gto.Mole, basis: str, choice: OrbitalChoice) -> System:
    """Solve Hartree–Fock for `molecule`, which `mole` describes in the basis named `basis`."""
    name = molecule.name or molecule.formula
    request = (f"{name} in {basis}", mole.nelec)
    core = count_core(mole.elements, mole.atom_charges())
    # Refuse what cannot fit before any integrals are computed.
    choice.select(*request, mole.nao, core)
    mole, orientation, orbitals = solve_mole(molecule, mole, whole=choice.active_space is None)
    # Basis functions that depend on the others give no orbital.
    size = len(orbitals.irreps)
    active = choice.select(*request, size, core)
    warn_of_split_levels(name, active, orbitals.energies, orbitals.occupations)

    dipole = dipole_integrals(mole, orbitals.coefficients, active)
    return System(
        name=name,
        basis=basis,
        charge=molecule.charge,
        integrals=active_integrals(
            Terms.from_mole(mole), orbitals.coefficients, active, mole.nelec
        ),
        irreps=orbitals.irreps[active],
        frozen_orbitals=active.start,
        virtual_orbitals=size - active.stop,
        dipole=_in_users_axes(dipole, orientation, mole.charge + mole.nelectron - 2 * active.start),
        atoms=atoms_of(molecule),
        orientation=orientation,
        point_group=orbitals.group,
        shapes=orbital_shapes(mole, orbitals.coefficients[:, active]),
    )


def dipole_integrals(mole: gto.Mole, coefficients: Reals, active: range) -> Dipole:
    """The dipole about the origin of `mole`, with nuclei and frozen orbitals in its constant."""
    # The origin is a setting of the Mole, which may be the user's.
    centred = mole.copy()
    centred.set_common_origin((0, 0, 0))
    used = coefficients[:, : active.stop]
    electronic = -used.T @ centred.intor("int1e_r") @ used
    frozen = slice(active.start)
    constant = mole.atom_charges() @ mole.atom_coords()
    constant = constant + 2 * np.einsum("kpp->k", electronic[:, frozen, frozen])
    return Dipole(constant, electronic[:, active.start :, active.start :].copy())


def _in_users_axes(dipole: Dipole, orientation: Orientation, fixed_charge: int) -> Dipole:
    """`fixed_charge` is that of the nuclei and the frozen orbitals."""
    origin = orientation.origin / BOHR_IN_ANGSTROM
    one_body = np.einsum("jk,jpq->kpq", orientation.rotation, dipole.one_body)
    return Dipole(
        dipole.constant @ orientation.rotation + fixed_charge * origin,
        one_body - origin[:, None, None] * np.eye(one_body.shape[1]),
    )
