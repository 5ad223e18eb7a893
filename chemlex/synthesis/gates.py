"""Gate lists, and how their Cliffords act on signed Pauli strings."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chemlex.support.arrays import Words
from chemlex.support.jit import hot_kernel

# One row a gate: (CX, control, target, 0), (a single-qubit Clifford, qubit, 0, 0), or
# (a rotation, qubit, gadget, ±1), which turns by that sign times the gadget's angle.
Gates = NDArray[np.int64]

# A Pauli gate's code is its letter's, and a rotation's is RX − 1 plus its letter's.
GATE_NAMES = ("cx", "x", "z", "y", "h", "s", "sdg", "sx", "sxdg", "rx", "rz", "ry")
CX, PAULI_X, PAULI_Z, PAULI_Y, H, S, SDG, SX, SXDG, RX, RZ, RY = range(len(GATE_NAMES))
# Each Clifford's inverse; a rotation stays as it is.
INVERSES = np.array([CX, PAULI_X, PAULI_Z, PAULI_Y, H, SDG, S, SXDG, SX, RX, RZ, RY])


@hot_kernel
def conjugate(planes: Words, signs: Words, gate: int, qubit: int, target: int) -> None:
    """Turn every row P into G·P·G†. A set bit in `signs` is a minus."""
    xs, zs = planes[qubit, 0], planes[qubit, 1]
    for word in range(len(signs)):
        x, z = xs[word], zs[word]
        if gate == CX:
            target_x, target_z = planes[target, 0, word], planes[target, 1, word]
            signs[word] ^= x & target_z & ~(target_x ^ z)
            planes[target, 0, word] = target_x ^ x
            zs[word] = z ^ target_z
        elif gate == H:
            signs[word] ^= x & z
            xs[word], zs[word] = z, x
        elif gate in (S, SDG):
            signs[word] ^= x & (z if gate == S else ~z)
            zs[word] = z ^ x
        elif gate in (SX, SXDG):
            signs[word] ^= z & (~x if gate == SX else x)
            xs[word] = x ^ z
        elif gate == PAULI_X:
            signs[word] ^= z
        elif gate == PAULI_Z:
            signs[word] ^= x
        else:
            signs[word] ^= x ^ z


@hot_kernel
def conjugate_all(planes: Words, signs: Words, gates: Gates) -> None:
    for k in range(len(gates)):
        conjugate(planes, signs, gates[k, 0], gates[k, 1], gates[k, 2])
