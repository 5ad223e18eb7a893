"""Find the regions of a calibrated device in which a circuit loses least."""

from __future__ import annotations

import heapq
from functools import lru_cache

import numpy as np

from chemlex.devices.device import Device, calibration_of
from chemlex.devices.graph import Neighbours, neighbours_of

_Tree = dict[int, int]  # each qubit's parent, parents first; the root is its own

# How much a qubit's distance from the seed counts against it: from stringy regions to round ones.
_ROUNDNESS = (0.0, 0.15, 0.5)
_POLISHED = 4  # the best regions, whose leaves are then exchanged
_USES = 2.0  # CNOTs on an edge in a short circuit, for each unit of its traffic


@lru_cache(maxsize=128)
def quiet_regions(device: Device, size: int) -> tuple[tuple[int, ...], ...]:
    """Connected regions of `size` live qubits, the best first; none if there are none."""
    calibration = calibration_of(device)
    assert calibration is not None
    losses = calibration.qubit_losses
    judge = _Judge(neighbours_of(device), calibration.edge_losses.tolist(), losses.tolist())
    seeds = np.flatnonzero(np.isfinite(losses)).tolist()
    grown = (judge.grow(seed, size, roundness) for seed in seeds for roundness in _ROUNDNESS)
    ranked = _distinct(judge, [tree for tree in grown if len(tree) == size])
    polished = [judge.polish(tree) for tree in ranked[:_POLISHED]]
    return tuple(tuple(sorted(tree)) for tree in _distinct(judge, polished + ranked[:_POLISHED]))


def _distinct(judge: _Judge, trees: list[_Tree]) -> list[_Tree]:
    regions: dict[frozenset[int], _Tree] = {}
    for tree in sorted(trees, key=judge.cost):
        regions.setdefault(frozenset(tree), tree)
    return list(regions.values())


class _Judge:
    def __init__(self, neighbours: Neighbours, edges: list[list[float]], qubits: list[float]):
        self.neighbours, self.edges, self.qubits = neighbours, edges, qubits

    def cost(self, tree: _Tree) -> float:
        """An edge's traffic grows as the root of the number of pairs that it separates."""
        below, total = dict.fromkeys(tree, 1), 0.0
        for qubit, parent in reversed(tree.items()):
            total += self.qubits[qubit]
            if parent != qubit:
                below[parent] += below[qubit]
                traffic = (below[qubit] * (len(tree) - below[qubit])) ** 0.5
                total += _USES * traffic * self.edges[qubit][parent]
        return total

    def grow(self, seed: int, size: int, roundness: float) -> _Tree:
        tree: _Tree = {}
        frontier = [(0.0, 0.0, seed, seed)]
        while frontier and len(tree) < size:
            _, depth, qubit, parent = heapq.heappop(frontier)
            if qubit not in tree:
                tree[qubit] = parent
                for other in self.neighbours[qubit]:
                    step = self.edges[qubit][other]
                    heapq.heappush(frontier, (step + roundness * depth, depth + step, other, qubit))
        return tree

    def polish(self, tree: _Tree) -> _Tree:
        """Move the leaf that gains most to another place, for as long as one gains."""
        while len(tree) < 40:  # beyond, one leaf matters little and the moves are many
            moves = [
                {qubit: parent for qubit, parent in tree.items() if qubit != leaf} | {new: anchor}
                for leaf in sorted(tree.keys() - tree.values())
                for anchor in tree
                for new in self.neighbours[anchor]
                if anchor != leaf and new not in tree
            ]
            best = min([tree, *moves], key=self.cost)
            if best is tree:
                break
            tree = best
        return tree
