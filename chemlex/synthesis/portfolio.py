"""The default method: several attempts at a task, of which the cheapest wins."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chemlex.devices.device import calibration_of
from chemlex.devices.regions import compact_regions, live_qubits
from chemlex.pauli.strings import PauliStrings
from chemlex.support.arrays import Indices
from chemlex.support.jit import kernel
from chemlex.synthesis.lex import synthesize_lex
from chemlex.synthesis.network import Network, Steps, Task, renumbered
from chemlex.synthesis.relocation import network_loss, relocated
from chemlex.synthesis.search.method import search_jobs
from chemlex.synthesis.sparse.method import synthesize_sparse
from chemlex.synthesis.threads import run_jobs

# The paper's method can win on few gadgets or many qubits. Elsewhere a fast run saves its time.
_FEW_GADGETS, _FEW_QUBITS = 128, 20
# Up to here a fast run goes first. Wider beams cannot halve its count, so they are skipped if
# another method does.
_SCOUTED = 600


def synthesize_portfolio(task: Task) -> Network:
    return on_busy_qubits(task, _cheapest)


def on_busy_qubits(task: Task, method: Callable[[Task], Network]) -> Network:
    """Run `method` without the qubits that no string acts on."""
    letters, layout = task.strings.letters(), task.initial_layout
    if layout is None:
        compact_regions(task.device, task.strings.num_qubits)  # raises if the device cannot do
    busy = np.flatnonzero(letters.any(axis=0))
    if len(busy) == 0:
        return Network(task.default_qubits(), np.empty((0, 4), np.int64))
    core = replace(
        task,
        strings=PauliStrings.from_letters(letters[:, busy]),
        initial_layout=None if layout is None else [layout[qubit] for qubit in busy],
    )
    return _with_idle_qubits(method(core), task, busy)


def _cheapest(task: Task) -> Network:
    networks, calibration = _attempts(task), calibration_of(task.device)
    if calibration is None:
        return min(networks, key=lambda each: (each.cnots(task.absorb), _layers(each, task)))
    if task.initial_layout is None:
        networks = [relocated(each, task, calibration) for each in networks]
    return min(networks, key=lambda each: network_loss(each, task, calibration))


def _attempts(task: Task) -> list[Network]:
    def fewest() -> int:
        return min(network.cnots(task.absorb) for network in networks)

    count = len(task.strings)
    scouted = task.effort != "fast" and count <= _SCOUTED
    networks = run_jobs(search_jobs(replace(task, effort="fast") if scouted else task), count)
    searched = fewest()
    if task.effort != "fast" or count <= _FEW_GADGETS or task.strings.num_qubits > _FEW_QUBITS:
        networks.append(synthesize_lex(task))
    for effort in dict.fromkeys(["fast", task.effort]):
        if (routed := synthesize_sparse(replace(task, effort=effort), searched + 1)) is not None:
            networks.append(routed)
    if scouted and fewest() > searched / 2:
        networks += run_jobs(search_jobs(task), count)
    return networks


def _layers(network: Network, task: Task) -> int:
    return _depth(network.applied_moves(task.absorb), len(network.qubits))


@kernel
def _depth(moves: Steps, size: int) -> int:
    depth = np.zeros(size, np.int64)
    for k in range(len(moves)):
        a, b = moves[k, 0], moves[k, 1]
        depth[a] = depth[b] = max(depth[a], depth[b]) + 1
    return depth.max()


def _with_idle_qubits(network: Network, task: Task, busy: Indices) -> Network:
    """Widen a network on the `busy` qubits to the whole task. An idle one may serve as a spare."""
    layout = task.initial_layout
    if layout is None:
        places = dict(zip(busy.tolist(), network.qubits, strict=False))
        unused = [qubit for qubit in live_qubits(task.device) if qubit not in network.qubits]
        vacant = iter(unused + network.qubits[len(busy) :])
        layout = [
            places[k] if k in places else next(vacant) for k in range(task.strings.num_qubits)
        ]
    qubits = layout + [qubit for qubit in network.qubits if qubit not in layout]
    index = np.array([qubits.index(qubit) for qubit in network.qubits])
    return Network(qubits, renumbered(network.steps, qubits=index), network.backward)
