"""Pick up gadgets that a finished path only came near, by a short detour there and back.

A detour of k moves costs 2k CNOTs, or less where its way back merges with a later move of the
path: two moves on one edge that share a letter are one move, and two equal ones are none.
"""

from __future__ import annotations

import numpy as np

from chemlex.pauli.words import lowest_bit
from chemlex.support.arrays import Indices
from chemlex.support.jit import inlined, kernel
from chemlex.synthesis.network import ROTATE, StepList, Steps, as_array, new_steps
from chemlex.synthesis.search.beam import ROOT, Beam, log_rotations, unpacked
from chemlex.synthesis.search.precedence import Rules
from chemlex.synthesis.search.scoring import Weights, cheapest, propose, score_move
from chemlex.synthesis.search.state import LEFT, LIVE, Shape, make_child
from chemlex.synthesis.search.tree import Tree

_GONE = -3  # in place of a move that was cancelled
_REACH = 40  # steps to look ahead for a move to merge with


@kernel
def add_detours(
    beam: Beam,
    shape: Shape,
    tree: Tree,
    rules: Rules,
    weights: Weights,
    path: Steps,
    gadgets: Indices,
    price: int,
) -> tuple[Steps, Indices]:
    """Walk `path` with `gadgets` in the ROOT state, and rotate those that cost `price` at most.

    `path` must keep to the tree's edges. Merging exchanges two letters on a qubit from there
    on. The second result says what each letter of each qubit has become at the end.
    """
    memory = beam.memory
    names = np.empty((shape.qubits, 4), np.int64)
    for qubit in range(shape.qubits):
        for letter in range(4):
            names[qubit, letter] = letter
    ahead, steps = new_steps(), new_steps()  # `ahead` is a stack, in the letters of `path`
    for k in range(len(path) - 1, -1, -1):
        ahead.append((path[k, 0], path[k, 1], path[k, 2], path[k, 3]))
    while True:
        log_rotations(beam, shape, tree, rules, gadgets, steps)
        move = partner = -1
        if memory[shape.header + LEFT]:
            spare = price - 2 * cheapest(memory, shape, ROOT, LIVE)
            if spare >= -1:
                move, partner = _best_move(beam, shape, tree, weights, ahead, names, spare < 0)
        if move >= 0:
            edge, p, q = unpacked(move)
            a, b = tree.edges[edge, 0], tree.edges[edge, 1]
            _plan_return(ahead, names, partner, a, b, _old(names, a, p), _old(names, b, q))
        else:
            while ahead and ahead[-1][0] < 0:
                kind, gadget, qubit, letter = ahead.pop()
                if kind == ROTATE:
                    steps.append((kind, gadget, qubit, names[qubit, letter]))
            if not ahead:
                return as_array(steps), names
            a, b, p, q = ahead.pop()
            p, q = names[a, p], names[b, q]
        make_child(memory, shape, tree, ROOT, ROOT, a, b, p, q)
        steps.append((a, b, p, q))


@inlined
def _old(names: Indices, qubit: int, letter: int) -> int:
    return 1 if names[qubit, 1] == letter else 2 if names[qubit, 2] == letter else 3


@kernel
def _best_move(
    beam: Beam,
    shape: Shape,
    tree: Tree,
    weights: Weights,
    ahead: StepList,
    names: Indices,
    must_merge: bool,
) -> tuple[int, int]:
    """The next move of a detour, and the place in `ahead` of its partner; −1 for none."""
    propose(beam.memory, shape, tree, weights, ROOT, beam.wanted)
    best, best_partner, top = -1, -1, 0
    for edge, wanted in enumerate(beam.wanted):
        a, b = tree.edges[edge, 0], tree.edges[edge, 1]
        while wanted:
            move = 16 * edge + lowest_bit(np.uint64(wanted))
            wanted &= wanted - 1
            _, p, q = unpacked(move)
            partner, saved = _partner(ahead, a, b, _old(names, a, p), _old(names, b, q))
            if saved or not must_merge:
                score = score_move(beam.memory, shape, weights, ROOT, ROOT, 0, a, b, p, q)
                score += saved * weights.rotation * 32
                if best < 0 or score > top:
                    best, best_partner, top = move, partner, score
    return best, best_partner


@kernel
def _partner(ahead: StepList, a: int, b: int, p: int, q: int) -> tuple[int, int]:
    """The later move that this one commutes up to and merges with, and the CNOTs that saves."""
    for k in range(len(ahead) - 1, max(len(ahead) - _REACH, 0) - 1, -1):
        c, d, r, s = ahead[k]
        if c == ROTATE:
            c, d, r = r, r, s
        elif c == _GONE:
            continue
        if c == a and d == b:
            return (k, (r == p) + (s == q)) if r == p or s == q else (-1, 0)
        if (c == a and r != p) or (c == b and r != q) or (d == a and s != p) or (d == b and s != q):
            break
    return -1, 0


@kernel
def _plan_return(
    ahead: StepList, names: Indices, partner: int, a: int, b: int, p: int, q: int
) -> None:
    """Arrange for a move to be undone, on its own or within its partner."""
    if partner < 0:
        ahead.append((a, b, p, q))
        return
    _, _, r, s = ahead[partner]
    if r == p and s == q:
        ahead[partner] = (_GONE, 0, 0, 0)
        return
    ahead[partner] = (a, b, p, q ^ s) if r == p else (a, b, p ^ r, q)
    qubit, shared = (a, p) if r == p else (b, q)
    for letter in range(1, 4):
        if letter != shared:
            names[qubit, letter] ^= names[qubit, shared]
