"""A task as the kernels see it: units on logical qubits, and places to put those.

Places are numbered within the part of the device in use. Qubits beyond the logical ones are spare.
"""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

import numpy as np

from chemlex.devices.graph import breadth_first, is_complete, neighbours_of
from chemlex.devices.regions import adjacency
from chemlex.support.arrays import Indices
from chemlex.support.jit import inlined
from chemlex.synthesis.graphs import FAR, Graph, all_distances, to_graph
from chemlex.synthesis.network import Task
from chemlex.synthesis.sparse import tuning
from chemlex.synthesis.sparse.blocks import EXCHANGED, START, shortest_block
from chemlex.synthesis.sparse.units import Term, Unit, make_units, terms_of

SWAP = -1


class Chip(NamedTuple):
    graph: Graph
    distance: Indices


class Table(NamedTuple):
    """Unit u has the entries from `starts[u]` to `starts[u + 1]` of `qubits` and `runs`."""

    starts: Indices
    qubits: Indices
    runs: Indices
    surcharge: Indices  # for a unit on two qubits, the CNOTs it takes to exchange them as well
    copies: Indices  # its number of gadgets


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
    chip: Chip


def make_problem(task: Task) -> Problem:
    size = task.strings.num_qubits
    terms = terms_of(task)
    units = make_units(task, terms)
    singles: list[list[Unit]] = [[] for _ in range(size)]
    for unit in units:
        if len(unit.qubits) == 1:
            singles[unit.qubits[0]].append(unit)
    physical = task.default_qubits()
    if not is_complete(task.device):
        room = max(tuning.ROOM, tuning.ROOM_PER_QUBIT * len(physical))
        nearest = breadth_first(neighbours_of(task.device), physical)
        physical = [qubit for qubit, _ in islice(nearest, room)]
    graph = to_graph(adjacency(task.device, physical))
    chip = Chip(graph, all_distances(graph, np.ones(len(physical), np.bool_)))
    routed = [unit for unit in units if len(unit.qubits) > 1]
    return Problem(terms, routed, singles, task.ordering == "free", physical, chip)


def in_order(problem: Problem, places: Indices) -> Route:
    """The route that exchanges nothing. Its cost is not worked out."""
    events = np.zeros((len(problem.units), 3), np.int64)
    events[:, 0] = np.arange(len(events))
    return Route(0, places, events)


def make_table(problem: Problem, units: list[Unit]) -> Table:
    return Table(
        np.cumsum([0] + [len(unit.qubits) for unit in units], dtype=np.int64),
        np.array([qubit for unit in units for qubit in unit.qubits], np.int64),
        np.array([run for unit in units for run in unit.runs], np.int64),
        np.array([_surcharge(problem, unit) for unit in units], np.int64),
        np.array([len(unit.gadgets) for unit in units], np.int64),
    )


def _surcharge(problem: Problem, unit: Unit) -> int:
    if len(unit.gadgets) == 1:
        return 1
    a, b = unit.qubits
    last = [problem.terms[gadget] for gadget in unit.gadgets[-tuning.LONGEST_BLOCK :]]
    paulis = tuple(term[a] + 4 * term[b] for term in last)
    staying, leaving = (shortest_block(paulis, goal, problem.free) for goal in (START, EXCHANGED))
    return max(leaving.moves - staying.moves, 0)


@inlined
def gaps(table: Table, unit: int, places: Indices, distance: Indices, scratch: Indices) -> int:
    """The places between a unit's qubits, along their minimum spanning tree.

    `scratch` has two rows as long as the unit.
    """
    first, left = table.starts[unit], table.starts[unit + 1] - table.starts[unit] - 1
    newest = places[table.qubits[first + left]]
    if left == 1:
        return distance[newest, places[table.qubits[first]]] - 1
    for k in range(left):
        scratch[0, k], scratch[1, k] = places[table.qubits[first + k]], FAR
    total = 0
    while left:
        nearest, least = 0, FAR
        for k in range(left):
            scratch[1, k] = min(scratch[1, k], distance[newest, scratch[0, k]])
            if scratch[1, k] < least:
                nearest, least = k, scratch[1, k]
        total, newest, left = total + least - 1, scratch[0, nearest], left - 1
        scratch[0, nearest], scratch[1, nearest] = scratch[0, left], scratch[1, left]
    return total


@inlined
def noise(seed: int, count: int) -> float:
    """A number in [0, 1) that looks random, by SplitMix64's mixing."""
    word = np.uint64(seed) + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(word >> np.uint64(11)) * 2.0**-53
