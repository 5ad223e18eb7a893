"""Pick up gadgets that a finished path only came near, by a short detour there and back.

A detour of k moves costs 2k CNOTs, or less where its way back merges with a later move of the
path: two moves on one edge that share a letter are one move, and two equal ones are none.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chemlex.pauli.words import lowest_bit
from chemlex.support.arrays import Indices
from chemlex.support.jit import hot_kernel, inlined
from chemlex.synthesis.network import ROTATE, Steps
from chemlex.synthesis.search.beam import ROOT, unpacked
from chemlex.synthesis.search.replay import log_rotations, put
from chemlex.synthesis.search.scoring import Weights, cheapest, propose, score_move
from chemlex.synthesis.search.state import LEFT, LIVE, Shape, make_child
from chemlex.synthesis.search.tree import Tree

_GONE = -3  # in place of a move that was cancelled
_REACH = 40  # steps to look ahead for a move to merge with


class Books(NamedTuple):
    """What `add_detours` writes to. Both lists of steps need room for the detours."""

    ahead: Steps  # a stack: the path backwards, in its own letters
    steps: Steps  # the new path
    names: Indices  # merging exchanges two letters on a qubit from there on: what each has become
    wanted: Indices
    log: Indices


@hot_kernel
def add_detours(
    memory: Indices,
    shape: Shape,
    tree: Tree,
    weights: Weights,
    books: Books,
    gadgets: Indices,
    length: int,
    price: int,
) -> int:
    """Walk the path with `gadgets` in the ROOT state, and rotate those that cost `price` at most.

    The path has `length` steps and must keep to the tree's edges. Returns the new one's length.
    """
    ahead, steps, names, wanted, log = books
    count = 0
    while True:
        count = log_rotations(memory, shape, tree, None, log, gadgets, steps, count)
        move = partner = -1
        if memory[shape.header + LEFT]:
            spare = price - 2 * cheapest(memory, shape, ROOT, LIVE)
            if spare >= -1:
                propose(memory, shape, tree, weights, ROOT, wanted)
                move, partner = _best_move(memory, shape, tree, weights, books, length, spare < 0)
        if move >= 0:
            edge, p, q = unpacked(move)
            a, b = tree.edges[edge, 0], tree.edges[edge, 1]
            if partner < 0:
                length = put(ahead, length, a, b, _old(names, a, p), _old(names, b, q))
            else:
                _merge(ahead, names, partner, a, b, _old(names, a, p), _old(names, b, q))
        else:
            a = _GONE
            while length and a < 0:
                length -= 1
                a, b, p, q = ahead[length, 0], ahead[length, 1], ahead[length, 2], ahead[length, 3]
                if a == ROTATE:
                    count = put(steps, count, a, b, p, names[p, q])
            if a < 0:
                return count
            p, q = names[a, p], names[b, q]
        if memory[shape.header + LEFT]:
            make_child(memory, shape, tree, ROOT, ROOT, a, b, p, q)
        count = put(steps, count, a, b, p, q)


@inlined
def _old(names: Indices, qubit: int, letter: int) -> int:
    return 1 if names[qubit, 1] == letter else 2 if names[qubit, 2] == letter else 3


@inlined
def _best_move(
    memory: Indices,
    shape: Shape,
    tree: Tree,
    weights: Weights,
    books: Books,
    length: int,
    must_merge: bool,
) -> tuple[int, int]:
    """The next move of a detour, and the place in `ahead` of its partner; −1 for none."""
    best, best_partner, top = -1, -1, 0
    for edge in range(len(tree.edges)):
        a, b, wanted = tree.edges[edge, 0], tree.edges[edge, 1], books.wanted[edge]
        while wanted:
            move = 16 * edge + lowest_bit(np.uint64(wanted))
            wanted &= wanted - 1
            _, p, q = unpacked(move)
            r, s = _old(books.names, a, p), _old(books.names, b, q)
            partner, saved = _partner(books.ahead, length, a, b, r, s)
            if saved or not must_merge:
                score = score_move(memory, shape, weights, ROOT, ROOT, a, b, p, q)
                score += saved * weights.rotation * 32
                if best < 0 or score > top:
                    best, best_partner, top = move, partner, score
    return best, best_partner


@inlined
def _partner(ahead: Steps, length: int, a: int, b: int, p: int, q: int) -> tuple[int, int]:
    """The later move that this one commutes up to and merges with, and the CNOTs that saves."""
    for k in range(length - 1, max(length - _REACH, 0) - 1, -1):
        c, d, r, s = ahead[k, 0], ahead[k, 1], ahead[k, 2], ahead[k, 3]
        if c == ROTATE:
            c, d, r = r, r, s
        elif c == _GONE:
            continue
        if c == a and d == b:
            return (k, (r == p) + (s == q)) if r == p or s == q else (-1, 0)
        if (c == a and r != p) or (c == b and r != q) or (d == a and s != p) or (d == b and s != q):
            break
    return -1, 0


@inlined
def _merge(ahead: Steps, names: Indices, partner: int, a: int, b: int, p: int, q: int) -> None:
    """Arrange for a move to be undone within its partner."""
    r, s = ahead[partner, 2], ahead[partner, 3]
    if r == p and s == q:
        ahead[partner, 0] = _GONE
        return
    ahead[partner, 2], ahead[partner, 3] = (p, q ^ s) if r == p else (p ^ r, q)
    qubit, shared = (a, p) if r == p else (b, q)
    for letter in range(1, 4):
        if letter != shared:
            names[qubit, letter] ^= names[qubit, shared]
