"""Refuse a study that is too large, before it starts."""

from __future__ import annotations

import math

import numpy as np

from chemlex.errors import LimitError
from chemlex.fidelity.subjects import Subject
from chemlex.support.arrays import Reals
from chemlex.support.memory import require_memory, require_simulation

# Arrays alive at once: the exact side's recurrence and targets, Aer's state, and its results.
_VECTORS = 12
_MATRICES = 5
_GADGET_BYTES = 4000  # its gates, in Qiskit's circuits and in Aer's copies
_TRAJECTORY_BYTES = 200  # its scores, in a list and then in an array
_LONGEST_ARC = 1e7  # radians; the exact side applies the operator about once for each


def check_source(source: Subject, times: Reals, sweeps: int, density: bool) -> None:
    """What can be known before synthesis; `sweeps` counts those of all the study's circuits."""
    check_width(source, source.num_qubits, density)
    gadgets = sweeps * len(source.strings)
    require_memory(
        _size(gadgets, _GADGET_BYTES),
        f"a study of {gadgets} gadgets",
        "use fewer steps or variants",
    )
    generator = source.generator
    acts = (generator.paulis.x | generator.paulis.z).any(axis=1)
    arc = float(np.abs(times).max()) * float(np.abs(generator.coeffs[acts]).sum())
    if arc > _LONGEST_ARC:
        raise LimitError(
            f"the longest time, times the sum of the coefficients, is {arc:.3g}; the exact "
            f"evolution follows at most {_LONGEST_ARC:.0e} radians, so use shorter times"
        )


def check_width(source: Subject, width: int, density: bool) -> None:
    remedies = ["fewer qubits"]
    if source.molecule is not None:
        remedies = ["taper=True", "freeze_core", "active_space"]
    if width > source.num_qubits:
        remedies.insert(0, "an initial_layout on connected qubits")
    if density:
        remedies.insert(0, "trajectories=200")
    job, each = ("a density matrix", _MATRICES << width) if density else ("a study", _VECTORS)
    require_simulation(width, 16 * each, job, f"use {' or '.join(remedies)}")


def check_samples(count: int) -> None:
    require_memory(_size(count, _TRAJECTORY_BYTES), f"a run of {count} trajectories", "use fewer")


def _size(count: int, each: int) -> float:
    """In bytes, for a count that may be beyond the range of a float."""
    return float(count) * each if count.bit_length() < 1000 else math.inf
