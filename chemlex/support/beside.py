"""Let a second process compile kernels into the cache, since Numba compiles on one core."""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numba

_PATIENCE = 120.0  # seconds after which this process no longer waits, and compiles for itself


def compile_beside(kernels: Sequence[Any], module: str, *arguments: str) -> None:
    """Run `module`, which calls `kernels`, unless the first of them is in the cache.

    Whatever becomes of that process, the kernels work: what it does not deliver is compiled here.
    """
    files = [getattr(kernel, "files", None) for kernel in kernels]
    # An application that embeds Python may name itself as the executable.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if files[0] is None or files[0].count() or numba.config.NUMBA_NUM_THREADS < 2 or not is_python:
        return
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return
    reaper = threading.Thread(target=process.wait, name="chemlex compiler", daemon=True)
    reaper.start()
    atexit.register(process.kill)
    deadline = time.monotonic() + _PATIENCE
    for each in filter(None, files):
        each.is_coming = lambda: reaper.is_alive() and time.monotonic() < deadline
