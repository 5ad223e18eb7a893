import warnings

import numpy as np
import pytest
from pyscf import mp, scf

import chemlex
from chemlex.chemistry.molecules.basis import build_mole
from chemlex.chemistry.molecules.inputs import read_molecule
from chemlex.chemistry.solvers.correlation import amplitudes, coupled_cluster
from chemlex.chemistry.solvers.correlation.determinants import ucc_energy
from chemlex.errors import ChemlexWarning
from tests.chemistry.oracles import (
    ansatz_energy,
    build_problem,
    chain,
    fci_energy,
    integrals_for,
    problem_for,
    water,
)


@pytest.mark.parametrize("bond", [2.15, 2.3, 2.5])
def test_stretched_water_falls_back_and_says_so(bond):
    with pytest.warns(ChemlexWarning, match="H2O: .*CCSD.*MP2") as caught:
        problem = build_problem(water(bond))
    assert [warning.filename for warning in caught] == [build_problem.__code__.co_filename]
    assert problem.amplitude_source == "MP2"
    assert np.abs(problem.amplitudes).max() < np.pi / 4
    assert (
        fci_energy(integrals_for(water(bond)))
        < ansatz_energy(problem)
        < problem.molecule.hf_energy - 0.1
    )


@pytest.mark.filterwarnings("ignore::chemlex.ChemlexWarning")
@pytest.mark.parametrize("source", [water(2.15), chain(4, 3.0), chain(5, 2.5), chain(6, 3.0)])
def test_a_reordered_circuit_starts_below_hartree_fock(source):
    ansatz = chemlex.compile_molecule(source, method="lex")
    assert ansatz.energy() < ansatz.hf_energy


@pytest.mark.parametrize(("source", "options"), [("LiH", {}), (chain(3), {}), ("CH2", {})])
def test_ccsd_that_does_not_converge_gives_way_to_mp2(source, options, monkeypatch):
    converged = problem_for(source, **options)
    monkeypatch.setattr(coupled_cluster, "_MAX_CYCLES", 2)
    with pytest.warns(ChemlexWarning, match="CCSD did not converge"):
        problem = build_problem(source, **options)
    assert (converged.amplitude_source, problem.amplitude_source) == ("CCSD", "MP2")
    gain = problem.molecule.hf_energy - ansatz_energy(problem)
    assert gain > 0.7 * (converged.molecule.hf_energy - ansatz_energy(converged))


def test_small_fallback_amplitudes_are_pyscfs_mp2(monkeypatch):
    monkeypatch.setattr(coupled_cluster, "_MAX_CYCLES", 1)
    with pytest.warns(ChemlexWarning):
        problem = build_problem("H2O")
    field = scf.RHF(build_mole(read_molecule("H2O"), "sto3g")).run(chkfile=None)
    doubles = mp.MP2(field).run().t2
    for excitation, amplitude in zip(problem.excitations, problem.amplitudes, strict=True):
        if [orbital % 2 for orbital in excitation.occupied + excitation.virtual] == [0, 1, 0, 1]:
            index = (
                *(i // 2 for i in excitation.occupied),
                *(a // 2 - 5 for a in excitation.virtual),
            )
            assert abs(amplitude) == pytest.approx(abs(doubles[index]), rel=0.01, abs=1e-6)


def test_ccsd_amplitudes_that_go_uphill_are_refused(monkeypatch):
    uphill = -0.5 * np.sign(build_problem("H2").amplitudes)
    monkeypatch.setattr(amplitudes, "ccsd_solutions", lambda *_: [uphill])
    with pytest.warns(ChemlexWarning, match="mHa above Hartree–Fock"):
        problem = build_problem("H2")
    assert ansatz_energy(problem) < problem.molecule.hf_energy


@pytest.mark.parametrize(("bond", "message"), [(2.0, "may lie above"), (2.3, "MP2")])
def test_what_is_too_large_to_check_is_not_passed_in_silence(bond, message, monkeypatch):
    monkeypatch.setattr(amplitudes, "_MAX_DETERMINANTS", 10)
    with pytest.warns(ChemlexWarning, match=message):
        problem = build_problem(water(bond))
    assert ansatz_energy(problem) < problem.molecule.hf_energy


def test_large_amplitudes_that_work_are_kept():
    with warnings.catch_warnings(action="error"):
        problem = build_problem(water(2.0))
    assert problem.amplitude_source == "CCSD"
    assert ansatz_energy(problem) < problem.molecule.hf_energy - 0.3


@pytest.mark.parametrize("options", [{}, {"multiplicity": 3}, {"charge": 1}, {"charge": 3}])
def test_the_determinant_energy_is_the_qubit_energy(options):
    problem = build_problem("H4", **options)
    problem.amplitudes[:] = np.random.default_rng(0).normal(size=len(problem.amplitudes))
    energy = ucc_energy(integrals_for("H4", **options), problem.excitations, problem.amplitudes)
    assert energy == pytest.approx(ansatz_energy(problem), abs=1e-10)
