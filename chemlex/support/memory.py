"""Refuse a job that cannot fit, before it starts."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

import psutil

from chemlex.errors import LimitError
from chemlex.support import limits

_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The folder, the files with the limit and the usage, and the prefix of totals in memory.stat.
_CGROUP_V1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
_CGROUP_V2 = "", "memory.max", "memory.current", ""
# Version 1 writes "no limit" as a number near 2^63.
_NO_LIMIT = 2**60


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
    """Free bytes, within any limit of the address space, a container or a Slurm job."""
    process = psutil.Process()
    room = [psutil.virtual_memory().available, *_cgroup_room(), *_slurm_room(process)]
    if hasattr(process, "rlimit"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            room.append(limit - process.memory_info().vms)
    return max(int(min(room)), 0)


def _cgroup_room() -> Iterator[int]:
    """What is left in each control group around this process. psutil sees only the whole host."""
    for line in _text(_OWN_CGROUPS).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_file, usage_file, prefix = _CGROUP_V1 if controllers else _CGROUP_V2
        # Slurm sets its limit on a parent, and a container sees its own group as the root.
        own = Path(group.lstrip("/"))
        for folder in (_CGROUPS / mount / part for part in (own, *own.parents)):
            limit = _text(folder / limit_file).strip()
            if limit.isdecimal() and int(limit) < _NO_LIMIT:
                usage = _text(folder / usage_file).strip()
                # Cached files count as used, but give way.
                pattern = rf"^{prefix}(?:in)?active_file (\d+)$"
                cached = re.findall(pattern, _text(folder / "memory.stat"), re.MULTILINE)
                used = int(usage) - sum(map(int, cached)) if usage.isdecimal() else 0
                yield int(limit) - max(used, 0)


def _slurm_room(process: psutil.Process) -> Iterator[int]:
    """Without control groups Slurm watches the job's memory itself. Its sizes are in MiB."""
    per_node, per_cpu, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    if allowed := per_node or per_cpu * cpus:
        yield allowed * 2**20 - process.memory_info().rss


def _text(path: Path) -> str:
    try:
        return path.read_text("ascii", errors="replace")
    except OSError:
        return ""
