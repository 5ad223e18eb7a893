"""Digests that say when two pieces of work are the same."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from pyscf import gto

from chemlex import __version__
from chemlex.ansatzes.trial import Trial
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.solvers.internals import nuclear_exponent, parsed_tables
from chemlex.chemistry.solvers.system import System
from chemlex.chemistry.sources import Specimen
from chemlex.devices.device import Device
from chemlex.storage.archive import fingerprint
from chemlex.storage.chemistry import molecule_tree
from chemlex.storage.devices import device_tree
from chemlex.storage.points import system_tree
from chemlex.storage.synthesis import options_tree
from chemlex.storage.trial import trial_tree
from chemlex.synthesis.options import Options


def point_key(specimen: Specimen, choice: OrbitalChoice) -> str:
    """All that decides the chemistry of one input."""
    if isinstance(specimen, System):
        about = [specimen.name, specimen.basis, specimen.charge, specimen.atoms, __version__]
        return fingerprint({"solved": about, **system_tree(specimen)})
    molecule, basis, mole, neighbour = specimen
    orbitals = bool(choice.freeze_core), choice.active_space, bool(choice.break_symmetry)
    return fingerprint(
        {
            "point": [asdict(molecule), basis, orbitals, __version__],
            "functions": None if mole is None else _functions(mole),
            "neighbour": None if neighbour is None else neighbour._asdict(),
        }
    )


def _functions(mole: gto.Mole) -> str:
    labels = [mole.atom_symbol(atom) for atom in range(mole.natm)]
    tables = [sorted(table.items()) for table in parsed_tables(mole)]
    nuclei = [nuclear_exponent(mole, atom) for atom in range(mole.natm)]
    return repr([labels, tables, nuclei, bool(mole.cart)])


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
    tree = molecule_tree(trial.molecule) if options.grows else trial_tree(trial)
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
