"""The ways by which an operator, followed back through the rotations, comes to have a mean.

A rotation that anticommutes with it either leaves it or multiplies it by the axis. Only a *path*
that ends in a diagonal operator counts, and noise damps each path by a factor of its own. With
the rotations of a path `turned` by a quarter, the circuit is a Clifford that has only that path.
"""

from __future__ import annotations

import itertools
from collections import defaultdict

import numpy as np

from chemlex.measurement.frames import Body
from chemlex.measurement.noise import Codes, Sites
from chemlex.measurement.paulis import is_diagonal, keys, signs
from chemlex.pauli.products import PauliProducts, anticommute
from chemlex.support.arrays import Indices, Reals

Turned = tuple[int, ...]
_PAIRED = 100  # the largest rotations, whose pairs are followed too
_MOST_PATHS = 12  # of a family


class Paths:
    """The paths through one or two rotations."""

    def __init__(self, body: Body, sites: Sites) -> None:
        self._axes, self._sites = body.axes, sites
        sizes, flips = np.abs(np.tan(body.angles)).round(10), keys(body.axes.x).tolist()
        largest = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
        self._by_flip: dict[int, list[tuple[float, Turned]]] = defaultdict(list)
        for k in largest:
            self._by_flip[flips[k]].append((sizes[k], (k,)))
        for k, later in itertools.combinations(sorted(largest[:_PAIRED]), 2):
            self._by_flip[flips[k] ^ flips[later]].append((sizes[k] * sizes[later], (k, later)))

    def of_family(self, family: PauliProducts) -> tuple[list[Turned], Reals]:
        """The strongest paths of operators with one flip, and each one's size in each operator."""
        found = sorted(self._by_flip.get(int(keys(family.x)[0]), []), key=lambda path: -path[0])
        paths, sizes = [], []
        for size, turned in found[: 4 * _MOST_PATHS]:
            axes = self._axes[np.array(turned)]
            odd = anticommute(family, axes)
            if len(turned) == 2:
                odd[:, 0] ^= anticommute(axes, axes)[0, 1]
            if (exists := odd.all(axis=1)).any():
                paths.append(turned)
                sizes.append(size * exists)
            if len(paths) == _MOST_PATHS:
                break
        return paths, np.array(sizes).reshape(len(paths), len(family.x))

    def detour(self, turned: Turned) -> Codes:
        """What a path adds to an operator's codes at the body's sites."""
        rows = np.array(turned, np.int64)
        earlier = self._sites.times <= rows[:, None]
        return np.bitwise_xor.reduce(self._sites.codes(self._axes[rows]) * earlier, axis=0)

    def known(self, paulis: PauliProducts, turned: Turned) -> tuple[Indices, Codes]:
        """Each operator's exact mean in that Clifford circuit, and its codes in the body."""
        codes = self._sites.codes(paulis)
        for k in reversed(turned):
            axis = self._axes[np.array([k])]
            odd = anticommute(paulis, axis)
            x, z = axis.x * odd, axis.z * odd
            paulis = PauliProducts(x, z, (axis.power + 1) * odd[:, 0], axis.num_qubits) @ paulis
            codes ^= self.detour((k,)) * odd
        return signs(paulis) * is_diagonal(paulis), codes
