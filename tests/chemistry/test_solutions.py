"""Which Hartree–Fock solution becomes the reference, and what is said when it serves badly."""

import warnings

import numpy as np
import pytest
from pyscf import gto, mcscf, scf

import chemlex
from chemlex.chemistry.solvers import correlated
from chemlex.chemistry.solvers.correlation.amplitudes import starting_amplitudes
from chemlex.errors import ChemlexWarning, OptionError
from tests.chemistry.oracles import chain, mean_field, unstable_square, water

pytestmark = pytest.mark.filterwarnings("ignore:.*initial_point")

LENGTHS = (1.0, 1.6, 1.8, 2.0)
BLOCKS = {"ordering": "blocks", "method": "naive"}


def nitrogen(length):
    return f"N 0 0 0; N 0 0 {length}"


def rectangle(side):
    return [("H", (x, y, 0)) for x in (0, 1.2) for y in (0, side)]


def messages(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    return [str(each.message) for each in caught if each.category is ChemlexWarning]


@pytest.mark.filterwarnings("error:.*(vqe|overlaps|follows)")
def test_the_nitrogen_curve_is_the_textbooks_singly_and_in_a_batch():
    options = {"active_space": (6, 6), "unit": "angstrom", **BLOCKS}
    batch = chemlex.compile_batch(map(nitrogen, LENGTHS), workers=1, **options)
    for length, in_batch in zip(LENGTHS, batch.ansatzes, strict=True):
        field = mean_field(nitrogen(length), symmetry="D2h")
        exact = mcscf.CASCI(field, 6, 6).run().e_tot
        for ansatz in (in_batch, chemlex.compile_molecule(nitrogen(length), **options)):
            assert ansatz.hf_energy == pytest.approx(field.e_tot, abs=2e-6)
            assert ansatz.fci_energy() == pytest.approx(exact, abs=2e-6)
            assert 0 < chemlex.vqe(ansatz).energy - exact < 7e-3
            assert ("Ha lower" in ansatz.summary()) == (length > 1.5)


def test_break_symmetry_takes_the_lowest_solution(tmp_path):
    options = {"active_space": (6, 6), "unit": "angstrom", "method": "naive"}
    field = mean_field(nitrogen(1.8))
    while not (found := field.stability(return_status=True))[2]:
        field = field.newton().run(found[0], field.mo_occ)
    kept = chemlex.compile_molecule(nitrogen(1.8), **options)
    broken = chemlex.compile_molecule(nitrogen(1.8), break_symmetry=True, **options)
    assert broken.hf_energy == pytest.approx(field.e_tot, abs=1e-6)
    assert f"lies {kept.hf_energy - broken.hf_energy:.6f} Ha lower" in kept.summary()
    assert "less symmetry" in broken.summary()
    assert "breaks the molecule's symmetry" in " ".join(messages(chemlex.vqe, broken))
    for ansatz in (kept, broken):
        ansatz.save(tmp_path / "n2.chemlex")
        assert chemlex.load(tmp_path / "n2.chemlex").summary() == ansatz.summary()
    with pytest.raises(OptionError, match="break_symmetry"):
        chemlex.uccsd(mean_field(water(1)), break_symmetry=True)


def test_an_open_shell_metal_gets_more_starts():
    ansatz = chemlex.uccsd("Fe 0 0 0; O 0 0 1.62", "6-31g", multiplicity=5, active_space=(4, 4))
    assert ansatz.hf_energy < -1336.98035
    assert ansatz._trial.molecule.system.point_group.name == "C2v"
    # So break_symmetry=True finds no other.
    assert "reference" not in ansatz.summary()


@pytest.mark.parametrize("way", [1, -1])
def test_a_scan_follows_the_solution_of_its_lowest_point(way, tmp_path):
    sides = (0.9, 1.1, 1.3, 1.4)[::way]
    options = {"workers": 1, "method": "naive", "folder": tmp_path}
    for status in ("compiled", "reused"):
        with pytest.warns(ChemlexWarning, match="follows the Hartree–Fock solution of molecule"):
            batch = chemlex.compile_batch(map(rectangle, sides), **options)
        assert {row["status"] for row in batch.table()} == {status}
    density = None
    for side, ansatz in sorted(zip(sides, batch.ansatzes, strict=True)):
        field = scf.RHF(gto.M(atom=rectangle(side), verbose=0)).set(chkfile=None)
        if density is not None:
            # The same two orbitals stay filled: symmetry alone fixes them.
            vectors = density / np.sqrt(np.diag(density.T @ field.get_ovlp() @ density))
        else:
            vectors = density = field.run().mo_coeff[:, :2]
        assert ansatz.hf_energy == pytest.approx(field.energy_tot(2 * vectors @ vectors.T))
        assert ("Ha lower" in ansatz.summary()) == (side > 1.2)


def test_a_start_is_judged_in_the_circuits_own_order():
    options = {"active_space": (6, 6), "unit": "angstrom", "ordering": "blocks", "effort": "fast"}
    ansatz = chemlex.compile_molecule(nitrogen(2.0), break_symmetry=True, **options)
    assert ansatz.energy() < ansatz.hf_energy


def test_a_batch_shortens_a_start_and_still_resumes(monkeypatch, tmp_path):
    def overshot(*arguments):
        amplitudes, source = starting_amplitudes(*arguments)
        return 3 * amplitudes, source

    monkeypatch.setattr(correlated, "starting_amplitudes", overshot)
    options = {"workers": 1, "method": "naive", "folder": tmp_path}
    with pytest.warns(ChemlexWarning, match="in this circuit's order"):
        first = chemlex.compile_batch("H4", **options).ansatzes[0]
    assert first.energy() < first.hf_energy - 0.05
    again = chemlex.compile_batch("H4", **options)
    assert again.table()[0]["status"] == "reused"
    assert again.ansatzes[0].initial_point == pytest.approx(first.initial_point)


def test_a_poor_solution_that_is_handed_in_is_warned_of():
    field = unstable_square()
    with pytest.warns(ChemlexWarning, match="unstable"):
        ansatz = chemlex.uccsd(field)
    assert ansatz.fci_energy() == pytest.approx(-1.96901, abs=1e-5)
    assert "Ha lower" in ansatz.summary()
    with pytest.warns(ChemlexWarning, match="vqe ended .* above the FCI energy, because"):
        chemlex.vqe(ansatz)
    assert messages(chemlex.uccsd, mean_field(water(1))) == []


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (chain(4), {"threshold": 0.1}, "threshold leaves out"),
        (chain(4), {"excitations": "pd"}, "the chosen excitations lack"),
        (chain(6, 1.5), {"thin": True}, "thin=True"),
        (chain(4), {"max_cx": 6}, "max_cx leaves it"),
        (chain(4), {"accuracy": 0.05}, None),
        (chain(4), {}, None),
    ],
)
def test_vqe_names_why_it_ends_high(source, options, cause):
    ansatz = chemlex.compile_molecule(source, unit="angstrom", effort="fast", **options)
    said = [each for each in messages(chemlex.vqe, ansatz) if "above the FCI" in each]
    assert [cause in each for each in said] == ([True] if cause else [])


def test_a_scan_from_equilibrium_keeps_the_ground_states_symmetry():
    scan = [f"O 0 0 0; O 0 0 {length}" for length in (1.2, 1.5, 1.8)]
    options = {"multiplicity": 3, "unit": "angstrom", "active_space": (8, 6)}
    alone = chemlex.uccsd(scan[-1], **options)
    assert "another symmetry" in messages(chemlex.vqe, alone)[0]
    with pytest.warns(ChemlexWarning, match="the scan follows"):
        followed = chemlex.compile_batch(scan, workers=1, method="naive", **options).ansatzes[-1]
    with pytest.warns(ChemlexWarning, match="strongly correlated"):
        assert chemlex.vqe(followed).energy - followed.fci_energy() < 0.02
