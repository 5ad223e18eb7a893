"""Whatever `read_molecule` reads."""

from __future__ import annotations

from chemlex.chemistry.molecules.basis import DEFAULT_BASIS, basis_name, build_mole
from chemlex.chemistry.molecules.inputs import MoleculeLike, read_molecule
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.solvers.solve import Unsolved, solve_system
from chemlex.chemistry.solvers.system import System
from chemlex.chemistry.sources.overrides import Overrides


def from_geometry(source: MoleculeLike, choice: OrbitalChoice, overrides: Overrides) -> System:
    """Solve a geometry in the basis asked for, else its own, else the default."""
    basis, charge, multiplicity, unit = overrides
    molecule = read_molecule(source, charge=charge, multiplicity=multiplicity, unit=unit)
    if basis is None:
        basis = DEFAULT_BASIS if molecule.basis is None else molecule.basis
    basis = basis_name(basis)
    return solve_system(Unsolved(molecule, build_mole(molecule, basis), basis), choice)
