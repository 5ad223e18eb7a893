"""The exactly symmetric geometry that a set of atoms comes near to, and its symmetry operations."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from chemlex.support.arrays import Indices, Reals

# In ångström; what is less counts as rounding in the arithmetic.
EXACT = 1e-9
# In units of the tolerance: how far off an atom may be before the operation is refitted.
_SLACK = 10


class Symmetrised(NamedTuple):
    """Centred atoms that span `rank` dimensions, and the ways symmetry permutes them, sorted."""

    points: Reals
    rank: int
    permutations: list[Indices]


def find_shape(points: Reals, elements: Indices, tolerance: float) -> Symmetrised:
    """Symmetrise centred atoms over the operations that miss none by more than `tolerance`."""
    while tolerance >= EXACT:
        rank = _rank(points, tolerance)
        orders = _permutations(points, elements, rank, tolerance)
        # These vectors span a space that every permutation maps to itself.
        left, lengths, _ = np.linalg.svd(np.hstack([points[order] for order in orders]), False)
        ideal = np.zeros_like(points)
        ideal[:, :rank] = left[:, :rank] * lengths[:rank] / np.sqrt(len(orders))
        if all(_misfit(ideal, ideal[order]) < EXACT for order in orders):
            return Symmetrised(ideal @ _fit(ideal, points).T, rank, orders)
        # Operations at the edge of the tolerance need not form a group.
        tolerance /= 2
    return Symmetrised(points, 3, [np.arange(len(points))])


def involutions(shape: Symmetrised) -> list[Reals]:
    """The shape's twofold rotations, mirrors and inversion, as 3 × 3 matrices in a fixed order.

    A line must lie along z and a plane in yz. Lines and single atoms have infinitely many, and
    get those of a cube.
    """
    if shape.rank < 2:
        cube = product(permutations(range(3)), product((1, -1), repeat=3))
        matrices = [
            matrix
            for matrix in (np.eye(3)[list(rows)] * signs for rows, signs in cube)
            if any(
                np.abs(shape.points @ matrix.T - shape.points[order]).max() < 10 * EXACT
                for order in shape.permutations
            )
        ]
    else:
        matrices = [_fit(shape.points, shape.points[order]) for order in shape.permutations]
    if shape.rank == 2:
        for matrix in matrices:
            matrix[0, 0] = 1
        matrices += [matrix * (-1, 1, 1) for matrix in matrices]
    return [m for m in matrices if np.allclose(m, m.T, atol=1e-6) and np.trace(m) < 2]


def _rank(points: Reals, tolerance: float) -> int:
    along_axes = points @ np.linalg.svd(points)[2].T
    # Reflecting an atom moves it twice as far as it lies off the line or plane.
    misses = (2 * np.linalg.norm(along_axes[:, rank:], axis=1).max() for rank in range(3))
    return sum(bool(miss > tolerance) for miss in misses)


def _permutations(points: Reals, elements: Indices, rank: int, tolerance: float) -> list[Indices]:
    found = {tuple(range(len(points)))}
    for matrix in _candidates(points, elements, tolerance) if rank > 1 else [-np.eye(3)]:
        images = points @ matrix.T
        order = np.linalg.norm(images[:, None] - points, axis=2).argmin(axis=1)
        if (
            len(set(order)) == len(order)
            and np.array_equal(elements[order], elements)
            and _misfit(points, points[order]) < tolerance
        ):
            found.add(tuple(order))
    return [np.array(order) for order in sorted(found)]


def _candidates(points: Reals, elements: Indices, tolerance: float) -> Iterator[Reals]:
    """Every way to carry two well-spread atoms onto a like pair."""
    radii = np.linalg.norm(points, axis=1)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    a = radii.argmax()
    b = np.linalg.norm(np.cross(points, points[a]), axis=1).argmax()
    alike = (elements[:, None] == elements) & (np.abs(radii[:, None] - radii) < _SLACK * tolerance)
    spaced = np.abs(distances - distances[a, b]) < _SLACK * tolerance
    source = np.array([points[a], points[b], np.cross(points[a], points[b])])
    for c, d in np.argwhere(np.outer(alike[a], alike[b]) & spaced):
        for hand in (1, -1):
            yield _fit(source, np.array([points[c], points[d], hand * np.cross(*points[[c, d]])]))


def _fit(source: Reals, target: Reals) -> Reals:
    """The rotation or reflection that takes the rows of `source` nearest to those of `target`."""
    left, _, right = np.linalg.svd(target.T @ source)
    return left @ right


def _misfit(source: Reals, target: Reals) -> float:
    return float(np.linalg.norm(source @ _fit(source, target).T - target, axis=1).max())
