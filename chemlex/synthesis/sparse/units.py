"""Group gadgets into the units that are routed as one, and say which may change places."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from chemlex.pauli.strings import PauliStrings, X, Z, unpack
from chemlex.support.arrays import Indices
from chemlex.synthesis.network import Task
from chemlex.synthesis.sparse.tuning import REACH, WIDEST_CLUSTER

Term = dict[int, int]  # the letter on each qubit that a gadget acts on
Support = tuple[int, ...]


@dataclass(eq=False)
class Unit:
    """One gadget, several on the same two qubits, or a cluster of many within a few qubits.

    The units on a qubit fall into numbered runs. An order is allowed if on every qubit the runs
    follow one another; inside a run it is free.
    """

    qubits: tuple[int, ...]
    gadgets: list[int]
    runs: list[int] = field(default_factory=list)  # one for each of `qubits`

    @property
    def is_cluster(self) -> bool:
        return len(self.qubits) > 2 and len(self.gadgets) > 1

    @property
    def hopeful_cost(self) -> int:
        """CNOTs that it hardly goes below, even where a ladder cancels against its neighbours."""
        ladder = 2 * (len(self.qubits) - 1)
        if self.is_cluster:
            return ladder + len(self.gadgets) // 3
        return ladder if len(self.qubits) == 2 else ladder // 2


def terms_of(task: Task) -> list[Term]:
    terms: list[Term] = [{} for _ in range(len(task.strings))]
    for row, qubit, letter in zip(
        *(each.tolist() for each in entries_of(task.strings)), strict=True
    ):
        terms[row][qubit] = letter
    return terms


def entries_of(strings: PauliStrings) -> tuple[Indices, Indices, Indices]:
    """The row, qubit and letter wherever that is not I, row after row."""
    rows, words = np.nonzero(strings.x | strings.z)
    x, z = (unpack(half[rows, words, None], 64) for half in (strings.x, strings.z))
    found, bits = np.nonzero(x | z)
    return rows[found], 64 * words[found] + bits, X * x[found, bits] + Z * z[found, bits]


def widest_cluster(task: Task) -> int:
    """A cluster that spans much of the problem would only stand in the way of a whole search."""
    return min(WIDEST_CLUSTER, task.strings.num_qubits // 2) if task.ordering == "free" else 0


def make_units(task: Task, terms: list[Term]) -> list[Unit]:
    """The units, in an allowed order."""
    free = task.ordering == "free"
    units: list[Unit] = []
    latest: dict[tuple[int, ...], Unit] = {}
    wires: list[list[Unit]] = [[] for _ in range(task.strings.num_qubits)]
    clusters = _clusters(terms, widest_cluster(task))
    for gadget in task.plain_order().tolist():
        support = tuple(terms[gadget])
        qubits = clusters.get(support, support)
        host = latest.get(qubits) if len(qubits) == 2 or support in clusters else None
        if host and (free or all(_reaches(terms, gadget, wires[q], host) for q in qubits)):
            host.gadgets.append(gadget)
            continue
        unit = latest[qubits] = Unit(qubits, [gadget], [0] * len(qubits))
        units.append(unit)
        for qubit in qubits:
            wires[qubit].append(unit)
    if not free:
        for qubit, wire in enumerate(wires):
            _number_runs(terms, qubit, wire)
    return units


def _clusters(terms: list[Term], widest: int) -> dict[Support, Support]:
    """The cluster that each support joins.

    One needs as many gadgets as qubits, nearly all longer than two: else ladders and blocks do
    better, as they share their CNOTs with exchanges.
    """
    loose = Counter(tuple(term) for term in terms if 1 < len(term) <= widest)
    clusters: dict[Support, Support] = {}
    for qubits in sorted(loose, key=len, reverse=True):
        if len(qubits) > 2 and qubits in loose:
            parts = (part for k in range(2, len(qubits) + 1) for part in combinations(qubits, k))
            inside = [part for part in parts if part in loose]
            long = sum(loose[part] for part in inside if len(part) > 2)
            if sum(loose[part] for part in inside) >= len(qubits) and long >= len(qubits) - 2:
                for part in inside:
                    clusters[part] = qubits
                    del loose[part]
    return clusters


def _commutes(terms: list[Term], gadget: int, unit: Unit) -> bool:
    term = terms[gadget]
    return not any(
        sum(term.get(qubit, letter) != letter for qubit, letter in terms[other].items()) & 1
        for other in unit.gadgets
    )


def _reaches(terms: list[Term], gadget: int, wire: list[Unit], host: Unit) -> bool:
    """Whether `gadget` commutes with all that follows `host` on one qubit."""
    for unit in reversed(wire[-REACH:]):
        if unit is host or not _commutes(terms, gadget, unit):
            return unit is host
    return False


def _number_runs(terms: list[Term], qubit: int, wire: list[Unit]) -> None:
    """Cut the units on `qubit` into runs that commute."""
    run: list[Unit] = []
    letters: set[int] = set()
    number = 0
    for unit in wire:
        own = {terms[gadget][qubit] for gadget in unit.gadgets}
        letters |= own
        # Two units that agree here and anticommute are kept in order by some other qubit.
        if len(letters) > 1 and (
            len(run) > REACH
            or not all(_commutes(terms, gadget, other) for other in run for gadget in unit.gadgets)
        ):
            run, letters, number = [], own, number + 1
        run.append(unit)
        unit.runs[unit.qubits.index(qubit)] = number
