"""Layers act one after another, under every ordering and method, and in studies."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.linalg import expm

import chemlex
from chemlex.pauli.gadgets import Gadgets
from chemlex.pauli.strings import PauliStrings
from tests.chemistry.oracles import chain
from tests.oracles import dense_product


@cache
def layered(reps):
    """None gives three layers that differ."""
    if reps is not None:
        return chemlex.uccsd(chain(3), None, "parity", reps=reps)
    trial = layered(3)._trial
    gadgets = trial.gadgets
    letters = gadgets.strings.letters()
    letters[gadgets.layers == 1] = np.roll(letters[gadgets.layers == 1], 1, axis=1)
    strings = PauliStrings.from_letters(letters)
    return chemlex.Ansatz(replace(trial, gadgets=replace(gadgets, strings=strings)))


def operator_of(gadgets: Gadgets, point):
    terms = gadgets.at(point)
    return SparsePauliOp([label[::-1] for label in terms.strings.labels()], terms.coefficients)


def hartree_fock(ansatz):
    reference = ansatz._trial.molecule.reference
    return np.eye(2 ** len(reference))[reference @ 2 ** np.arange(len(reference))]


@pytest.mark.parametrize("reps", [2, 3, None])
@pytest.mark.parametrize("ordering", ["free", "blocks", "fixed"])
def test_layers_keep_their_order(reps, ordering):
    ansatz = layered(reps)
    gadgets = ansatz._trial.gadgets
    point = np.random.default_rng(0).normal(size=len(ansatz.excitations))
    for method, absorb in product(["search", "lex", "naive"], [False, True]):
        layout = [4, 0, 1, 3] if method != "search" or reps == 3 else None
        options = {"method": method, "absorb_clifford": absorb, "initial_layout": layout}
        compiled = ansatz.compile("quito", ordering=ordering, effort="fast", **options)
        assert compiled.verify()
        assert layout in (None, compiled.initial_layout)
        order = sorted(compiled.order, key=lambda gadget: gadgets.layers[gadget])
        due = Statevector(dense_product(operator_of(gadgets, point), order) @ hartree_fock(ansatz))
        found = Statevector(compiled.circuit.assign_parameters(point))
        assert found.expectation_value(compiled.hamiltonian) == pytest.approx(
            due.expectation_value(ansatz.hamiltonian), abs=1e-10
        )


def test_layers_share_one_ending_and_come_back_from_a_file(tmp_path):
    options = {"device": FakeManilaV2(), "effort": "fast"}
    one, two = (layered(reps).compile(**options) for reps in (1, 2))
    assert two.metrics.cx <= 2 * one.metrics.cx
    two.save(tmp_path / "two.chemlex")
    loaded = chemlex.load(tmp_path / "two.chemlex")
    assert loaded.verify()
    assert (loaded.circuit, loaded.summary()) == (two.circuit, two.summary())


def test_verify_finds_layers_that_are_mixed():
    trial = layered(2)._trial
    flat = replace(trial.gadgets, layers=np.zeros_like(trial.gadgets.layers))
    mixed = chemlex.Ansatz(replace(trial, gadgets=flat)).compile(effort="fast")
    claimed = replace(mixed, _request=replace(mixed._request, layers=trial.gadgets.layers))
    with pytest.raises(chemlex.VerificationError, match="after a later layer"):
        claimed.verify()


@pytest.mark.parametrize("initial_state", [None, "1010"])
def test_a_study_evolves_layer_by_layer(initial_state):
    point = np.random.default_rng(0).normal(0, 0.3, len(layered(2).excitations))
    ansatz = chemlex.Ansatz(replace(layered(2)._trial, amplitudes=point))
    options = {"steps": [1, 8], "trotter_order": [1, 2], "initial_state": initial_state}
    study = chemlex.trotter_fidelity(ansatz, [0.5, 1.0], methods="lex", device="quito", **options)
    assert all(record.compiled.verify() for record in study._records)
    first, *_, finest = study._records
    assert 1 - finest.values["overlap"][1] < 1e-6

    gadgets = ansatz._trial.gadgets
    operator = operator_of(gadgets, point)
    exact = start = hartree_fock(ansatz) if initial_state is None else np.eye(16)[0b0101]
    for layer in (0, 1):
        exact = expm(-1j * operator[np.flatnonzero(gadgets.layers == layer)].to_matrix()) @ exact
    due = abs(np.vdot(exact, dense_product(operator, first.compiled.order) @ start))
    assert first.values["overlap"][1] == pytest.approx(due, abs=1e-10)
