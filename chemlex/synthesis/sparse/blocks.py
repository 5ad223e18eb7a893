"""Rewrite each stretch of steps on one edge with the fewest moves.

A Pauli on the edge is a number below 16: the letter on its first qubit, plus 4 times the other.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from chemlex.pauli.strings import X, Z
from chemlex.synthesis.network import ROTATE
from chemlex.synthesis.sparse.tape import Step, Tape
from chemlex.synthesis.sparse.tuning import LONGEST_BLOCK

# For each of the two qubits and each letter, the Pauli that this was at the block's start.
Frame = tuple[tuple[int, ...], tuple[int, ...]]
START: Frame = ((0, 1, 2, 3), (0, 4, 8, 12))
EXCHANGED: Frame = START[::-1]
EXCHANGE = ((Z, X), (X, Z), (Z, X))
_MOVES = tuple(itertools.product((1, 2, 3), repeat=2))


class Block(NamedTuple):
    steps: tuple[Step, ...]  # on qubits 0 and 1, with gadgets numbered from 0
    moves: int
    frame: Frame


@lru_cache(maxsize=1 << 14)
def shortest_block(paulis: tuple[int, ...], goal: Frame, free: bool) -> Block:
    """Rotate `paulis` and reach `goal` up to single-qubit gates, by breadth-first search."""
    waits = [
        0 if free else sum(_anticommute(pauli, paulis[j]) << j for j in range(k))
        for k, pauli in enumerate(paulis)
    ]
    end = (frozenset(goal[0]), (1 << len(paulis)) - 1)
    seen = set()
    queue: list[tuple[Block, int]] = []

    def children() -> Iterator[tuple[Block, int]]:
        yield Block((), 0, START), 0
        for (steps, moves, frame), done in queue:
            for p, q in _MOVES:
                yield Block((*steps, (0, 1, p, q)), moves + 1, _moved(frame, p, q)), done

    for (steps, moves, frame), done in children():
        for k, pauli in enumerate(paulis):
            side = 0 if pauli in frame[0] else 1
            if pauli in frame[side] and not done >> k & 1 and not waits[k] & ~done:
                done |= 1 << k
                steps += ((ROTATE, k, side, frame[side].index(pauli)),)
        state = (frozenset(frame[0]), done)
        if state == end:
            return Block(steps, moves, frame)
        if state not in seen:
            seen.add(state)
            queue.append((Block(steps, moves, frame), done))
    raise AssertionError("moves reach every frame")


def shorten_blocks(steps: list[Step], width: int, free: bool) -> list[Step]:
    tape = Tape(width)
    blocks: list[list[Step]] = [[] for _ in range(width)]  # the open one on each qubit

    def close(qubit: int) -> None:
        if block := blocks[qubit]:
            a, b = block[0][:2]
            blocks[a], blocks[b] = [], []
            _write_block(tape, block, free)

    for step in steps:
        a, b, qubit, letter = step
        if a != ROTATE:
            if blocks[a] is not blocks[b] or len(blocks[a]) >= LONGEST_BLOCK:
                close(a)
                close(b)
                blocks[b] = blocks[a]
            blocks[a].append(step)
        elif blocks[qubit]:
            blocks[qubit].append(step)
        else:
            tape.rotate(b, qubit, letter)
    for qubit in range(width):
        close(qubit)
    return tape.steps()


def _write_block(tape: Tape, block: list[Step], free: bool) -> None:
    edge = block[0][:2]
    frame, moves, gadgets, paulis = START, 0, [], []
    for a, b, p, q in block:
        if a == ROTATE:
            gadgets.append(b)
            paulis.append(frame[p == edge[1]][q])
        else:
            frame, moves = _moved(frame, p, q), moves + 1
    # The tape has already merged any two moves that could be one.
    best = shortest_block(tuple(paulis), frame, free) if moves > 2 else None
    if best is None or best.moves >= moves:
        for a, b, p, q in block:
            tape.rotate(b, p, q) if a == ROTATE else tape.move(a, b, p, q)
        return
    names = [
        [new.index(pauli) for pauli in old] for old, new in zip(frame, best.frame, strict=True)
    ]
    tape.insert(best.steps, names, edge, gadgets)


@lru_cache(maxsize=720 * 9)  # every frame and move
def _moved(frame: Frame, p: int, q: int) -> Frame:
    first, second = frame
    return (
        tuple(old if k in (0, p) else old ^ second[q] for k, old in enumerate(first)),
        tuple(old if k in (0, q) else old ^ first[p] for k, old in enumerate(second)),
    )


def _anticommute(first: int, second: int) -> int:
    return (first & ((second & 5) << 1 | (second & 10) >> 1)).bit_count() & 1
