"""The excitations of UCCSD, defined on spin orbitals and so the same under every encoding."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations


@dataclass(frozen=True)
class Excitation:
    """T = a†(a) a(i) for a single, and T = a†(a) a†(b) a(j) a(i) for a double.

    `occupied` is (i,) or (i, j) and `virtual` is (a,) or (a, b), both ascending. Spin orbital 2p is
    spatial orbital p with spin α, and 2p + 1 is the same with spin β.

    >>> print(Excitation(occupied=(0, 1), virtual=(2, 3)))
    0a 0b -> 1a 1b
    """

    occupied: tuple[int, ...]
    virtual: tuple[int, ...]

    def irrep(self, irreps: Sequence[int]) -> int:
        """The product of its orbitals' irreps, which is 0 if symmetry allows the excitation."""
        product = 0
        for orbital in self.occupied + self.virtual:
            product ^= irreps[orbital // 2]
        return product

    def __str__(self) -> str:
        return " -> ".join(
            " ".join(f"{orbital // 2}{'ab'[orbital % 2]}" for orbital in side)
            for side in (self.occupied, self.virtual)
        )


def uccsd_excitations(filled: Iterable[bool]) -> tuple[Excitation, ...]:
    """All spin-conserving singles, then doubles, each sorted by (occupied, virtual).

    `filled` says for each spin orbital whether the reference occupies it.
    """
    flags = list(filled)
    occupied = [orbital for orbital, flag in enumerate(flags) if flag]
    virtual = [orbital for orbital, flag in enumerate(flags) if not flag]
    return tuple(
        Excitation(source, target)
        for rank in (1, 2)
        for source in combinations(occupied, rank)
        for target in combinations(virtual, rank)
        if _count_beta(source) == _count_beta(target)
    )


def count_gadgets(filled: Iterable[bool], irreps: Sequence[int]) -> int:
    """The Pauli strings of the UCCSD excitations that `irreps` allow, without listing them.

    >>> count_gadgets([True, True, False, False], [0, 0])
    12
    """
    flags = list(filled)

    def kinds(occupied: bool, rank: int) -> Counter[tuple[int, int]]:
        side = [orbital for orbital, flag in enumerate(flags) if flag == occupied]
        groups = combinations(side, rank)
        return Counter((_count_beta(each), Excitation(each, ()).irrep(irreps)) for each in groups)

    total = 0
    for rank, strings in ((1, 2), (2, 8)):
        targets = kinds(False, rank)
        total += strings * sum(count * targets[kind] for kind, count in kinds(True, rank).items())
    return total


def _count_beta(orbitals: tuple[int, ...]) -> int:
    return sum(orbital % 2 for orbital in orbitals)
