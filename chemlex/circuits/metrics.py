"""What a circuit costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chemlex.support.jit import kernel
from chemlex.synthesis.gates import CX, Gates


@dataclass(frozen=True)
class Metrics:
    """The cost of a circuit.

    Attributes:
        cx: the number of CNOTs; on a backend, of its native two-qubit gates, of which a CNOT
            takes two where they are iSWAPs.
        cx_depth: the depth, counting CNOTs alone.
        depth: the depth on {CX, U3}, where a run of single-qubit gates is one gate.
        success_probability: on a backend, the product of 1 − error over the gates and over the
            readout of the logical qubits; otherwise None.

    >>> import chemlex
    >>> chemlex.synthesize(chemlex.PauliPolynomial(["ZZ"], [0.1])).metrics.cx
    2
    """

    cx: int
    cx_depth: int
    depth: int
    success_probability: float | None = None


def measure(gates: Gates, width: int) -> Metrics:
    return Metrics(int(np.count_nonzero(gates[:, 0] == CX)), *_depths(gates, max(width, 1)))


@kernel
def _depths(gates: Gates, width: int) -> tuple[int, int]:
    cx_depth = np.zeros(width, np.int64)
    depth = np.zeros(width, np.int64)
    in_run = np.zeros(width, np.bool_)
    for k in range(len(gates)):
        a, b = gates[k, 1], gates[k, 2]
        if gates[k, 0] == CX:
            cx_depth[a] = cx_depth[b] = max(cx_depth[a], cx_depth[b]) + 1
            depth[a] = depth[b] = max(depth[a], depth[b]) + 1
            in_run[a] = in_run[b] = False
        elif not in_run[a]:
            depth[a] += 1
            in_run[a] = True
    return cx_depth.max(), depth.max()
