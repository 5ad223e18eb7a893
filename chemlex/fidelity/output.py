"""Write a study to a file, by its extension."""

from __future__ import annotations

import csv
import json
from pathlib import Path
from typing import TYPE_CHECKING

from chemlex.errors import OptionError
from chemlex.support.files import atomic_write, check_writable

if TYPE_CHECKING:
    from chemlex.fidelity.study import FidelityStudy

PLOT_KINDS = ("time", "steps", "cx")
_SUFFIXES = (".csv", ".json", ".png", ".pdf", ".svg")


def check_output(path: object) -> Path:
    target = check_writable(path)
    if target.suffix.lower() not in _SUFFIXES:
        raise OptionError(f"cannot write {target}: its name must end in {', '.join(_SUFFIXES)}")
    return target


def json_text(study: FidelityStudy) -> str:
    return json.dumps({"noise": study._noise, "rows": study.table()})


def write_study(study: FidelityStudy, path: Path, kind: str | None = None) -> None:
    """`kind` is the plot that an image shows."""
    suffix = path.suffix.lower()
    with atomic_write(path) as scratch:
        if suffix == ".json":
            scratch.write_text(json_text(study) + "\n", encoding="utf-8")
        elif suffix == ".csv":
            rows = study.table()
            with scratch.open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)
        else:
            from chemlex.plotting.axes import detached_axes

            figure, axes = detached_axes()
            study.plot(kind or ("time" if len(study.times) > 1 else "cx"), ax=axes)
            figure.savefig(scratch, format=suffix[1:], dpi=200)
