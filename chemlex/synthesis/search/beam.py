"""The beam itself: grow every state by one move, and keep the best distinct ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemlex.pauli.lanes import ROWS, any_set, load
from chemlex.pauli.words import bit, lowest_bit
from chemlex.support.arrays import Indices
from chemlex.support.jit import hot_kernel, inlined, kernel
from chemlex.synthesis.network import ROTATE, StepList, Steps, as_array, new_steps
from chemlex.synthesis.search.precedence import Rules, rotate_ready
from chemlex.synthesis.search.scoring import Weights, cheapest, propose, score_move, write_view
from chemlex.synthesis.search.state import (
    DEPTH,
    DRY,
    LEFT,
    LIVE,
    PAID,
    Shape,
    front,
    level,
    make_child,
    moved_probes,
    plane,
    probe,
)
from chemlex.synthesis.search.tree import Tree

# The places in `Beam.memory`, in units of one state. Two generations of states follow.
ROOT, VIEW, _GENERATIONS = 0, 1, 2
# The entries of `Beam.status`.
STEP, COUNT, WINNER = range(3)
_NO_MOVE = -1


class Beam(NamedTuple):
    """Everything that one run writes to. A move is packed as 16·edge + 3p + q − 4."""

    memory: Indices
    status: Indices
    parents: NDArray[np.int32]  # by step and slot: the slot of the step before
    moves: NDArray[np.int32]  # by step and slot
    heap: Indices  # the next generation's slots, worst score first
    scores: Indices  # in the order of `heap`
    order: Indices  # the present generation's `heap`
    keys: Indices  # by slot: the hash of its frame
    seen: Indices  # a lossy hash table of (key, step, slot, score)
    wanted: Indices
    log: Indices
    salts: Indices


def new_beam(shape: Shape, tree: Tree, width: int, steps: int, salts: Indices) -> Beam:
    """A beam whose ROOT state is zeroed, for the caller to fill."""
    raw = np.empty((_GENERATIONS + 2 * width) * shape.size + 8, np.int64)
    memory = raw[-(raw.ctypes.data // 8) % 8 :]  # aligned to a cache line
    memory[: _GENERATIONS * shape.size] = 0
    parents, moves = np.empty((2, steps + 2, width), np.int32)
    parents[0], moves[0] = 0, _NO_MOVE
    heap, scores, order, keys = np.zeros((4, width), np.int64)
    seen = np.zeros((16 << width.bit_length(), 4), np.int64)
    wanted, log = np.empty(len(tree.edges), np.int64), np.empty(shape.header + 1, np.int64)
    status = np.array([0, 1, -1])
    return Beam(memory, status, parents, moves, heap, scores, order, keys, seen, wanted, log, salts)


@hot_kernel
def advance(beam: Beam, shape: Shape, tree: Tree, rules: Rules, weights: Weights, end: int) -> bool:
    """Run up to step `end`. Return True if the search is over."""
    memory, width = beam.memory, len(beam.heap)
    while beam.status[STEP] < end:
        step, count = beam.status[STEP], beam.status[COUNT]
        for k in range(count):
            beam.order[k] = beam.heap[k]
        beam.status[COUNT] = 0
        least_depth, late = -1, False
        # The far end of a heap holds the better states, whose children raise the bar early.
        for k in range(count - 1, -1, -1):
            slot = beam.order[k]
            state = (_GENERATIONS + (step & 1) * width + slot) * shape.size
            if step == 0:
                state = ROOT
            else:
                parent = (
                    _GENERATIONS + (~step & 1) * width + beam.parents[step, slot]
                ) * shape.size
                edge, p, q = unpacked(beam.moves[step, slot])
                a, b = tree.edges[edge, 0], tree.edges[edge, 1]
                make_child(memory, shape, tree, parent if step > 1 else ROOT, state, a, b, p, q)
                memory[state + shape.header + PAID] += tree.tolls[edge]
                rotate_ready(memory, shape, tree, rules, state, beam.log)
            if not _finished(memory, shape, weights.overtime > 0, state):
                _expand(beam, shape, tree, rules, weights, state, slot)
                header = state + shape.header
                late |= memory[header + LEFT] == 0 and memory[header + DRY] >= weights.overtime
            elif least_depth < 0 or memory[state + shape.header + DEPTH] < least_depth:
                least_depth, beam.status[WINNER] = memory[state + shape.header + DEPTH], slot
        if least_depth >= 0:
            return True
        if beam.status[COUNT] == 0:  # every move led to a frame that was seen before
            beam.status[WINNER] = beam.order[count - 1]
            return True
        beam.status[STEP] = step + 1
        if late:
            return True
    return False


@inlined
def unpacked(move: int) -> tuple[int, int, int]:
    return move >> 4, (move & 15) // 3 + 1, (move & 15) % 3 + 1


@inlined
def _finished(memory: Indices, shape: Shape, closing: bool, state: int) -> bool:
    if memory[state + shape.header + LEFT]:
        return False
    for index in range(shape.gadget_chunks, shape.chunks if closing else 0):
        chunk = state + index * shape.chunk_size
        if any_set(load(memory, level(shape, chunk, LIVE)) & ~load(memory, level(shape, chunk, 0))):
            return False
    return True


@inlined
def _expand(
    beam: Beam, shape: Shape, tree: Tree, rules: Rules, weights: Weights, state: int, slot: int
) -> None:
    memory, header, view, floor = beam.memory, state + shape.header, state, 0
    left = memory[header + LEFT]
    if left:
        floor = max(cheapest(memory, shape, state, LIVE) - 1, 0)
        if len(rules.blocks):
            view = VIEW * shape.size
            write_view(memory, shape, weights, state, view)
    propose(memory, shape, tree, weights, state, beam.wanted)
    # With gadgets left a frame may be worth a second visit, so it is only compared within a step.
    frame = _mixed(beam.status[STEP] + 1) if left else 0
    for qubit in range(shape.qubits):
        at = probe(shape, state, qubit)
        frame += _mixed((memory[at] | memory[at + 1]) ^ beam.salts[qubit])
    for edge in range(len(tree.edges)):
        wanted = beam.wanted[edge]
        if not wanted:
            continue
        a, b = tree.edges[edge, 0], tree.edges[edge, 1]
        depth = max(memory[front(shape, state, a)], memory[front(shape, state, b)]) + 1
        base = -left * weights.rotation - max(depth, memory[header + DEPTH]) * weights.layer
        base -= memory[header + PAID] + tree.tolls[edge]
        while wanted:
            move = 16 * edge + lowest_bit(np.uint64(wanted))
            wanted &= wanted - 1
            _, p, q = unpacked(move)
            score = base + score_move(memory, shape, weights, state, view, floor, a, b, p, q)
            if beam.status[COUNT] < len(beam.heap) or score > beam.scores[0]:
                _offer(beam, score, frame + _key_change(beam, shape, state, a, b, p, q), slot, move)


@inlined
def _mixed(word: int) -> np.int64:
    """A hash of 52 bits, which leaves room for sums over the qubits."""
    spread = np.uint64(word) * np.uint64(0x2545F4914F6CDD1D)
    spread = (spread ^ (spread >> np.uint64(32))) * np.uint64(0x5851F42D4C957F2D)
    return np.int64(spread) >> 12


@inlined
def _key_change(beam: Beam, shape: Shape, state: int, a: int, b: int, p: int, q: int) -> np.int64:
    memory, at_a, at_b = beam.memory, probe(shape, state, a), probe(shape, state, b)
    xa, za, xb, zb = moved_probes(memory, shape, state, a, b, p, q)
    return (
        _mixed((xa | za) ^ beam.salts[a])
        + _mixed((xb | zb) ^ beam.salts[b])
        - _mixed((memory[at_a] | memory[at_a + 1]) ^ beam.salts[a])
        - _mixed((memory[at_b] | memory[at_b + 1]) ^ beam.salts[b])
    )


@inlined
def _offer(beam: Beam, score: int, key: int, parent: int, move: int) -> None:
    """Put a child into the next generation, in the worst one's place if that is full."""
    step, count, seen = beam.status[STEP] + 1, beam.status[COUNT], beam.seen
    entry = (key >> 20) & (len(seen) - 1)
    if seen[entry, 0] == key:
        if seen[entry, 1] != step or score <= seen[entry, 3]:
            return
        slot = seen[entry, 2]
        if beam.keys[slot] == key:  # a better way to the same frame takes over its slot
            beam.parents[step, slot], beam.moves[step, slot], seen[entry, 3] = parent, move, score
            return
    if count < len(beam.heap):
        slot = count
        beam.status[COUNT] = count + 1
        place = _sift_up(beam, count, score)
    else:
        slot = beam.heap[0]
        place = _sift_down(beam, count, score)
    beam.heap[place], beam.scores[place], beam.keys[slot] = slot, score, key
    beam.parents[step, slot], beam.moves[step, slot] = parent, move
    seen[entry, 0], seen[entry, 1], seen[entry, 2], seen[entry, 3] = key, step, slot, score


@inlined
def _sift_up(beam: Beam, place: int, score: int) -> int:
    while place and beam.scores[(place - 1) >> 1] > score:
        above = (place - 1) >> 1
        beam.heap[place], beam.scores[place] = beam.heap[above], beam.scores[above]
        place = above
    return place


@inlined
def _sift_down(beam: Beam, count: int, score: int) -> int:
    place = 0
    while 2 * place + 1 < count:
        below = 2 * place + 1
        below += beam.scores[min(below + 1, count - 1)] < beam.scores[below]
        if beam.scores[below] >= score:
            break
        beam.heap[place], beam.scores[place] = beam.heap[below], beam.scores[below]
        place = below
    return place


@kernel
def finished_root(beam: Beam, shape: Shape) -> bool:
    return _finished(beam.memory, shape, True, ROOT)


@kernel
def best_moves(beam: Beam) -> Indices:
    """The moves that lead to the winner, or else to the state with the best score."""
    slot = beam.status[WINNER]
    if slot < 0:
        slot = beam.heap[np.argmax(beam.scores[: beam.status[COUNT]])]
    moves = np.empty(beam.status[STEP], np.int64)
    for step in range(len(moves), 0, -1):
        moves[step - 1], slot = beam.moves[step, slot], beam.parents[step, slot]
    return moves


@kernel
def play(
    beam: Beam,
    shape: Shape,
    tree: Tree,
    rules: Rules,
    gadgets: Indices,
    moves: Indices,
    nearest: Indices,
) -> Steps:
    """Apply `moves` to the ROOT state; return them as steps, with the rotations that they allow.

    `gadgets` names the state's rows. `nearest` is lowered to the least cost that each passes.
    """
    steps = new_steps()
    passed = np.zeros(shape.header, np.int64)
    for k in range(len(moves) + 1):
        log_rotations(beam, shape, tree, rules, gadgets, steps)
        for index in range(shape.gadget_chunks):
            chunk = index * shape.chunk_size
            for offset in range(level(shape, chunk, 0), level(shape, chunk, tree.max_cost + 1)):
                passed[offset] |= beam.memory[offset]
        if k < len(moves):
            edge, p, q = unpacked(moves[k])
            a, b = tree.edges[edge, 0], tree.edges[edge, 1]
            make_child(beam.memory, shape, tree, ROOT, ROOT, a, b, p, q)
            steps.append((a, b, p, q))
    for row, gadget in enumerate(gadgets if len(nearest) else gadgets[:0]):
        word = row // ROWS * shape.chunk_size + row % ROWS // 64
        for cost in range(min(nearest[gadget], tree.max_cost + 1)):
            if passed[level(shape, word, cost)] & np.int64(bit(row)):
                nearest[gadget] = cost
                break
    return as_array(steps)


@kernel
def log_rotations(
    beam: Beam, shape: Shape, tree: Tree, rules: Rules, gadgets: Indices, steps: StepList
) -> None:
    """Rotate what is ready in the ROOT state, and add each rotation with its qubit and letter."""
    for index in range(rotate_ready(beam.memory, shape, tree, rules, ROOT, beam.log)):
        row = beam.log[index]
        word, mask = row // ROWS * shape.chunk_size + row % ROWS // 64, np.int64(bit(row))
        for qubit in range(shape.qubits):
            # A row has an x bit where it anticommutes with Z, and a z bit where it does with X.
            has_x = beam.memory[plane(word, qubit, 2)] & mask != 0
            has_z = beam.memory[plane(word, qubit, 1)] & mask != 0
            if has_x or has_z:
                steps.append((ROTATE, gadgets[row], qubit, has_x + 2 * has_z))
