"""The paper's tableau synthesis up to a permutation: free one qubit at a time."""

from __future__ import annotations

import numpy as np

from chemlex.pauli.planes import letter_at
from chemlex.support.arrays import Flags, Indices, Words
from chemlex.support.jit import kernel
from chemlex.synthesis.graphs import FAR, Graph, all_distances, cuts
from chemlex.synthesis.ladders import gather
from chemlex.synthesis.network import Steps, as_array, new_steps


@kernel
def eliminate(tableau: Words, graph: Graph) -> Steps:
    """Moves that leave each logical qubit's two rows of `tableau` on a single qubit."""
    alive = np.ones(len(tableau), np.bool_)
    waiting = np.ones(len(tableau), np.bool_)
    steps = new_steps()
    for _ in range(len(tableau) - 1):
        distance = all_distances(graph, alive)
        logical = _lightest_logical(tableau, waiting)
        home = _nearest_home(tableau, logical, graph, alive, distance)
        gather(steps, tableau, 2 * logical, graph, distance, home, np.int64(0))
        keep = letter_at(tableau, home, 2 * logical)
        gather(steps, tableau, 2 * logical + 1, graph, distance, home, keep)
        waiting[logical] = alive[home] = False
    return as_array(steps)


@kernel
def _interactions(tableau: Words, logical: int, qubit: int) -> int:
    x_image = letter_at(tableau, qubit, 2 * logical)
    z_image = letter_at(tableau, qubit, 2 * logical + 1)
    return (x_image != 0) + (z_image != 0)


@kernel
def _lightest_logical(tableau: Words, waiting: Flags) -> int:
    """The paper's h_row: the fewest interactions."""
    best, least = -1, FAR
    for logical in range(len(tableau)):
        if waiting[logical]:
            count = 0
            for qubit in range(len(tableau)):
                count += _interactions(tableau, logical, qubit)
            if count < least:
                best, least = logical, count
    return best


@kernel
def _nearest_home(
    tableau: Words, logical: int, graph: Graph, alive: Flags, distance: Indices
) -> int:
    """The paper's h_col: the least distance to the interactions, among qubits that can leave."""
    best, least = -1, FAR * FAR
    for home in range(len(tableau)):
        if alive[home]:
            total = 0
            for qubit in range(len(tableau)):
                total += _interactions(tableau, logical, qubit) * distance[home, qubit]
            if total < least and not cuts(graph, alive, home):
                best, least = home, total
    return best
