"""Shrink one Pauli string onto one qubit along a Steiner tree."""

from __future__ import annotations

import numpy as np

from chemlex.pauli.planes import letter_at, other_letter
from chemlex.pauli.strings import Z
from chemlex.support.arrays import Flags, Indices, Words
from chemlex.support.jit import kernel
from chemlex.synthesis.graphs import Graph, steiner_tree
from chemlex.synthesis.network import StepList, push_move


@kernel
def row_support(planes: Words, row: int) -> Flags:
    acts = np.empty(len(planes), np.bool_)
    for qubit in range(len(planes)):
        acts[qubit] = letter_at(planes, qubit, row) != 0
    return acts


@kernel
def gather(
    steps: StepList, planes: Words, row: int, graph: Graph, distance: Indices, root: int, keep: int
) -> None:
    """Add the moves that leave `row` on `root` alone.

    A row that is just the letter `keep` on `root` stays as it is; it must anticommute with `row`.
    Pass 0 if there is none.
    """
    tree = steiner_tree(graph, distance, row_support(planes, row), root)
    for k in range(len(tree) - 1, -1, -1):
        child, parent = tree[k, 0], tree[k, 1]
        letter = letter_at(planes, child, row)
        if letter_at(planes, parent, row) == 0:
            push_move(steps, planes, child, parent, other_letter(letter), np.int64(Z))
        control = other_letter(letter_at(planes, parent, row))
        push_move(
            steps, planes, child, parent, letter, keep if keep and parent == root else control
        )
