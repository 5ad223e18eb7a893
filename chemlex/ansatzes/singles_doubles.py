"""UCCSD and its parts: singles and doubles out of the Hartree–Fock state."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from chemlex.ansatzes.amplitudes import from_coupled_cluster
from chemlex.ansatzes.kind import Kind, Proposal
from chemlex.chemistry.solvers.correlated import Correlated
from chemlex.chemistry.solvers.excitations import Excitation, count_gadgets, uccsd_excitations


def _propose(solved: Correlated) -> Proposal:
    every = uccsd_excitations(solved.system.integrals.occupied)
    return Proposal(every, solved.amplitudes, solved.source)


def _propose_part(belongs: Callable[[Excitation], bool], solved: Correlated) -> Proposal:
    return from_coupled_cluster(solved, [*filter(belongs, _propose(solved).excitations)])


def is_paired(excitation: Excitation) -> bool:
    """Whether both electrons of one spatial orbital move to another."""
    sides = excitation.occupied, excitation.virtual
    return all(len(side) == 2 and side[0] // 2 == side[1] // 2 for side in sides)


SINGLES_DOUBLES = Kind(_propose, foresee=count_gadgets)
SINGLES = Kind(partial(_propose_part, lambda each: len(each.virtual) == 1), ranked=False)
DOUBLES = Kind(
    partial(_propose_part, lambda each: len(each.virtual) == 2),
    foresee=partial(count_gadgets, ranks=[2]),
)
PAIRED_DOUBLES = Kind(partial(_propose_part, is_paired))
