"""A task as the kernels see it: units on logical qubits, and places to put those.

Places are numbered within the part of the device in use. Qubits beyond the logical ones are spare.
"""

from __future__ import annotations

from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemlex.devices.graph import breadth_first, is_complete, neighbours_of
from chemlex.devices.regions import adjacency
from chemlex.support.arrays import Flags, Indices
from chemlex.support.jit import inlined
from chemlex.synthesis.graphs import FAR, Graph, distances_from, steiner_tree, to_graph
from chemlex.synthesis.network import Task
from chemlex.synthesis.sparse import tuning
from chemlex.synthesis.sparse.blocks import EXCHANGED, START, shortest_block
from chemlex.synthesis.sparse.units import Term, Unit, make_units, terms_of

SWAP = -1


class Chip(NamedTuple):
    graph: Graph
    opposite: Indices  # for each link of the graph, the one that leads back
    distance: NDArray[np.int32]


class Table(NamedTuple):
    """Unit u has the entries from `starts[u]` to `starts[u + 1]` of `qubits` and `runs`."""

    starts: Indices
    qubits: Indices
    runs: Indices
    surcharge: Indices  # for a unit on two qubits, the CNOTs it takes to exchange them as well
    copies: Indices  # its number of gadgets
    wires: Graph  # the units on each qubit, rising


class Route(NamedTuple):
    cost: int  # CNOTs spent on exchanges and on crossing gaps
    places: Indices  # of each qubit at the start
    events: Indices  # rows (unit, 0, 0), or (SWAP, place, place)


class Problem(NamedTuple):
    terms: list[Term]
    units: list[Unit]  # those on two qubits or more
    singles: list[list[Unit]]  # the others, by qubit
    free: bool
    physical: list[int]  # the device's qubit at each place; the default layout comes first
    chip: Chip | None  # None where all places are joined


def make_problem(task: Task) -> Problem:
    size = task.strings.num_qubits
    terms = terms_of(task)
    units = make_units(task, terms)
    singles: list[list[Unit]] = [[] for _ in range(size)]
    for unit in units:
        if len(unit.qubits) == 1:
            singles[unit.qubits[0]].append(unit)
    routed = [unit for unit in units if len(unit.qubits) > 1]
    physical, chip = task.default_qubits(), None
    if not is_complete(task.device):
        room = max(tuning.ROOM, int(tuning.ROOM_PER_QUBIT * len(physical)))
        nearest = breadth_first(neighbours_of(task.device), physical)
        physical = [qubit for qubit, _ in islice(nearest, room)]
        chip = make_chip(adjacency(task.device, physical))
    return Problem(terms, routed, singles, task.ordering == "free", physical, chip)


def make_chip(adjacent: Flags) -> Chip:
    graph, everywhere = to_graph(adjacent), np.ones(len(adjacent), np.bool_)
    distance = np.empty(adjacent.shape, np.int32)
    for place, row in enumerate(distance):
        row[:] = distances_from(graph, everywhere, place)
    return Chip(graph, np.argsort(graph.targets, kind="stable"), distance)


def tree_edges(problem: Problem, places: list[int]) -> list[tuple[int, int]]:
    """The edges of a small tree that joins `places`."""
    chip = problem.chip
    if chip is None or (len(places) == 2 and chip.distance[places[0], places[1]] == 1):
        return list(pairwise(places))
    terminals = np.zeros(len(chip.distance), np.bool_)
    terminals[places] = True
    return list(map(tuple, steiner_tree(chip.graph, chip.distance, terminals, places[0]).tolist()))


def joined(problem: Problem, places: list[int]) -> Flags:
    """Which two of `places` share an edge, above the diagonal."""
    if problem.chip is None:
        return ~np.tri(len(places), dtype=np.bool_)
    return np.triu(problem.chip.distance[places][:, places] == 1)


def in_order(problem: Problem, places: Indices) -> Route:
    """The route that exchanges nothing. Its cost is not worked out."""
    events = np.zeros((len(problem.units), 3), np.int64)
    events[:, 0] = np.arange(len(events))
    return Route(0, places, events)


def make_table(problem: Problem, units: list[Unit]) -> Table:
    starts = np.cumsum([0] + [len(unit.qubits) for unit in units], dtype=np.int64)
    qubits = np.array([qubit for unit in units for qubit in unit.qubits], np.int64)
    owners, by_qubit = (
        np.repeat(np.arange(len(units)), np.diff(starts)),
        qubits.argsort(kind="stable"),
    )
    firsts = np.searchsorted(qubits[by_qubit], np.arange(len(problem.singles) + 1))
    return Table(
        starts,
        qubits,
        np.array([run for unit in units for run in unit.runs], np.int64),
        np.array([_surcharge(problem, unit) for unit in units], np.int64),
        np.array([len(unit.gadgets) for unit in units], np.int64),
        Graph(firsts, owners[by_qubit]),
    )


def _surcharge(problem: Problem, unit: Unit) -> int:
    if len(unit.gadgets) == 1 or len(unit.qubits) > 2:
        return 1
    a, b = unit.qubits
    last = [problem.terms[gadget] for gadget in unit.gadgets[-tuning.LONGEST_BLOCK :]]
    paulis = tuple(term[a] + 4 * term[b] for term in last)
    staying, leaving = (shortest_block(paulis, goal, problem.free) for goal in (START, EXCHANGED))
    return max(leaving.moves - staying.moves, 0)


@inlined
def gaps(
    table: Table, unit: int, places: Indices, distance: Indices, scratch: Indices
) -> tuple[int, int]:
    """The places between a unit's qubits, along their minimum spanning tree; and all distances.

    `scratch` has two rows as long as the unit.
    """
    first, left = table.starts[unit], table.starts[unit + 1] - table.starts[unit] - 1
    newest = places[table.qubits[first + left]]
    if left == 1:
        apart: Any = np.int64(distance[newest, places[table.qubits[first]]])
        return apart - 1, apart
    for k in range(left):
        scratch[0, k], scratch[1, k] = places[table.qubits[first + k]], FAR
    total = spread = 0
    while left:
        nearest, least = 0, FAR
        for k in range(left):
            apart = np.int64(distance[newest, scratch[0, k]])
            scratch[1, k], spread = min(scratch[1, k], apart), spread + apart
            if scratch[1, k] < least:
                nearest, least = k, scratch[1, k]
        total, newest, left = total + least - 1, scratch[0, nearest], left - 1
        scratch[0, nearest], scratch[1, nearest] = scratch[0, left], scratch[1, left]
    return total, spread


@inlined
def noise(seed: int, count: int) -> float:
    """A number in [0, 1) that looks random, by SplitMix64's mixing."""
    word = np.uint64(seed) + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(word >> np.uint64(11)) * 2.0**-53
