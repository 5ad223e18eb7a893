"""`chemlex fidelity`."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

from chemlex.chemistry.qubits.encodings import EncodingName
from chemlex.cli.values import read_device
from chemlex.errors import OptionError
from chemlex.fidelity.run import trotter_fidelity
from chemlex.fidelity.study import PlotKind, check_output, json_text, write_study
from chemlex.interface.molecules import uccsd
from chemlex.pauli.polynomial import PauliPolynomial

# Options that a study of nothing can check, since they do not depend on the molecule.
_GENERAL = {
    "methods",
    "device",
    "steps",
    "trotter_order",
    "noise",
    "trajectories",
    "effort",
    "seed",
}


def run(
    molecule: str,
    times: Sequence[float] = (1.0,),
    encoding: Sequence[EncodingName] = ("JW",),
    output: Sequence[str] = (),
    plot: PlotKind | None = None,
    as_json: bool = False,
    **options: Any,
) -> None:
    if "device" in options:
        options["device"] = read_device(options["device"])
    if "noise" in options:
        options["noise"] = _read_noise(options["noise"])
    paths = [check_output(path) for path in output]
    if plot is not None and all(path.suffix.lower() in (".csv", ".json") for path in paths):
        raise OptionError("--plot needs an image to write, as in -o study.png")
    # A slip should show before the chemistry is solved, which can take minutes.
    general = {name: options[name] for name in _GENERAL & options.keys()}
    trotter_fidelity(PauliPolynomial([], []), times, **general)
    names = options.keys() & inspect.signature(uccsd).parameters.keys()
    chemistry = {name: options.pop(name) for name in names}
    ansatzes = [uccsd(molecule, encoding=name, **chemistry) for name in encoding]
    study = trotter_fidelity({each.encoding: each for each in ansatzes}, times, **options)
    for path in paths:
        write_study(study, path, plot)
    print(json_text(study) if as_json else study.summary())


def _read_noise(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        return read_device(text)
