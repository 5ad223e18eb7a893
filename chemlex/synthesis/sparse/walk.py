"""Route units greedily: do those whose qubits touch, else make the exchange that pays best.

An exchange is worth the gaps it closes in the units still to do, and is cheap where it can share
the block of a unit on the same two qubits. The unit is then put off until that exchange.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chemlex.support.arrays import Indices, Reals
from chemlex.support.jit import hot_kernel, inlined
from chemlex.synthesis.sparse.problem import SWAP, Chip, Route, Table, gaps, noise
from chemlex.synthesis.sparse.tuning import CALL_WORK, FAINT, FOCUS, GAP_COST, SWAP_COST, Style

_PUT_OFF = -2  # in place of an event that moved to a later exchange
_COUNT, _COST, _FIRST, _FOCUSED, _WORK = range(5)  # tally; _FIRST is a place in `todo`
_RUN, _EPOCH, _LAST = range(3)  # history: the last unit's run, that run's first event, last event
_SEEN, _LEVEL, _NEXT, _FRESH, _WANTED = range(5)  # sweep


class Walk(NamedTuple):
    places: Indices
    holders: Indices  # the qubit at each place
    todo: Indices
    events: Indices
    tally: Indices
    history: Indices  # by qubit
    hosts: Indices  # for two qubits, the event of their last unit, if it has no exchange yet
    sweep: Indices  # by qubit, for one pass over `todo`
    gains: Reals  # of moving the qubit at one place to another
    worth: Reals  # of closing this many gaps of one unit
    scratch: Indices


def walk(table: Table, chip: Chip, places: Indices, style: Style) -> tuple[Route, Indices, int]:
    """A route from `places`, the places at its end, and the work that it took."""
    width, units = len(places), len(table.copies)
    state = Walk(
        places.copy(),
        np.argsort(places),
        np.arange(units),
        np.empty((4 * units + 8, 3), np.int64),
        np.array([0, 0, 0, -1, 0], np.int64),
        np.full((width, 3), -1, np.int64),
        np.full((width, width), -2, np.int64),
        np.empty((width, 5), np.int64),
        np.zeros((width, width)),
        np.arange(width + 1.0) ** style.power,
        np.empty((2, width), np.int64),
    )
    while not _advance(state, table, chip, style):
        if state.tally[_COUNT] + units + 2 > len(state.events):
            state = state._replace(events=np.concatenate([state.events, state.events]))
    events = state.events[: state.tally[_COUNT]]
    route = Route(int(state.tally[_COST]), places, events[events[:, 0] != _PUT_OFF])
    return route, state.places, int(state.tally[_WORK])


@hot_kernel
def _advance(state: Walk, table: Table, chip: Chip, style: Style) -> bool:
    """Walk for a while, and tell whether all is done."""
    tally, units = state.tally, len(state.todo)
    stop = tally[_WORK] + CALL_WORK
    while tally[_WORK] < stop and tally[_COUNT] + units + 2 <= len(state.events):
        nearest, gap, held = _sweep(state, table, chip, style)
        if tally[_FIRST] == units:
            return True
        floor = style.toll if held else 1e-9
        bridge = not held and nearest >= 0 and table.copies[nearest] == 1
        if bridge and (gap == 1 or table.starts[nearest + 1] - table.starts[nearest] > 2):
            slope = _worth(state, gap) - _worth(state, gap - 1)
            floor = max(floor, style.bridging * slope / (GAP_COST + style.offset))
        else:
            bridge = False
        if tally[_FOCUSED] >= 0:
            floor = FOCUS**0.5
        a, b, cost = _best_swap(state, table, chip, style, floor, held)
        if a >= 0:
            _swap(state, a, b, cost)
        elif not held and nearest >= 0:
            # A focused unit outweighs all others. If no exchange helps even so, it is bridged.
            tally[_FOCUSED] = -2 - nearest if bridge or tally[_FOCUSED] >= 0 else nearest
    return False


@inlined
def _worth(state: Walk, gap: int) -> float:
    return state.worth[min(gap, len(state.worth) - 1)]


@inlined
def _sweep(state: Walk, table: Table, chip: Chip, style: Style) -> tuple[int, int, bool]:
    """Do the units that can be done, and add up what each exchange would gain for the rest.

    It gives the ready unit with the fewest gaps, their number, and whether any unit was held
    back so that those before it may first take an exchange.
    """
    sweep, tally, todo = state.sweep, state.tally, state.todo
    for qubit in range(len(sweep)):
        sweep[qubit, _SEEN], sweep[qubit, _NEXT] = -1, 0
        sweep[qubit, _FRESH], sweep[qubit, _WANTED] = -1, 0
    nearest, least, held = -1, 0, False
    end = min(len(todo), tally[_FIRST] + style.window)
    for k in range(tally[_FIRST], end):
        unit = todo[k]
        first, last = table.starts[unit], table.starts[unit + 1]
        level, fresh = 0, False
        for entry in range(first, last):
            qubit, run = table.qubits[entry], table.runs[entry]
            if sweep[qubit, _SEEN] != run:
                sweep[qubit, _SEEN], sweep[qubit, _LEVEL] = run, sweep[qubit, _NEXT]
            level = max(level, sweep[qubit, _LEVEL])
            fresh |= sweep[qubit, _FRESH] >= 0 and sweep[qubit, _FRESH] != run
        weight = FOCUS if unit == tally[_FOCUSED] else style.decay**level
        steered = weight > FAINT and last - first <= style.widest
        gap = 0
        if steered or level == 0:
            gap = gaps(table, unit, state.places, chip.distance, state.scratch)
            tally[_WORK] += (last - first) ** 2
        if level == 0 and (gap == 0 or not steered or tally[_FOCUSED] == -2 - unit):
            if not (fresh and style.toll < np.inf):
                _do(state, table, unit, gap)
                todo[k] = -1
                continue
            held = True
        elif level == 0 and (nearest < 0 or gap < least or unit == tally[_FOCUSED]):
            nearest, least = unit, 0 if unit == tally[_FOCUSED] else gap
        for entry in range(first, last):
            qubit = table.qubits[entry]
            sweep[qubit, _NEXT] = max(sweep[qubit, _NEXT], level + 1)
            sweep[qubit, _WANTED] |= level == 0
        if steered:
            _add_gains(state, table, chip, unit, gap, weight)
    tally[_WORK] += end - tally[_FIRST] + len(chip.graph.targets)
    kept = end
    for k in range(end - 1, tally[_FIRST] - 1, -1):
        if todo[k] >= 0:
            kept -= 1
            todo[kept] = todo[k]
    tally[_FIRST] = kept
    return nearest, max(least, 1), held


@inlined
def _add_gains(state: Walk, table: Table, chip: Chip, unit: int, gap: int, weight: float) -> None:
    first, last = table.starts[unit], table.starts[unit + 1]
    for entry in range(first, last):
        qubit = table.qubits[entry]
        here = state.places[qubit]
        for link in range(chip.graph.starts[here], chip.graph.starts[here + 1]):
            there, inside = chip.graph.targets[link], False
            for other in range(first, last):
                inside |= table.qubits[other] == state.holders[there]
            if not inside:
                state.places[qubit] = there
                after = gaps(table, unit, state.places, chip.distance, state.scratch)
                state.places[qubit] = here
                state.gains[here, there] += weight * (_worth(state, gap) - _worth(state, after))
                state.tally[_WORK] += (last - first) ** 2


@inlined
def _best_swap(
    state: Walk, table: Table, chip: Chip, style: Style, floor: float, cheap_only: bool
) -> tuple[int, int, int]:
    """The two places and cost of the exchange that gains most for its cost, above `floor`."""
    best = (-1, -1, 0)
    for a in range(len(state.places)):
        for link in range(chip.graph.starts[a], chip.graph.starts[a + 1]):
            b = chip.graph.targets[link]
            gain = state.gains[a, b] + state.gains[b, a]
            state.gains[a, b] = state.gains[b, a] = 0.0
            if gain <= 1e-7:
                continue
            p, q = state.holders[a], state.holders[b]
            cost, host = SWAP_COST, _host(state, p, q)
            if host >= 0:
                cost = table.surcharge[state.events[host, 0]]
            elif state.history[p, _LAST] == state.history[q, _LAST] >= 0:
                cost = 1  # it merges with the end of a short ladder
            elif cheap_only or not (state.sweep[p, _WANTED] or state.sweep[q, _WANTED]):
                continue
            jitter = style.jitter * noise(style.seed, state.tally[_WORK] + link)
            score = gain / (cost + style.offset) * (1 + jitter)
            if score > floor:
                floor, best = score, (a, b, cost)
    return best


@inlined
def _host(state: Walk, p: int, q: int) -> int:
    """The event of a unit on these two qubits that can still be put off, or −1."""
    event = state.hosts[p, q]
    return event if event >= max(state.history[p, _EPOCH], state.history[q, _EPOCH]) else -1


@inlined
def _record(state: Walk, kind: int, a: int, b: int) -> None:
    count = state.tally[_COUNT]
    state.events[count, 0], state.events[count, 1], state.events[count, 2] = kind, a, b
    state.tally[_COUNT] += 1


@inlined
def _do(state: Walk, table: Table, unit: int, gap: int) -> None:
    first, last, event = table.starts[unit], table.starts[unit + 1], state.tally[_COUNT]
    for entry in range(first, last):
        qubit, run = table.qubits[entry], table.runs[entry]
        if state.history[qubit, _RUN] != run:
            state.history[qubit, _RUN], state.history[qubit, _EPOCH] = run, event
        state.history[qubit, _LAST] = event if last - first == 3 and gap == 0 else -1
        state.sweep[qubit, _FRESH] = run
    if last - first == 2:
        p, q = table.qubits[first], table.qubits[first + 1]
        state.hosts[p, q] = state.hosts[q, p] = event if gap == 0 else -2
    if state.tally[_FOCUSED] == unit or state.tally[_FOCUSED] == -2 - unit:
        state.tally[_FOCUSED] = -1
    state.tally[_COST] += GAP_COST * gap * table.copies[unit]
    _record(state, unit, np.int64(0), np.int64(0))


@inlined
def _swap(state: Walk, a: int, b: int, cost: int) -> None:
    p, q = state.holders[a], state.holders[b]
    host = _host(state, p, q)
    if host >= 0:
        _record(state, state.events[host, 0], np.int64(0), np.int64(0))
        state.events[host, 0] = _PUT_OFF
    _record(state, np.int64(SWAP), a, b)
    state.hosts[p, q] = state.hosts[q, p] = -2
    state.history[p, _LAST] = state.history[q, _LAST] = -1
    state.holders[a], state.holders[b], state.places[p], state.places[q] = q, p, b, a
    state.tally[_COST] += cost
