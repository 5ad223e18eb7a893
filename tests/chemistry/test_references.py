import numpy as np
import pytest
from pyscf import cc, fci, mcscf

from chemlex.chemistry.solvers import davidson
from chemlex.chemistry.solvers.correlation import coupled_cluster
from chemlex.chemistry.solvers.energies import ccsd_energy, fci_energy
from chemlex.errors import ConvergenceError, LimitError
from tests.chemistry.oracles import (
    ENCODINGS,
    build_problem,
    chain,
    mean_field,
    reference_energy,
    ring,
    sector_energy,
    water,
)

pytestmark = pytest.mark.filterwarnings("ignore::chemlex.errors.ChemlexWarning")


@pytest.mark.parametrize(
    ("atom", "basis", "settings", "hartree_fock"),
    [
        ("Li 0 0 0; H 0 0 1.595", "sto3g", {}, -7.862024),
        ("Li 0 0 0; H 0 0 1.1774", "sto3g", {}, -7.830584),
        ("He 0 0 0; H 0 0 0.772", "sto3g", {"charge": 1}, -2.841382),
        (chain(3), "sto3g", {"spin": 1}, -1.523996),
        (chain(4), "sto3g", {"spin": 2}, -1.895660),
        ("Na 0 0 0; H 0 0 1.9", "lanl2dz", {"ecp": {"Na": "lanl2dz"}}, -0.708293),
        ("F 0 0 0; H 0 0 3", "sto3g", {}, -98.116040),
        ("Li 0 0 0; H 0 0 6", "sto3g", {}, -7.566710),
    ],
)
def test_the_qubit_hamiltonian_has_pyscfs_energies(atom, basis, settings, hartree_fock):
    # FCI does not depend on whether the orbitals have converged.
    exact = fci.FCI(mean_field(atom, basis, **settings)).set(pspace_size=1000).kernel()[0]
    state = {"charge": settings.get("charge"), "multiplicity": settings.get("spin", 0) + 1}
    for encoding in ENCODINGS:
        problem = build_problem(atom, basis, encoding, taper=basis != "sto3g" or None, **state)
        assert reference_energy(problem) == pytest.approx(hartree_fock, abs=2e-6)
        assert sector_energy(problem) == pytest.approx(exact, abs=1e-7)
    assert fci_energy(problem.molecule.system) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("O 0 0 0; O 0 0 1.2", {"multiplicity": 1, "active_space": (8, 6)}),
        ("O 0 0 0; O 0 0 1.2", {"multiplicity": 3, "active_space": (8, 6)}),
        ("N 0 0 0; N 0 0 3", {"active_space": (6, 6)}),
        ("N 0 0 0", {"multiplicity": 2}),
        ("CH2", {"multiplicity": 1, "freeze_core": True}),
        (ring(4, 1.5), {}),
        (chain(6, 3.0), {}),
        (water(2.5), {"charge": 1, "freeze_core": True}),
    ],
)
def test_fci_is_the_lowest_state_of_its_spin(source, options):
    problem = build_problem(source, **options)
    integrals = problem.molecule.system.integrals
    space = (
        problem.molecule.system.integrals.num_orbitals,
        (problem.molecule.system.integrals.num_alpha, problem.molecule.system.integrals.num_beta),
    )
    order, matrix = fci.direct_spin1.pspace(integrals.one_body, integrals.two_body, *space, np=999)
    energies, states = np.linalg.eigh(matrix)
    lowest = next(
        energy
        for energy, state in zip(energies, states[np.argsort(order)].T.copy(), strict=True)
        if abs(fci.spin_square(state, *space)[1] - problem.molecule.system.integrals.multiplicity)
        < 1e-3
    )
    assert fci_energy(problem.molecule.system) == pytest.approx(
        lowest + integrals.constant, abs=1e-7
    )


@pytest.mark.parametrize("charge", [0, 1])
def test_frozen_core_energies_are_pyscfs(charge):
    field = mean_field(water(1.0), charge=charge, spin=charge)
    problem = build_problem(water(1.0), charge=charge, freeze_core=True, threshold=0.05)
    expected = cc.CCSD(field, frozen=1).run(conv_tol=1e-9).e_tot
    assert ccsd_energy(problem.molecule.system) == pytest.approx(expected, abs=1e-6)
    assert fci_energy(problem.molecule.system) == pytest.approx(
        mcscf.CASCI(field, 6, 8 - charge).run().e_tot
    )


def test_fci_converges_among_the_close_states_of_a_broken_bond():
    problem = build_problem("C 0 0 0; C 0 0 2.48", unit="angstrom", freeze_core=True)
    # The lowest singlet of PySCF's whole matrix, which takes too long to diagonalise here.
    assert fci_energy(problem.molecule.system) == pytest.approx(-74.448745, abs=1e-6)


def test_one_determinant_is_its_own_answer():
    problem = build_problem("He 0 0 0")
    assert (
        ccsd_energy(problem.molecule.system)
        == fci_energy(problem.molecule.system)
        == problem.molecule.hf_energy
    )


def test_failures_are_errors(monkeypatch):
    problem = build_problem("H2O")
    monkeypatch.setattr(coupled_cluster, "_MAX_CYCLES", 1)
    monkeypatch.setattr(davidson, "_MAX_CYCLES", 2)
    for energy in (ccsd_energy, fci_energy):
        with pytest.raises(ConvergenceError, match="did not converge"):
            energy(problem.molecule.system)
    monkeypatch.setenv("CHEMLEX_MAX_FCI_DETERMINANTS", "400")
    with pytest.raises(LimitError, match=r"441 determinants.*active_space"):
        fci_energy(problem.molecule.system)
