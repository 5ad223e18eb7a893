"""The sections of a file that describe the molecule and its qubit operators."""

from __future__ import annotations

from typing import Any

import numpy as np

from chemlex.ansatzes.trial import Trial
from chemlex.chemistry.qubits.molecule import QubitMolecule
from chemlex.chemistry.qubits.tapering import Tapering
from chemlex.chemistry.solvers.excitations import Excitation
from chemlex.chemistry.solvers.integrals import Integrals
from chemlex.chemistry.solvers.system import Dipole, System
from chemlex.pauli.gadgets import Gadgets
from chemlex.pauli.strings import PauliStrings, PauliSum
from chemlex.storage.fields import Fields, require
from chemlex.support import limits


def trial_tree(trial: Trial) -> dict[str, Any]:
    molecule, system, tapering = trial.molecule, trial.molecule.system, trial.molecule.tapering
    return {
        "molecule": {
            "name": system.name,
            "basis": system.basis,
            "charge": None if system.charge is None else int(system.charge),
            "hf_energy": float(molecule.hf_energy),
            "irreps": system.irreps,
            "left_out": {
                "frozen_orbitals": int(system.frozen_orbitals),
                "virtual_orbitals": int(system.virtual_orbitals),
                "by_symmetry": trial.by_symmetry,
                "by_threshold": trial.by_threshold,
            },
        },
        "integrals": integrals_tree(system.integrals),
        "dipole": dipole_tree(system.dipole),
        "encoding": {
            "name": molecule.encoding,
            "dropped_qubits": tapering.dropped,
            "symmetries": tapering.symmetries,
            "symmetry_is_odd": tapering.odd,
            "reference": molecule.reference,
            "occupation_map": molecule.occupation_map,
            "occupation_offset": molecule.occupation_offset,
        },
        "excitations": {
            "orbitals": _excitation_rows(trial.excitations),
            "amplitudes": trial.amplitudes,
            "amplitude_source": trial.amplitude_source,
        },
        "gadgets": sum_tree(trial.gadgets) | {"excitation": trial.gadgets.parameters},
        "hamiltonian": sum_tree(molecule.hamiltonian),
    }


def read_trial(file: Fields) -> Trial:
    molecule, encoding, excitations, gadgets = map(
        file.section, ("molecule", "encoding", "excitations", "gadgets")
    )
    integrals = read_integrals(file.section("integrals"))
    size, modes = integrals.num_orbitals, 2 * integrals.num_orbitals
    tapering = _read_tapering(encoding, modes)
    qubits = len(tapering.kept)
    operators = _read_excitations(excitations, modes)
    terms = _read_sum(gadgets, qubits)
    blocks = gadgets.indices("excitation", (len(terms.strings),), len(operators))
    require(
        (np.diff(blocks) >= 0).all() and len(np.unique(blocks)) == len(operators),
        "gadgets/excitation does not rise through all excitations",
    )
    num_ys = np.bitwise_count(terms.strings.x & terms.strings.z).sum(axis=1)
    require((num_ys % 2 == 1).all(), "a gadget has an even number of Ys")
    left_out = molecule.section("left_out")
    system = System(
        molecule.text("name"),
        molecule.text("basis"),
        None if molecule.is_null("charge") else molecule.whole("charge", -np.inf),
        integrals,
        molecule.indices("irreps", (size,), 2**63),
        left_out.whole("frozen_orbitals"),
        left_out.whole("virtual_orbitals"),
        read_dipole(file, size),
    )
    encoded = QubitMolecule(
        system,
        encoding.text("name", ("JW", "BK", "parity")),
        tapering,
        encoding.flags("reference", (qubits,)),
        _read_sum(file.section("hamiltonian"), qubits),
        molecule.real("hf_energy"),
        encoding.flags("occupation_map", (modes, qubits)),
        encoding.flags("occupation_offset", (modes,)),
    )
    return Trial(
        encoded,
        Gadgets(terms.strings, terms.coefficients, blocks, blocks, np.zeros_like(blocks)),
        operators,
        excitations.reals("amplitudes", (len(operators),)),
        excitations.text("amplitude_source"),
        left_out.whole("by_symmetry"),
        left_out.whole("by_threshold"),
    )


def integrals_tree(integrals: Integrals) -> dict[str, Any]:
    return {
        "num_orbitals": integrals.num_orbitals,
        "num_alpha": int(integrals.num_alpha),
        "num_beta": int(integrals.num_beta),
        "constant": float(integrals.constant),
        "one_body": integrals.one_body,
        "two_body": integrals.two_body,
    }


def read_integrals(fields: Fields) -> Integrals:
    size = fields.whole("num_orbitals", 1)
    limits.ACTIVE_ORBITALS.check(size, "the saved active space", "compile a smaller one")
    num_alpha = fields.whole("num_alpha", 0, size)
    return Integrals(
        fields.real("constant"),
        fields.reals("one_body", (size,) * 2),
        fields.reals("two_body", (size,) * 4),
        num_alpha,
        fields.whole("num_beta", 0, num_alpha),
    )


def dipole_tree(dipole: Dipole | None) -> dict[str, Any] | None:
    return None if dipole is None else dipole._asdict()


def read_dipole(file: Fields, size: int) -> Dipole | None:
    if file.is_null("dipole"):
        return None
    dipole = file.section("dipole")
    return Dipole(dipole.reals("constant", (3,)), dipole.reals("one_body", (3, size, size)))


def sum_tree(terms: PauliSum | Gadgets) -> dict[str, Any]:
    x, z = terms.strings.bits()
    return {"x": x, "z": z, "coefficients": np.asarray(terms.coefficients, float)}


def _read_sum(fields: Fields, qubits: int) -> PauliSum:
    coefficients = fields.reals("coefficients", (None,))
    x, z = (fields.flags(key, (len(coefficients), qubits)) for key in "xz")
    return PauliSum(PauliStrings.from_bits(x, z), coefficients)


def _read_tapering(encoding: Fields, modes: int) -> Tapering:
    dropped = encoding.distinct("dropped_qubits", None, modes)
    require(len(dropped) < modes, "encoding/dropped_qubits leaves no qubit")
    symmetries = encoding.flags("symmetries", (len(dropped), modes))
    require(
        np.array_equal(symmetries[:, dropped], np.eye(len(dropped))),
        "encoding/symmetries does not fix one dropped qubit in each row",
    )
    return Tapering(symmetries, dropped, encoding.flags("symmetry_is_odd", (len(dropped),)))


def _excitation_rows(excitations: tuple[Excitation, ...]) -> np.ndarray:
    rows = [(*each.occupied, -1)[:2] + (*each.virtual, -1)[:2] for each in excitations]
    return np.array(rows, np.int64).reshape(-1, 4)


def _read_excitations(fields: Fields, modes: int) -> tuple[Excitation, ...]:
    rows = fields.indices("orbitals", (None, 4), modes, -1)
    i, j, a, b = rows.T
    is_single, is_double = (j < 0) & (b < 0), (i < j) & (a < b)
    require(
        ((i >= 0) & (a >= 0) & (is_single | is_double)).all(),
        "excitations/orbitals has a row that is neither a single nor a double",
    )
    return tuple(
        Excitation((i,), (a,)) if j < 0 else Excitation((i, j), (a, b))
        for i, j, a, b in rows.tolist()
    )
