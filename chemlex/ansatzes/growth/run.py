"""Grow one circuit, a CNOT at a time from its end to its start, with a beam.

While much is missing the beam undoes the target and is judged by the residue. The last few moves
are judged by the energy, which also knows which errors are cheap.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from chemlex.ansatzes.growth import tuning
from chemlex.ansatzes.growth.beam import BEGIN, RESTART, Beam, Rules, foresee, spawn
from chemlex.ansatzes.growth.descent import Landscape, advance
from chemlex.ansatzes.growth.frames import CONTROLLED_X, Frame
from chemlex.ansatzes.growth.sites import Site
from chemlex.ansatzes.growth.space import Space, Verdict
from chemlex.support.arrays import Indices, Reals
from chemlex.synthesis.threads import Watch


class Goal(NamedTuple):
    accuracy: float  # growth stops here
    aim: float  # the error that it is likely to end at
    most: int  # CNOTs


@dataclass(frozen=True, eq=False)
class Circuit:
    site: Site
    style: tuning.Style
    start: Frame  # at the circuit's end
    moves: list[int]  # rows of the site's moves, from the end to the start
    turns: Indices
    angles: Reals
    steered: float  # the error with its penalties
    is_accurate: bool
    cost: int

    @property
    def loss(self) -> float:
        return float(self.site.tolls[self.moves].sum())


def judge(space: Space, land: Landscape, turns: Indices, angles: Reals) -> Verdict:
    state = np.empty_like(land.target)
    advance(land, turns, angles, state)
    return space.judge(state)


def smoothed(land: Landscape, style: tuning.Style, aim: float, left: float) -> Landscape:
    """Amplitudes too small to be worth a CNOT count by their square, as in the energy."""
    return land._replace(smoothing=float(max(style.smoothing * aim, tuning.EARLY_SMOOTHING * left)))


class Run:
    def __init__(
        self, space: Space, energy: Landscape, site: Site, style: tuning.Style, goal: Goal
    ) -> None:
        self._space, self._energy, self._site = space, energy, site
        self._style, self._goal = style, goal
        self._land = smoothed(energy, style, goal.aim, space.correlation)
        self._cost = 0
        self._is_stuck = False
        far = np.arange(2 * len(site.joined) + 2)
        self._energy_tariff = 1 - np.exp(-tuning.ENERGY_DECAY * far)
        self._residue_tariff = 1 - style.discount * np.exp(-style.decay * np.maximum(far, 1))

    def grow(self, start: Frame, forced: Sequence[int], width: int, watch: Watch) -> Circuit:
        """The first circuit that meets the goal, or else the best. It begins with `forced`."""
        self._begin(start)
        record, recorded, first = np.inf, 0, self._space.correlation
        for level in range(self._goal.most + 1):
            watch.check()
            left = self._left(level)
            if not self._land.smoothing and (row := self._accurate()) is not None:
                return self._circuit(row, True)
            if left < record * (1 - tuning.PROGRESS):
                record, recorded = left, level
                fallen = np.log(first / max(left, self._goal.aim)) / np.log(first / self._goal.aim)
                watch.done = int(100 * np.clip(fallen, 0, 1))
            waited = (level - recorded) / len(self._site.joined)
            if waited > tuning.GIVING_UP and self._land.smoothing:
                self._switch()
                record, recorded = np.inf, level
            elif waited > tuning.GIVING_UP or level == self._goal.most or not len(self._site.moves):
                break
            self._is_stuck = waited > tuning.STUCK
            self._step(forced[level : level + 1], width, level)
        if self._land.smoothing:
            self._switch()
        row = self._accurate()
        return self._circuit(
            int(self._beam.values.argmin()) if row is None else row, row is not None
        )

    def _begin(self, start: Frame) -> None:
        self._beam = Beam.empty(1, len(self._site.joined), 0, self._land)
        self._beam.frames[0], self._beam.fronts[0] = start, self._land.target
        # Each is (its last move, the path before it), so that children share their past.
        self._paths: list[tuple[Any, ...]] = [(start,)]
        self._losses = np.zeros(1)
        self._renew(BEGIN)

    def _left(self, level: int) -> float:
        """The error of the best circuit. While the residue guides, it is only an estimate."""
        if self._land.smoothing:
            front = self._beam.fronts[self._beam.scores.argmin()]
            left = float(np.sum(self._land.gaps * front**2, dtype=float))
            is_late = level >= tuning.LATE * self._goal.most
            if left > self._style.switch * self._goal.aim and not is_late:
                self._land = smoothed(self._energy, self._style, self._goal.aim, left)
                return left
            self._switch()
        return max(float(self._beam.values.min()) - self._space.floor, 0)

    def _switch(self) -> None:
        self._land = self._energy
        self._renew(RESTART)

    def _renew(self, kind: int) -> None:
        rows = np.arange(len(self._paths))
        self._spawn(rows, np.full((len(rows), 3), kind), tuning.FRESH_EVALUATIONS)

    def _step(self, forced: Sequence[int], width: int, level: int) -> None:
        beam, moves, tolls = self._beam, self._site.moves, self._site.tolls
        # What a typical CNOT gains, so that a noisy edge has to gain more.
        rate = abs(beam.values.min()) * tuning.FALL / (level + len(self._site.joined))
        parents = np.argsort(beam.scores + rate * self._losses, kind="stable")[:width]
        if forced:
            parents, chosen = parents[:1], np.array(forced)
        else:
            if not self._land.smoothing:  # a CZ in front of |0…0⟩ gains nothing at first
                moves = moves[moves[:, 0] == CONTROLLED_X]
            scores, keys = foresee(self._land, self._rules(0), beam, parents, moves)
            scores += rate * (self._losses[parents, None] + tolls[: len(moves)])
            count = int(np.ceil(tuning.CHILDREN * width))
            best = np.argsort(scores, axis=None, kind="stable")
            best = best[np.sort(np.unique(keys.ravel()[best], return_index=True)[1])[:count]]
            parents, chosen = parents[best // len(moves)], best % len(moves)
            self._cost += scores.size * (len(self._land.target) // 2 + 200)
        self._spawn(parents, moves[chosen], tuning.EVALUATIONS)
        pairs = zip(parents.tolist(), chosen.tolist(), strict=True)
        self._paths = [(move, self._paths[parent]) for parent, move in pairs]
        self._losses = self._losses[parents] + tolls[chosen]

    def _spawn(self, parents: Indices, moves: Indices, evaluations: int) -> None:
        qubits = len(self._site.joined)
        room = int(self._beam.counts.max()) + (qubits if moves[0, 0] == BEGIN else 2)
        children = Beam.empty(len(parents), qubits, room, self._land)
        rules = self._rules(evaluations)
        self._cost += spawn(self._land, rules, self._beam, parents, moves, children)
        self._cost += tuning.STEP_COST
        self._beam = children

    def _rules(self, evaluations: int) -> Rules:
        smoothing = self._land.smoothing
        return Rules(
            self._site.distances,
            self._residue_tariff if smoothing else self._energy_tariff,
            1 << self._space.rank,
            tuning.SOFTNESS,
            0.0 if self._is_stuck else tuning.FAITH,
            # Heading for the one best flip always gets there.
            0.999 if self._is_stuck else tuning.NEGLIGIBLE,
            evaluations,
            tuning.TOLERANCE * (5 * smoothing**0.5 if smoothing else self._goal.aim),
        )

    def _accurate(self) -> int | None:
        """The row that meets the goal with the least loss, of the few that may."""
        values, accuracy = self._beam.values, self._goal.accuracy
        rows = np.argsort(values, kind="stable")[: tuning.JUDGED]
        rows = rows[values[rows] < tuning.HOPE * accuracy]
        for row in rows[np.argsort(self._losses[rows], kind="stable")].tolist():
            if judge(self._space, self._energy, *self._turns(row)).meets(accuracy):
                return row
        return None

    def _turns(self, row: int) -> tuple[Indices, Reals]:
        count = self._beam.counts[row]
        return self._beam.turns[row, :count].copy(), self._beam.angles[row, :count].copy()

    def _circuit(self, row: int, is_accurate: bool) -> Circuit:
        path, moves = self._paths[row], []
        while len(path) == 2:
            move, path = path
            moves.append(move)
        turns, steered = self._turns(row), float(self._beam.values[row])
        return Circuit(
            self._site, self._style, path[0], moves[::-1], *turns, steered, is_accurate, self._cost
        )
