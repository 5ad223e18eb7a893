"""Fermionic observables on a problem's logical qubits, through its encoding and tapering."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from itertools import product
from numbers import Complex
from typing import Any

import numpy as np
import openfermion
from openfermion import FermionOperator

from chemlex.chemistry.problem import QubitProblem
from chemlex.chemistry.qubits.encodings import find_encoding
from chemlex.chemistry.qubits.tapering import taper_operator
from chemlex.errors import OperatorError, OptionError
from chemlex.pauli.products import PauliProducts, concatenate, merge_terms
from chemlex.pauli.strings import PauliSum
from chemlex.support.checks import check_choice

_DIPOLES = ("dipole_x", "dipole_y", "dipole_z")
_OF_ORBITALS: dict[str, Callable[[int], Any]] = {
    "number": lambda size: openfermion.number_operator(2 * size),
    "spin_z": openfermion.sz_operator,
    "spin_squared": openfermion.s_squared_operator,
}
_HERMITIAN_TOLERANCE = 1e-9  # as a share of the largest coefficient


def named_observable(problem: QubitProblem, name: str) -> FermionOperator:
    check_choice("observable", name, [*_OF_ORBITALS, *_DIPOLES])
    if name in _OF_ORBITALS:
        return _OF_ORBITALS[name](problem.num_orbitals)
    if problem.dipole_integrals is None or problem.dipole_constant is None:
        raise OptionError(f"{problem.name} came without a geometry or orbitals, so has no dipole")
    axis = _DIPOLES.index(name)
    dipole = FermionOperator((), problem.dipole_constant[axis])
    for (p, q), value in np.ndenumerate(problem.dipole_integrals[axis]):
        for spin in (0, 1):
            dipole.terms[(2 * p + spin, 1), (2 * q + spin, 0)] = value
    return dipole


def is_fermionic(observable: object) -> bool:
    return isinstance(observable, FermionOperator | openfermion.PolynomialTensor)


def map_fermionic(problem: QubitProblem, observable: Any) -> PauliSum:
    """Mode 2p is active orbital p with spin α, and 2p + 1 with β, under every encoding."""
    if not isinstance(observable, FermionOperator):
        observable = openfermion.get_fermion_operator(observable)
    modes = 2 * problem.num_orbitals
    if (highest := openfermion.count_qubits(observable) - 1) >= modes:
        raise OperatorError(
            f"the observable acts on spin orbital {highest}, but the active space has {modes}; "
            "they are numbered from its first orbital"
        )
    by_length: dict[int, dict[Any, Any]] = defaultdict(dict, {0: {(): 0}})
    for term, value in observable.terms.items():
        if not isinstance(value, Complex) or not np.isfinite(complex(value)):
            raise OperatorError(f"an observable's coefficients must be finite numbers, got {value}")
        by_length[len(term)][term] = value
    majoranas = find_encoding(problem.encoding).majoranas(problem.num_orbitals)
    terms = concatenate([part for each in by_length.values() for part in _expand(each, majoranas)])
    real, imaginary = (
        merge_terms(PauliSum(terms.strings, part(terms.coefficients)))[0]
        for part in (np.real, np.imag)
    )
    largest = np.abs(terms.coefficients[1:]).max(initial=0)
    if np.abs(imaginary.coefficients).max(initial=0) > _HERMITIAN_TOLERANCE * largest:
        raise OperatorError("the observable is not Hermitian; add its conjugate")
    return taper_operator(real, problem.tapering)


def _expand(terms: dict[Any, Any], majoranas: PauliProducts) -> list[PauliSum]:
    """Products of equally many ladder operators, as Pauli sums with complex coefficients."""
    ladders = np.array(list(terms), np.int64).reshape(len(terms), len(next(iter(terms))), 2)
    modes, raising = ladders[:, :, 0].T, ladders[:, :, 1].T
    first = majoranas[np.zeros(len(terms), np.int64)]
    parts = []
    # a† = (γ − iγ') / 2 and a = (γ + iγ') / 2: each factor gives one of its two halves.
    for choice in product((0, 1), repeat=len(modes)):
        primed = np.array(choice, np.int64)[:, None]
        weights = np.where(primed, 0.5j - 1j * raising, 0.5).prod(axis=0) * list(terms.values())
        factors = (majoranas[rows] for rows in 2 * modes + primed)
        term = reduce(operator.matmul, factors, first @ first)
        parts.append(PauliSum(term.strings(), weights * term.phases()))
    return parts
