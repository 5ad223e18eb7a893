"""An input is checked and its orbitals chosen alike, whichever way it comes."""

import itertools
import json
import shutil
import warnings
from contextlib import nullcontext

import numpy as np
import openfermion as of
import pytest
from openfermionpyscf import run_pyscf
from pyscf import fci, gto, mcscf, scf
from pyscf.tools import fcidump

import chemlex
from chemlex.chemistry.molecules.basis import basis_name
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.sources import load_system
from chemlex.chemistry.sources.mean_field import describe
from chemlex.chemistry.sources.overrides import Overrides
from chemlex.cli import main
from chemlex.errors import ChemlexWarning, MoleculeError, OptionError
from tests.chemistry.oracles import chain, mean_field, sector_energy, water

pytestmark = pytest.mark.filterwarnings("error::chemlex.ChemlexWarning")

HYDROGEN = [("H", (0, 0, 0)), ("H", (0, 0, 0.74))]
LITHIUM_HYDRIDE = "Li 0 0 0; H 0 0 1.595"
IODIDE = "H 0 0 0; I 0 0 1.61"


@pytest.fixture(scope="module")
def lih():
    return mean_field(LITHIUM_HYDRIDE)


@pytest.fixture
def data(tmp_path):
    data = of.MolecularData(list(HYDROGEN), "sto-3g", 1, filename=str(tmp_path / "h2"))
    run_pyscf(data)
    return data


def dump(one_body, two_body, electrons, keep=lambda *_: True, flags=""):
    """An FCIDUMP of the integrals that `keep` passes."""
    lines = [f"&FCI NORB={len(one_body)},NELEC={electrons},{flags} &END", "0.0 0 0 0 0"]
    for array, padding in ((two_body, ""), (one_body, " 0 0")):
        for index in np.argwhere(np.abs(array) > 1e-10):
            if array is one_body or keep(*index):
                lines.append(f"{array[*index]:.12f} {' '.join(map(str, index + 1))}{padding}")
    return "\n".join(lines)


def in_orbitals(field, orbitals):
    two_body = np.einsum(
        "pqrs,pi,qj,rk,sl->ijkl",
        field.mol.intor("int2e"),
        *[orbitals.conj(), orbitals] * 2,
        optimize=True,
    )
    return (orbitals.conj().T @ field.get_hcore() @ orbitals).real, two_body.real


def canonical(p, q, r, s):
    return p >= q and r >= s and (p, q) >= (r, s)


def test_a_valence_basis_gets_its_potential():
    options = {"active_space": (4, 3)}
    expected = mean_field(IODIDE, "def2-mtzvp", ecp={"I": "def2-svp"}).e_tot
    assert expected == pytest.approx(-297.15, abs=5e-3)
    with pytest.warns(ChemlexWarning, match="core potential on I"):
        ansatz = chemlex.uccsd(gto.M(atom=IODIDE, basis="def2-mtzvp", verbose=0), **options)
    assert ansatz.hf_energy == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("atom", "basis"), [("Yb", "ma-def2-svp"), ("Xe", "minao"), ("Ar", "lanl2dz"), ("Ne", "sbkjc")]
)
def test_a_valence_basis_without_its_potential_is_refused_however_it_comes(atom, basis):
    named = gto.M(atom=atom, basis=basis, verbose=0)
    parsed = gto.M(atom=atom, basis={atom: gto.basis.load(basis, atom)}, verbose=0)
    sources = [(parsed,)] + [(f"{atom} 0 0 0", basis), (named,)] * (atom in ("Yb", "Xe"))
    for mole in (named, parsed):
        # Any orthonormal orbitals will do: the basis is at fault.
        norms, vectors = np.linalg.eigh(mole.intor("int1e_ovlp"))
        occupations = 2.0 * (np.arange(mole.nao) < mole.nelectron // 2)
        field = scf.RHF(mole).set(mo_coeff=vectors / np.sqrt(norms), mo_occ=occupations)
        sources.append((field.set(converged=True),))
    for source in sources:
        with pytest.raises(MoleculeError, match="core potential"):
            chemlex.uccsd(*source, active_space=(2, 2))


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [
        ("basis", "631g", "basis changed"),
        ("basis", "nonsense", "cannot build"),
        ("atom", "Li 0 0 0; H 0 0 2", "geometry"),
        ("unit", "bohr", "unit"),
        ("ecp", {"Li": "crenbl"}, "ecp changed"),
    ],
)
def test_a_mole_that_changed_since_it_was_built_is_refused(attribute, value, cause):
    field = mean_field(LITHIUM_HYDRIDE)
    cas = mcscf.CASCI(field, 2, 2)
    setattr(field.mol, attribute, value)
    for source in (field.mol, field, cas):
        with pytest.raises(MoleculeError, match=cause):
            chemlex.uccsd(source)
    if attribute in ("basis", "atom") and value != "nonsense":
        energy = chemlex.uccsd(field.mol.build(), active_space=(2, 2)).hf_energy
        assert energy == pytest.approx(mean_field(field.mol.atom, field.mol.basis).e_tot)


def test_a_mole_that_changed_in_pyscfs_own_ways_is_taken(tmp_path):
    (path := tmp_path / "h2.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.74\n")
    moved = gto.M(atom=chain(2), verbose=0).set_geom_(np.array([[0, 0, 0], [0, 0, 0.74]]))
    moles = [gto.M(atom=str(path), verbose=0), moved, gto.loads(moved.dumps())]
    path.unlink()
    for mole in moles:
        assert chemlex.uccsd(mole).hf_energy == pytest.approx(-1.116759, abs=1e-6)


def test_a_changed_repulsion_or_charge_is_honoured_or_refused():
    field = mean_field(HYDROGEN)
    field.mol.enuc += 1
    with pytest.raises(MoleculeError, match="enuc"):
        chemlex.uccsd(field.mol)
    assert chemlex.uccsd(field).fci_energy() == pytest.approx(-0.137284, abs=1e-6)
    field.mol.charge = -2
    with pytest.raises(MoleculeError, match="its Mole has 4"):
        chemlex.uccsd(field)


def test_integrals_that_pyscf_kept_from_another_geometry_warn():
    field = mean_field(chain(2, 0.8))
    field.mol.set_geom_(HYDROGEN)
    with pytest.warns(ChemlexWarning, match="call the mean field's reset"):
        chemlex.uccsd(field.run())
    assert chemlex.uccsd(field.reset().run()).hf_energy == pytest.approx(-1.116759, abs=1e-6)


def test_a_relativistic_contraction_passes_only_in_a_solved_object():
    mole = gto.M(atom="Rn", basis="ano@6s5p3d1f", verbose=0)
    with pytest.raises(MoleculeError, match="x2c"):
        chemlex.uccsd(mole, active_space=(6, 3))
    assert describe(mole, mole.nao, mole.nelec).name == "Rn"


def test_changed_integrals_are_those_used(data):
    data.two_body_integrals = data.two_body_integrals / 2
    with pytest.warns(ChemlexWarning, match="changed after it was solved"):
        assert chemlex.uccsd(data).fci_energy() == pytest.approx(-1.459356, abs=2e-6)


@pytest.mark.parametrize(
    ("attribute", "value"),
    [("geometry", [("H", (0, 0, 0)), ("H", (0, 0, 1))]), ("basis", "6-31g"), ("charge", -2)],
)
def test_data_that_now_states_another_molecule_is_refused(data, attribute, value):
    setattr(data, attribute, value)
    with pytest.raises(MoleculeError, match=f"{attribute} changed"):
        chemlex.uccsd(data)


def test_the_path_of_an_hdf5_file(data, tmp_path):
    renamed = shutil.copy(f"{data.filename}.hdf5", tmp_path / "copy.h5")
    for path in (data.filename, f"{data.filename}.hdf5", renamed):
        assert chemlex.uccsd(path).fci_energy() == pytest.approx(-1.137284, abs=1e-6)
    renamed.write_bytes(renamed.read_bytes()[:900])
    with pytest.raises(MoleculeError, match="no MolecularData"):
        chemlex.uccsd(renamed)


def test_complex_orbitals_are_refused():
    field = mean_field("He", {"He": [[0, [0.8, 1.0]], [1, [1.0, 1.0]]]})
    lz = np.array([[2**0.5, 0, 0], [0, 1, 1], [0, -1j, 1j], [0, 0, 0]]) / 2**0.5
    cases = [in_orbitals(field, lz)]
    for sites in (3, 4, 6):
        k = np.arange(sites)
        conserved = (k[:, None, None, None] - k[:, None, None] + k[:, None] - k) % sites == 0
        cases.append((np.diag(-2 * np.cos(2 * np.pi * k / sites)), 4 / sites * conserved))

    def fourfold(p, q, r, s):
        return (p, q, r, s) >= max((r, s, p, q), (q, p, s, r), (s, r, q, p))

    for integrals, keep in itertools.product(cases, (lambda *_: True, fourfold, canonical)):
        with pytest.raises(MoleculeError, match="complex orbitals"):
            chemlex.uccsd(dump(*integrals, 2, keep))
    with pytest.raises(MoleculeError, match="SYMLZ"):
        chemlex.uccsd(dump(*cases[0], 2, flags="SYMLZ=0,-1,1"))


@pytest.mark.parametrize("order", [[1, 0, 2], [1, 2]])
def test_conjugate_orbitals_are_told_by_their_exchange_lines_alone(order):
    field = mean_field("He", {"He": [[0, [0.8, 1.0]], [1, [1.0, 1.0]]]})
    lz = np.array([[2**0.5, 0, 0], [0, 1, 1], [0, -1j, 1j], [0, 0, 0]]) / 2**0.5
    with pytest.raises(MoleculeError, match="complex orbitals"):
        chemlex.uccsd(dump(*in_orbitals(field, lz[:, order]), 2))
    # The real p orbitals are as degenerate, and may be spelled the same way.
    real = in_orbitals(field, np.eye(4)[:, order])
    with warnings.catch_warnings(action="ignore"):
        ansatz = chemlex.uccsd(dump(*real, 2, lambda p, q, r, s: canonical(p, q, s, r)))
    assert ansatz.fci_energy() == pytest.approx(fci.direct_spin0.kernel(*real, len(order), 2)[0])


def test_the_spin_of_an_active_spaces_solver_is_kept(lih):
    cas = mcscf.CASCI(lih, 3, 2)
    cas.fcisolver.spin = 2
    with warnings.catch_warnings(action="ignore"):  # the orbitals are the singlet's
        assert chemlex.uccsd(cas).fci_energy() == pytest.approx(cas.run().e_tot, abs=1e-8)
    cas.fcisolver.spin = 1
    with pytest.raises(MoleculeError, match="does not fit 2 active electrons"):
        chemlex.uccsd(cas)


def test_an_active_space_that_was_solved_for_another_state_warns(lih):
    other_irrep = mcscf.CASCI(mean_field(LITHIUM_HYDRIDE, symmetry="C2v"), 5, 2)
    other_irrep.fcisolver.wfnsym = "B1"
    # Its lowest state is the triplet, which lies below the closed shell.
    oxygen = mcscf.CASCI(mean_field("O 0 0 0; O 0 0 1.2", spin=2), 2, (1, 1))
    for cas in (other_irrep, mcscf.CASCI(lih, 2, 2).state_specific_(2), oxygen):
        with pytest.warns(ChemlexWarning) as caught:
            chemlex.uccsd(cas.run())
        assert "does not describe that state" in str(caught[0].message)
    several = mcscf.CASCI(lih, 2, 2)
    several.fcisolver.nroots = 3
    assert chemlex.uccsd(several.run()).fci_energy() == pytest.approx(several.e_tot[0])
    averaged = mcscf.CASSCF(lih, 2, 2).state_average_([0.5, 0.5]).run()
    assert chemlex.uccsd(averaged).fci_energy() == pytest.approx(averaged.e_states[0])


def test_orbitals_may_be_given_as_a_set(lih):
    ansatz = chemlex.uccsd(lih, active_space=(2, {5, 1, 2}))
    assert ansatz.fci_energy() == pytest.approx(-7.881145, abs=2e-6)


def test_real_orbitals_may_be_listed_in_any_way(lih):
    integrals, random = in_orbitals(lih, lih.mo_coeff), np.random.default_rng(0)
    ranks = random.random(integrals[1].shape)
    swaps = [(0, 1, 2, 3), (1, 0, 2, 3), (0, 1, 3, 2), (1, 0, 3, 2)]
    best = np.max([ranks.transpose(s[k:] + s[:k]) for s in swaps for k in (0, 2)], axis=0)
    for keep in (
        lambda *_: True,
        canonical,
        lambda p, q, r, s: canonical(p, q, s, r),
        lambda *index: ranks[index] == best[index],
    ):
        energy = chemlex.uccsd(dump(*integrals, 4, keep, "IGENERAL=1")).hf_energy
        assert energy == pytest.approx(lih.e_tot - lih.energy_nuc(), abs=1e-8)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 2, 1, 3]])
def test_spin_orbitals_are_refused(order):
    field = mean_field("He 0 0 0; He 0 0 1.5")
    one_body, two_body = in_orbitals(field, field.mo_coeff)
    spins = np.einsum("pq,rs->pqrs", np.eye(2), np.eye(2))
    one_body, two_body = np.kron(one_body, np.eye(2)), np.kron(two_body, spins)
    text = dump(one_body[np.ix_(*[order] * 2)], two_body[np.ix_(*[order] * 4)], 4, canonical)
    with pytest.raises(MoleculeError, match="spin orbitals"):
        chemlex.uccsd(text)


def test_casscf_orbitals_give_their_lowest_symmetric_determinant(tmp_path):
    field = mean_field("C 0 0 0; C 0 0 1.24", "631g", symmetry="D2h")
    cas = mcscf.CASSCF(field, 8, 8).run(conv_tol=1e-5, chkfile=None)
    # The textbook configuration is the most populated one.
    textbook = field.energy_tot(field.make_rdm1(cas.mo_coeff, field.mo_occ))
    by_irrep = 2 + np.argsort(field.get_orbsym(cas.mo_coeff)[2:10], kind="stable")
    cas.mo_coeff = np.array(cas.mo_coeff)[:, [0, 1, *by_irrep, *range(10, 18)]]
    assert field.energy_tot(field.make_rdm1(cas.mo_coeff, field.mo_occ)) > textbook + 0.1
    one_body, constant = cas.get_h1eff()
    path = tmp_path / "c2.fcidump"
    fcidump.from_integrals(str(path), one_body, cas.get_h2eff(), 8, 8, constant)
    for source, cause in [
        (path, "not converged Hartree"),
        (field.copy().set(mo_coeff=cas.mo_coeff), "an excited determinant"),
        (cas, None),
    ]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            system = load_system(source, OrbitalChoice(active_space=(8, 8)), Overrides())
        assert system.integrals.reference_energy == pytest.approx(textbook, abs=1e-8)
        said = [str(each.message) for each in caught if each.category is ChemlexWarning]
        assert cause in said[0] if cause else not said


def test_active_orbitals_by_index(lih, capsys):
    text = dump(*in_orbitals(lih, lih.mo_coeff), 4, canonical)
    for source, constant in ((LITHIUM_HYDRIDE, 0), (lih, 0), (text, lih.energy_nuc())):
        ansatz = chemlex.uccsd(source, active_space=(2, [5, 1, 2]), taper=True)
        assert ansatz.fci_energy() + constant == pytest.approx(-7.881145, abs=2e-6)
    main(["vqe", LITHIUM_HYDRIDE, "--active-space", "2:1,2,5", "--method", "naive", "--json"])
    assert json.loads(capsys.readouterr().out)["energy"] == pytest.approx(-7.881145, abs=2e-6)


def test_a_listed_active_space_may_skip_occupied_orbitals():
    field = mean_field(water(1.0), charge=1, spin=1)
    cas = mcscf.CASCI(field, 4, 5)
    cas.run(cas.sort_mo([1, 2, 4, 6], base=0))
    for source in (field, field.mol):
        ansatz = chemlex.uccsd(source, active_space=(5, np.array([1, 2, 4, 6])), freeze_core=True)
        assert sector_energy(ansatz._trial) == pytest.approx(cas.e_tot, abs=1e-7)
        dipole = ansatz._trial.molecule.system.dipole
        moment = dipole.constant + dipole.one_body.diagonal(0, 1, 2) @ [2, 2, 1, 0]
        assert moment == pytest.approx(field.dip_moment(unit="au", verbose=0), abs=1e-6)


@pytest.mark.parametrize(
    ("space", "cause"),
    [
        ((2, [2, 5]), "hold 0 electrons"),
        ((2, [1, 6]), "from 0 to 5"),
        ((2, [1, 1]), "twice"),
        ((2, [1, -1]), "numbered from 0"),
        ((2, []), "numbered from 0"),
        ((4, [0, 1, 2]), "core electrons"),
    ],
)
def test_lists_of_orbitals_that_are_refused(space, cause):
    with pytest.raises(OptionError, match=cause):
        chemlex.uccsd(LITHIUM_HYDRIDE, active_space=space, freeze_core=True)


def test_a_list_that_splits_a_level_warns():
    with pytest.warns(ChemlexWarning, match="degenerate orbitals 3 and 4"):
        chemlex.uccsd(LITHIUM_HYDRIDE, active_space=(2, [1, 4]))


def test_casscf_as_an_object_and_in_a_mean_field(lih):
    cas = mcscf.CASSCF(lih, 2, 2)
    with pytest.raises(MoleculeError, match="not been run"):
        chemlex.uccsd(cas)
    cas.run(chkfile=None)
    assert chemlex.uccsd(cas).fci_energy() == pytest.approx(-7.881118, abs=2e-6)
    with pytest.raises(OptionError, match="cannot override"):
        chemlex.uccsd(cas, active_space=(2, 3))
    field = lih.copy().set(mo_coeff=cas.mo_coeff)
    with pytest.warns(ChemlexWarning, match="not converged Hartree"):
        ansatz = chemlex.uccsd(field, active_space=(2, 2))
    assert ansatz.fci_energy() == pytest.approx(-7.881118, abs=2e-6)


@pytest.mark.parametrize("variant", ["copy", "x2c", "density_fit"])
@pytest.mark.parametrize("electrons", [(2, 2), (3, 1)])
def test_casci_brings_its_hamiltonian_and_its_spin(variant, electrons):
    field = getattr(scf.RHF(gto.M(atom=water(1.0), verbose=0)), variant)().run(chkfile=None)
    cas = mcscf.CASCI(field, 4, electrons)
    # The singlet's orbitals are not the triplet's.
    with pytest.warns(ChemlexWarning, match="not converged") if electrons[0] > 2 else nullcontext():
        ansatz = chemlex.uccsd(cas)
    assert ansatz.fci_energy() == pytest.approx(cas.run().e_tot, abs=1e-7)
    assert "frozen orbitals: 3" in ansatz.summary()


def test_a_basis_for_each_element():
    basis = {"Li": "6-31g", "H": "sto3g"}
    expected = mean_field(LITHIUM_HYDRIDE, basis).e_tot
    for given in (basis, {3: "631G", "default": "STO-3G"}, "Li:6-31g, H:sto3g, O:6-31G(d,p)"):
        energy = chemlex.uccsd(LITHIUM_HYDRIDE, given, active_space=(2, 2)).hf_energy
        assert energy == pytest.approx(expected, abs=1e-8)
    with pytest.raises(MoleculeError, match="names none for H"):
        chemlex.uccsd(LITHIUM_HYDRIDE, {"Li": "sto3g"})
    for wrong, cause in [({"Qq": "sto3g"}, "no element"), ("H:sto3g,h:631g", "twice")]:
        with pytest.raises(MoleculeError, match=cause):
            basis_name(wrong)


def test_a_batch_takes_every_kind_of_input(lih, data, tmp_path):
    field = mean_field(chain(2), "631g*", cart=True)
    fcidump.from_scf(field, str(path := tmp_path / "h2.fcidump"))
    stale = gto.M(atom=chain(2), verbose=0).set(basis="631g")
    sources = [field, field.mol, path, data, data.filename, mcscf.CASCI(lih, 2, 2), "H2"]
    options = {"workers": 1, "method": "naive", "folder": tmp_path / "batch"}
    for _ in range(2):
        with pytest.warns(ChemlexWarning, match="basis changed"):
            batch = chemlex.compile_batch([*sources, stale], **options)
    assert [row["status"] for row in batch.table()] == ["reused"] * 7 + ["failed"]
    for source, ansatz in zip(sources, batch.ansatzes, strict=False):
        assert ansatz.energy() == pytest.approx(chemlex.uccsd(source).fci_energy(), abs=1e-5)
    assert batch.ansatzes[2].energy() == pytest.approx(fci.FCI(field).kernel()[0], abs=1e-5)
    assert len(chemlex.compile_batch(field, **options).ansatzes) == 1
