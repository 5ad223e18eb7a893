"""A study as rows, as text and as HTML."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from chemlex.fidelity.records import QUANTITIES, SCORES, Record, Series, by_key
from chemlex.support.arrays import Reals


def rows(records: Sequence[Record], times: Reals) -> list[dict[str, Any]]:
    """Every row has every column; None marks what does not apply."""
    found = []
    for record in records:
        metrics = record.compiled.metrics
        circuit = {
            "key": record.key(),
            **record.settings,
            "source": record.settings["source"] or None,
            "instance": record.instance,
            "cx": metrics.cx,
            "cx_depth": metrics.cx_depth,
            "trajectories": record.trajectories,
        }
        columns = {name: record.values.get(name) for name in QUANTITIES}
        columns |= {f"{name}_se": record.errors.get(name) for name in SCORES}
        for place, time in enumerate(times.tolist()):
            cells = {name: None if v is None else float(v[place]) for name, v in columns.items()}
            found.append({**circuit, "time": time, **cells})
    return found


def text(records: Sequence[Record], times: Reals, noise: str | None) -> str:
    cells = _cells(records, times, range(len(times)))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join([key.ljust(widths[0]), *map(str.rjust, others, widths[1:])])
        for key, *others in cells
    ]
    return "\n".join([*lines, *_notes(records, noise)])


def html(records: Sequence[Record], times: Reals, noise: str | None, place: int) -> str:
    """One line for each key, at one time."""
    header, *body = _cells(records, times, [place])
    notes = _notes(records, noise)
    if len(times) > 1:
        notes.append(f"The longest of {len(times)} times is shown.")

    def line(cells: list[str], tag: str) -> str:
        key, *others = map(escape, cells)
        numbers = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
        return f'<tr><th style="text-align: left">{key}</th>{numbers}</tr>'

    lines = "\n".join(line(cells, "td") for cells in body)
    table = f"<table><thead>{line(header, 'th')}</thead><tbody>\n{lines}\n</tbody></table>"
    return table + "".join(f"<div>{escape(note)}</div>" for note in notes)


def _cells(records: Sequence[Record], times: Reals, places: Iterable[int]) -> list[list[str]]:
    leaks = any("leakage" in record.values for record in records)
    header = ["circuit", "CNOTs", "time", "overlap", "fidelity", "1 - fidelity", "energy error"]
    cells = [[*header, "leakage"] if leaks else header]
    for key, series in by_key(records).items():
        overlap, fidelity = (series.values(name).mean(axis=0) for name in ("overlap", "fidelity"))
        columns = [
            [f"{value:.6f}" for value in overlap],
            _column(series, "fidelity", ".6f"),
            [f"{1 - value:.2e}" for value in fidelity],
            _column(series, "energy_error", "+.2e"),
        ]
        if leaks:
            has = series.has("leakage")
            columns.append(_column(series, "leakage", ".2e") if has else ["-"] * len(times))
        for k in places:
            cells.append([key, f"{series.cx:.0f}", f"{times[k]:.6g}", *(c[k] for c in columns)])
    return cells


def _column(series: Series, quantity: str, style: str) -> list[str]:
    pairs = zip(series.values(quantity).mean(axis=0), series.error(quantity), strict=True)
    return [f"{value:{style}}" + (f" +/- {error:.2g}" if error else "") for value, error in pairs]


def _notes(records: Sequence[Record], noise: str | None) -> list[str]:
    notes = []
    if noise is not None:
        ways = {
            f"{r.trajectories} trajectories" if r.trajectories else "density matrix"
            for r in records
        }
        notes.append(f"Noise: {noise}, by {' or '.join(sorted(ways))}. The overlap is noiseless.")
    if any(record.instance for record in records):
        notes.append("Figures are means over the instances.")
    return notes
