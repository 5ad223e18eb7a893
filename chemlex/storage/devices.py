"""The section of a file that describes the device."""

from __future__ import annotations

from typing import Any

import numpy as np

from chemlex.devices.calibration import ENTANGLERS, EULER_BASES, Calibration, Link
from chemlex.devices.device import Device
from chemlex.storage.fields import Fields, require
from chemlex.support import limits


def device_tree(device: Device) -> dict[str, Any]:
    calibration = device._calibration
    return {
        "name": device.name,
        "num_qubits": device.num_qubits,
        "edges": np.array(device.edges, np.int64).reshape(-1, 2),
        "calibration": None if calibration is None else _calibration_tree(calibration),
    }


def _calibration_tree(calibration: Calibration) -> dict[str, Any]:
    links = calibration.links
    return {
        "single_qubit_gates": list(EULER_BASES[calibration.basis]),
        "single_qubit_errors": np.array(calibration.gate_errors, float),
        "readout_errors": np.array(calibration.readout_errors, float),
        "dead_qubits": np.array(calibration.dead, np.int64),
        "link_gates": [link.gate for link in links],
        "link_qubits": np.array([link[1:3] for link in links], np.int64).reshape(-1, 2),
        "link_errors": np.array([link.error for link in links], float),
    }


def read_device(fields: Fields) -> Device:
    width = fields.whole("num_qubits", 1)
    limits.DEVICE_QUBITS.check(width, "the saved device", "compile for a smaller one")
    edges = fields.indices("edges", (None, 2), width)
    require((edges[:, 0] < edges[:, 1]).all(), "device/edges has a pair that does not rise")
    device = Device(edges, width, fields.text("name"))
    if fields.is_null("calibration"):
        return device
    return device._calibrated(_read_calibration(fields.section("calibration"), device))


def _read_calibration(fields: Fields, device: Device) -> Calibration:
    width, gates = device.num_qubits, tuple(fields.texts("single_qubit_gates"))
    basis = next((name for name, known in EULER_BASES.items() if known == gates), "")
    require(basis, "device/calibration/single_qubit_gates is no known basis")
    names = fields.texts("link_gates", ENTANGLERS)
    pairs = fields.indices("link_qubits", (len(names), 2), width).tolist()
    errors = fields.chances("link_errors", (len(names),)).tolist()
    require(
        tuple(sorted((min(pair), max(pair)) for pair in pairs)) == device.edges,
        "device/calibration/link_qubits does not match the edges",
    )
    return Calibration(
        basis,
        tuple(Link(n, a, b, e) for n, (a, b), e in zip(names, pairs, errors, strict=True)),
        tuple(map(tuple, fields.chances("single_qubit_errors", (width, len(gates))).tolist())),
        tuple(fields.chances("readout_errors", (width,)).tolist()),
        tuple(fields.distinct("dead_qubits", None, width).tolist()),
    )
