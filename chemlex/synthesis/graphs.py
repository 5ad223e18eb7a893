"""Distances, cut vertices and Steiner trees, for use inside kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chemlex.support.arrays import Flags, Indices
from chemlex.support.jit import kernel

FAR = 1 << 20


class Graph(NamedTuple):
    """The neighbours of qubit q are `targets[starts[q] : starts[q + 1]]`."""

    starts: Indices
    targets: Indices


def to_graph(adjacent: Flags) -> Graph:
    starts = np.concatenate([[0], np.cumsum(adjacent.sum(axis=1))])
    return Graph(starts.astype(np.int64), np.nonzero(adjacent)[1].astype(np.int64))


@kernel
def distances_from(graph: Graph, alive: Flags, source: int) -> Indices:
    """Steps from `source` to each qubit through `alive` ones, or FAR."""
    distance = np.full(len(alive), FAR)
    queue = np.empty(len(alive), np.int64)
    unseen = alive.sum()
    distance[source], queue[0], head, tail = 0, source, 0, 1
    while head < tail < unseen:
        qubit = queue[head]
        head += 1
        for other in graph.targets[graph.starts[qubit] : graph.starts[qubit + 1]]:
            if alive[other] and distance[other] == FAR:
                distance[other] = distance[qubit] + 1
                queue[tail] = other
                tail += 1
    return distance


@kernel
def all_distances(graph: Graph, alive: Flags) -> Indices:
    distance = np.full((len(alive), len(alive)), FAR)
    for source in range(len(alive)):
        if alive[source]:
            for other, steps in enumerate(distances_from(graph, alive, source)):
                distance[source, other] = steps
    return distance


@kernel
def cuts(graph: Graph, alive: Flags, qubit: int) -> bool:
    """Whether the connected `alive` qubits fall apart without `qubit`."""
    alive[qubit] = False
    apart = False
    if alive.any():
        distance = distances_from(graph, alive, np.argmax(alive))
        for other in range(len(alive)):
            apart |= alive[other] and distance[other] == FAR
    alive[qubit] = True
    return apart


@kernel
def steiner_tree(graph: Graph, distance: Indices, terminals: Flags, root: int) -> Indices:
    """A small tree that joins `terminals` to `root`, as (child, parent) rows, parents first.

    It adds the nearest terminal by a shortest path, again and again.
    """
    edges = np.empty((len(terminals), 2), np.int64)
    gap = distance[root].copy()
    anchor = np.full(len(terminals), root)
    count = 0
    while True:
        goal = -1
        for qubit in range(len(terminals)):
            if terminals[qubit] and gap[qubit] > 0 and (goal < 0 or gap[qubit] < gap[goal]):
                goal = qubit
        if goal < 0:
            return edges[:count]
        parent = child = anchor[goal]
        for other in graph.targets[graph.starts[parent] : graph.starts[parent + 1]]:
            if distance[other, goal] < distance[child, goal]:
                child = other
        edges[count, 0], edges[count, 1] = child, parent
        count += 1
        for qubit in range(len(terminals)):
            if distance[child, qubit] < gap[qubit]:
                gap[qubit], anchor[qubit] = distance[child, qubit], child
