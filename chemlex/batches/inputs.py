"""Tell one molecule, encoding or device from a list of them, and read each."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from pyscf import lib

from chemlex.chemistry.molecules.basis import basis_name
from chemlex.chemistry.molecules.inputs import read_molecules
from chemlex.chemistry.molecules.molecule import is_ordered_collection
from chemlex.chemistry.qubits.encodings import Encoding, find_encoding
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.sources import Specimen, read_source
from chemlex.chemistry.sources.geometry import in_basis
from chemlex.chemistry.sources.overrides import Overrides
from chemlex.devices.catalog import Maker, device_maker
from chemlex.errors import ChemlexError, OptionError

_LABEL_LENGTH = 60


class Entry(NamedTuple):
    """A place in the list of molecules, with the error if it could not be read."""

    name: str
    specimen: Specimen | ChemlexError


def read_entries(molecules: Any, choice: OrbitalChoice, overrides: Overrides) -> list[Entry]:
    """Every frame of every source. Raises only if there is nothing at all to work on."""
    if overrides.basis is not None:
        basis_name(overrides.basis)
    entries: list[Entry] = []
    for source in _sources(molecules):
        try:
            entries += [Entry(each.name, each) for each in _specimens(source, choice, overrides)]
        except ChemlexError as error:
            entries.append(Entry(_label(source), error))
    errors = [entry.specimen for entry in entries if isinstance(entry.specimen, ChemlexError)]
    if len(errors) == len(entries):
        raise errors[0] if errors else OptionError("expected at least one molecule, got none")
    return entries


def _specimens(source: Any, choice: OrbitalChoice, overrides: Overrides) -> list[Specimen]:
    # Solved objects need not pickle, so their integrals are taken here. One thread gives the same
    # last digits again on resuming.
    with lib.with_omp_threads(1):
        if (found := read_source(source, choice, overrides)) is not None:
            return [found]
    basis, charge, multiplicity, unit = overrides
    frames = read_molecules(source, charge=charge, multiplicity=multiplicity, unit=unit)
    return [in_basis(molecule, basis) for molecule in frames]


def _label(source: Any) -> str:
    is_object = " object at 0x" in repr(source)
    return type(source).__name__ if is_object else " ".join(str(source).split())[:_LABEL_LENGTH]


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
