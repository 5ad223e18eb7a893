"""`chemlex compile`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import chemlex
from chemlex.cli.values import read_device
from chemlex.support.files import check_writable
from chemlex.support.summaries import summary_text

_QUICK_QUBITS = 18  # simulating more would take longer than compiling


def run(output: Sequence[str] = (), as_json: bool = False, **options: Any) -> None:
    for path in output:
        check_writable(path)
    ansatz = compile_options(**options)
    for path in output:
        ansatz.save(path)
    leakage = ansatz.leakage() if ansatz.num_qubits <= _QUICK_QUBITS else None
    summary = ansatz._summary() | ansatz._shots() | {"leakage": leakage}
    print(json.dumps(summary) if as_json else summary_text(summary))


def compile_options(device: str | None = None, **options: Any) -> chemlex.CompiledAnsatz:
    return chemlex.compile_molecule(device=read_device(device), **options)
