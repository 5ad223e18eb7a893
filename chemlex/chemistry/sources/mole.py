"""A PySCF `Mole`, with its own basis functions and core potentials."""

from __future__ import annotations

from pyscf import gto

from chemlex.chemistry.molecules.basis import assemble_mole, basis_name, build_mole
from chemlex.chemistry.molecules.inputs import read_molecule
from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.molecules.units import BOHR_IN_ANGSTROM, UnitName
from chemlex.chemistry.solvers.internals import is_built, parsed_tables
from chemlex.chemistry.solvers.solve import Unsolved
from chemlex.chemistry.sources.checks import is_same, missing_potentials, rebuilt
from chemlex.chemistry.sources.overrides import Overrides, compact
from chemlex.errors import MoleculeError, warn


def from_mole(source: gto.Mole, overrides: Overrides) -> Unsolved:
    """Another basis replaces the `Mole`'s core potentials too, since they go together."""
    given = _built(source)
    molecule = read_molecule(
        _molecule(given, overrides.unit),
        charge=overrides.charge,
        multiplicity=overrides.multiplicity,
    )
    basis = compact(given.basis) if overrides.basis is None else basis_name(overrides.basis)
    if basis != compact(given.basis):
        mole = build_mole(molecule, basis, cart=given.cart)
    else:
        if missing := missing_potentials(given):
            warn(
                f"the Mole's basis is made for a core potential on {', '.join(missing)}, so "
                "chemlex adds it; set ecp= on the Mole to choose one"
            )
        tables = parsed_tables(given)
        mole = assemble_mole(
            molecule,
            basis,
            labels=[given.atom_symbol(atom) for atom in range(given.natm)],
            basis=tables.basis,
            ecp=tables.ecp | missing,
            pseudo=tables.pseudo or None,
            cart=given.cart,
            nucmod=given.nucmod,
        )
    return Unsolved(molecule, basis, mole)


def _built(source: gto.Mole) -> gto.Mole:
    mole = rebuilt(source)
    instead = "run pyscf.scf.RHF on it and pass that instead"
    if mole.omega:
        raise MoleculeError(f"the Mole has a range-separated Coulomb operator; {instead}")
    if is_built(source):
        if not is_same(source.enuc, gto.mole.classical_coulomb_energy(mole)):
            raise MoleculeError(f"the Mole's enuc is not its nuclei's repulsion; {instead}")
        if not is_same(source.intor("int1e_nuc"), mole.intor("int1e_nuc")):
            raise MoleculeError(
                "the Mole's nuclei or functions are not those that its attributes state; call its "
                f"build(), or {instead}"
            )
    for atom in range(mole.natm):
        which = f"atom {atom + 1} ({mole.atom_symbol(atom)}) of the Mole"
        if gto.is_ghost_atom(mole.atom_symbol(atom)):
            raise MoleculeError(f"{which} is a ghost atom; {instead}")
        if not mole.atom_nshells(atom):
            raise MoleculeError(f"{which} has no basis functions")
    return mole


def _molecule(mole: gto.Mole, unit: UnitName | None) -> Molecule:
    coordinates = mole.atom_coords()
    if unit is not None:
        # Back to the numbers that the user wrote, which are now in the new unit.
        if isinstance(mole.unit, str):
            coordinates = coordinates * (1 if gto.mole.is_au(mole.unit) else BOHR_IN_ANGSTROM)
        else:
            coordinates = coordinates * mole.unit
    return Molecule(
        mole.elements,
        coordinates,
        charge=int(mole.atom_charges().sum()) - mole.nelectron,
        multiplicity=abs(mole.spin) + 1,
        unit="bohr" if unit is None else unit,
    )
