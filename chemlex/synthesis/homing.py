"""Where a circuit's Cliffords leave each qubit, and the gates that bring them all back."""

from __future__ import annotations

import numpy as np

from chemlex.errors import VerificationError
from chemlex.pauli.planes import from_planes, identity_tableau, to_planes
from chemlex.support.arrays import Flags, Indices
from chemlex.synthesis.gates import CX, INVERSES, RX, Gates, conjugate_all
from chemlex.synthesis.repetition import swaps_home


def net_permutation(gates: Gates, width: int) -> Indices:
    """Where the state of each qubit ends, spare ones too."""
    local = gates[gates[:, 0] < RX]
    cnots = local[:, 0] == CX
    touched = np.union1d(local[:, 1], local[cnots, 2])
    local[:, 1] = np.searchsorted(touched, local[:, 1])
    local[cnots, 2] = np.searchsorted(touched, local[cnots, 2])
    homes, before = np.arange(width), identity_tableau(len(touched))
    if len(touched):
        planes = to_planes(before)
        signs = np.zeros(planes.shape[2], np.uint64)
        conjugate_all(planes, signs, local)
        after = from_planes(planes, len(before))
        images = after[::2].argmax(axis=1)
        # A spare qubit may hold data, so it is not enough that it returns to |0⟩.
        if signs.any() or not np.array_equal(after[:, images], before):
            raise VerificationError("the Cliffords of an evolution do more than permute the qubits")
        homes[touched] = touched[images]
    return homes


def brought_home(gates: Gates, adjacent: Flags) -> Gates:
    """`gates` and then exchanges, or with every Clifford undone if that is shorter."""
    width = len(adjacent)
    edges = zip(*np.nonzero(np.triu(adjacent)), strict=True)
    swaps = swaps_home(net_permutation(gates, width), edges, width)
    cnots = [(CX, *pair, 0) for a, b in swaps for pair in ((a, b), (b, a), (a, b))]
    swapped = np.concatenate([gates, np.array(cnots, np.int64).reshape(-1, 4)])
    body = gates[: np.flatnonzero(gates[:, 0] >= RX).max(initial=-1) + 1]
    undoing = body[body[:, 0] < RX][::-1]
    undoing[:, 0] = INVERSES[undoing[:, 0]]
    unwound = np.concatenate([body, undoing])
    return min(swapped, unwound, key=lambda way: np.count_nonzero(way[:, 0] == CX))
