"""The arguments that take the place of what an input states."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from chemlex.chemistry.molecules.units import UnitName
from chemlex.errors import OptionError


class Overrides(NamedTuple):
    """None leaves the input's own."""

    basis: str | Mapping[str, str] | None = None
    charge: int | None = None
    multiplicity: int | None = None
    unit: UnitName | None = None

    def refuse_changes(self, what: str, own: Overrides) -> None:
        """For `what`, which is already solved: an argument may only repeat what is in `own`."""
        for option, given, stated in zip(self._fields, self, own, strict=True):
            if given is None or (isinstance(given, Real) and given == stated):
                continue
            if isinstance(given, str) and compact(given) == stated:
                continue
            has = "" if stated is None else f" with {option} {stated}"
            raise OptionError(
                f"{option}={given!r} cannot override {what}, which is already solved{has}; "
                "leave the option out, or pass the geometry instead"
            )


def compact(basis: object) -> str:
    """What summaries call a basis that an input brings: its name, or "custom"."""
    if isinstance(basis, str) and re.fullmatch(r"[\w +*(),@-]{1,40}", basis):
        return re.sub(r"[-_ ]", "", basis.lower())
    return "custom"
