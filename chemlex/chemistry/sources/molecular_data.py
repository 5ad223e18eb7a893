"""OpenFermion's `MolecularData`: a geometry, or integrals once it is solved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from openfermion import MolecularData
from pyscf import ao2mo, scf

from chemlex.chemistry.molecules.basis import potential_for
from chemlex.chemistry.molecules.inputs import read_molecule
from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.solvers.active_space import OrbitalChoice, count_core, filling
from chemlex.chemistry.solvers.orbitals.transformation import Terms
from chemlex.chemistry.solvers.system import System, atoms_of
from chemlex.chemistry.sources.geometry import from_geometry
from chemlex.chemistry.sources.mean_field import from_mean_field
from chemlex.chemistry.sources.overrides import Overrides, compact
from chemlex.chemistry.sources.solved import Determinant, solved_system, warn_of_missing_potentials
from chemlex.errors import MoleculeError
from chemlex.support.arrays import Reals

_ROUNDING = 1e-8


def from_molecular_data(data: MolecularData, choice: OrbitalChoice, overrides: Overrides) -> System:
    """Take the integrals of solved data, or else solve its geometry."""
    # Asking unsolved data for integrals reads any file of its name, even of another geometry.
    solved = data.hf_energy is not None or data._one_body_integrals is not None
    if not solved or data.one_body_integrals is None:
        stated = _molecule(data, overrides.unit)
        basis = data.basis if overrides.basis is None else overrides.basis
        return from_geometry(stated, choice, overrides._replace(basis=basis, unit=None))
    field = getattr(data, "_pyscf_data", {}).get("scf")
    if field is not None and _still_matches(data, field):
        return from_mean_field(field, choice, overrides)

    molecule, basis = _molecule(data, None), compact(data.basis)
    own = Overrides(basis, molecule.charge, molecule.multiplicity)
    overrides.refuse_changes("a MolecularData with integrals", own)
    terms, count = _terms(data), int(data.n_electrons)
    alpha, odd = divmod(count + molecule.multiplicity - 1, 2)
    size, electrons = len(terms.core), (alpha, count - alpha)
    if odd or alpha > min(size, count):
        raise MoleculeError(
            f"the MolecularData's {count} electrons and multiplicity {molecule.multiplicity} "
            f"do not fit its {size} orbitals"
        )
    core = None
    if count == molecule.num_electrons:
        core = count_core(molecule.symbols)
        lacking = (symbol for symbol in molecule.symbols if potential_for(basis, symbol))
        warn_of_missing_potentials(molecule.formula, lacking)
    system = solved_system(
        Determinant(terms, np.eye(size), electrons),
        choice.select(molecule.formula, filling(electrons, size), core),
        name=molecule.formula,
        basis=basis,
        charge=molecule.charge,
        stated_energy=None if data.hf_energy is None else float(data.hf_energy),
    )
    return replace(system, atoms=atoms_of(molecule))


def _molecule(data: MolecularData, unit: str | None) -> Molecule:
    if isinstance(data.geometry, str):
        raise MoleculeError(
            f"expected atoms as the MolecularData's geometry, got {data.geometry!r}"
        )
    return read_molecule(
        data.geometry, charge=data.charge, multiplicity=data.multiplicity, unit=unit
    )


def _still_matches(data: MolecularData, field: scf.hf.SCF) -> bool:
    """Whether the integrals are still those of the mean field that `run_pyscf` left behind."""
    one_body = field.mo_coeff.T @ field.get_hcore() @ field.mo_coeff
    return _same(one_body, data.one_body_integrals)


def _same(first: Reals, second: Reals) -> bool:
    return first.shape == np.shape(second) and bool(np.abs(first - second).max() < _ROUNDING)


def _terms(data: MolecularData) -> Terms:
    one_body, two_body = np.asarray(data.one_body_integrals), np.asarray(data.two_body_integrals)
    size = len(one_body)
    if one_body.shape != (size,) * 2 or two_body.shape != (size,) * 4:
        raise MoleculeError(
            "expected the MolecularData's integrals in the shapes (n, n) and (n, n, n, n), got "
            f"{one_body.shape} and {two_body.shape}"
        )
    if data.nuclear_repulsion is None:
        raise MoleculeError("the MolecularData has integrals but no nuclear_repulsion")
    # OpenFermion's [p, q, r, s] is (ps|qr).
    chemists = two_body.transpose(0, 3, 1, 2)
    packed = ao2mo.restore(8, np.ascontiguousarray(chemists.real, float), size)
    if not (_same(one_body.real.T, one_body) and _same(ao2mo.restore(1, packed, size), chemists)):
        raise MoleculeError(
            "the MolecularData's integrals are not those of real orbitals in OpenFermion's order"
        )
    return Terms(float(data.nuclear_repulsion), one_body.real.astype(float), packed)
