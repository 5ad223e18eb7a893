"""The devices that the transpiler's settings describe."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.transpiler import PassManagerConfig, Target

from chemlex.devices.catalog import as_device
from chemlex.devices.device import Device
from chemlex.devices.graph import connected_parts
from chemlex.devices.targets import DEAD
from chemlex.errors import DeviceError


def configured_device(config: PassManagerConfig) -> Device:
    """The device of a configuration that has a coupling map."""
    graph, target = Device(config.coupling_map), config.target
    if target is None or not target.operation_names:
        return graph
    try:
        device = as_device(target, graph.num_qubits)
    except DeviceError:
        # Qiskit can translate to gates that chemlex does not write, such as t.
        live = [edge for edge in config.coupling_map if _works(target, edge)]
        return Device(live, graph.num_qubits)
    # A target may come with a coupling map that it does not itself hold.
    return device if set(device.edges) <= set(graph.edges) else graph


def induced(device: Device, qubits: Sequence[int]) -> Device | None:
    """The edges among `qubits`, renumbered from 0; None if they do not connect them."""
    number = {qubit: k for k, qubit in enumerate(qubits)}
    edges = [(number[a], number[b]) for a, b in device.edges if a in number and b in number]
    part = Device(edges, len(qubits))
    return part if len(connected_parts(part, range(len(qubits)))) == 1 else None


def _works(target: Target, edge: tuple[int, int]) -> bool:
    if target.qargs is None or edge not in target.qargs:
        return True
    reports = [target[name][edge] for name in target.operation_names if edge in target[name]]
    return any((getattr(report, "error", None) or 0) < DEAD for report in reports)
