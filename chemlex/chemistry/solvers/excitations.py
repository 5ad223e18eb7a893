"""Excitations, defined on spin orbitals and so the same under every encoding."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations


@dataclass(frozen=True)
class Excitation:
    """T = a†(a) a†(b) … a(j) a(i), which an ansatz applies as exp(t (T − T†)).

    Spin orbital 2p is active orbital p with spin α, and 2p + 1 is the same with spin β.

    Attributes:
        occupied: (i, j, …), the spin orbitals that it empties.
        virtual: (a, b, …), those that it fills. Exchanging two on one side changes the sign of T.

    >>> print(Excitation(occupied=(0, 1), virtual=(2, 3)))
    0a 0b -> 1a 1b
    """

    occupied: tuple[int, ...]
    virtual: tuple[int, ...]

    def irrep(self, irreps: Sequence[int]) -> int:
        """The product of its orbitals' irreps.

        Args:
            irreps: of each spatial orbital, numbered so that a product's is the XOR.

        Returns:
            0 if symmetry allows the excitation.
        """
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
        if count_beta(source) == count_beta(target)
    )


def count_gadgets(
    filled: Iterable[bool], irreps: Sequence[int], ranks: Iterable[int] = (1, 2)
) -> int:
    """The Pauli strings of the UCCSD excitations that `irreps` allow, without listing them.

    >>> count_gadgets([True, True, False, False], [0, 0])
    12
    """
    flags = list(filled)

    def kinds(occupied: bool, rank: int) -> Counter[tuple[int, int]]:
        side = [orbital for orbital, flag in enumerate(flags) if flag == occupied]
        groups = combinations(side, rank)
        return Counter((count_beta(each), Excitation(each, ()).irrep(irreps)) for each in groups)

    total = 0
    for rank in ranks:
        strings, targets = 4**rank // 2, kinds(False, rank)
        total += strings * sum(count * targets[kind] for kind, count in kinds(True, rank).items())
    return total


def count_beta(orbitals: tuple[int, ...]) -> int:
    return sum(orbital % 2 for orbital in orbitals)
