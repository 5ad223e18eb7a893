"""A solved system as OpenFermion holds one."""

from __future__ import annotations

import os

import numpy as np
from openfermion import MolecularData
from openfermion.chem.molecular_data import MoleculeNameError
from openfermionpyscf import PyscfMolecularData

from chemlex.chemistry.solvers.system import System
from chemlex.errors import MoleculeError


def molecular_data(system: System) -> PyscfMolecularData:
    """The active space as a molecule of its own, in the basis of its orbitals."""
    integrals, size = system.integrals, system.integrals.num_orbitals
    geometry = system.name if system.atoms is None else list(system.atoms)
    stated = geometry, system.basis, integrals.multiplicity, system.charge or 0
    try:
        # By default, its `save` would write among the files that OpenFermion installs.
        data = MolecularData(*stated, description="chemlex", data_directory=os.curdir)
    except (MoleculeNameError, KeyError) as error:
        raise MoleculeError(f"OpenFermion cannot describe {system.name}: {error}") from None
    data.n_orbitals, data.n_qubits = size, 2 * size
    data.n_electrons = int(integrals.num_alpha + integrals.num_beta)
    data.nuclear_repulsion, data.hf_energy = float(integrals.constant), integrals.reference_energy
    data.one_body_integrals = integrals.one_body.copy()
    # OpenFermion's [p, q, r, s] is (ps|qr).
    data.two_body_integrals = integrals.two_body.transpose(0, 2, 3, 1).copy()
    data.canonical_orbitals, data.overlap_integrals = np.eye(size), np.eye(size)
    repulsion = (
        np.einsum("ppqq->pq", integrals.two_body) - np.einsum("pqqp->pq", integrals.two_body) / 2
    )
    filled = integrals.occupied.reshape(-1, 2).sum(axis=1)
    data.orbital_energies = integrals.one_body.diagonal() + repulsion @ filled
    # The subclass has no setters, and never looks for what it lacks in a file of the same name.
    result = PyscfMolecularData(*stated)
    vars(result).update(vars(data))
    return result
