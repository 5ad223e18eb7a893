"""`vqe` beside TenCirChem.

TENCIRCHEM_PYTHON names the Python of a separate environment that has `tencirchem-ng`.
Without it, only chemlex's figures are given.
"""

from __future__ import annotations

import json
import os
import subprocess
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import chemlex
from benchmarks.markdown import Cell, table
from benchmarks.registry import Settings

Atoms = list[tuple[str, tuple[float, float, float]]]
_PEER = Path(__file__).parents[1] / "tencirchem_peer.py"


def run(settings: Settings) -> Iterator[str]:
    nitrogen: Atoms = [("N", (0, 0, 0)), ("N", (0, 0, 1.098))]
    molecules = {"N2": nitrogen, "H8": _chain(8), "H10": _chain(10)}
    if settings.smoke:
        molecules = {"H4": _chain(4)}
    # The first molecule on each side only loads kernels and imports.
    peers = _tencirchem([_chain(4), *molecules.values()])[1:]
    _ours(_chain(4))
    rows: list[list[Cell]] = []
    for (name, atoms), theirs in zip(molecules.items(), peers, strict=True):
        runs, peer = theirs | _ours(atoms), theirs.get("TenCirChem", {})
        rows += [[name, kind, *_cells(found, peer)] for kind, found in runs.items()]
    header = ["molecule", "run", "parameters", "iterations", "energy", "mHa above peer", "seconds"]
    yield table([*header, "time / peer", "processor time / peer"], rows)
    if not peers[0]:
        yield "TenCirChem was not run: set TENCIRCHEM_PYTHON to a Python that has `tencirchem-ng`."
        return
    yield (
        "The peer is TenCirChem's `UCCSD(molecule).kernel()` with its defaults: MP2 amplitudes at "
        'the start, and a tolerance near rounding. "Tuned" gives it its caching `civector` engine, '
        "and like `vqe` CCSD amplitudes and a gradient tolerance of 1e-6. TenCirChem gives two "
        "excitations that differ by a spin flip one parameter, and chemlex each its own. The "
        "compiled circuit is for mumbai with free ordering: another product, which is simulated "
        "gadget by gadget and outside the sector too. Times cover the simulator's set-up, the "
        "optimisation and `vqe`'s checks of its result, and on both sides "
        "leave out Hartree–Fock and the starting amplitudes."
    )


def _chain(count: int) -> Atoms:
    return [("H", (0, 0, float(k))) for k in range(count)]


def _ours(atoms: Atoms) -> dict[str, dict[str, Any]]:
    ansatz = chemlex.uccsd(atoms)
    return {
        "`uccsd`": _timed(ansatz, None),
        "`uccsd`, from zero": _timed(ansatz, 0 * ansatz.initial_point),
        "compiled": _timed(ansatz.compile("mumbai", effort="fast"), None),
    }


def _timed(ansatz: chemlex.Ansatz | chemlex.CompiledAnsatz, start: Any) -> dict[str, Any]:
    wall, processor = time.perf_counter(), time.process_time()
    with warnings.catch_warnings(action="ignore", category=chemlex.ChemlexWarning):  # of leakage
        result = chemlex.vqe(ansatz, initial_point=start)
    assert result.converged
    return {
        "seconds": time.perf_counter() - wall,
        "processor": time.process_time() - processor,
        "energy": result.energy,
        "iterations": len(result.history) - 1,
        "parameters": len(result.parameters),
    }


def _tencirchem(molecules: list[Atoms]) -> list[dict[str, Any]]:
    if not (python := os.environ.get("TENCIRCHEM_PYTHON")):
        return [{} for _ in molecules]
    # Isolated, or this folder's modules would shadow others.
    printed = subprocess.check_output([python, "-I", _PEER], input=json.dumps(molecules), text=True)
    return [json.loads(line) for line in printed.splitlines() if line.startswith("{")]


def _cells(found: dict[str, Any], peer: dict[str, Any]) -> list[Cell]:
    above = f"{1e3 * (found['energy'] - peer['energy']):+.3f}" if peer else None
    ratios = [found[clock] / peer[clock] if peer else None for clock in ("seconds", "processor")]
    counts = found["parameters"], found["iterations"]
    return [*counts, f"{found['energy']:.6f}", above, found["seconds"], *ratios]
