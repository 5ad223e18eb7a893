"""`chemlex vqe`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import chemlex
from chemlex.circuits.export import check_export, real_parameters
from chemlex.cli.compile import compile_options
from chemlex.errors import OptionError
from chemlex.interface.vqe import check_optimizer
from chemlex.support.summaries import summary_text

_OPTIMISATION = {"optimizer", "max_iterations", "tolerance", "initial_point"}


def run(
    molecule: str,
    output: Sequence[str] = (),
    fci: bool = False,
    as_json: bool = False,
    **options: Any,
) -> None:
    for path in output:
        check_export(path)
    settings = {name: options.pop(name) for name in _OPTIMISATION & options.keys()}
    check_optimizer(**{name: settings[name] for name in settings.keys() - {"initial_point"}})
    if (start := settings.get("initial_point")) is not None:
        real_parameters(start, len(start))
    if not molecule.lower().endswith(".chemlex"):
        ansatz = compile_options(molecule=molecule, **options)
    elif options:
        option = next(iter(options)).replace("_", "-")
        raise OptionError(f"{molecule} is compiled already, so --{option} does not apply")
    else:
        ansatz = chemlex.load(molecule)
    exact = {"fci_energy": ansatz.fci_energy()} if fci else {}
    result = chemlex.vqe(ansatz, **settings)
    for path in output:
        ansatz.export(path, result.parameters)
    found = {
        "energy": result.energy,
        "leakage": result.leakage,
        "iterations": len(result.history) - 1,
        "converged": result.converged,
        "penalized": result.penalized,
        "parameters": result.parameters.tolist(),
    }
    summary = ansatz._summary() | found | exact
    print(json.dumps(summary) if as_json else summary_text(summary))
