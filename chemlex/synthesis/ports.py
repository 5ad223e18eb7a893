"""The search for controlled terms, each a pair of gadgets P and Z·P that must stay together.

The control stands aside, and its neighbours are the *ports*. A beam brings each P in turn to weight
one on a port. There one gadget of the pair has weight one, and a CNOT from the control gives it to
the other. The general beam does worse, because it scatters the control's Z over the qubits.
"""

from __future__ import annotations

from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from chemlex.devices.regions import adjacency, compact_regions
from chemlex.pauli.planes import Letters, identity_tableau, padded_letters
from chemlex.pauli.strings import X, Z
from chemlex.support.arrays import Flags, Indices
from chemlex.support.jit import hot_kernel
from chemlex.synthesis.graphs import FAR, all_distances, to_graph
from chemlex.synthesis.network import ROTATE, Network, StepList, Steps, Task, moves_of, renumbered
from chemlex.synthesis.search.endings import Permutation
from chemlex.synthesis.search.placement import cheap_layout, spanning_tree
from chemlex.synthesis.search.tree import make_tree
from chemlex.synthesis.search.tuning import EFFORTS, STYLES, Effort
from chemlex.synthesis.search.walk import Course, Walk
from chemlex.synthesis.threads import Watch, run_jobs

# Costs come from a table over all sets of qubits, and every move looks at every term.
_MOST_QUBITS, _MOST_GADGETS = 21, 8192
_FEW_GADGETS = 800
# As in the general beam: runs take the decays in turn, and a finished term gets the bonus.
_DECAYS, _BONUS = (0.48, 0.6, 0.4), 1.5
# Terms this much dearer than the cheapest also propose moves, but only for so many without a
# finished term, which makes the search end.
_SLACK, _PATIENCE = 3, 3
_UNIT = 1 << 30  # fine enough that different states seldom score alike
_HALF = 32  # a row holds its X bits from bit 0, and its Z bits from here

_Costs = NDArray[np.uint8]


def synthesize_at_ports(task: Task) -> list[Network]:
    """Several attempts if the task's blocks are terms under one control, and else none."""
    count, size = len(task.strings), task.strings.num_qubits
    if task.ordering != "blocks" or count > _MOST_GADGETS or not 2 < size <= _MOST_QUBITS:
        return []
    if np.bincount(task.blocks).max() != 2:
        return []
    letters, order = task.strings.letters(), task.plain_order()
    pairs = order[np.bincount(task.blocks)[task.blocks[order]] == 2].reshape(-1, 2)
    differences = letters[pairs[:, 0]] ^ letters[pairs[:, 1]]
    control = int(np.argmax(differences[0]))
    alone = np.delete(letters, pairs.ravel(), axis=0)
    if (np.vstack([differences, alone]) != Z * (np.arange(size) == control)).any():
        return []
    if (letters[:, control] & X).any():
        return []
    runs = EFFORTS[task.effort].small_runs if count <= _FEW_GADGETS else EFFORTS[task.effort].runs
    jobs = [partial(_run, task, control, pairs, number) for number in range(runs)]
    return [network for network in run_jobs(jobs, count) if network is not None]


def _run(task: Task, control: int, pairs: Indices, number: int, watch: Watch) -> Network | None:
    effort, rng = EFFORTS[task.effort], np.random.default_rng([task.seed, number])
    if (placed := _place(task, control, number, rng)) is None:
        return None
    qubits, branches = placed
    adjacent, size = adjacency(task.device, qubits), len(qubits)
    # From here on the control is the last qubit.
    names = np.append(np.delete(np.arange(size), control), control)
    letters, adjacent = padded_letters(task.strings, size)[:, names], adjacent[np.ix_(names, names)]
    costs = _costs(branches, np.flatnonzero(adjacent[-1]))
    places = 1 << np.arange(size)
    rows = (letters & X) @ places | (letters >> 1) @ places << _HALF
    terms = rows[pairs[:, 0]] & ~(1 << (_HALF + size - 1))
    edges = np.ascontiguousarray(np.argwhere(np.triu(branches)))
    moves = _search(terms, edges, costs, effort, _DECAYS[number % len(_DECAYS)], watch)
    steps = _with_rotations(moves, rows, pairs, costs, size - 1)
    if task.absorb:
        ending = moves_of(steps)[::-1]
    else:
        tree, nothing = make_tree(spanning_tree(adjacent, rng)), np.empty(0, np.int64)
        course = Course(letters[:0], "free", nothing, tree, to_graph(adjacent))
        walk = Walk(course, Permutation(identity_tableau(size)), effort, STYLES["free"][0], watch)
        ending = walk.ending_after(moves_of(steps))
    return Network(qubits, renumbered(np.concatenate([steps, ending]), qubits=names))


def _place(
    task: Task, control: int, number: int, rng: np.random.Generator
) -> tuple[list[int], Flags] | None:
    """The physical qubits, and a tree on all but the control; None if there is no such tree."""
    if task.initial_layout is None:
        qubits = compact_regions(task.device, task.strings.num_qubits, 1 + number // 2 % 3)[-1]
        spots = list(range(len(qubits)))
    else:
        qubits, spots = task.default_qubits(), [control]
    adjacent = adjacency(task.device, qubits)
    spreads = [_spread(adjacent, spot) for spot in spots]
    if min(spreads) >= FAR or len(qubits) > _MOST_QUBITS:
        return None
    spot = spots[np.argmin(spreads)]
    others = np.delete(np.arange(len(qubits)), spot)
    branches = spanning_tree(adjacent[np.ix_(others, others)], rng)
    if task.initial_layout is None:
        letters: Letters = np.delete(task.strings.letters(), control, axis=1)
        places = cheap_layout(letters, make_tree(branches), EFFORTS[task.effort].tries, rng)
        qubits = [qubits[k] for k in np.insert(others[places], control, spot)]
        branches = branches[np.ix_(places, places)]
    return qubits, branches


def _spread(adjacent: Flags, control: int) -> int:
    """The other qubits' total distance to a port; FAR if they fall apart without the control."""
    others = np.arange(len(adjacent)) != control
    distance = all_distances(to_graph(adjacent), others)[:, others]
    return FAR if distance[others].max() >= FAR else int(distance[adjacent[control]].min(0).sum())


def _costs(branches: Flags, ports: Indices) -> _Costs:
    """For each set of qubits, the moves that bring a string on them to weight one on a port."""
    size = len(branches)
    supports = np.arange(1 << size, dtype=np.int32)
    weights = np.bitwise_count(supports)
    if branches.sum() == size * (size - 1):
        spans = weights
    else:
        # The Steiner tree has the edges with some of the set on both sides.
        distance = all_distances(to_graph(branches), np.ones(size, bool))
        spans = np.ones(len(supports), np.uint8)
        for a, b in np.argwhere(np.triu(branches)):
            side = supports & int((distance[a] < distance[b]) @ (1 << np.arange(size)))
            spans += (side != 0) & (side != supports)
    nearest = np.min([spans[supports | 1 << port] for port in ports.tolist()], axis=0)
    return (2 * nearest - weights - 1) * (supports != 0)


def _supports(rows: Indices) -> Indices:
    return (rows | rows >> _HALF) & ((1 << _HALF) - 1)


def _moved(rows: Indices, moves: Steps) -> Indices:
    """Each line of `rows` after its own move."""
    a, b, p, q = moves.T[..., None]
    first, second = (p & X | p >> 1 << _HALF) << a, (q & X | q >> 1 << _HALF) << b
    on_a, on_b = rows & (1 | 1 << _HALF) << a, rows & (1 | 1 << _HALF) << b
    return (
        rows ^ ((on_a != 0) & (on_a != first)) * second ^ ((on_b != 0) & (on_b != second)) * first
    )


def _search(
    terms: Indices, edges: Indices, costs: _Costs, effort: Effort, decay: float, watch: Watch
) -> Steps:
    """Moves that bring every term to a port. In the beam, a term that has been there is zero."""
    width = effort.width(3 * len(terms) ** 2 * len(edges) + 1)
    worth = np.exp(-decay * np.abs(np.arange(costs.max() + 1.0) - 1) ** 0.8)
    worth[0] = 1 + _BONUS
    worths = np.rint(worth * _UNIT).astype(np.int64)
    moves = np.array([(a, b, *each) for a, b in edges for each in product((1, 2, 3), repeat=2)])
    beam, history = terms[None] * (costs[_supports(terms)] > 0), []
    fewest, dry = len(terms), 0
    while (left := np.count_nonzero(beam, axis=1)).all():
        watch.check()
        fewest, dry = min(fewest, left.min()), 0 if left.min() < fewest else dry + 1
        watch.done = 2 * (len(terms) - int(fewest))
        scores = np.zeros((len(beam), len(edges), 9), np.int64)
        tally = np.empty((2, len(edges), 16, 3), np.int64)
        _score(beam, edges, costs, worths, _SLACK * (dry < _PATIENCE), tally, scores)
        tried = np.flatnonzero(scores)
        # States of one score are nearly always one state.
        best = tried[np.unique(-scores.ravel()[tried], return_index=True)[1][:width]]
        parents, chosen = np.divmod(best, len(moves))
        beam = _moved(beam[parents], moves[chosen])
        beam *= costs[_supports(beam)] > 0
        history.append((parents, chosen))
    state, path = np.argmin(left), []
    for parents, chosen in history[::-1]:
        path.append(chosen[state])
        state = parents[state]
    return moves[np.array(path[::-1], np.int64)]


@hot_kernel
def _score(
    beam: Indices,
    edges: Indices,
    costs: _Costs,
    worths: Indices,
    slack: int,
    tally: Indices,
    scores: Indices,
) -> None:
    """Score the moves that help a term within `slack` of the cheapest; leave the others zero.

    By edge, by its two letters, and by whether a move leaves the first, the second or both,
    `tally[0]` sums the change in score and `tally[1]` counts such terms that gain.
    """
    for state in range(len(beam)):
        total, least = 0, FAR
        tally[:] = 0
        for row in beam[state]:
            cost = int(np.int64(costs[(row | row >> _HALF) & 0xFFFFFFFF]))
            total += worths[cost]
            least = min(least, cost) if row else least
        for row in beam[state]:
            support = (row | row >> _HALF) & 0xFFFFFFFF
            cost = int(np.int64(costs[support]))
            for edge in range(len(edges) if row else 0):
                a, b = edges[edge, 0], edges[edge, 1]
                first = row >> a & 1 | row >> (_HALF + a - 1) & 2
                second = row >> b & 1 | row >> (_HALF + b - 1) & 2
                rest, pair = support & ~(1 << a | 1 << b), 4 * first + second
                for ends in range(1, 4 if pair else 1):
                    after = costs[rest | (ends & 1) << a | (ends >> 1) << b]
                    tally[0, edge, pair, ends - 1] += worths[after] - worths[cost]
                    tally[1, edge, pair, ends - 1] += after < cost <= least + slack
        for edge in range(len(edges)):
            for move in range(9):
                p, q, score, helped = move // 3 + 1, move % 3 + 1, total, 0
                for pair in range(1, 16):
                    first, second = pair >> 2, pair & 3
                    on_a = first != p * (second != 0 and second != q)
                    on_b = second != q * (first != 0 and first != p)
                    score += tally[0, edge, pair, on_a + 2 * on_b - 1]
                    helped += tally[1, edge, pair, on_a + 2 * on_b - 1]
                scores[state, edge, move] = score if helped else 0


def _with_rotations(
    moves: Steps, rows: Indices, pairs: Indices, costs: _Costs, control: int
) -> Steps:
    """Play `moves`, and stop for each pair as it reaches a port."""
    alone = np.delete(np.arange(len(rows)), pairs.ravel())
    steps: StepList = [(ROTATE, gadget, 0, 0) for gadget in alone]
    rows = rows[pairs[:, 0]]
    for move in [*moves, None]:
        supports = _supports(rows) & ~(1 << control)
        arrived = costs[supports] == 0
        for term in np.flatnonzero(arrived):
            port, marked = int(supports[term]).bit_length() - 1, rows[term] >> (_HALF + control)
            letter = rows[term] >> port & 1 | rows[term] >> (_HALF + port - 1) & 2
            cnot = control, port, Z, letter % 3 + 1
            first, second = pairs[term, marked], pairs[term, 1 - marked]
            steps += [(ROTATE, first, 0, 0), cnot, (ROTATE, second, 0, 0)]
            rows = _moved(rows, np.array(cnot))
        if move is not None:
            steps.append(tuple(move))
            rows, pairs = _moved(rows[~arrived], move), pairs[~arrived]
    return np.array(steps, np.int64)
