"""Limits, and growth below them.

Each job runs at a usual size and at ten times that size.
"""

from __future__ import annotations

import gc
import itertools
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import chemlex
from benchmarks.isolation import in_new_process, peak_megabytes
from benchmarks.markdown import Cell, table
from benchmarks.registry import Settings
from chemlex.synthesis.options import OrderingName

Job = Callable[[], object]
_CAP = 8 * 10**9
_IDLE = itertools.count()
_BASES = {10: "cc-pvdz", 92: "aug-cc-pvqz"}  # of H2, by their number of functions


def run(settings: Settings) -> Iterator[str]:
    seconds, megabytes = in_new_process(_refusal)
    yield (
        f"H2O in aug-cc-pv5z is refused under an 8 GB address-space cap after {seconds:.1f} s, "
        f"imports included, with a peak of {megabytes} MB."
    )
    axes: list[tuple[str, Callable[[int], Job], int, int]] = [
        ("device qubits, on a line", _line, 150, 1500),
        ("device qubits, on a grid", _grid, 150, 1500),
        ("basis functions, H2 with `active_space=(2, 2)`", _basis, 10, 92),
        ("Trotter steps of 30 gadgets", _steps, 20, 200),
        ("frames in a file", _frames, 100, 1000),
        ('gadgets, `verify()` under "fixed"', partial(_verify, "fixed"), 500, 5000),
        ('gadgets, `verify()` under "blocks"', partial(_verify, "blocks"), 500, 5000),
        ("gadgets, `save` and `load`", _storage, 84, 640),
    ]
    rows: list[list[Cell]] = []
    for name, prepare, usual, large in axes:
        prepare(usual)()  # loads the kernels
        sizes = (usual,) if settings.smoke else (usual, large)
        rows += [[name, size, *_measure(prepare, size)] for size in sizes]
    yield table(["axis", "size", "seconds", "peak MB"], rows)
    yield "The peak is what Python and NumPy allocate during the job, traced in a second run."


def _refusal() -> tuple[float, int | None]:
    import psutil

    if hasattr(psutil, "RLIMIT_AS"):
        hard = psutil.Process().rlimit(psutil.RLIMIT_AS)[1]
        cap = _CAP if hard == psutil.RLIM_INFINITY else min(_CAP, hard)
        psutil.Process().rlimit(psutil.RLIMIT_AS, (cap, hard))
    start = time.perf_counter()
    try:
        chemlex.compile_molecule("H2O", "aug-cc-pv5z")
    except chemlex.LimitError as error:
        if "active_space" in str(error):
            return time.perf_counter() - start, peak_megabytes()
    raise AssertionError("expected a refusal that points to active_space")


def _measure(prepare: Callable[[int], Job], size: int) -> tuple[float, float]:
    job = prepare(size)
    # A full collection walks every imported module, and would land on one job by chance.
    gc.collect()
    start = time.perf_counter()
    job()
    seconds = time.perf_counter() - start
    job = prepare(size)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def _polynomial(count: int) -> chemlex.PauliPolynomial:
    letters = np.random.default_rng(0).choice(list("IXYZ"), (count, 8))
    return chemlex.PauliPolynomial(["".join(row) for row in letters], [0.1] * count)


def _on_device(device: chemlex.Device) -> Job:
    # Placement is cached by device, and one more idle qubit than last time defeats that.
    wider = chemlex.Device(device.edges, device.num_qubits + next(_IDLE))
    return partial(chemlex.synthesize, _polynomial(30), wider, effort="fast")


def _line(size: int) -> Job:
    return _on_device(chemlex.Device.line(size))


def _grid(size: int) -> Job:
    rows = round(size**0.5)
    return _on_device(chemlex.Device.grid(rows, size // rows))


def _basis(size: int) -> Job:
    return partial(chemlex.uccsd, "H2", _BASES[size], active_space=(2, 2))


def _steps(steps: int) -> Job:
    return partial(chemlex.synthesize, _polynomial(30), "guadalupe", steps=steps, effort="fast")


def _frames(count: int) -> Job:
    frames = (f"3\n\nO 0 0 0\nH 0 0 0.96\nH 0 {0.9 + k / 1e4} -0.2\n" for k in range(count))
    return partial(chemlex.read_molecules, "".join(frames))


def _verify(ordering: OrderingName, count: int) -> Job:
    blocks = [term // 8 for term in range(count)]
    polynomial = _polynomial(count)
    return chemlex.synthesize(polynomial, blocks=blocks, ordering=ordering, effort="fast").verify


def _storage(gadgets: int) -> Job:
    molecule = {84: ("H2", "6-31g"), 640: ("LiH", "sto3g")}[gadgets]
    ansatz = chemlex.uccsd(*molecule, symmetry=False).compile(effort="fast")

    def job() -> None:
        with tempfile.TemporaryDirectory() as folder:
            ansatz.save(f"{folder}/ansatz.chemlex")
            chemlex.load(f"{folder}/ansatz.chemlex")

    return job
