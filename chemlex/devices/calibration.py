"""What a backend reports beyond its coupling graph: native gates, and their errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chemlex.devices.gates import Basis, NativeGate, entangling
from chemlex.support.arrays import Reals

# Keeps lengths positive where a backend reports no error, so that CNOTs still count.
_LEAST_LOSS = 1e-9


class Link(NamedTuple):
    """The native gate of an edge, on its qubits in the order that the backend supports."""

    gate: NativeGate
    first: int
    second: int
    error: float  # of one gate

    @property
    def uses(self) -> int:
        """How many of the gate make a CNOT: two of an iSWAP, and otherwise one."""
        found = entangling(self.gate)
        assert found is not None
        return found[1]


@dataclass(frozen=True)
class Calibration:
    """Plain data from a `Target`. An error that it does not report is 0."""

    bases: tuple[Basis, ...]  # by qubit
    links: tuple[Link, ...]  # one for each live edge
    gate_errors: tuple[tuple[float, ...], ...]  # by qubit, for each gate of its basis
    readout_errors: tuple[float, ...]
    dead: tuple[int, ...]  # qubits that cannot be used

    @cached_property
    def edge_losses(self) -> Reals:
        """−log of the chance that a CNOT works, with one pulse on each end; inf off the edges."""
        pulses = self._pulse_losses()
        losses = np.full((len(pulses), len(pulses)), np.inf)
        for link in self.links:
            _, a, b, error = link
            one_use = loss(error) + pulses[a] + pulses[b] + _LEAST_LOSS
            losses[a, b] = losses[b, a] = link.uses * one_use
        return losses

    @cached_property
    def qubit_losses(self) -> Reals:
        """The same for one pulse and the readout; inf for a dead qubit."""
        losses = self._pulse_losses() + loss(np.array(self.readout_errors))
        losses[list(self.dead)] = np.inf
        return losses

    def _pulse_losses(self) -> Reals:
        return loss(np.array([max(errors) for errors in self.gate_errors]))


def loss(error: Reals | float) -> Reals:
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(error, 1))
