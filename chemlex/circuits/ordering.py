"""Prove that an order of gadgets keeps the rules of "fixed" or "blocks", and of layers.

A string commutes with a set of strings if it commutes with a basis of their span. So each term
meets a few basis vectors and not every earlier term, and the time is linear in the terms.
"""

from __future__ import annotations

import graphlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from chemlex.errors import VerificationError
from chemlex.pauli.strings import PauliStrings


class _Span:
    """A basis in which the vectors ranked above any k span the added terms above k."""

    def __init__(self) -> None:
        self.basis: dict[int, tuple[int, int]] = {}  # by leading bit: rank and vector
        self.highest = -1

    def add(self, rank: int, vector: int) -> None:
        self.highest = max(self.highest, rank)
        while vector:
            lead = vector.bit_length()
            held_rank, held = self.basis.get(lead, (-1, 0))
            if rank > held_rank:
                self.basis[lead] = rank, vector
            if not held:
                return
            rank, vector = min(rank, held_rank), vector ^ held

    def clashes(self, dual: int, above: int = -1) -> bool:
        return self.highest > above and any(
            rank > above and (vector & dual).bit_count() & 1 for rank, vector in self.basis.values()
        )


def in_whole_blocks(
    strings: PauliStrings, blocks: Sequence[int], order: Sequence[int]
) -> list[int]:
    """The same product as `order` with each block's terms together, if there is one."""
    try:
        ranks = {block: k for k, block in enumerate(check_ordering(strings, blocks, order))}
    except VerificationError:
        return list(order)
    return sorted(order, key=lambda term: ranks[blocks[term]])


def check_ordering(strings: PauliStrings, blocks: Sequence[int], order: Sequence[int]) -> list[int]:
    """Terms that anticommute keep their input order in a block, and order their blocks one way.

    Returns the blocks in such an order.
    """
    left, sequence = Counter(blocks), []
    spans: dict[int, _Span] = defaultdict(_Span)
    waits_for: dict[int, set[int]] = defaultdict(set)
    for position, term in enumerate(order):
        block, (vector, dual) = blocks[term], _vectors(strings, term)
        if spans[block].clashes(dual, above=term):
            mates = (k for k in order[:position] if k > term and blocks[k] == block)
            other = _first_clash(strings, mates, dual)
            raise VerificationError(f"terms {term} and {other} anticommute and were exchanged")
        earlier = waits_for[block]
        unknown = spans.keys() - earlier - {block}
        earlier.update(other for other in unknown if spans[other].clashes(dual))
        spans[block].add(term, vector)
        left[block] -= 1
        # A whole block that follows no pending one is on no cycle, so later terms can ignore it.
        settled = [] if left[block] or earlier else [block]
        for done in settled:
            del spans[done], waits_for[done]
            for waiting, awaited in waits_for.items():
                if done in awaited:
                    awaited.remove(done)
                    if not awaited and not left[waiting]:
                        settled.append(waiting)
        sequence += settled
    try:
        graphlib.TopologicalSorter(waits_for).prepare()
    except graphlib.CycleError as error:
        raise VerificationError(f"blocks {sorted(set(error.args[1]))} are interleaved") from None
    return sequence


def check_layers(strings: PauliStrings, layers: Sequence[int], order: Sequence[int]) -> None:
    """No term comes after one of a later layer, unless the two commute."""
    if sorted(ranks := [layers[term] for term in order]) == ranks:
        return
    span = _Span()
    for term, layer in zip(order, ranks, strict=True):
        vector, dual = _vectors(strings, term)
        if span.clashes(dual, above=layer):
            raise VerificationError(f"term {term} of layer {layer} acts after a later layer")
        span.add(layer, vector)


def _vectors(strings: PauliStrings, term: int) -> tuple[int, int]:
    """A string's bits, and the mask under which those that anticommute with it have odd parity."""
    x, z = strings.x[term].tobytes(), strings.z[term].tobytes()
    return int.from_bytes(x + z, "little"), int.from_bytes(z + x, "little")


def _first_clash(strings: PauliStrings, terms: Iterable[int], dual: int) -> int:
    return next(term for term in terms if (_vectors(strings, term)[0] & dual).bit_count() & 1)
