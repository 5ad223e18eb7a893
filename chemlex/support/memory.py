"""Refuse a job that cannot fit, before it starts."""

from __future__ import annotations

import math

import psutil

from chemlex.errors import LimitError
from chemlex.support import limits


def require_memory(size: float, job: str, advice: str) -> None:
    """Raise a LimitError unless `size` bytes are available."""
    if size > (available := available_memory()):
        raise LimitError(
            f"{job} needs {size / 2**30:.3g} GiB of memory, and {available / 2**30:.3g} GiB are "
            f"available; {advice}"
        )


def require_simulation(qubits: int, amplitude_bytes: int, job: str, advice: str) -> None:
    """Raise a LimitError unless 2^qubits amplitudes fit in memory and within the limit."""
    bits = qubits + math.log2(amplitude_bytes)
    # Memory first, since raising the limit would not help with it.
    require_memory(2**bits if bits < 1000 else math.inf, f"{job} of {qubits} qubits", advice)
    limits.SIMULATED_QUBITS.check(qubits, job, advice)


def available_memory() -> int:
    """Free bytes, within this process's address-space limit if it has one."""
    available, process = psutil.virtual_memory().available, psutil.Process()
    if hasattr(process, "rlimit"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            available = min(available, limit - process.memory_info().vms)
    return max(int(available), 0)
