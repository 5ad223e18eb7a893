"""A frame that moves with the molecule, so that no result depends on where the molecule lies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chemlex.chemistry.molecules.elements import atomic_number
from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.solvers.orbitals.point_groups import largest_subgroup, orient
from chemlex.chemistry.solvers.orbitals.symmetrisation import find_shape, involutions
from chemlex.support.arrays import Reals

# In ångström. Coordinates rounded to four decimals miss their symmetry by under half of this.
SYMMETRY_TOLERANCE = 5e-4


@dataclass(frozen=True, eq=False)
class Orientation:
    """The user's point r lies at rotation @ (r − origin); a vector v here is their rotation.T @ v.

    Attributes:
        rotation: A proper rotation, of shape (3, 3).
        origin: The centre of nuclear charge in the user's coordinates, in ångström.
        asymmetry: The furthest that an atom lies from its exactly symmetric place, in ångström.
    """

    rotation: Reals
    origin: Reals
    asymmetry: float

    def place(self, positions: ArrayLike) -> Reals:
        """The user's positions, one per row, in this orientation."""
        return (np.asarray(positions) - self.origin) @ self.rotation.T


class Placement(NamedTuple):
    """An orientation, and in it the symmetrised atoms with their self-inverse symmetries."""

    orientation: Orientation
    points: Reals
    operations: list[Reals]


def place_molecule(molecule: Molecule, tolerance: float = SYMMETRY_TOLERANCE) -> Placement:
    """Along the symmetry axes of the molecule, with atom order deciding the rest."""
    elements = np.array([atomic_number(symbol) for symbol in molecule.symbols])
    origin = np.average(molecule.coordinates, axis=0, weights=elements)
    centred = np.array(molecule.coordinates) - origin
    shape = find_shape(centred, elements, tolerance)
    asymmetry = float(np.linalg.norm(shape.points - centred, axis=1).max())

    rotation = orient(shape.points)
    if shape.rank == 1:
        # A slight bend still tells the directions around the line apart.
        rotation = orient(centred, rotation[2])
    shape = shape._replace(points=shape.points @ rotation.T)
    operations = involutions(shape)
    axes = largest_subgroup(operations, shape.points).axes if shape.rank > 1 else np.eye(3)
    return Placement(
        Orientation(axes @ rotation, origin, asymmetry),
        shape.points @ axes.T,
        [axes @ operation @ axes.T for operation in operations],
    )
