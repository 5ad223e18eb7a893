"""Gadgets that turn with parameters: all that synthesis, proof and simulation know of an ansatz."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chemlex.pauli.strings import PauliStrings, PauliSum
from chemlex.support.arrays import Indices, Reals


@dataclass(frozen=True, eq=False)
class Gadgets:
    """At the point t, gadget g is exp(−i · t[parameters[g]] · coefficients[g] · strings[g])."""

    strings: PauliStrings
    coefficients: Reals
    parameters: Indices
    blocks: Indices  # `ordering="blocks"` keeps each together
    layers: Indices  # never falling; every ordering ends one before it starts the next

    def __len__(self) -> int:
        return len(self.strings)

    def repeated(self, count: int) -> Gadgets:
        """So many copies in a row, each with parameters, blocks and layers of its own."""
        copies, rows = np.indices((count, len(self))).reshape(2, -1)
        labels = (self.parameters, self.blocks, self.layers)
        shifted = (each[rows] + copies * (each.max(initial=0) + 1) for each in labels)
        return Gadgets(self.strings[rows], self.coefficients[rows], *shifted)

    def at(self, point: Reals) -> PauliSum:
        return PauliSum(self.strings, self.coefficients * point[self.parameters])
