"""The entry point of the sparse method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chemlex.devices.graph import is_complete
from chemlex.pauli.strings import PauliStrings
from chemlex.support.arrays import Indices, Words
from chemlex.synthesis.network import ROTATE, Network, Task
from chemlex.synthesis.sparse import tuning
from chemlex.synthesis.sparse.lines import line_steps
from chemlex.synthesis.sparse.matching import matched_steps
from chemlex.synthesis.sparse.nesting import nested_steps
from chemlex.synthesis.sparse.placement import embed, links_of
from chemlex.synthesis.sparse.problem import Problem, in_order, make_problem
from chemlex.synthesis.sparse.routing import Router
from chemlex.synthesis.sparse.tape import Step, count_moves
from chemlex.synthesis.sparse.writing import write_route


def synthesize_sparse(task: Task, bound: int) -> Network | None:
    """A network with fewer than `bound` CNOTs, or None if this method finds none."""
    nests = is_complete(task.device) and _worth_nesting(task.strings)
    if not nests and hopeful_cost(task.strings) >= bound:
        return None
    problem = make_problem(task)
    places, steps = min(_candidates(task, problem), key=lambda found: count_moves(found[1]))
    if nests:
        steps = nested_steps(task, min(bound, count_moves(steps))) or steps
    if count_moves(steps) >= bound:
        return None
    return _network(problem, task.strings.num_qubits, places, steps)


def hopeful_cost(strings: PauliStrings) -> int:
    """Two CNOTs for each pair of qubits, and half a ladder for each distinct longer string.

    A few long strings can share nearly all their CNOTs, so there only the longest is counted.
    """
    support, weights = strings.x | strings.z, _weights(strings)
    if _few_and_long(strings):
        return 2 * (int(weights.max()) - 1)
    pairs, longer = weights == 2, weights > 2
    distinct = _distinct(np.hstack([strings.x, strings.z])[longer])
    return 2 * len(_distinct(support[pairs])) + int((weights[longer][distinct] - 1).sum())


def _few_and_long(strings: PauliStrings) -> bool:
    few = len(strings) <= max(strings.num_qubits, tuning.FEW_STRINGS)
    return few and bool((_weights(strings) > 2).any())


def _worth_nesting(strings: PauliStrings) -> bool:
    """With more strings than this, a Clifford synthesised afresh is cheaper than undoing moves."""
    if len(strings) > max(strings.num_qubits**2 // 4, tuning.FEW_STRINGS):
        return False
    weights = _weights(strings)
    return bool((weights > 2).any() and len(strings) * weights.sum() <= tuning.MOST_RECORDS)


def _weights(strings: PauliStrings) -> Indices:
    return np.bitwise_count(strings.x | strings.z).sum(axis=1, dtype=np.int64)


def _distinct(rows: Words) -> Indices:
    """One index for each different row."""
    order = np.lexsort(rows.T)
    first = np.ones(len(rows), np.bool_)
    first[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    return order[first]


def _candidates(task: Task, problem: Problem) -> Iterator[tuple[Indices, list[Step]]]:
    size, effort = task.strings.num_qubits, tuning.EFFORTS[task.effort]
    line = np.arange(len(problem.physical))
    if is_complete(task.device) or not problem.units:
        routes = [in_order(problem, line)]
    else:
        if task.initial_layout is None:
            rng, steps = np.random.default_rng(task.seed), effort.work // tuning.EMBED_STEP
            line, _ = embed(links_of([range(size)], size), problem.chip, rng, steps)
        routes = Router(task, problem).search(line)
    if (along := line_steps(problem, line, routes[0].cost)) is not None:
        yield line, along
    entries = sum(len(unit.qubits) * len(unit.gadgets) for unit in problem.units)
    writes = effort.work // (tuning.WRITE_WORK * entries + tuning.WALK_WORK)
    for route in routes[: 1 + writes]:
        yield route.places, write_route(problem, route)
        if route.cost == 0:
            break
    movable = task.initial_layout is None and not is_complete(task.device)
    if movable and len(problem.units) > 1 and _few_and_long(task.strings):
        yield from matched_steps(problem, routes[0], line, task.seed, min(writes, 4 * size**2))


def _network(problem: Problem, size: int, places: Indices, steps: list[Step]) -> Network:
    """Number the places as a network does: by logical qubit, then the spare ones in use."""
    array = np.array(steps, np.int64).reshape(-1, 4)
    moves = array[:, 0] != ROTATE
    used = np.concatenate([places[:size], np.setdiff1d(array[moves, :2], places[:size])])
    index = np.zeros(len(places), np.int64)
    index[used] = np.arange(len(used))
    array[moves, :2] = index[array[moves, :2]]
    array[~moves, 2:] = 0
    return Network([problem.physical[place] for place in used], array)
