"""Digests that say when two pieces of work are the same."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from chemlex import __version__
from chemlex.ansatzes.trial import Trial
from chemlex.batches.inputs import Specimen
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.devices.device import Device
from chemlex.storage.archive import fingerprint
from chemlex.storage.devices import device_tree
from chemlex.storage.synthesis import options_tree
from chemlex.storage.trial import trial_tree
from chemlex.synthesis.options import Options


def point_key(geometry: Specimen, choice: OrbitalChoice) -> str:
    orbitals = bool(choice.freeze_core), choice.active_space, bool(choice.break_symmetry)
    return fingerprint(
        {"point": [asdict(geometry.molecule), geometry.basis, orbitals, __version__]}
    )


def plan_key(trial: Trial, device: Device, options: Options) -> str:
    """All that synthesis sees, which is neither angles nor signs."""
    x, z = trial.gadgets.strings.bits()
    gadgets = {
        "x": x,
        "z": z,
        "blocks": trial.gadgets.blocks,
        "layers": trial.gadgets.layers,
        "reference": trial.molecule.reference,
    }
    return fingerprint(gadgets | _setting(device, options))


def result_key(trial: Trial, device: Device, options: Options) -> str:
    """All that a saved ansatz holds, but for what synthesis makes of it."""
    tree = trial_tree(trial)
    if trial.thin:  # synthesis chooses the strings, and their signs follow
        del tree["gadgets"]["z"], tree["gadgets"]["coefficients"]
    return fingerprint(tree | _setting(device, options))


def _setting(device: Device, options: Options) -> dict[str, Any]:
    layout = options.initial_layout
    return {
        "device": device_tree(device),
        "options": options_tree(options),
        "layout": None if layout is None else [int(qubit) for qubit in layout],
    }
