"""Make a whole product formula from the gates of one sweep.

In the result, a rotation names gadget g at the formula's k-th scale as g + k · (number of gadgets).
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import rustworkx

from chemlex.devices.device import Edge
from chemlex.support.arrays import Flags, Indices
from chemlex.synthesis.formulas import Formula
from chemlex.synthesis.gates import CX, INVERSES, RX, Gates


def repeated(
    gates: Gates, homes: Indices, adjacent: Flags, formula: Formula, gadgets: int
) -> Gates:
    """Sweeps one way. `gates` leave logical qubit q on `homes[q]`, and so does the result."""
    head, body, tail = _split(gates)
    swaps = swaps_home(homes, zip(*np.nonzero(np.triu(adjacent)), strict=True), len(adjacent))
    cnots = [(CX, *pair, 0) for a, b in swaps for pair in ((a, b), (b, a), (a, b))]
    swapped = np.concatenate([tail, np.array(cnots, np.int64).reshape(-1, 4), head])
    unwound = _mirrored(body[body[:, 0] < RX])
    link = min(unwound, swapped, key=lambda way: np.count_nonzero(way[:, 0] == CX))
    parts = [part for sweep in _sweeps(body, formula, gadgets) for part in (link, sweep)]
    return np.concatenate([head, *parts[1:], tail])


def folded(gates: Gates, formula: Formula, gadgets: int) -> Gates:
    """Sweeps there and back, which need no final Clifford and leave every qubit in its place."""
    head, body, _ = _split(gates)
    return np.concatenate([head, *_sweeps(body, formula, gadgets), _mirrored(head)])


def _sweeps(body: Gates, formula: Formula, gadgets: int) -> list[Gates]:
    scales, sweeps, made = formula.scales(), formula.sweeps(), {}
    for sweep in set(sweeps):
        made[sweep] = gates = _mirrored(body) if sweep.mirrored else body.copy()
        gates[gates[:, 0] >= RX, 2] += gadgets * scales.index(sweep.scale)
    return [made[sweep] for sweep in sweeps]


def _split(gates: Gates) -> list[Gates]:
    """The gates before the first rotation, from there to the last, and after it."""
    rotations = np.flatnonzero(gates[:, 0] >= RX)
    return np.split(gates, [rotations[0], rotations[-1] + 1] if len(rotations) else [0, 0])


def _mirrored(gates: Gates) -> Gates:
    """Backwards, with the Cliffords inverted and the rotations as they are."""
    return np.column_stack([INVERSES[gates[::-1, 0]], gates[::-1, 1:]])


def swaps_home(homes: Iterable[int], edges: Iterable[Edge], width: int) -> list[Edge]:
    """Exchanges along `edges` that bring the state on `homes[q]` back to q."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(width))
    graph.add_edges_from_no_data(list(edges))
    targets = {int(home): qubit for qubit, home in enumerate(homes)}
    return list(rustworkx.graph_token_swapper(graph, targets, seed=0, parallel_threshold=width + 1))
