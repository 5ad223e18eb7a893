"""A second-order step under a control: every Z·P on the way out, and every P on the way back.

Where the control is |0⟩, the way back undoes the way out. So a term needs no more rotations than
without a control. Here the control is the last qubit, and each P lies just before its Z·P.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from chemlex.pauli.planes import padded_letters
from chemlex.pauli.strings import PauliStrings, Z
from chemlex.support.arrays import Indices
from chemlex.synthesis.control.beam import Board, Guide, moved, search, supports, to_rows
from chemlex.synthesis.control.sites import Site, at_sites
from chemlex.synthesis.network import (
    ROTATE,
    Network,
    StepList,
    Steps,
    Task,
    letters_after,
    numbered_by_appearance,
    renumbered,
)
from chemlex.synthesis.threads import Watch

_MARK = 2  # what the control's Z adds to a term's cost, beyond the way to a port
# Over so many last terms, the weight of what the control has left on the qubits grows to this.
_RAMP, _PULL = 25, 0.3


def out_and_back(task: Task, method: Callable[[Task], Network]) -> Network:
    """`method` finds the way out, and then a way back in the opposite order."""
    letters = task.strings.letters()
    marked = np.flatnonzero(letters[:, -1])
    layers = None if task.layers is None else task.layers[marked]
    blocks = numbered_by_appearance(task.blocks[marked])
    first = method(
        replace(task, strings=task.strings[marked], blocks=blocks, layers=layers, absorb=False)
    )
    out = renumbered(first.steps, qubits=np.arange(len(first.qubits)), gadgets=marked)
    order = out[out[:, 0] == ROTATE, 1][::-1]
    plain = order[letters[order, :-1].any(axis=1)] - 1
    if not len(plain):
        return Network(first.qubits, out)
    turned = letters_after(padded_letters(task.strings[plain], len(first.qubits)), out)
    second = method(
        replace(
            task,
            strings=PauliStrings.from_letters(turned),
            initial_layout=first.qubits,
            ordering="fixed",
            blocks=np.arange(len(plain)),
            layers=None,
        )
    )
    back = renumbered(second.steps, qubits=np.arange(len(second.qubits)), gadgets=plain)
    return Network(second.qubits, np.concatenate([out, back]))


def retraced(task: Task) -> list[Network]:
    """Attempts that go back by the very moves of the way out, but for those from the control."""
    letters = task.strings.letters()
    marked = np.flatnonzero((letters[:, -1] != 0) & letters[:, :-1].any(axis=1))
    if task.ordering == "free":
        layers = [marked]
    elif task.layers is not None and np.bincount(task.blocks[marked]).max(initial=0) == 1:
        layers = np.split(marked, np.flatnonzero(np.diff(task.layers[marked])) + 1)
    else:
        return []
    return at_sites(task, letters.shape[1] - 1, partial(_walk, layers))


def _walk(layers: list[Indices], site: Site, watch: Watch) -> Steps:
    control, rows = site.control, to_rows(site.letters)
    edges = np.concatenate([site.edges, [(control, port) for port in site.ports]])
    # A move among the other qubits is made twice. The control only ever acts through its Z.
    from_control = np.tile(np.arange(1, 4).repeat(3) == Z, len(site.ports))
    prices = np.concatenate([np.full(9 * len(site.edges), 2), from_control])
    board = Board(edges, prices, np.concatenate([site.to_anywhere, site.to_port + _MARK]))
    # The control's X must be back on the control alone before the way back can leave it out.
    trace = np.array([1 << control])
    clearing = np.tile((site.to_port + 1) * (np.arange(len(site.to_port)) > 0), 2)

    alone = np.flatnonzero(~site.letters[:, :-1].any(axis=1))
    steps: StepList = []
    for terms in layers:
        pulls = _PULL * np.maximum(1 - np.arange(len(terms) + 1) / _RAMP, 0) * (terms is layers[-1])
        guides = [*site.links(terms), Guide(trace, clearing, pulls)]
        moves = search(board, rows[terms], guides, site.width(len(terms)), site.decay, watch)
        for move in [*moves, None]:
            arrived = board.costs[supports(rows[terms])] == 0
            steps += [(ROTATE, gadget, 0, 0) for gadget in terms[arrived]]
            terms = terms[~arrived]
            if move is not None:
                steps.append(tuple(move))
                rows, trace = moved(rows, move), moved(trace, move)
    last = search(board._replace(costs=clearing), trace, [], site.width(1), site.decay, Watch())
    out = np.concatenate([np.array(steps, np.int64).reshape(-1, 4), last])
    back = out[out[:, 0] != control][::-1]
    back[back[:, 0] == ROTATE, 1] -= 1
    opening = np.array([(ROTATE, gadget, 0, 0) for gadget in alone], np.int64).reshape(-1, 4)
    return np.concatenate([opening, out, back])
