"""The paper's baseline: each gadget gets a Steiner-tree ladder of its own, there and back."""

from __future__ import annotations

import numpy as np

from chemlex.devices.regions import adjacency
from chemlex.pauli.planes import padded_letters, to_planes
from chemlex.support.arrays import Indices, Words
from chemlex.support.jit import kernel
from chemlex.synthesis.graphs import Graph, all_distances, to_graph
from chemlex.synthesis.ladders import gather, row_support
from chemlex.synthesis.network import ROTATE, Network, Steps, Task, as_array, new_steps


def synthesize_naive(task: Task) -> Network:
    qubits = task.default_qubits()
    planes = to_planes(padded_letters(task.strings, len(qubits)))
    graph = to_graph(adjacency(task.device, qubits))
    return Network(qubits, _ladders(planes, task.plain_order(), graph))


@kernel
def _ladders(planes: Words, order: Indices, graph: Graph) -> Steps:
    distance = all_distances(graph, np.ones(len(planes), np.bool_))
    steps = new_steps()
    for gadget in order:
        # The ladder is undone at once, so it need only pass through this gadget's word.
        word, row = planes[:, :, gadget >> 6 : (gadget >> 6) + 1].copy(), gadget & 63
        first = len(steps)
        gather(steps, word, row, graph, distance, np.argmax(row_support(word, row)), np.int64(0))
        steps.append((ROTATE, gadget, 0, 0))
        for k in range(len(steps) - 2, first - 1, -1):
            steps.append(steps[k])
    return as_array(steps)
