"""What a circuit is asked to do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from chemlex.circuits.operators import Angle
from chemlex.pauli.strings import PauliStrings
from chemlex.support.arrays import Flags, Indices
from chemlex.synthesis.formulas import Formula


@dataclass(frozen=True, eq=False)
class Request:
    """What was asked for: gadgets exp(−i·angle/2·string), and the rules for their order."""

    strings: PauliStrings
    angles: Sequence[Angle]
    ordering: str
    blocks: Indices
    reference: Flags | None = None  # if given, only the action on this basis state matters
    formula: Formula = field(default_factory=Formula)
    layers: Indices | None = None  # never falling; each gets the whole formula, one after another

    def scaled_angles(self) -> dict[float, Sequence[Angle]]:
        """The gadgets' angles at each scale of the formula."""
        return {
            scale: self.angles if scale == 1 else [scale * angle for angle in self.angles]
            for scale in self.formula.scales()
        }
