"""A new kind of ansatz and a new encoding each take one registration, from outside."""

from functools import partial

import numpy as np
import openfermion as of
import pytest

import chemlex
from chemlex.ansatzes.kind import Kind, Proposal
from chemlex.ansatzes.recipe import KINDS
from chemlex.chemistry.qubits.encodings import ENCODINGS, Encoding
from chemlex.pauli.gadgets import Gadgets
from chemlex.pauli.strings import PauliStrings


def propose_one_double(solved):
    return Proposal((chemlex.Excitation((0, 1), (2, 3)),) * 2, np.array([0.1, 0.2]), "a guess")


def toy_gadgets(molecule, excitations):
    """No fermion operator: X on the qubits that the double flips, and then a turn of its phase."""
    rows = molecule.occupation_map.astype(int)
    every = np.arange(2**molecule.num_qubits)[:, None] >> np.arange(molecule.num_qubits) & 1
    flips = next(bits for bits in every if (rows @ bits % 2).all()) == 1
    first = np.arange(len(flips)) == flips.argmax()
    strings = PauliStrings.from_bits(
        np.array([flips, first & False]), np.array([first & False, first])
    )
    return Gadgets(strings, np.ones(2), *np.tile([0, 1], (3, 1)))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(KINDS, "toy", Kind(propose_one_double, toy_gadgets))
    ENCODINGS.append(Encoding("tree", (), lambda n: partial(of.bravyi_kitaev_tree, n_qubits=n)))
    yield
    ENCODINGS.pop()


@pytest.mark.parametrize(
    ("molecule", "encoding", "options"),
    [
        ("H2", "JW", {"excitations": "toy"}),
        ("H2", "tree", {"excitations": "toy", "reps": 2}),
        ("H2", "tree", {"excitations": "toy", "taper": True}),
        # Among six modes, the tree differs from Bravyi–Kitaev's.
        ("LiH", "tree", {"active_space": (2, 3), "ordering": "blocks"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*degenerate orbitals")
def test_they_go_through_compile_verify_vqe_save_and_load(molecule, encoding, options, tmp_path):
    ansatz = chemlex.compile_molecule(
        molecule, None, encoding, device="guadalupe", effort="fast", **options
    )
    assert ansatz.verify()
    result = chemlex.vqe(ansatz)
    assert result.energy == pytest.approx(ansatz.fci_energy(), abs=1e-7)
    ansatz.save(tmp_path / "a.chemlex")
    loaded = chemlex.load(tmp_path / "a.chemlex")
    assert loaded.verify()
    assert (loaded.encoding, loaded.circuit) == (encoding, ansatz.circuit)
    assert loaded.observable("spin_squared") == ansatz.observable("spin_squared")
    assert loaded.energy(result.parameters) == pytest.approx(result.energy, abs=1e-10)
