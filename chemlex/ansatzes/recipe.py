"""The options of `uccsd` as one object, checked before any long work starts."""

from __future__ import annotations

from dataclasses import dataclass

from chemlex.ansatzes.kind import Kind
from chemlex.ansatzes.singles_doubles import SINGLES_DOUBLES
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.sources.overrides import Overrides
from chemlex.support.checks import Arguments, check_flag, check_real, gathered

KINDS: dict[str, Kind] = {"sd": SINGLES_DOUBLES}


@dataclass(frozen=True)
class Recipe:
    overrides: Overrides
    orbitals: OrbitalChoice
    symmetry: bool = True
    taper: bool | None = None
    threshold: float = 0.0
    excitations: str = "sd"
    thin: bool = False

    def __post_init__(self) -> None:
        check_flag("symmetry", self.symmetry)
        if self.taper is not None:
            check_flag("taper", self.taper)
        check_flag("thin", self.thin)
        check_real("threshold", self.threshold, 0)
        object.__setattr__(self, "symmetry", bool(self.symmetry or self.taper))

    @classmethod
    def read(cls, arguments: Arguments) -> Recipe:
        orbitals = gathered(OrbitalChoice, arguments)
        parts = {"overrides": gathered(Overrides, arguments), "orbitals": orbitals}
        return gathered(cls, {**arguments, **parts})

    @property
    def kind(self) -> Kind:
        return KINDS[self.excitations]
