"""Move a beam's root along given moves, and write down the rotations that they allow."""

from __future__ import annotations

import numpy as np

from chemlex.pauli.lanes import ROWS, load
from chemlex.pauli.words import bit
from chemlex.support.arrays import Indices
from chemlex.support.jit import hot_kernel, inlined
from chemlex.support.simd import store
from chemlex.synthesis.network import ROTATE, Steps
from chemlex.synthesis.search.beam import ROOT, unpacked
from chemlex.synthesis.search.precedence import Rules, rotate_ready
from chemlex.synthesis.search.state import Shape, level, make_child, plane
from chemlex.synthesis.search.tree import Tree


@hot_kernel
def play(
    memory: Indices,
    shape: Shape,
    tree: Tree,
    rules: Rules | None,
    log: Indices,
    gadgets: Indices,
    moves: Indices,
    nearest: Indices,
    steps: Steps,
) -> int:
    """Apply `moves` to the ROOT state, write them and the rotations to `steps`, and count these.

    `gadgets` names the state's rows. `nearest` is lowered to the least cost that each passes.
    """
    count, passed = 0, shape.size  # the state after the root gathers the levels
    for offset in range(shape.header):
        memory[passed + offset] = 0
    for k in range(len(moves) + 1):
        count = log_rotations(memory, shape, tree, rules, log, gadgets, steps, count)
        for index in range(shape.gadget_chunks):
            chunk = index * shape.chunk_size
            for cost in range(tree.max_cost + 1):
                at = level(shape, chunk, cost)
                store(memory, passed + at, load(memory, passed + at) | load(memory, at))
        if k < len(moves):
            edge, p, q = unpacked(moves[k])
            a, b = tree.edges[edge, 0], tree.edges[edge, 1]
            make_child(memory, shape, tree, ROOT, ROOT, a, b, p, q)
            count = put(steps, count, a, b, p, q)
    for row in range(len(gadgets) if len(nearest) else 0):
        word = passed + row // ROWS * shape.chunk_size + row % ROWS // 64
        for cost in range(min(nearest[gadgets[row]], tree.max_cost + 1)):
            if memory[level(shape, word, cost)] & np.int64(bit(row)):
                nearest[gadgets[row]] = cost
                break
    return count


@inlined
def put(steps: Steps, place: int, a: int, b: int, p: int, q: int) -> int:
    """Write a step, and return the next place."""
    steps[place, 0], steps[place, 1], steps[place, 2], steps[place, 3] = a, b, p, q
    return place + 1


@inlined
def log_rotations(
    memory: Indices,
    shape: Shape,
    tree: Tree,
    rules: Rules | None,
    log: Indices,
    gadgets: Indices,
    steps: Steps,
    count: int,
) -> int:
    """Rotate what is ready in the ROOT state, and `put` each rotation with its qubit and letter."""
    for index in range(rotate_ready(memory, shape, tree, rules, ROOT, log)):
        row = log[index]
        word, mask = row // ROWS * shape.chunk_size + row % ROWS // 64, np.int64(bit(row))
        for qubit in range(shape.qubits):
            # A row has an x bit where it anticommutes with Z, and a z bit where it does with X.
            has_x = memory[plane(word, qubit, 2)] & mask != 0
            has_z = memory[plane(word, qubit, 1)] & mask != 0
            if has_x or has_z:
                count = put(steps, count, ROTATE, gadgets[row], qubit, has_x + 2 * has_z)
    return count
