"""Each kind of ansatz against OpenFermion's dense product, and what users do with them."""

import json
from functools import cache
from itertools import combinations

import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import Statevector

import chemlex
from chemlex.ansatzes.recipe import KINDS
from chemlex.cli import main
from tests.chemistry.oracles import ENCODINGS, chain, fermion_hamiltonian, generator, transform

H4 = chain(4, 1.2)
# A triple, a de-excitation, sides that descend, a generalised double and a repeat.
MIXED = [
    ((0, 2, 3), (4, 6, 7)),
    ((4,), (0,)),
    ((3, 2), (4, 5)),
    ((0, 1), (2, 3)),
    ((2, 3), (4, 5)),
    ((0, 1, 2, 3), (4, 5, 6, 7)),
]
ALL_RANKS = [
    (source, target)
    for rank in range(1, 5)
    for source in combinations(range(4), rank)
    for target in combinations(range(4, 8), rank)
    if sum(k % 2 for k in source) == sum(k % 2 for k in target)
]


@cache
def rotation_generator(excitation, encoding):
    """T − T† as a matrix whose index has qubit 0 highest."""
    return -1j * of.get_sparse_operator(transform(generator(excitation), encoding, 8), 8)


@cache
def hartree_fock(encoding):
    filling = of.FermionOperator([(mode, 1) for mode in range(4)])
    return of.get_sparse_operator(transform(filling, encoding, 8), 8)[:, [0]].toarray().ravel()


def dense_state(excitations, point, encoding="JW"):
    state = hartree_fock(encoding)
    for excitation, angle in zip(excitations, point, strict=True):
        matrix = rotation_generator(excitation, encoding)  # its cube is its negative
        once = matrix @ state
        state = state + np.sin(angle) * once + (1 - np.cos(angle)) * (matrix @ once)
    return state


@cache
def h4_hamiltonian():
    integrals = chemlex.uccsd(H4)._trial.molecule.system.integrals
    return of.get_sparse_operator(fermion_hamiltonian(integrals))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("kind", [*KINDS, MIXED], ids=[*KINDS, "list"])
def test_each_kind_is_openfermions_product(kind, encoding):
    options = {"excitations": kind, "reps": 2, "ordering": "fixed", "method": "lex"}
    ansatz = chemlex.compile_molecule(H4, None, encoding, taper=False, **options)
    point = np.random.default_rng(0).normal(size=len(ansatz.excitations))
    state = Statevector(ansatz.circuit.assign_parameters(point)).data
    state = state.reshape([2] * 8).T.transpose(ansatz.final_layout).ravel()
    due = dense_state(ansatz.excitations, point, encoding)
    assert np.abs(state - due * np.vdot(due, state)).max() < 1e-10
    assert ansatz.verify()

    tapered = chemlex.compile_molecule(H4, None, encoding, taper=True, **options)
    assert tapered.excitations == ansatz.excitations
    due = dense_state(ansatz.excitations, point)
    assert tapered.energy(point) == pytest.approx(np.vdot(due, h4_hamiltonian() @ due), abs=1e-10)


@pytest.mark.parametrize(
    ("kind", "count"), [("s", 8), ("d", 18), ("sd", 26), ("pd", 4), ("upccgsd", 18), ("gsd", 90)]
)
def test_the_kinds_hold_their_excitations(kind, count):
    assert len(set(chemlex.uccsd(H4, excitations=kind, symmetry=False).excitations)) == count


@pytest.mark.parametrize("kind", ["d", "gsd"])
def test_gadgets_are_counted_before_they_are_listed(kind):
    trial = chemlex.uccsd("LiH", excitations=kind, charge=1)._trial
    system = trial.molecule.system
    foreseen = KINDS[kind].foresee(system.integrals.occupied, system.irreps.tolist())
    assert foreseen == len(trial.gadgets)


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ({}, 0.25, 0.35),
        ({"reps": 2}, 0, 0.02),
        ({"excitations": "gsd"}, 0, 0.02),
        ({"excitations": ALL_RANKS}, 0, 0.02),
    ],
    ids=["uccsd", "reps", "gsd", "all ranks"],
)
def test_richer_ansatzes_close_the_gap_to_fci(options, least, most):
    ansatz = chemlex.compile_molecule(H4, ordering="blocks", effort="fast", **options)
    result, exact = chemlex.vqe(ansatz), ansatz.fci_energy()
    for energy in (result.energy, ansatz.energy(result.parameters)):
        assert least - 1e-6 < 1000 * (energy - exact) < most


@pytest.mark.parametrize(
    "options",
    [{"excitations": kind} for kind in ("d", "pd", "gsd", "upccgsd", ALL_RANKS)] + [{"reps": 3}],
)
def test_the_start_holds_most_of_what_the_ansatz_can_gain(options):
    ansatz = chemlex.uccsd(chain(4, 0.9), **options)
    start, best = chemlex.vqe(ansatz).history[[0, -1]] - ansatz.hf_energy
    assert start < 0.7 * best


def test_singles_leave_the_saddle_of_stretched_hartree_fock():
    ansatz = chemlex.uccsd(chain(2, 2.0), excitations="s", symmetry=False)
    with pytest.warns(chemlex.ChemlexWarning, match="does not conserve total spin"):
        assert chemlex.vqe(ansatz).energy == pytest.approx(-0.937213, abs=1e-6)  # PySCF's UHF


def test_a_list_is_kept_as_given_and_starts_at_the_same_state():
    plain = chemlex.uccsd(H4)
    again = chemlex.uccsd(H4, excitations=iter(plain.excitations[::-1]))
    assert again.excitations == plain.excitations[::-1]
    assert again.initial_point.tolist() == plain.initial_point[::-1].tolist()
    amplitude = plain.initial_point[plain.excitations.index(chemlex.Excitation((2, 3), (4, 5)))]
    forms = [((2, 3), (4, 5)), ((3, 2), (4, 5)), ((4, 5), (2, 3)), np.array([(5, 4), (2, 3)])]
    found = chemlex.uccsd(H4, excitations=forms).initial_point
    assert found == pytest.approx(amplitude * np.array([1, -1, -1, 1]) / 4)


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        (((0, 0), (4, 6)), "repeats spin orbital 0"),
        (((0, 1), (1, 4)), "repeats spin orbital 1"),
        (((0,), (8,)), "only 0 to 7"),
        (((-2,), (4,)), "count from 0"),
        (((0,), (5,)), "changes the spin"),
        (((0, 2), (4,)), "changes the charge"),
        (((), ()), "moves no electron"),
        (((2,), (4,)), "forbidden by tapering"),
        ((0, 4), "must be an Excitation"),
        (((0.0,), (4,)), "must be an Excitation"),
        (chemlex.Excitation(0, 4), "must be an Excitation"),
        ("04", "must be an Excitation"),
    ],
)
def test_a_bad_entry_is_named(entry, fault):
    with pytest.raises(chemlex.OptionError, match=rf"excitations\[1\].*{fault}"):
        chemlex.uccsd(H4, excitations=[((0,), (4,)), entry], taper=True)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"excitations": "upcgsd"}, "did you mean 'upccgsd'"),
        ({"excitations": 2}, "must be a name"),
        ({"reps": 0}, "reps must be"),
        ({"reps": 10**9}, "fewer reps"),
        ({"excitations": "gsd", "threshold": 0.1}, "threshold"),
    ],
)
def test_bad_options_are_refused(options, fault):
    with pytest.raises(chemlex.ChemlexError, match=fault):
        chemlex.uccsd("H2", **options)


def test_tapering_leaves_no_parameter_without_a_gate():
    ansatz = chemlex.compile_molecule("H2", excitations="gsd", taper=True, reps=2, effort="fast")
    assert ansatz.circuit.num_parameters == len(ansatz.excitations) == 2
    assert chemlex.vqe(ansatz).energy == pytest.approx(ansatz.fci_energy())


@pytest.mark.filterwarnings("ignore::chemlex.ChemlexWarning")
def test_a_batch_takes_lists_and_layers_and_fails_only_the_job_that_they_miss(tmp_path):
    molecules = [chain(4, 1.1), H4, "H2"]
    options = {"excitations": MIXED[:3], "reps": 2, "effort": "fast", "ordering": "blocks"}
    for status in ("compiled", "reused"):
        batch = chemlex.compile_batch(molecules, folder=tmp_path, workers=1, **options)
        assert [row["status"] for row in batch.table()] == [status, status, "failed"]
    assert "excitations[0]" in str(batch.errors[2])
    assert batch.ansatzes[1].excitations == [chemlex.Excitation(*each) for each in MIXED[:3]] * 2
    assert batch.ansatzes[1].verify()


@pytest.mark.parametrize(("kind", "count"), [("pd", 2), ("0,1:2,3; 0a -> 1a", 4)])
def test_the_command_line_takes_them(kind, count, capsys):
    assert main(["vqe", "H2", "--excitations", kind, "--reps", "2", "--fci", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["num_parameters"], found["num_layers"]) == (count, 2)
    assert found["energy"] == pytest.approx(found["fci_energy"])
