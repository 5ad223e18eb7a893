"""Where a run starts: its region, its tree, and the frame that makes the gadgets cheap."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import shortest_path

from chemlex.pauli.planes import Letters, apply_move, to_planes
from chemlex.pauli.strings import X, Z
from chemlex.support.arrays import Flags, Indices, Reals, Words
from chemlex.support.jit import kernel
from chemlex.synthesis.graphs import all_distances, to_graph
from chemlex.synthesis.network import Steps
from chemlex.synthesis.search.tree import Tree, costs
from chemlex.synthesis.search.tuning import HEAT, PLACE_DECAY, SAMPLE


def spanning_tree(adjacent: Flags, rng: np.random.Generator, losses: Reals | None = None) -> Flags:
    """Shortest paths from a central qubit, by `losses` if given. A complete graph stays whole."""
    size = len(adjacent)
    if adjacent.sum() in (size * (size - 1), 2 * (size - 1)):
        return adjacent
    if losses is not None:
        lengths, parents = shortest_path(losses / losses.min(), return_predecessors=True)
        tree = parents[np.argmin(lengths.sum(axis=1)), :, None] == np.arange(size)
        return tree | tree.T
    distance = all_distances(to_graph(adjacent), np.ones(size, bool))
    root = np.argmin(distance.sum(axis=1) + rng.random(size))
    inward = adjacent & (distance[root] < distance[root][:, None])
    # Children crowd onto few parents, because a bushy tree has shorter paths.
    parents = np.argmax(inward * (inward.sum(axis=0) + rng.random(size)), axis=1)
    tree = np.eye(size, dtype=bool)[parents] & inward
    return tree | tree.T


def cheap_layout(letters: Letters, tree: Tree, tries: int, rng: np.random.Generator) -> Indices:
    """The place on the tree for each qubit."""
    places = np.arange(letters.shape[1])
    for a, b, _, _ in _anneal_start(letters, tree, tries, rng, 0).tolist():
        places[[a, b]] = places[[b, a]]
    return np.argsort(places)


def cheap_encoding(letters: Letters, tree: Tree, tries: int, rng: np.random.Generator) -> Steps:
    """Moves, on any pairs of qubits, that take basis states to basis states."""
    return _anneal_start(letters, tree, tries, rng, np.array([X, X, Z]))


def _anneal_start(
    letters: Letters, tree: Tree, tries: int, rng: np.random.Generator, targets: Indices | int
) -> Steps:
    size = letters.shape[1]
    count = tries * min(size * (size - 1) // 2, 8 * size)
    trials = np.empty((count, 4), np.int64)
    trials[:, 0] = rng.integers(size, size=count)
    trials[:, 1] = (trials[:, 0] + rng.integers(1, max(size, 2), count)) % size
    trials[:, 2], trials[:, 3] = Z, rng.choice(np.atleast_1d(targets), count)
    sample = letters[rng.permutation(len(letters))[:SAMPLE]]
    worth = np.exp(-PLACE_DECAY * np.arange(tree.max_cost + 2))
    worth[-1] = 0
    patience = 1 - HEAT * rng.random(count) * np.linspace(1, 0, count)
    return trials[_anneal(to_planes(sample), tree, trials, worth, patience)]


@kernel
def _anneal(planes: Words, tree: Tree, trials: Steps, worth: Reals, bars: Reals) -> Flags:
    """Which trials to keep: those that leave at least their bar's share of the score."""
    kept = np.empty(len(trials), np.bool_)
    score = _score(planes, tree, worth)
    for k in range(len(trials)):
        _toggle(planes, trials, k)
        new = _score(planes, tree, worth)
        kept[k] = new > score * bars[k]
        if kept[k]:
            score = new
        else:
            _toggle(planes, trials, k)
    return kept


@kernel
def _score(planes: Words, tree: Tree, worth: Reals) -> float:
    score = 0.0
    for cost in costs(planes, tree):
        score += worth[cost]
    return score


@kernel
def _toggle(planes: Words, trials: Steps, k: int) -> None:
    """Apply a move, or exchange its two qubits if its last letter is I. Twice is never."""
    a, b, p, q = trials[k, 0], trials[k, 1], trials[k, 2], trials[k, 3]
    if q:
        apply_move(planes, a, b, p, q)
        return
    for half in range(2):
        for word in range(planes.shape[2]):
            planes[a, half, word], planes[b, half, word] = (
                planes[b, half, word],
                planes[a, half, word],
            )
