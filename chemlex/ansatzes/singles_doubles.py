"""UCCSD: every single and double out of the Hartree–Fock state."""

from __future__ import annotations

from chemlex.ansatzes.kind import Kind, Proposal
from chemlex.chemistry.solvers.correlated import Correlated
from chemlex.chemistry.solvers.excitations import count_gadgets, uccsd_excitations


def _propose(solved: Correlated) -> Proposal:
    every = uccsd_excitations(solved.system.integrals.occupied)
    return Proposal(every, solved.amplitudes, solved.source)


SINGLES_DOUBLES = Kind(_propose, foresee=count_gadgets)
