"""Tell one molecule, encoding or device from a list of them, and read each."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from chemlex.chemistry.molecules.basis import DEFAULT_BASIS, basis_name
from chemlex.chemistry.molecules.inputs import read_molecules
from chemlex.chemistry.molecules.molecule import Molecule, is_ordered_collection
from chemlex.chemistry.qubits.encodings import Encoding, find_encoding
from chemlex.devices.catalog import Maker, device_maker
from chemlex.errors import ChemlexError, OptionError

_LABEL_LENGTH = 60


class Specimen(NamedTuple):
    """A molecule with the name of the basis to solve it in."""

    molecule: Molecule
    basis: str


class Entry(NamedTuple):
    """A place in the list of molecules, with the error if it could not be read."""

    name: str
    geometry: Specimen | ChemlexError


def read_entries(molecules: Any, basis: str | None, **overrides: Any) -> list[Entry]:
    """Every frame of every source. Raises only if there is nothing at all to work on."""
    basis = None if basis is None else basis_name(basis)
    entries: list[Entry] = []
    for source in _sources(molecules):
        try:
            entries += [_entry(each, basis) for each in read_molecules(source, **overrides)]
        except ChemlexError as error:
            entries.append(Entry(" ".join(str(source).split())[:_LABEL_LENGTH], error))
    errors = [entry.geometry for entry in entries if isinstance(entry.geometry, ChemlexError)]
    if len(errors) == len(entries):
        raise errors[0] if errors else OptionError("expected at least one molecule, got none")
    return entries


def _entry(molecule: Molecule, basis: str | None) -> Entry:
    basis = basis or basis_name(DEFAULT_BASIS if molecule.basis is None else molecule.basis)
    return Entry(molecule.name or molecule.formula, Specimen(molecule, basis))


def _sources(molecules: Any) -> list[Any]:
    if not is_ordered_collection(molecules):
        return [molecules]
    items = list(molecules)
    is_atom = bool(items) and _is_row(items[0]) and isinstance(items[0][0], str | Integral)
    return [items] if is_atom else items


def read_encodings(encodings: Any) -> list[Encoding]:
    names = list(encodings) if is_ordered_collection(encodings) else [encodings]
    if not names:
        raise OptionError("expected at least one encoding, got none")
    return [find_encoding(name) for name in names]


def read_devices(devices: Any) -> list[tuple[str, Maker]]:
    """Each with what the table calls it until the problem's width is known."""
    makers = [(given, device_maker(given)) for given in _list_devices(devices)]
    return [(given if isinstance(given, str) else make(1).name, make) for given, make in makers]


def _list_devices(devices: Any) -> list[Any]:
    """A list of pairs of numbers is one device, given by its edges."""
    if not isinstance(devices, list | tuple):
        return [devices]
    if not devices:
        raise OptionError("expected at least one device, got none; None is all-to-all")
    is_edge = _is_row(devices[0]) and isinstance(devices[0][0], Integral)
    return [devices] if is_edge else list(devices)


def _is_row(item: Any) -> bool:
    is_indexed = isinstance(item, Sequence | np.ndarray) and is_ordered_collection(item)
    return is_indexed and len(item) > 0
