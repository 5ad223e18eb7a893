"""Recognise a positional argument that was meant for another place."""

from __future__ import annotations

from chemlex.chemistry.qubits.encodings import find_encoding
from chemlex.devices.catalog import as_device
from chemlex.errors import ChemlexError, OptionError


def check_positions(basis: object, encoding: object, device_advice: str) -> None:
    """`device_advice` says where the caller takes a device."""
    if _is_encoding(basis):
        raise OptionError(
            f"{basis!r} is an encoding, not a basis; the order is molecule, basis, encoding, "
            "and None gives the default basis"
        )
    for place, value in (("a basis", basis), ("an encoding", encoding)):
        if _is_device(value):
            raise OptionError(f"{value!r} is a device, not {place}; {device_advice}")


def _is_encoding(value: object) -> bool:
    try:
        return isinstance(value, str) and bool(find_encoding(value))
    except OptionError:
        return False


def _is_device(value: object) -> bool:
    if not isinstance(value, str):
        # Devices, backends and targets all have a width.
        return isinstance(getattr(value, "num_qubits", None), int)
    try:
        as_device(value, 1)
    except ChemlexError:
        return False
    return True
