"""Every kind of input, solved if it is not yet, as a `System`. One module reads each kind."""

from __future__ import annotations

from typing import Any

from openfermion import MolecularData
from pyscf import gto, scf

from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.solvers.system import System
from chemlex.chemistry.sources.geometry import from_geometry
from chemlex.chemistry.sources.integral_file import find_fcidump, from_fcidump
from chemlex.chemistry.sources.mean_field import from_mean_field
from chemlex.chemistry.sources.mole import from_mole
from chemlex.chemistry.sources.molecular_data import from_molecular_data
from chemlex.chemistry.sources.overrides import Overrides

# PySCF and OpenFermion carry no types.
Source = Any


def load_system(source: Source, choice: OrbitalChoice, overrides: Overrides) -> System:
    """Read `source`, and solve Hartree–Fock unless it comes solved. `source` is not changed."""
    if isinstance(source, scf.hf.SCF):
        return from_mean_field(source, choice, overrides)
    if isinstance(source, gto.mole.MoleBase):
        return from_mole(source, choice, overrides)
    if isinstance(source, MolecularData):
        return from_molecular_data(source, choice, overrides)
    if found := find_fcidump(source):
        return from_fcidump(*found, choice, overrides)
    return from_geometry(source, choice, overrides)
