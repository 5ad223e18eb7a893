"""Settle a grown circuit's angles, drop its idle turns, and trace its error against CNOTs."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from chemlex.ansatzes.growth import tuning
from chemlex.ansatzes.growth.descent import Landscape, descend
from chemlex.ansatzes.growth.octets import WIDTH
from chemlex.ansatzes.growth.run import judge
from chemlex.ansatzes.growth.space import Space, Verdict
from chemlex.ansatzes.growth.turns import Amplitudes
from chemlex.support.arrays import Indices, Reals

_STRICTNESSES = (0.25, 1.0, 4.0, 16.0, 64.0, 256.0, 1024.0)
_SLICE = 40  # evaluations in one kernel call, so that Ctrl-C is seen
_REFUSALS = 3


class Settled(NamedTuple):
    kept: Indices  # which of the circuit's turns
    angles: Reals
    verdict: Verdict


class Finisher:
    def __init__(self, space: Space, turns: Indices, aim: float) -> None:
        self._space, self._turns, self._aim = space, turns, aim
        precision = tuning.precision_for(aim)
        self._land = cache(lambda strictness: space.landscape(precision, strictness))

    def judged(self, kept: Indices, angles: Reals) -> Settled:
        land = self._land(_STRICTNESSES[0])
        land = land._replace(target=land.target.astype(float))
        return Settled(kept, angles, judge(self._space, land, self._turns[kept], angles))

    def settled(self, kept: Indices, angles: Reals, slices: int) -> Settled:
        """The lowest energy near `angles` that keeps the charge and the spin."""
        found = [self.judged(kept, each) for each in (0 * angles, angles)]
        for strictness in _STRICTNESSES:
            angles = angles.copy()
            self._descend(self._land(strictness), kept, angles, slices)
            found.append(self.judged(kept, angles))
            if found[-1].verdict.meets(np.inf):
                break
        sound = [found[0], *(each for each in found if each.verdict.meets(np.inf))]
        return min(sound, key=lambda each: each.verdict.fair_error)

    def pruned(self, whole: Settled, bound: float) -> Settled:
        """Drop the turns that the others can stand in for, while the error stays within `bound`."""
        land, best, refusals = self._land(1.0), whole, 0
        angles = whole.angles.copy()
        inverse = self._descend(land, whole.kept, angles, 4)[:, : len(angles)].astype(float)
        alive, untried = np.ones((2, len(angles)), bool)
        while refusals < _REFUSALS and untried.any():
            # The energy lost by holding one angle at zero, if the others follow.
            losses = angles**2 / (2 * np.maximum(inverse.diagonal(), 1e-30))
            idle = int(np.argmin(np.where(untried, losses, np.inf)))
            if losses[idle] > bound - best.verdict.fair_error:
                break
            untried[idle] = alive[idle] = False
            follows = inverse[:, idle] / max(inverse[idle, idle], 1e-30)
            rest = inverse - np.outer(follows, inverse[idle])
            moved = (angles - angles[idle] * follows)[alive]
            self._descend(land, whole.kept[alive], moved, 1, rest[np.ix_(alive, alive)])
            fewer = self.judged(whole.kept[alive], moved)
            if fewer.verdict.meets(bound):
                best, inverse, angles[alive] = fewer, rest, moved
            else:
                alive[idle], refusals = True, refusals + 1
        return best

    def curve(self, final: Settled, needs: Indices, cnots: int) -> tuple[tuple[int, float], ...]:
        """The error of the circuit's last so many CNOTs alone. Turn k `needs[k]` of them."""
        counts = np.unique(np.linspace(0, cnots, tuning.CURVE_POINTS).round().astype(int))
        errors, part = [final.verdict.error], final
        for count in counts[-2::-1]:
            stays = needs[part.kept] <= count
            part = self.settled(part.kept[stays], part.angles[stays], 2)
            errors.append(part.verdict.error)
        # A longer part can do what a shorter one does, with its further angles at zero.
        errors = [*np.minimum.accumulate(errors[:0:-1]), errors[0]]
        return tuple((int(n), max(float(e), 0.0)) for n, e in zip(counts, errors, strict=True))

    def _descend(
        self, land: Landscape, kept: Indices, angles: Reals, slices: int, known: Reals | None = None
    ) -> Amplitudes:
        """Improve `angles` in place; return the inverse Hessian."""
        turns, count = self._turns[kept], len(kept)
        inverse = np.zeros((count, -(-count // WIDTH) * WIDTH), land.target.dtype)
        inverse[:, :count] = np.diag(0.5 / land.gaps[turns[:, 0]]) if known is None else known
        work, before = np.empty((3, len(land.target)), inverse.dtype), np.inf
        least = tuning.TOLERANCE * self._aim / 100
        for _ in range(slices):
            value, _ = descend(land, work[2], turns, angles, inverse, work, _SLICE, least)
            if before - value < least:
                break
            before = value
        return inverse
