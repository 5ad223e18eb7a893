"""Where noise strikes a circuit, and how much the device says that it damps a Pauli operator.

An operator's *loss* is −log of the factor by which its mean shrinks. Under Pauli noise it is a sum
over the gates, and depends only on the operator's letters at each.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from chemlex.devices.calibration import Calibration
from chemlex.measurement.frames import Site
from chemlex.measurement.paulis import from_integers, joined
from chemlex.pauli.products import PauliProducts, anticommute
from chemlex.support.arrays import Indices, Reals
from chemlex.support.jit import kernel

Codes = NDArray[np.uint8]
CODES = 16  # the pairs of letters
# Error rates for a device that reports none: those of IBM's Heron backends, roughly.
_TYPICAL_PULSE, _TYPICAL_CNOT, _TYPICAL_READOUT = 3e-4, 3e-3, 1e-2
_LEAST_SHARE = 1e-2  # of those, so that a gate that is said to be perfect can be found not to be
# Nobody runs a circuit that loses this much. There, and for a device that reports no errors, a plan
# reckons with one that is good enough to lose only the second figure.
_HOPELESS, _BEARABLE = 4.0, 0.3


@dataclass(frozen=True, eq=False)
class Sites:
    """Gates or readouts that may fail. Four rows of `paulis` belong to each."""

    paulis: PauliProducts
    times: Indices
    sources: Indices  # the same for the same gate on the same qubits
    rates: Reals  # the loss of an operator that acts there
    repeats: Reals  # how many sites each stands for

    def __add__(self, other: Sites) -> Sites:
        names = ("times", "sources", "rates", "repeats")
        arrays = (np.concatenate([vars(self)[name], vars(other)[name]]) for name in names)
        return Sites(joined([self.paulis, other.paulis]), *arrays)

    @property
    def losses(self) -> Reals:
        return self.rates * self.repeats

    def folded(self, fold: int) -> Sites:
        return replace(self, repeats=fold * self.repeats)

    def codes(self, paulis: PauliProducts) -> Codes:
        """A number for each operator's letters at each site: 0 for none; products XOR them."""
        odd = anticommute(paulis, self.paulis).view(np.uint8)
        codes = odd[:, ::4] | odd[:, 1::4] << 1 | odd[:, 2::4] << 2 | odd[:, 3::4] << 3
        return codes.astype(np.uint8, copy=False)


class Rates:
    """The reported errors on the qubits in use, as losses, for a circuit with the sites `body`."""

    def __init__(
        self, calibration: Calibration | None, qubits: list[int], body: list[Site]
    ) -> None:
        self.width = size = len(qubits)
        errors = np.full((size, size), _TYPICAL_CNOT)
        np.fill_diagonal(errors, _TYPICAL_PULSE)
        readout = np.full(size, _TYPICAL_READOUT)
        if calibration is not None:
            errors, index = _LEAST_SHARE * errors, {qubit: k for k, qubit in enumerate(qubits)}
            pulses = [(q, q, max(calibration.gate_errors[q])) for q in qubits]
            links = [(link.first, link.second, link.error) for link in calibration.links]
            for a, b, error in pulses + links:
                if a in index and b in index:
                    pair = [index[a], index[b]]
                    errors[pair, pair[::-1]] = max(error, errors[pair[0], pair[1]])
            readout = np.maximum(
                np.take(calibration.readout_errors, qubits), _LEAST_SHARE * readout
            )
        # Depolarising noise of infidelity ε in d dimensions damps by ε·d/(d − 1).
        gates = errors * np.where(np.eye(size), 2, 4 / 3)
        loss = sum(gates[site.qubits[0], site.qubits[-1]] for site in body)
        self.hopeless = calibration is not None and loss > _HOPELESS
        self.scaled = self.hopeless or (calibration is None and loss > _BEARABLE)
        if self.scaled:
            gates *= _BEARABLE / loss
        self.readout_losses = 2 * readout
        self.by_source = np.concatenate([gates.ravel(), self.readout_losses])

    def sites(self, found: list[Site], most: int) -> Sites:
        """`found`, or an even sample of `most` of them."""
        repeats = np.ones(len(found))
        if len(found) > most:
            chosen = np.random.default_rng(0).permutation(len(found))[:most]
            repeats, found = np.full(most, len(found) / most), [found[k] for k in sorted(chosen)]
        sources = np.array([s.qubits[0] * self.width + s.qubits[-1] for s in found], np.int64)
        paulis = from_integers([row for site in found for row in site.paulis], self.width)
        times = np.array([site.time for site in found], np.int64)
        return Sites(paulis, times, sources, self.by_source[sources], repeats)

    def readout(self, flips: list[tuple[int, int, int]], time: int) -> Sites:
        """The sites of the measurements, from each qubit's X at the end."""
        rows = [row for flip in flips for row in (flip, (0, 0, 0), (0, 0, 0), (0, 0, 0))]
        sources, ones = self.width**2 + np.arange(self.width), np.ones(self.width)
        times = np.full(self.width, time)
        return Sites(from_integers(rows, self.width), times, sources, self.by_source[sources], ones)


def inflation(codes: Codes, losses: Reals) -> Reals:
    """By what ⟨P·Q⟩ grows, under noise, once P and Q are each divided by their damping."""
    acts = (codes != 0) * np.sqrt(losses)
    return np.exp(acts @ acts.T + _alike(codes, losses))


@kernel
def _alike(codes: Codes, losses: Reals) -> Reals:
    """For each pair of rows, the loss of the sites where they act with the same letters."""
    total = np.zeros((len(codes), len(codes)))
    holders = np.zeros((CODES, len(codes)))
    for site in range(codes.shape[1]):
        holders[:] = 0
        for row in range(len(codes)):
            holders[codes[row, site], row] = losses[site]
        for row in range(len(codes)):
            if codes[row, site]:
                mine, same = total[row], holders[codes[row, site]]
                for other in range(len(codes)):
                    mine[other] += same[other]
    return total
