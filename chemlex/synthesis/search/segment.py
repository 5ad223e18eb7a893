"""One run of the beam, over a window of gadgets and the rows that the ending adds."""

from __future__ import annotations

import numpy as np

from chemlex.support.arrays import Indices, Words
from chemlex.synthesis.network import Steps
from chemlex.synthesis.search.beam import STEP, advance, best_moves, finished_root, new_beam, play
from chemlex.synthesis.search.precedence import Rules, free_order, update_ready
from chemlex.synthesis.search.scoring import Weights
from chemlex.synthesis.search.state import (
    DEPTH,
    FRONTS,
    LEFT,
    OPEN,
    OPEN_COUNT,
    make_shape,
    write_rows,
)
from chemlex.synthesis.search.tree import Tree
from chemlex.synthesis.threads import Watch

_SLICE = 1 << 26  # words of state to touch between two looks at the watch: some 50 ms
_NO_MOVES = np.empty(0, np.int64)
_RANDOM = np.random.default_rng(0).integers(-(2**63), 2**63, 1 << 14)


class Segment:
    """A beam whose root holds `planes`, the rows of `gadgets`, and then `tableau`."""

    def __init__(
        self,
        tree: Tree,
        gadgets: Indices,
        planes: Words,
        tableau: Words,
        width: int,
        length: int,
        rules: Rules | None = None,
        choices: int = 1,
    ) -> None:
        qubits = len(planes)
        self.tree, self.gadgets, self.length = tree, gadgets, length
        self.rules = rules or free_order()
        self.shape = shape = make_shape(tree, len(gadgets), 64 * tableau.shape[2], choices)
        self.beam = new_beam(shape, tree, width, length, _RANDOM[-qubits:])
        write_rows(self.beam.memory, shape, tree, 0, planes)
        write_rows(self.beam.memory, shape, tree, shape.gadget_chunks, tableau)
        self.header = self.beam.memory[shape.header : shape.size]
        self.header[LEFT] = len(gadgets) // choices
        self.probes[:] = _RANDOM[: 2 * qubits]

    @property
    def fronts(self) -> Indices:
        """The root's CNOT depth on each qubit."""
        return self.header[FRONTS : FRONTS + self.shape.qubits]

    @property
    def probes(self) -> Indices:
        return self.header[FRONTS + self.shape.qubits : FRONTS + 3 * self.shape.qubits]

    @property
    def open_blocks(self) -> Indices:
        """The root's blocks that are under way, the oldest first."""
        return self.header[OPEN : OPEN + self.header[OPEN_COUNT]]

    @property
    def ended(self) -> bool:
        """Whether every row of the root has come down to weight one."""
        return finished_root(self.beam, self.shape)

    def resume(self, fronts: Indices, open_blocks: Indices) -> None:
        """Carry on from where an earlier segment's root ended."""
        self.fronts[:], self.header[DEPTH] = fronts, fronts.max()
        if len(self.rules.blocks):
            self.header[OPEN_COUNT] = len(open_blocks)
            self.open_blocks[:] = open_blocks
            update_ready(self.beam.memory, self.shape, self.rules, 0)

    def search(self, weights: Weights, watch: Watch) -> tuple[Indices, bool]:
        """The best moves from the root, and whether the search ended before its length."""
        stride = max(_SLICE // (self.shape.size * len(self.beam.heap)), 1)
        over = False
        while not over and self.beam.status[STEP] < self.length:
            watch.check()
            end = min(self.beam.status[STEP] + stride, self.length)
            over = advance(self.beam, self.shape, self.tree, self.rules, weights, end)
        return best_moves(self.beam), over

    def play(self, moves: Indices = _NO_MOVES, nearest: Indices = _NO_MOVES) -> Steps:
        """Move the root on, and rotate what that allows."""
        return play(self.beam, self.shape, self.tree, self.rules, self.gadgets, moves, nearest)
