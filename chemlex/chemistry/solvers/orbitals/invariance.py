"""How much of a molecule's point group a determinant keeps, and the rotations that keep it too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chemlex.support.arrays import Reals

# In electrons. An operation that displaces fewer is kept.
KEPT = 1e-10


class Operation(NamedTuple):
    """A self-inverse symmetry: as a 3 × 3 matrix, and as ⟨μ|operation|ν⟩ between functions."""

    in_space: Reals
    matrix: Reals

    def displaced(self, coefficients: Reals, occupations: Reals) -> float:
        """How many electrons it moves into spin orbitals that the determinant leaves empty."""
        moves = (occupations - occupations[:, None]).clip(0)
        return float(np.sum(moves * (coefficients.T @ self.matrix @ coefficients) ** 2))


class Invariance:
    """The group that `operations` generate, which need not be abelian."""

    def __init__(self, operations: Sequence[Operation]) -> None:
        self._operations = operations
        # Each element after the identity is an earlier one times an operation.
        self._products: list[tuple[int, int]] = []
        elements = [np.eye(3)]
        for earlier, element in enumerate(elements):
            for factor, operation in enumerate(operations):
                product = element @ operation.in_space
                if np.abs(np.array(elements) - product).max(axis=(1, 2)).min() > 1e-6:
                    elements.append(product)
                    self._products.append((earlier, factor))

    def matrices(self, coefficients: Reals) -> Reals:
        """Every element over the orbitals, of shape (elements, orbitals, orbitals)."""
        factors = [coefficients.T @ each.matrix @ coefficients for each in self._operations]
        elements = [np.eye(coefficients.shape[1])]
        for earlier, factor in self._products:
            elements.append(elements[earlier] @ factors[factor])
        return np.array(elements)


def averaged(matrix: Reals, elements: Reals) -> Reals:
    """The part of a matrix over orbitals that the elements of a group leave as it is."""
    return np.mean(elements @ matrix @ elements.swapaxes(1, 2), axis=0)
