"""Compile molecules into short quantum circuits that fit a device's coupling graph.

The names in `__all__` are the public interface. The modules behind them are private.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name loads on first use, because Qiskit, Numba and OpenFermion take seconds to import.
_HOMES = {
    "Ansatz": "interface.ansatz",
    "Batch": "batches.result",
    "ChemlexError": "errors",
    "ChemlexWarning": "errors",
    "CompiledAnsatz": "interface.ansatz",
    "CompiledCircuit": "circuits.compiled",
    "ConvergenceError": "errors",
    "Device": "devices.device",
    "DeviceError": "errors",
    "Excitation": "chemistry.problem",
    "FidelityStudy": "fidelity.study",
    "LimitError": "errors",
    "Metrics": "circuits.metrics",
    "Molecule": "chemistry.molecules.molecule",
    "MoleculeError": "errors",
    "OperatorError": "errors",
    "OptionError": "errors",
    "PauliPolynomial": "pauli.polynomial",
    "SynthesizeEvolutions": "transpiler.public",
    "VQEResult": "interface.vqe",
    "VerificationError": "errors",
    "compile_batch": "batches.run",
    "compile_molecule": "interface.molecules",
    "load": "interface.ansatz",
    "read_molecules": "chemistry.molecules.inputs",
    "synthesize": "interface.synthesize",
    "trotter_fidelity": "fidelity.run",
    "uccsd": "interface.molecules",
    "vqe": "interface.vqe",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from chemlex.batches.result import Batch as Batch
    from chemlex.batches.run import compile_batch as compile_batch
    from chemlex.chemistry.molecules.inputs import read_molecules as read_molecules
    from chemlex.chemistry.molecules.molecule import Molecule as Molecule
    from chemlex.chemistry.problem import Excitation as Excitation
    from chemlex.circuits.compiled import CompiledCircuit as CompiledCircuit
    from chemlex.circuits.metrics import Metrics as Metrics
    from chemlex.devices.device import Device as Device
    from chemlex.errors import ChemlexError as ChemlexError
    from chemlex.errors import ChemlexWarning as ChemlexWarning
    from chemlex.errors import ConvergenceError as ConvergenceError
    from chemlex.errors import DeviceError as DeviceError
    from chemlex.errors import LimitError as LimitError
    from chemlex.errors import MoleculeError as MoleculeError
    from chemlex.errors import OperatorError as OperatorError
    from chemlex.errors import OptionError as OptionError
    from chemlex.errors import VerificationError as VerificationError
    from chemlex.fidelity.run import trotter_fidelity as trotter_fidelity
    from chemlex.fidelity.study import FidelityStudy as FidelityStudy
    from chemlex.interface.ansatz import Ansatz as Ansatz
    from chemlex.interface.ansatz import CompiledAnsatz as CompiledAnsatz
    from chemlex.interface.ansatz import load as load
    from chemlex.interface.molecules import compile_molecule as compile_molecule
    from chemlex.interface.molecules import uccsd as uccsd
    from chemlex.interface.synthesize import synthesize as synthesize
    from chemlex.interface.vqe import VQEResult as VQEResult
    from chemlex.interface.vqe import vqe as vqe
    from chemlex.pauli.polynomial import PauliPolynomial as PauliPolynomial
    from chemlex.transpiler.public import SynthesizeEvolutions as SynthesizeEvolutions


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'chemlex' has no attribute {name!r}")
    return getattr(importlib.import_module(f"chemlex.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
