"""Which moves a state tries, and how good the states that they lead to look."""

from __future__ import annotations

from typing import NamedTuple

from chemlex.pauli.lanes import WORDS, Lanes, any_set, load, repeat, store, total, weigh
from chemlex.support.arrays import Indices
from chemlex.support.jit import inlined
from chemlex.synthesis.search.state import (
    DRY,
    GAINS,
    LEFT,
    READY,
    STARTED,
    Shape,
    choose,
    cost_changes,
    level,
    plane,
)
from chemlex.synthesis.search.tree import Tree


class Weights(NamedTuple):
    """A row of cost c scores the sum of its table from entry c on, so higher is better."""

    gadget: Indices
    tableau: Indices
    rotation: int  # what a finished gadget scores: the sum of the whole table
    layer: int  # the penalty for each layer of CNOTs
    slack: int  # gadgets that cost this much more than the cheapest still propose moves
    patience: int  # moves without a rotation after which only the cheapest do, so the search ends
    unstarted: int  # under an ordering, a gadget counts as this much dearer if its block waits
    held: int  # and as this much dearer again if it is not ready
    overtime: int  # moves to go on with the ending's rows once the gadgets are gone


@inlined
def cheapest(memory: Indices, shape: Shape, state: int, among: int) -> int:
    """The least cost of the gadgets in plane `among`, which must hold one."""
    cost = 0
    while True:
        found = repeat(0)
        for index in range(shape.gadget_chunks):
            chunk = state + index * shape.chunk_size
            found |= load(memory, level(shape, chunk, cost)) & load(
                memory, level(shape, chunk, among)
            )
        if any_set(found):
            return cost
        cost += 1


@inlined
def propose(
    memory: Indices, shape: Shape, tree: Tree, weights: Weights, state: int, wanted: Indices
) -> None:
    """Set bit 3p + q − 4 of `wanted[edge]` for each move that helps one of the cheapest rows."""
    for edge in range(len(wanted)):
        wanted[edge] = 0
    header = state + shape.header
    if memory[header + LEFT]:
        slack = weights.slack if memory[header + DRY] < weights.patience else 0
        limit = min(cheapest(memory, shape, state, READY) + slack, tree.max_cost)
        first, end = 0, shape.gadget_chunks
    else:
        limit = tree.max_cost
        first, end = shape.gadget_chunks, shape.chunks
    for index in range(first, end):
        chunk = state + index * shape.chunk_size
        rows = load(memory, level(shape, chunk, limit)) & load(memory, level(shape, chunk, READY))
        rows &= ~load(memory, level(shape, chunk, 0))
        if any_set(rows):
            for edge in range(len(wanted)):
                wanted[edge] |= _helpful(
                    memory, chunk, rows, tree.edges[edge, 0], tree.edges[edge, 1]
                )


@inlined
def _helpful(memory: Indices, chunk: int, rows: Lanes, a: int, b: int) -> int:
    acts_a = load(memory, plane(chunk, a, 1)) | load(memory, plane(chunk, a, 2))
    acts_b = load(memory, plane(chunk, b, 1)) | load(memory, plane(chunk, b, 2))
    gains_a, gains_b = load(memory, plane(chunk, a, GAINS)), load(memory, plane(chunk, b, GAINS))
    if not any_set(rows & ((gains_a & acts_b) | (gains_b & acts_a))):
        return 0
    moves = 0
    for p in range(1, 4):
        for q in range(1, 4):
            changed, cheaper = cost_changes(memory, chunk, a, b, p, q)
            moves |= any_set(rows & changed & cheaper) << (3 * p + q - 4)
    return moves


@inlined
def write_view(memory: Indices, shape: Shape, weights: Weights, state: int, view: int) -> None:
    """Copy the gadgets' levels to the state at `view`, with those that must wait made dearer."""
    for index in range(shape.gadget_chunks):
        chunk, copy = state + index * shape.chunk_size, view + index * shape.chunk_size
        ready = load(memory, level(shape, chunk, READY))
        started = load(memory, level(shape, chunk, STARTED))
        for cost in range(len(weights.gadget) + 1):
            now = load(memory, level(shape, chunk, cost))
            soon = load(memory, level(shape, chunk, max(cost - weights.unstarted, -1)))
            later = load(memory, level(shape, chunk, max(cost - weights.held, -1)))
            store(
                memory, level(shape, copy, cost), choose(ready, choose(started, now, soon), later)
            )


@inlined
def score_move(
    memory: Indices,
    shape: Shape,
    weights: Weights,
    state: int,
    view: int,
    floor: int,
    a: int,
    b: int,
    p: int,
    q: int,
) -> int:
    """The score of the live rows after a move. No gadget may cost less than `floor` then."""
    score = repeat(0)
    for index in range(shape.gadget_chunks if memory[state + shape.header + LEFT] else 0):
        offset = index * shape.chunk_size
        changed, cheaper = cost_changes(memory, state + offset, a, b, p, q)
        levels = level(shape, view + offset, 0)
        score += _weigh_levels(memory, levels, weights.gadget, floor, changed, cheaper)
    for index in range(shape.gadget_chunks, shape.chunks):
        chunk = state + index * shape.chunk_size
        changed, cheaper = cost_changes(memory, chunk, a, b, p, q)
        score += _weigh_levels(memory, level(shape, chunk, 0), weights.tableau, 0, changed, cheaper)
    return total(score)


@inlined
def _weigh_levels(
    memory: Indices, levels: int, table: Indices, floor: int, changed: Lanes, cheaper: Lanes
) -> Lanes:
    score = repeat(0)
    below, here = repeat(0), load(memory, levels + WORDS * floor)
    for cost in range(floor, len(table)):
        above = load(memory, levels + WORDS * (cost + 1))
        score += weigh(choose(changed, choose(cheaper, above, below), here), table[cost])
        below, here = here, above
    return score
