"""D2h and its subgroups, with irreps numbered as in PySCF."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from chemlex.support.arrays import Reals

_C2Y, _C2Z, _INVERSION = (-1, 1, -1), (-1, -1, 1), (-1, -1, -1)
_MIRROR_Y, _MIRROR_Z = (1, -1, 1), (1, 1, -1)
# What each generator does to x, y and z.
_GENERATORS: dict[str, tuple[tuple[int, int, int], ...]] = {
    "D2h": (_C2Y, _C2Z, _INVERSION),
    "D2": (_C2Y, _C2Z),
    "C2v": (_MIRROR_Y, _C2Z),
    "C2h": (_C2Z, _INVERSION),
    "C2": (_C2Z,),
    "Cs": (_MIRROR_Z,),
    "Ci": (_INVERSION,),
    "C1": (),
}
# Rounding in the coordinates and operations of an exactly symmetric geometry stays below this.
_ZERO = 1e-8
# An atom sets an axis only if it lies at least this share as far out as the furthest. Not a round
# number, so that no regular geometry sits on the edge.
_LEAST_SHARE = 0.0737


@dataclass(frozen=True, eq=False)
class PointGroup:
    """A subgroup of D2h. The rows of `axes` are its x, y and z in the frame of the solution."""

    name: str
    axes: Reals

    @property
    def generators(self) -> list[Reals]:
        """As 3 × 3 matrices. Bit k of an irrep's number says that it is odd under generator k."""
        return [self.axes.T * signs @ self.axes for signs in _GENERATORS[self.name]]


def largest_subgroup(operations: Sequence[Reals], points: Reals) -> PointGroup:
    """The largest subgroup of D2h among the self-inverse operations of a group, identity aside.

    Rotations win a tie over mirrors, and then earlier operations over later ones. The atoms at
    `points` orient the axes: z has the most atoms on it, and the yz plane has the most in it.
    """
    traces = [round(np.trace(operation)) for operation in operations]
    found = list(zip(operations, traces, strict=True))
    turns = [np.linalg.eigh(matrix)[1][:, 2] for matrix, trace in found if trace == -1]
    normals = [np.linalg.eigh(matrix)[1][:, 0] for matrix, trace in found if trace == 1]
    inversion = -3 in traces

    def in_plane(normal: Reals) -> int:
        return int(np.count_nonzero(np.abs(points @ normal) < _ZERO))

    def on_axis(axis: Reals) -> int:
        return int(np.count_nonzero(np.linalg.norm(np.cross(points, axis), axis=1) < _ZERO))

    for first, second in combinations(turns, 2):
        if abs(first @ second) < _ZERO:
            z, *others = sorted([first, second, np.cross(first, second)], key=on_axis, reverse=True)
            y = min(others, key=in_plane)
            return PointGroup("D2h" if inversion else "D2", orient(points, z, y))
    for z, normal in product(turns, normals):
        if abs(z @ normal) < _ZERO:
            y = min(normal, np.cross(z, normal), key=in_plane)
            return PointGroup("C2v", orient(points, z, y))
    if turns:
        return PointGroup("C2h" if inversion else "C2", orient(points, turns[0]))
    if normals:
        return PointGroup("Cs", orient(points, normals[0]))
    return PointGroup("Ci" if inversion else "C1", orient(points))


def orient(points: Reals, z: Reals | None = None, y: Reals | None = None) -> Reals:
    """Right-handed axes as rows. The order of the points sets the signs and any axis not given."""
    z = _first_direction(points, np.eye(3) if z is None else np.outer(z, z))
    y = _first_direction(points, np.eye(3) - np.outer(z, z) if y is None else np.outer(y, y))
    return np.array([np.cross(y, z), y, z])


def _first_direction(points: Reals, projector: Reals) -> Reals:
    shadows = points @ projector
    if np.linalg.norm(shadows, axis=1).max() < _ZERO:
        # No atom tells these directions apart, so any will do.
        shadows = projector[::-1]
    lengths = np.linalg.norm(shadows, axis=1)
    # Projecting again removes the rounding that is left in a short shadow.
    chosen = shadows[np.argmax(lengths > _LEAST_SHARE * lengths.max())] @ projector
    return chosen / np.linalg.norm(chosen)
