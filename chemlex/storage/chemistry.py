"""The sections of a file that describe the molecule and its qubit operators."""

from __future__ import annotations

from typing import Any

import numpy as np

from chemlex.chemistry.problem import LeftOut, QubitProblem
from chemlex.chemistry.qubits.tapering import Tapering
from chemlex.chemistry.solvers.excitations import Excitation
from chemlex.chemistry.solvers.integrals import Integrals
from chemlex.pauli.strings import PauliStrings, PauliSum
from chemlex.storage.fields import Fields, require
from chemlex.support import limits
from chemlex.support.arrays import Reals

_LEFT_OUT = ("frozen_orbitals", "virtual_orbitals", "by_symmetry", "by_threshold")


def problem_tree(problem: QubitProblem) -> dict[str, Any]:
    tapering = problem.tapering
    return {
        "molecule": {
            "name": problem.name,
            "basis": problem.basis,
            "charge": None if problem.charge is None else int(problem.charge),
            "hf_energy": float(problem.hf_energy),
            "irreps": problem.irreps,
            "left_out": {key: int(getattr(problem.left_out, key)) for key in _LEFT_OUT},
        },
        "integrals": integrals_tree(problem.integrals),
        "dipole": dipole_tree(problem.dipole_constant, problem.dipole_integrals),
        "encoding": {
            "name": problem.encoding,
            "dropped_qubits": tapering.dropped,
            "symmetries": tapering.symmetries,
            "symmetry_is_odd": tapering.odd,
            "reference": problem.reference,
            "occupation_map": problem.occupation_map,
            "occupation_offset": problem.occupation_offset,
        },
        "excitations": {
            "orbitals": _excitation_rows(problem.excitations),
            "amplitudes": problem.amplitudes,
            "amplitude_source": problem.amplitude_source,
        },
        "gadgets": sum_tree(problem.gadgets) | {"excitation": problem.blocks},
        "hamiltonian": sum_tree(problem.hamiltonian),
    }


def read_problem(file: Fields) -> QubitProblem:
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
    dipole_constant, dipole_integrals = read_dipole(file, size) or (None, None)
    left_out = molecule.section("left_out")
    return QubitProblem(
        name=molecule.text("name"),
        basis=molecule.text("basis"),
        encoding=encoding.text("name", ("JW", "BK", "parity")),
        gadgets=terms,
        blocks=blocks,
        excitations=operators,
        amplitudes=excitations.reals("amplitudes", (len(operators),)),
        amplitude_source=excitations.text("amplitude_source"),
        reference=encoding.flags("reference", (qubits,)),
        hamiltonian=_read_sum(file.section("hamiltonian"), qubits),
        hf_energy=molecule.real("hf_energy"),
        charge=None if molecule.is_null("charge") else molecule.whole("charge", -np.inf),
        num_orbitals=size,
        num_alpha=integrals.num_alpha,
        num_beta=integrals.num_beta,
        orientation=None,
        point_group=None,
        irreps=molecule.indices("irreps", (size,), 2**63),
        integrals=integrals,
        occupation_map=encoding.flags("occupation_map", (modes, qubits)),
        occupation_offset=encoding.flags("occupation_offset", (modes,)),
        tapering=tapering,
        left_out=LeftOut(**{key: left_out.whole(key) for key in _LEFT_OUT}, qubits=modes - qubits),
        dipole_constant=dipole_constant,
        dipole_integrals=dipole_integrals,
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


def dipole_tree(constant: Reals | None, one_body: Reals | None) -> dict[str, Any] | None:
    return None if constant is None else {"constant": constant, "one_body": one_body}


def read_dipole(file: Fields, size: int) -> tuple[Reals, Reals] | None:
    if file.is_null("dipole"):
        return None
    dipole = file.section("dipole")
    return dipole.reals("constant", (3,)), dipole.reals("one_body", (3, size, size))


def sum_tree(terms: PauliSum) -> dict[str, Any]:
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
