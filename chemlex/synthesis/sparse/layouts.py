"""First places that follow the shape of a lattice: along a path, or spread over the plane."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee, shortest_path

from chemlex.support.arrays import Flags, Indices, Reals
from chemlex.synthesis.sparse.problem import Chip
from chemlex.synthesis.sparse.tuning import LANDMARKS, SNAKES, TURNS


def snake(chip: Chip, size: int, rng: np.random.Generator) -> Indices:
    """All places, the first `size` of them along a path that seldom jumps."""
    starts, targets = chip.graph
    neighbours = [each.tolist() for each in np.split(targets, starts[1:-1])]
    end = int(chip.distance[0].argmax())
    ends = [end, int(chip.distance[end].argmax()), *rng.integers(len(neighbours), size=SNAKES - 2)]

    def length(order: Indices) -> int:
        path = order[:size]
        return sum(int(chip.distance[path[lag:], path[:-lag]].sum()) for lag in (1, 2, 3))

    return min((_tour(neighbours, int(end), chip.distance[end]) for end in ends), key=length)


def _tour(neighbours: list[list[int]], start: int, distance: Indices) -> Indices:
    """Go depth first, hugging the places already seen; then list side branches before the trunk."""
    far, children = distance.tolist(), {start: list[int]()}
    trail = [start]
    while trail:
        fresh = [place for place in neighbours[trail[-1]] if place not in children]
        if not fresh:
            trail.pop()
            continue
        place = min(fresh, key=lambda p: (sum(n not in children for n in neighbours[p]), far[p]))
        children[trail[-1]].append(place)
        children[place] = []
        trail.append(place)
    sizes: dict[int, int] = {}
    for place in reversed(children):
        sizes[place] = 1 + sum(sizes[child] for child in children[place])
    order, trail = [], [start]
    while trail:
        order.append(trail.pop())
        trail += sorted(children[order[-1]], key=sizes.__getitem__, reverse=True)
    return np.array(order)


def banded(links: Flags, line: Indices) -> Indices:
    """The qubits along `line` in Cuthill and McKee's order, which keeps every link short.

    It interleaves the two spins of a Hubbard model, which annealing is slow to discover.
    """
    places = line.copy()
    places[reverse_cuthill_mckee(csr_array(links), symmetric_mode=True)] = line[: len(links)]
    return places


def spread_out(links: Flags, chip: Chip) -> Indices:
    """Draw the qubits and as many places in the plane, and match them by halving both."""
    size, places = len(links), np.arange(len(chip.distance))
    ours, theirs = _drawing(links), _drawing(chip.distance[:size, :size] == 1)
    cells = [(np.arange(size), np.arange(size))]
    for qubits, spots in cells:
        if len(qubits) == 1:
            places[qubits] = spots
            continue
        axis, half = np.ptp(theirs[spots], axis=0).argmax(), len(qubits) // 2
        qubits = qubits[np.argsort(ours[qubits, axis], kind="stable")]
        spots = spots[np.argsort(theirs[spots, axis], kind="stable")]
        cells += [(qubits[:half], spots[:half]), (qubits[half:], spots[half:])]
    return places


def _drawing(links: Flags) -> Reals:
    """Points whose distances resemble the graph's, turned to fit a small box that lies flat.

    This is multidimensional scaling from a few landmarks, each far from those before it.
    """
    graph, rows, nearest = csr_array(links, dtype=float), [], np.full(len(links), np.inf)
    for _ in range(LANDMARKS):
        row = shortest_path(graph, unweighted=True, indices=nearest.argmax())
        rows.append(np.minimum(row, row[np.isfinite(row)].max() + 1))
        nearest = np.minimum(nearest, row)
    squares = np.square(rows).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, scales, _ = np.linalg.svd(squares, full_matrices=False)
    points = axes[:, :2] * np.sqrt(scales[:2]) @ np.array([1, 1j])
    turned = points * np.exp(1j * np.pi * np.arange(TURNS)[:, None] / TURNS)
    wide, high = np.ptp(turned.real, axis=1), np.ptp(turned.imag, axis=1)
    # Rounded, so that the last bits of the decomposition cannot decide between equals.
    best = turned[np.argmin(np.round((wide + 1) * (high + 1) ** 1.01, 6))]
    return np.round(np.column_stack([best.real, best.imag]), 6)
