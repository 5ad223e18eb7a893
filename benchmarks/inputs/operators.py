"""Pauli operators: lattice models, QAOA costs and random strings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from benchmarks.inputs.graphs import Bonds

Term = tuple[str, Sequence[int]]  # letters, and the qubit of each


def generic(terms: Sequence[Term], qubits: int) -> SparsePauliOp:
    """No coefficient gives a Clifford angle, so no compiler may leave a rotation out."""
    weights = np.random.default_rng(0).uniform(0.05, 0.3, len(terms))
    triples = [(*term, weight) for term, weight in zip(terms, weights, strict=True)]
    return SparsePauliOp.from_sparse_list(triples, qubits)


def spin_model(bonds: Bonds, couplings: str, fields: str = "") -> SparsePauliOp:
    """PP on every bond for each letter P of `couplings`, then each of `fields` on every site."""
    sites = _count_sites(bonds)
    terms: list[Term] = [(2 * letter, bond) for bond in bonds for letter in couplings]
    terms += [(letter, [site]) for letter in fields for site in range(sites)]
    return generic(terms, sites)


def ising(bonds: Bonds) -> SparsePauliOp:
    return spin_model(bonds, "Z", "X")


def xy(bonds: Bonds) -> SparsePauliOp:
    return spin_model(bonds, "XY")


def heisenberg(bonds: Bonds) -> SparsePauliOp:
    return spin_model(bonds, "XYZ")


def qaoa(bonds: Bonds) -> SparsePauliOp:
    return spin_model(bonds, "Z")


def bose_hubbard(bonds: Bonds) -> SparsePauliOp:
    """The Bose–Hubbard model with four levels on each site, in binary on two qubits."""
    sites = _count_sites(bonds)
    # The strings of b + b† and of i(b − b†), whose squares make up the hopping.
    quadratures = [["XI", "XZ", "XX", "YY"], ["YI", "YZ", "YX", "XY"]]
    hops = [first + second for part in quadratures for first in part for second in part]
    terms: list[Term] = [
        (hop, [2 * a, 2 * a + 1, 2 * b, 2 * b + 1]) for a, b in bonds for hop in hops
    ]
    terms += [(own, [2 * k, 2 * k + 1]) for k in range(sites) for own in ("ZI", "IZ", "ZZ")]
    return generic(terms, 2 * sites)


def hubbard(bonds: Bonds, *, interleaved: bool = False) -> SparsePauliOp:
    """The Fermi–Hubbard model under Jordan–Wigner, with the spins in halves or alternating."""
    sites = _count_sites(bonds)
    modes = np.arange(2 * sites)
    up, down = (modes.reshape(sites, 2).T if interleaved else modes.reshape(2, sites)).tolist()
    spans = [range(spin[a], spin[b] + 1) for spin in (up, down) for a, b in bonds]
    terms: list[Term] = [(p + "Z" * (len(span) - 2) + p, span) for span in spans for p in "XY"]
    terms += [("ZZ", pair) for pair in zip(up, down, strict=True)]
    terms += [("Z", [mode]) for mode in range(2 * sites)]
    return generic(terms, 2 * sites)


def random_strings(
    qubits: int, count: int, rng: np.random.Generator, *, lightest: int = 1
) -> SparsePauliOp:
    """The paper's distribution: weight, positions and letters are all uniform."""
    terms: list[Term] = []
    for weight in rng.integers(lightest, qubits + 1, count):
        letters = "".join(rng.choice(list("XYZ"), weight))
        terms.append((letters, rng.permutation(qubits)[:weight].tolist()))
    return generic(terms, qubits)


def _count_sites(bonds: Bonds) -> int:
    return 1 + max(max(bond) for bond in bonds)
