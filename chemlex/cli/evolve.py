"""`chemlex evolve`."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

import chemlex
from chemlex.cli.synthesize import check_outputs, report
from chemlex.cli.values import read_device


def run(
    output: Sequence[str] = (),
    device: str | None = None,
    time: float = 1.0,
    as_json: bool = False,
    **options: Any,
) -> None:
    check_outputs(output, options)
    target, names = read_device(device), inspect.signature(chemlex.Ansatz.evolution).parameters
    own = {name: options.pop(name) for name in names if name in options}
    report(chemlex.uccsd(**options).evolution(time, target, **own), output, as_json)
