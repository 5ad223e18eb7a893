"""A molecule's time evolution: to an infidelity beside ffsim, and under a control beside Qiskit."""

from __future__ import annotations

import importlib.util
import itertools
import time
from collections.abc import Iterator
from typing import Literal

import numpy as np
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import SuzukiTrotter
from scipy.sparse.linalg import expm_multiply

import chemlex
from benchmarks.markdown import Cell, table
from benchmarks.registry import Settings
from chemlex.devices.catalog import as_device

_TIME, _INFIDELITY, _DEVICE = 1.0, 1e-3, "guadalupe"
_QISKIT = {
    "coupling_map": as_device(_DEVICE, 1).coupling_map,
    "basis_gates": ["cx", "rz", "sx", "x"],
    "optimization_level": 3,
    "seed_transpiler": 1,
}
_MOST_STEPS = 8
_TRANSPILED = 2  # of ffsim's formulas that are close enough, those with the fewest layers


def run(settings: Settings) -> Iterator[str]:
    molecules = {"H4": False, "LiH": False, "H2O": True}
    if settings.smoke:
        molecules = {"H2": False}
    ansatzes = [chemlex.uccsd(name, freeze_core=frozen) for name, frozen in molecules.items()]
    columns = ["molecule", "CNOTs", "order", "steps", "terms kept", "infidelity", "CPU seconds"]
    yield table([*columns, "ffsim", "of ffsim"], [_to_infidelity(each) for each in ansatzes])
    yield (
        f"Time {_TIME:g} and `infidelity={_INFIDELITY:g}` from Hartree–Fock on {_DEVICE}, in "
        "STO-3G and JW; H2O has a frozen core. ffsim's double-factorised formula gets its order, "
        "steps and number of factors by trial against the same state, then Qiskit's level 3."
    )
    columns = ["molecule", "order", "no control", "`controlled=True`", "`routing_method`", "Qiskit"]
    rows = [_controlled(each, order) for each in ansatzes[:2] for order in (1, 2)]
    yield table([*columns, "of Qiskit"], rows)
    yield (
        f"CNOTs of one step of the whole Hamiltonian on {_DEVICE}, in any order. "
        "`routing_method` and Qiskit transpile `PauliEvolutionGate(...).control()` at level 3."
    )


def _to_infidelity(ansatz: chemlex.Ansatz) -> list[Cell]:
    started = time.process_time()
    ours = ansatz.evolution(_TIME, _DEVICE, infidelity=_INFIDELITY)
    seconds, terms = time.process_time() - started, len(ansatz.hamiltonian)
    ours.verify()
    theirs = _ffsim(ansatz) if importlib.util.find_spec("ffsim") else None
    return [
        ansatz.name,
        ours.metrics.cx,
        ours.trotter_order,
        ours.steps,
        f"{terms - ours.left_out} of {terms}",
        f"{ours.infidelity:.1e}",
        seconds,
        theirs,
        theirs and ours.metrics.cx / theirs,
    ]


def _ffsim(ansatz: chemlex.Ansatz) -> int | None:
    import ffsim

    integrals = ansatz._trial.molecule.system.integrals
    size, electrons = integrals.num_orbitals, (integrals.num_alpha, integrals.num_beta)
    whole = ffsim.MolecularHamiltonian(integrals.one_body, integrals.two_body)
    start = ffsim.hartree_fock_state(size, electrons).astype(complex)
    generator = -1j * _TIME * ffsim.linear_operator(whole, size, electrons)
    exact = expm_multiply(
        generator, start, traceA=-1j * _TIME * ffsim.trace(whole, size, electrons)
    )
    factorise = ffsim.DoubleFactorizedHamiltonian.from_molecular_hamiltonian
    factorised = [factorise(whole, max_vecs=k + 1) for k in range(size * (size + 1) // 2)]

    def is_close(factors: int, order: int, steps: int) -> bool:
        state = ffsim.simulate_trotter_double_factorized(
            start,
            factorised[factors],
            _TIME,
            norb=size,
            nelec=electrons,
            n_steps=steps,
            order=order,
        )
        return bool(1 - abs(np.vdot(exact, state)) ** 2 <= _INFIDELITY)

    formulas = itertools.product(range(len(factorised)), (0, 1), range(1, _MOST_STEPS + 1))
    by_layers = sorted(formulas, key=lambda each: (each[0] + 1) * (each[1] + 1) * each[2])
    manager, counts = generate_preset_pass_manager(**_QISKIT), []
    manager.pre_init = ffsim.qiskit.PRE_INIT
    for factors, order, steps in itertools.islice(
        (f for f in by_layers if is_close(*f)), _TRANSPILED
    ):
        gate = ffsim.qiskit.SimulateTrotterDoubleFactorizedJW(
            factorised[factors], _TIME, n_steps=steps, order=order
        )
        circuit = QuantumCircuit(2 * size)
        circuit.append(gate, circuit.qubits)
        counts.append(manager.run(circuit).num_nonlocal_gates())
    return min(counts, default=None)


def _controlled(ansatz: chemlex.Ansatz, order: Literal[1, 2]) -> list[Cell]:
    plain, ours = (
        ansatz.evolution(_TIME, _DEVICE, trotter_order=order, controlled=each)
        for each in (False, True)
    )
    ours.verify()
    gate = PauliEvolutionGate(
        ansatz.hamiltonian, synthesis=SuzukiTrotter(order, preserve_order=False)
    )
    circuit = QuantumCircuit(ansatz.num_qubits + 1)
    circuit.append(gate.control(), circuit.qubits)
    routed, theirs = (
        transpile(circuit, routing_method=method, **_QISKIT).num_nonlocal_gates()
        for method in ("chemlex", None)
    )
    return [
        ansatz.name,
        order,
        plain.metrics.cx,
        ours.metrics.cx,
        routed,
        theirs,
        ours.metrics.cx / theirs,
    ]
