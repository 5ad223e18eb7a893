"""First places for the qubits: an exact embedding if one turns up, else annealing on the gaps."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from chemlex.support.arrays import Flags, Indices
from chemlex.support.jit import hot_kernel
from chemlex.synthesis.graphs import Graph, to_graph
from chemlex.synthesis.sparse import tuning
from chemlex.synthesis.sparse.problem import Chip, Table, gaps, noise


def links_of(chains: Iterable[Iterable[int]], size: int) -> Flags:
    """The matrix that joins each qubit of a chain to the next."""
    links = np.zeros((size, size), np.bool_)
    for chain in map(list, chains):
        links[chain[1:], chain[:-1]] = links[chain[:-1], chain[1:]] = True
    return links


def embed(links: Flags, chip: Chip, rng: np.random.Generator, work: int) -> tuple[Indices, bool]:
    """Places that put many links on edges, and whether that is all of them."""
    size, width = len(links), len(chip.distance)
    wanted, offered = np.sort(links.sum(axis=1))[::-1], np.sort(np.diff(chip.graph.starts))[::-1]
    if (wanted > offered[:size]).any():
        work = 0
    best, depth, graph = np.full(width, -1), -1, to_graph(links)
    while depth < 0 or (depth < size and work > 0):
        order = _link_order(links, rng)
        places, memory = np.full(width, -1), np.zeros((4, width + 1), np.int64)
        share = min(work, tuning.EMBED_RESTART) + size * width
        reached = _backtrack(graph, order, chip, places, memory, rng.integers(1 << 62), share)
        work -= share
        if reached > depth:
            best, depth = places, reached
    taken = np.zeros(width, np.bool_)
    taken[best[best >= 0]] = True
    for qubit in np.flatnonzero(best < 0):
        near = best[:size][links[qubit]] if qubit < size else best[:0]
        far = chip.distance[near[near >= 0]].sum(axis=0)
        best[qubit] = np.argmin(np.where(taken, np.inf, far))
        taken[best[qubit]] = True
    return best, depth == size


def _link_order(links: Flags, rng: np.random.Generator) -> Indices:
    """Each next qubit has the most links to those before it, so that dead ends show early."""
    size = len(links)
    degree = links.sum(axis=1)
    score = rng.random(size) / size - (degree == 0) + rng.choice([-1, 0, 1]) * degree / size**2
    order = np.empty(size, np.int64)
    recency = rng.choice([-0.1, 0.1]) / size
    for k in range(size):
        order[k] = qubit = score.argmax()
        score += links[qubit] * (2 + recency * k)
        score[qubit] = -np.inf
    return order


@hot_kernel
def _backtrack(
    links: Graph, order: Indices, chip: Chip, best: Indices, memory: Indices, seed: int, work: int
) -> int:
    """Embed as much of `order` as `work` allows into `best`, and give how much that is."""
    places, taken, tried, turn = memory[0], memory[1], memory[2], memory[3]
    starts, targets = chip.graph
    for qubit in order:
        places[qubit] = -1
    depth = deepest = 0
    while 0 <= depth < len(order) and work > 0:
        work -= 1
        qubit, anchor = order[depth], -1
        if places[qubit] >= 0:
            taken[places[qubit]], places[qubit] = 0, -1
        for link in range(links.starts[qubit], links.starts[qubit + 1]):
            anchor = max(anchor, places[links.targets[link]])
        choices = len(best) if anchor < 0 else starts[anchor + 1] - starts[anchor]
        if tried[depth] == choices:
            tried[depth], depth = 0, depth - 1
            continue
        if tried[depth] == 0:
            # Even seeds always turn the same way, which packs a chain tightly.
            turn[depth] = int(noise(seed, work) * choices) if seed & 1 or depth == 0 else 0
        place = (tried[depth] + turn[depth]) % choices
        place = place if anchor < 0 else targets[starts[anchor] + place]
        tried[depth] += 1
        fits, room = not taken[place], 0
        for link in range(starts[place], starts[place + 1]):
            room += not taken[targets[link]]
        for link in range(links.starts[qubit], links.starts[qubit + 1]):
            other = places[links.targets[link]]
            room -= other < 0
            fits &= other < 0 or chip.distance[place, other] == 1
        if fits and room >= 0:
            places[qubit], taken[place], depth = place, 1, depth + 1
            if depth > deepest:
                deepest = depth
                for k in range(depth):
                    best[order[k]] = places[order[k]]
    return deepest


@hot_kernel
def total_gaps(table: Table, chip: Chip, places: Indices, scratch: Indices) -> int:
    total = 0
    for unit in range(len(table.copies)):
        total += gaps(table, unit, places, chip.distance, scratch)[0]
    return total


def anneal(table: Table, chip: Chip, places: Indices, heat: float, seed: int, work: int) -> Indices:
    """Lower the total of all units' gaps, cooling from the temperature `heat`."""
    places, holders = places.copy(), np.argsort(places)
    scratch = np.empty((2, len(places)), np.int64)
    known = np.full((2, len(table.copies)), -1, np.int64)
    stages = max(tuning.COOLING_STAGES, work // tuning.CALL_WORK)
    for stage in range(stages):
        now = heat * (tuning.COLD / heat) ** (stage / (stages - 1))
        _shuffle(table, chip, places, holders, known, scratch, now, seed + stage, work // stages)
    return places


@hot_kernel
def _shuffle(
    table: Table, chip: Chip, places: Indices, holders: Indices, known: Indices,
    scratch: Indices, heat: float, seed: int, work: int,
) -> None:  # fmt: skip
    """Metropolis steps that put a qubit beside a partner. `known` holds gaps: kept, and tried."""
    wires = table.wires
    size = len(wires.starts) - 1
    for unit in range(len(table.copies)):
        if known[0, unit] < 0:
            known[0, unit] = gaps(table, unit, places, chip.distance, scratch)[0]
    while work > 0:
        work -= 16
        unit = int(noise(seed, work) * len(table.copies))
        first, count = table.starts[unit], table.starts[unit + 1] - table.starts[unit]
        p = table.qubits[first + int(noise(seed, work + 1) * count)]
        near = places[table.qubits[first + int(noise(seed, work + 2) * count)]]
        degree = chip.graph.starts[near + 1] - chip.graph.starts[near]
        q = holders[
            chip.graph.targets[chip.graph.starts[near] + int(noise(seed, work + 3) * degree)]
        ]
        places[p], places[q] = places[q], places[p]
        rise = 0
        for qubit in (p, q):
            for k in range(wires.starts[min(qubit, size)], wires.starts[min(qubit + 1, size)]):
                unit = wires.targets[k]
                known[1, unit] = gaps(table, unit, places, chip.distance, scratch)[0]
                rise += known[1, unit] - known[0, unit]
                work -= (table.starts[unit + 1] - table.starts[unit]) ** 2
        if rise > 0 and noise(seed, work + 4) >= np.exp(-rise / heat):
            places[p], places[q] = places[q], places[p]
            continue
        holders[places[p]], holders[places[q]] = p, q
        for qubit in (p, q):
            for k in range(wires.starts[min(qubit, size)], wires.starts[min(qubit + 1, size)]):
                known[0, wires.targets[k]] = known[1, wires.targets[k]]
