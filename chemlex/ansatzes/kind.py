"""What a kind of ansatz provides."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chemlex.chemistry.qubits.encodings import find_encoding
from chemlex.chemistry.qubits.mapping import map_excitations
from chemlex.chemistry.qubits.molecule import QubitMolecule
from chemlex.chemistry.qubits.tapering import taper_blocks
from chemlex.chemistry.solvers.correlated import Correlated
from chemlex.chemistry.solvers.excitations import Excitation
from chemlex.pauli.gadgets import Gadgets
from chemlex.support.arrays import Flags, Reals


class Proposal(NamedTuple):
    """The parameters of an ansatz, where they start, and how many were left out.

    An amplitude of NaN stands for no estimate, and starts near zero.
    """

    excitations: tuple[Excitation, ...]
    amplitudes: Reals
    source: str
    by_symmetry: int = 0
    by_threshold: int = 0


def excitation_gadgets(molecule: QubitMolecule, excitations: Sequence[Excitation]) -> Gadgets:
    """exp(t (T − T†)) for each excitation T, as one block of commuting gadgets."""
    majoranas = find_encoding(molecule.encoding).majoranas(molecule.system.integrals.num_orbitals)
    terms, owners = taper_blocks(*map_excitations(excitations, majoranas), molecule.tapering)
    return Gadgets(terms.strings, terms.coefficients, owners, owners, np.zeros_like(owners))


def count_strings(excitations: Sequence[Excitation]) -> int:
    return sum(4 ** len(each.virtual) // 2 for each in excitations)


@dataclass(frozen=True)
class Kind:
    """`propose` lists the same excitations at every geometry of a scan.

    `symmetry` and `threshold` then drop some, and `gadgets` puts the others on qubits. From the
    filled spin orbitals and the irreps, `foresee` counts the gadgets before any long work.
    """

    propose: Callable[[Correlated], Proposal]
    gadgets: Callable[[QubitMolecule, Sequence[Excitation]], Gadgets] = excitation_gadgets
    foresee: Callable[[Flags, Sequence[int]], int] = lambda *_: 0
    ranked: bool = True  # whether the amplitudes tell which matter, as `threshold` needs
    whole: bool = False  # whether it keeps even the excitations that symmetry forbids
