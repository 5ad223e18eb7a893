"""A PySCF `Mole`, with its own basis functions and core potentials."""

from __future__ import annotations

from typing import Any

from pyscf import gto

from chemlex.chemistry.molecules.basis import assemble_mole, basis_name, build_mole, potential_for
from chemlex.chemistry.molecules.inputs import read_molecule
from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.molecules.silence import quiet_pyscf
from chemlex.chemistry.molecules.units import BOHR_IN_ANGSTROM
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.solvers.internals import is_built, parsed_tables
from chemlex.chemistry.solvers.solve import Unsolved, solve_system
from chemlex.chemistry.solvers.system import System
from chemlex.chemistry.sources.overrides import Overrides, compact
from chemlex.errors import MoleculeError, warn


def from_mole(source: gto.Mole, choice: OrbitalChoice, overrides: Overrides) -> System:
    """Solve a `Mole`. Another basis replaces its core potentials too, since they go together."""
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
    return solve_system(Unsolved(molecule, mole, basis), choice)


def _built(source: gto.Mole) -> gto.Mole:
    if hasattr(source, "lattice_vectors"):
        raise MoleculeError("a periodic Cell is not supported; pass a molecule (pyscf.gto.Mole)")
    mole = source.copy()
    mole.verbose, mole.output = 0, None
    if not is_built(mole):
        try:
            with quiet_pyscf():
                mole.build(dump_input=False, parse_arg=False)
        # PySCF reports bad input by exceptions of every kind.
        except Exception as error:
            cause = " ".join(str(error).split())
            raise MoleculeError(f"PySCF cannot build the Mole: {cause}") from None
    instead = "run pyscf.scf.RHF on it and pass that instead"
    if mole.omega:
        raise MoleculeError(f"the Mole has a range-separated Coulomb operator; {instead}")
    for atom in range(mole.natm):
        which = f"atom {atom + 1} ({mole.atom_symbol(atom)}) of the Mole"
        if gto.is_ghost_atom(mole.atom_symbol(atom)):
            raise MoleculeError(f"{which} is a ghost atom; {instead}")
        if not mole.atom_nshells(atom):
            raise MoleculeError(f"{which} has no basis functions")
    return mole


def _molecule(mole: gto.Mole, unit: str | None) -> Molecule:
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


def missing_potentials(mole: gto.Mole) -> dict[str, Any]:
    """The core potentials that the basis is made for and `mole` lacks. PySCF runs without them."""
    missing, tables = {}, parsed_tables(mole)
    for atom, element in enumerate(mole.elements):
        label, name = mole.atom_symbol(atom), mole.basis
        if gto.is_ghost_atom(label) or {label, element} & {*tables.ecp, *tables.pseudo}:
            continue
        if isinstance(name, dict):
            name = name.get(label, name.get(element, name.get("default")))
        if "gth" in compact(name) and mole.atom_charge(atom) > 2:
            raise MoleculeError(
                f"basis {name!r} is made for a pseudopotential on {element}; set Mole.pseudo"
            )
        if potential := potential_for(compact(name), element):
            missing[label] = potential
    return missing
