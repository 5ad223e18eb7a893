"""What a backend reports beyond its coupling graph: native gates, and their errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chemlex.support.arrays import Reals

# By Qiskit's name for each Euler basis: its gates. The first gate is the one that takes an angle.
EULER_BASES = {
    "ZSXX": ("rz", "sx", "x"),
    "ZSX": ("rz", "sx"),
    "PSX": ("p", "sx"),
    "ZYZ": ("rz", "ry"),
    "ZXZ": ("rz", "rx"),
    "XYX": ("rx", "ry"),
    "U321": ("u1", "u2", "u3"),
    "U": ("u",),
    "U3": ("u3",),
    "RR": ("r",),
}
ENTANGLERS = ("cx", "ecr", "cz")

# Keeps lengths positive where a backend reports no error, so that CNOTs still count.
_LEAST_LOSS = 1e-9


class Link(NamedTuple):
    """The native gate of an edge, on its qubits in the order that the backend supports."""

    gate: str
    first: int
    second: int
    error: float


@dataclass(frozen=True)
class Calibration:
    """Plain data from a `Target`. An error that it does not report is 0."""

    basis: str  # a key of EULER_BASES
    links: tuple[Link, ...]  # one for each live edge
    gate_errors: tuple[tuple[float, ...], ...]  # by qubit, for each gate of the basis
    readout_errors: tuple[float, ...]
    dead: tuple[int, ...]  # qubits that cannot be used

    @cached_property
    def edge_losses(self) -> Reals:
        """−log of the chance that a CNOT works, with one pulse on each end; inf off the edges."""
        pulses = loss(np.max(self.gate_errors, axis=1))
        losses = np.full((len(pulses), len(pulses)), np.inf)
        for _, a, b, error in self.links:
            losses[a, b] = losses[b, a] = loss(error) + pulses[a] + pulses[b] + _LEAST_LOSS
        return losses

    @cached_property
    def qubit_losses(self) -> Reals:
        """The same for one pulse and the readout; inf for a dead qubit."""
        losses = loss(np.max(self.gate_errors, axis=1)) + loss(np.array(self.readout_errors))
        losses[list(self.dead)] = np.inf
        return losses


def loss(error: Reals | float) -> Reals:
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(error, 1))
