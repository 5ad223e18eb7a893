"""Generalised excitations, which move electrons between any orbitals, filled or not.

See Lee, Huggins, Head-Gordon and Whaley, J. Chem. Theory Comput. 15, 311 (2019).
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from chemlex.ansatzes.amplitudes import from_coupled_cluster
from chemlex.ansatzes.kind import Kind, Proposal
from chemlex.chemistry.solvers.correlated import Correlated
from chemlex.chemistry.solvers.excitations import Excitation, count_beta
from chemlex.support.arrays import Flags


def _between_any(modes: int, rank: int) -> Iterator[Excitation]:
    """Each once, from the side with the lowest spin orbital, as Hartree–Fock's own go."""
    by_spin = defaultdict(list)
    for side in combinations(range(modes), rank):
        by_spin[count_beta(side)].append(side)
    for sides in by_spin.values():
        for source, target in combinations(sides, 2):
            if set(source).isdisjoint(target):
                yield Excitation(source, target)


def _ordinary_first(solved: Correlated, excitations: Iterable[Excitation]) -> Proposal:
    """The others give nothing on Hartree–Fock, so they could not act if they came first."""
    filled = solved.system.integrals.occupied.tolist()

    def place(each: Excitation) -> tuple[object, ...]:
        acts = all(filled[k] for k in each.occupied) and not any(filled[k] for k in each.virtual)
        return not acts, len(each.occupied), each.occupied, each.virtual

    return from_coupled_cluster(solved, sorted(excitations, key=place))


def _singles_doubles(solved: Correlated) -> Proposal:
    modes = 2 * solved.system.integrals.num_orbitals
    return _ordinary_first(solved, [*_between_any(modes, 1), *_between_any(modes, 2)])


def _singles_pairs(solved: Correlated) -> Proposal:
    modes = 2 * solved.system.integrals.num_orbitals
    pairs = [Excitation((p, p + 1), (q, q + 1)) for p, q in combinations(range(0, modes, 2), 2)]
    return _ordinary_first(solved, [*_between_any(modes, 1), *pairs])


def _count_gadgets(filled: Flags, irreps: Sequence[int]) -> int:
    """Those of "gsd" that `irreps` allow, without listing them."""

    def count(rank: int) -> int:
        sides = combinations(range(len(filled)), rank)
        kinds = Counter((count_beta(side), Excitation(side, ()).irrep(irreps)) for side in sides)
        return sum(math.comb(each, 2) for each in kinds.values())

    # Two pairs that share a spin orbital are a single and any one of the other spin orbitals.
    return 2 * count(1) + 8 * (count(2) - count(1) * (len(filled) - 2))


GENERALISED = Kind(_singles_doubles, foresee=_count_gadgets, ranked=False)
GENERALISED_PAIRS = Kind(_singles_pairs, ranked=False)
