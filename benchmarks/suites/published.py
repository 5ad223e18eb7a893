"""The paper's Jordan–Wigner inputs, beside published counts.

Huang et al. use the UCCSD test set of Cowtan, Simmons and Duncan. Its JW inputs are the full UCCSD
of the bundled molecules, with CH2 and NH as singlets, so they are made here from the geometries.
"""

from __future__ import annotations

from collections.abc import Iterator
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.inputs.molecules import molecule_case
from benchmarks.markdown import Cell, table
from benchmarks.measure import measure
from benchmarks.ours import DEFAULT, FAST
from benchmarks.peers import MCTS, installed
from benchmarks.registry import Settings


class Published(NamedTuple):
    molecule: str
    basis: str
    device: str
    gadgets: int
    paper: int  # CNOTs, from the tables of Huang et al.
    # arXiv:2605.03545, from github.com/vuorenkoski/pauliopt at 39781af; the better placement.
    sppf: int
    sppf_depth: int


INPUTS = [
    Published("H2", "sto3g", "quito", 12, 38, 24, 24),
    Published("H2", "631g", "guadalupe", 84, 414, 229, 169),
    Published("H4", "sto3g", "guadalupe", 160, 883, 399, 290),
    Published("LiH", "sto3g", "guadalupe", 640, 4331, 1910, 1128),
    Published("NH", "sto3g", "guadalupe", 640, 4884, 1979, 1234),
    Published("H2O", "sto3g", "guadalupe", 1000, 7967, 3443, 2032),
    Published("BeH2", "sto3g", "guadalupe", 1488, 12181, 4894, 2738),
    Published("CH2", "sto3g", "guadalupe", 1488, 13433, 4873, 2808),
    Published("H4", "631g", "mumbai", 1440, 11727, 5446, 3059),
    Published("NH3", "sto3g", "mumbai", 2340, 23182, 8004, 4347),
    Published("HCl", "sto3g", "mumbai", 684, 5807, 2830, 1571),
]


def run(settings: Settings) -> Iterator[str]:
    inputs = INPUTS[: 3 if settings.smoke else None]
    cases = [molecule_case(e.molecule, e.basis, "JW", e.device, multiplicity=1) for e in inputs]
    for case, each in zip(cases, inputs, strict=True):
        if len(case.operator) != each.gadgets:
            raise ValueError(f"{case.name} has {len(case.operator)} gadgets, not {each.gadgets}")
    ours, peers = [DEFAULT, FAST], installed(MCTS)
    results = measure(cases, [*ours, *peers])
    pairs = list(zip(inputs, results.values(), strict=True))
    rows: list[list[Cell]] = [
        [case.name, each.device, each.gadgets, *(row[own.name].cx for own in ours), *each[4:6]]
        for case, (each, row) in zip(cases, pairs, strict=True)
    ]
    yield "CNOTs; the last two columns are published figures:"
    yield table(["input", "device", "gadgets", DEFAULT.name, FAST.name, "paper", "SPPF"], rows)
    rows = []
    for own in ours:
        cx = [row[own.name].cx / each.sppf for each, row in pairs]
        depth = geometric_mean(row[own.name].cx_depth / each.sppf_depth for each, row in pairs)
        seconds = [sum(row[c.name].seconds for _, row in pairs) for c in (own, *peers)]
        time = seconds[0] / seconds[1] if peers else None
        rows.append([own.name, geometric_mean(cx), max(cx), depth, time])
    yield table(["", "CNOTs / SPPF", "worst", "CNOT depth / SPPF", "time / MCTS"], rows)
