"""A CNOT in any native two-qubit gate, with single-qubit Cliffords around it."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate

from chemlex.devices import cliffords
from chemlex.devices.gates import Basis, NativeGate, count_pulses, entangling, spellings

Pair = tuple[int, int]  # a Clifford on the control, and one on the target

# The search below takes some milliseconds, which the usual gates are spared. The key says which
# gate, and whether its first qubit is the control.
_KNOWN = {
    ("cx", True): (("", ""), ("", "")),
    ("cx", False): (("h", "h"), ("h", "h")),
    ("cz", True): (("", "h"), ("", "h")),
    ("cz", False): (("", "h"), ("", "h")),
    ("ecr", True): (("sdg", "sxdg"), ("x", "")),
    ("ecr", False): (("h sxdg", "h sdg"), ("h", "x h")),
}


class Cnot(NamedTuple):
    """`gate` stands once between each two layers."""

    gate: Gate
    layers: tuple[Pair, ...]
    phase: complex  # the factor that they lack


@cache
def spell_cnot(gate: NativeGate, control_is_first: bool, bases: tuple[Basis, Basis]) -> Cnot:
    """A CNOT with few pulses in the bases of the control and the target."""
    found = entangling(gate)
    assert found is not None
    setting, uses = found
    swap = cliffords.STANDARD["swap"].to_matrix()
    core = setting.matrix() if control_is_first else swap @ setting.matrix() @ swap
    if known := _KNOWN.get((gate.kind, control_is_first)):
        layers = tuple((cliffords.named(a)[0], cliffords.named(b)[0]) for a, b in known)
    else:
        layers = _search_layers(core, uses, bases)
    ones = cliffords.matrices()
    written, *later = (np.kron(ones[target], ones[control]) for control, target in layers)
    for layer in later:
        written = layer @ core @ written
    phase = cliffords.phase_between(cliffords.STANDARD["cx"].to_matrix(), written)
    return Cnot(gate.at(*setting.angles), layers, phase)


def _search_layers(
    core: cliffords.Matrix, uses: int, bases: tuple[Basis, Basis]
) -> tuple[Pair, ...]:
    ones = cliffords.matrices()
    # Entry 24·c + t has Clifford c on the control, which is Qiskit's qubit 0, and t on the target.
    layers = np.einsum("tij,ckl->ctikjl", ones, ones).reshape(-1, 4, 4)
    costs = np.add.outer(*(_costs(basis) for basis in bases)).ravel()
    middle = []
    if uses == 2:
        doubled = core @ layers @ core
        middle = [min(np.flatnonzero(cliffords.schmidt_ranks(doubled) == 2), key=costs.__getitem__)]
        core = doubled[middle[0]]
    # After each first layer and the core, this much is missing; it has to be a layer too.
    missing = cliffords.STANDARD["cx"].to_matrix() @ (core @ layers).conj().swapaxes(1, 2)
    firsts = np.flatnonzero(cliffords.schmidt_ranks(missing) == 1)
    lasts = abs(missing[firsts].reshape(-1, 16) @ layers.reshape(-1, 16).conj().T).argmax(axis=1)
    best = np.argmin(costs[firsts] + costs[lasts])
    chosen = (firsts[best], *middle, lasts[best])
    return tuple(divmod(int(layer), len(ones)) for layer in chosen)


def _costs(basis: Basis) -> list[int]:
    """Pulses count, and gates without one only between equals."""
    return [100 * count_pulses(word) + len(word) for word in spellings(basis)]
