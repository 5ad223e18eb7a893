import numpy as np
import openfermion as of
import pytest
from openfermionpyscf import run_pyscf
from pyscf import ao2mo, fci, gto, mcscf, scf
from pyscf.pbc import gto as periodic

from chemlex.chemistry.solvers.energies import fci_energy
from chemlex.errors import ChemlexWarning, ConvergenceError, MoleculeError, OptionError
from tests.chemistry.oracles import (
    ansatz_energy,
    build_problem,
    chain,
    mean_field,
    sector_energy,
    water,
)

WATER = water(0.96)
HYDROGEN = "H 0 0 0; H 0 0 0.74"
SODIUM_HYDRIDE = "Na 0 0 0; H 0 0 1.9"
LITHIUM_HYDRIDE = [("Li", (0, 0, 0)), ("H", (0, 0, 1.6))]


@pytest.mark.parametrize(
    ("atom", "basis", "settings", "group"),
    [
        (WATER, {"O": "631g", "H": "sto3g"}, {"symmetry": True}, "C2v"),
        (WATER, "631g*", {"cart": True}, "C2v"),
        (WATER, "sto3g", {"charge": 1, "spin": -1, "nucmod": "G"}, "C2v"),
        ("H 0 0 0; H 0 0 1.4", [[0, [1.2, 1.0]], [0, [0.3, 1.0]]], {"unit": "bohr"}, "D2h"),
        ("H1 0 0 0; H2 0 0 0.74", {"H1": "631g", "H2": "sto3g"}, {}, "C2v"),
        (SODIUM_HYDRIDE, "lanl2dz", {"ecp": {"Na": "lanl2dz"}}, "C2v"),
        (WATER, "gth-szv", {"pseudo": "gth-pade"}, "C2v"),
    ],
)
def test_a_mole_is_solved_as_pyscf_would(atom, basis, settings, group, capfd):
    field = mean_field(atom, basis, **settings)
    mole = field.mol
    mole.verbose = 5
    before = mole.dumps()
    problem = build_problem(mole, active_space=(2 - mole.charge, 2))
    assert problem.molecule.hf_energy == pytest.approx(field.e_tot, abs=1e-8)
    assert problem.molecule.system.point_group.name == group
    assert mole.dumps() == before
    assert capfd.readouterr() == ("", "")


def test_arguments_override_a_mole():
    mole = gto.Mole(atom="H 0 0 0; H 0 0 1.4")
    problem = build_problem(mole, "6-31G", charge=1, unit="bohr")
    expected = mean_field(mole.atom, "631g", charge=1, spin=1, unit="bohr").e_tot
    assert problem.molecule.hf_energy == pytest.approx(expected, abs=1e-8)
    assert not mole._built


def test_a_mole_gets_the_core_potential_of_its_basis():
    with pytest.warns(ChemlexWarning, match="core potential on Na"):
        problem = build_problem(gto.M(atom=SODIUM_HYDRIDE, basis="lanl2dz", verbose=0))
    assert problem.molecule.hf_energy == pytest.approx(-0.708293, abs=2e-6)


def test_data_solved_without_its_core_potential_is_refused(tmp_path):
    atoms, filename = gto.format_atom(SODIUM_HYDRIDE, unit=1), str(tmp_path / "data")
    solved = run_pyscf(of.MolecularData(atoms, "lanl2dz", 1, filename=filename))
    for data in (solved, of.MolecularData(filename=filename)):
        with pytest.raises(MoleculeError, match="solved without the core potential"):
            build_problem(data, active_space=(2, 3))


def test_moles_that_are_refused():
    ghost = mean_field(HYDROGEN + "; ghost-H 0 0 2")
    cell = periodic.Cell(atom=HYDROGEN, a=4 * np.eye(3))
    for mole, cause in [(ghost.mol, "ghost"), (cell, "periodic"), (gto.Mole(atom="Q 0"), "build")]:
        with pytest.raises(MoleculeError, match=cause):
            build_problem(mole)
    assert fci_energy(build_problem(ghost).molecule.system) == pytest.approx(
        fci.FCI(ghost).kernel()[0]
    )


@pytest.mark.parametrize("variant", ["copy", "x2c", "density_fit", "newton"])
@pytest.mark.parametrize("charge", [0, 1])
def test_a_mean_field_brings_its_hamiltonian(variant, charge):
    field = getattr(scf.RHF(mean_field(WATER, charge=charge, spin=charge).mol), variant)()
    field.run(chkfile=None, conv_tol=1e-11)
    problem = build_problem(field, "STO-3G", "BK", freeze_core=True, taper=True)
    assert (
        problem.molecule.system.name,
        problem.molecule.system.charge,
        problem.molecule.num_qubits,
    ) == ("H2O", charge, 8)
    assert problem.molecule.hf_energy == pytest.approx(field.e_tot, abs=1e-9)
    expected = mcscf.CASCI(field, 6, 8 - charge).run().e_tot
    assert sector_energy(problem) == pytest.approx(expected, abs=1e-7)
    assert 0 < ansatz_energy(problem) - expected < 5e-4


def test_a_model_hamiltonian():
    hopping, repulsion = -np.eye(4, k=1) - np.eye(4, k=-1), np.zeros((4,) * 4)
    repulsion[np.diag_indices(4, 4)] = 2
    mole = gto.M(verbose=0)
    mole.nelectron, mole.incore_anyway = 4, True
    field = scf.RHF(mole).set(chkfile=None, _eri=ao2mo.restore(8, repulsion, 4))
    field.get_hcore, field.get_ovlp = lambda *_: hopping, lambda *_: np.eye(4)
    problem = build_problem(field.run(), taper=True)
    assert (problem.molecule.num_qubits, problem.molecule.system.dipole) == (5, None)
    assert sector_energy(problem) == pytest.approx(
        fci.direct_spin1.kernel(hopping, repulsion, 4, 4)[0]
    )


@pytest.mark.filterwarnings("ignore::chemlex.errors.ChemlexWarning")
def test_occupations_that_are_not_the_lowest_are_kept():
    field = scf.RHF(gto.M(atom=HYDROGEN, symmetry=True, verbose=0))
    field.run(chkfile=None, irrep_nelec={"A1u": 2})
    assert build_problem(field).molecule.hf_energy == pytest.approx(field.e_tot)
    assert field.e_tot > 0


def test_mean_fields_that_are_refused():
    mole = gto.M(atom=WATER, verbose=0)
    dissolved = scf.RHF(mole).ddCOSMO().run(chkfile=None)
    smeared = scf.addons.smearing(scf.RHF(mole), sigma=0.2).run(chkfile=None)
    for field, cause in [
        (scf.UHF(mole), "same orbitals"),
        (scf.GHF(mole), "same orbitals"),
        (scf.RKS(mole), "DFT"),
        (scf.RHF(mole), "not been run"),
        (smeared, "fractional"),
        (dissolved, "solvent"),
    ]:
        with pytest.raises(MoleculeError, match=cause):
            build_problem(field)
    with pytest.raises(ConvergenceError, match="not converged"):
        build_problem(scf.RHF(mole).run(chkfile=None, max_cycle=1))


@pytest.mark.parametrize(
    "option", [{"basis": "631g"}, {"charge": 1}, {"multiplicity": 3}, {"unit": "bohr"}]
)
def test_a_solved_input_cannot_be_overridden(option):
    with pytest.raises(OptionError, match="already solved"):
        build_problem(mean_field(HYDROGEN), **option)


@pytest.mark.parametrize("atoms", [LITHIUM_HYDRIDE, gto.format_atom(chain(3), unit=1)])
def test_molecular_data_before_and_after_it_is_solved(atoms, tmp_path):
    filename = str(tmp_path / "data")
    data = of.MolecularData(atoms, "sto-3g", 1 + len(atoms) % 2, filename=filename)
    unsolved = build_problem(data, taper=True)
    assert not list(tmp_path.iterdir())
    solved = run_pyscf(data, run_fci=True)
    loaded = of.MolecularData(filename=filename)
    for problem in [unsolved, *(build_problem(d, taper=True) for d in (data, solved, loaded))]:
        assert problem.molecule.hf_energy == pytest.approx(solved.hf_energy, abs=1e-8)
        assert sector_energy(problem) == pytest.approx(solved.fci_energy, abs=1e-7)
    core = build_problem(loaded, freeze_core=True).molecule.system.frozen_orbitals
    assert core == sum(symbol == "Li" for symbol, _ in atoms)
    with pytest.raises(OptionError, match="already solved"):
        build_problem(loaded, "631g")


def test_unsolved_data_ignores_a_file_of_another_geometry(tmp_path):
    def data(distance):
        atoms = [("H", (0, 0, 0)), ("H", (0, 0, distance))]
        return of.MolecularData(atoms, "sto-3g", 1, filename=str(tmp_path / "data"))

    run_pyscf(data(1.5))
    assert build_problem(data(0.74)).molecule.hf_energy == pytest.approx(mean_field(HYDROGEN).e_tot)
