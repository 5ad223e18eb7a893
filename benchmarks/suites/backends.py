"""Estimated success probability on backends."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter
from qiskit.transpiler.passes import HLSConfig
from qiskit_ibm_runtime import fake_provider

import chemlex
from benchmarks.markdown import Cell, table
from benchmarks.registry import Settings
from chemlex.circuits.native import to_native
from chemlex.devices.catalog import as_device

BACKENDS = ["FakeGuadalupeV2", "FakeBrisbane", "FakeTorino"]
MOLECULES: list[tuple[str, dict[str, Any]]] = [
    ("H2", {"basis": "6-31g"}),
    ("H4", {"encoding": "parity"}),
    ("HF", {"taper": True}),
    ("LiH", {"encoding": "BK"}),
    ("BeH2", {"taper": True}),
    ("H2O", {"taper": True, "threshold": 3e-3}),
]


def run(settings: Settings) -> Iterator[str]:
    chosen = MOLECULES[:1] if settings.smoke else MOLECULES
    ansatzes = [chemlex.uccsd(name, **options) for name, options in chosen]
    rows: list[list[Cell]] = []
    for name in BACKENDS[:1] if settings.smoke else BACKENDS:
        backend = getattr(fake_provider, name)()
        columns = zip(*(_compare(ansatz, backend) for ansatz in ansatzes), strict=True)
        rows.append([name, *(f"{statistics.geometric_mean(each):.2g}" for each in columns)])
    yield table(["backend", "chemlex", "chemlex, blind to errors", "Qiskit at level 3"], rows)
    yield (
        f"Geometric means over {', '.join(name for name, _ in chosen)}. The blind run sees only "
        "the live edges. Qiskit gets the same gadgets in any order, and counts with the better "
        "of its default and Rustiq synthesis."
    )


def _compare(ansatz: chemlex.Ansatz, backend: BackendV2) -> tuple[float, float, float]:
    aware = ansatz.compile(backend)
    aware.verify()
    blind = ansatz.compile(as_device(backend, 1).coupling_map)
    return (
        _success(aware.circuit, aware.final_layout, backend),
        _success(to_native(blind.circuit, backend), blind.final_layout, backend),
        max(_by_qiskit(ansatz, backend, method) for method in ("default", "rustiq")),
    )


def _by_qiskit(ansatz: chemlex.Ansatz, backend: BackendV2, method: str) -> float:
    trial = ansatz._trial
    labels = [label[::-1] for label in trial.gadgets.strings.labels()]
    operator = SparsePauliOp(labels, trial.gadgets.at(trial.amplitudes).coefficients)
    circuit = QuantumCircuit(ansatz.num_qubits)
    circuit.x(trial.molecule.reference.nonzero()[0].tolist())
    gate = PauliEvolutionGate(operator, synthesis=LieTrotter(preserve_order=False))
    circuit.append(gate, circuit.qubits)
    config = HLSConfig(PauliEvolution=[(method, {"preserve_order": False})])
    native = transpile(circuit, backend, optimization_level=3, hls_config=config, seed_transpiler=1)
    return _success(native, native.layout.final_index_layout(), backend)


def _success(circuit: QuantumCircuit, measured: list[int], backend: BackendV2) -> float:
    """The product of 1 − error over the gates and the readout, from the backend's own target."""
    target = backend.target
    used = [(g.name, tuple(circuit.find_bit(q).index for q in g.qubits)) for g in circuit.data]
    used += [("measure", (qubit,)) for qubit in measured]
    return max(math.prod(1 - (target[name][qubits].error or 0) for name, qubits in used), 1e-300)
