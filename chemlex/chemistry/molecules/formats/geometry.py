"""What every reader is and returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from chemlex.chemistry.molecules.formats.text import Line


@dataclass(frozen=True)
class Geometry:
    """What an input states, before the caller's arguments override it and `Molecule` checks it.

    `None` means that the input does not say. `unclear` maps "charge", "multiplicity" or "unit" to
    the reason why the input's statement cannot be used: an error unless the caller gives a value.
    `cautions` become warnings. `line` is where the geometry begins, and `origin` is its file.
    """

    symbols: Sequence[str]
    coordinates: Sequence[Sequence[float]]
    charge: int | None = None
    multiplicity: int | None = None
    unit: str | None = None
    basis: str | None = None
    name: str | None = None
    unclear: Mapping[str, str] = field(default_factory=dict)
    cautions: Sequence[str] = ()
    line: int = 1
    origin: str | None = None


@dataclass(frozen=True)
class Format:
    """A file format. `read` yields at least one geometry, or raises a `MoleculeError`."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[list[Line]], bool]
    read: Callable[[list[Line]], Iterator[Geometry]]
