"""What each of the plugins does."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.passmanager import ConditionalController
from qiskit.transpiler import CouplingMap, PassManager, PassManagerConfig
from qiskit.transpiler.passes import HLSConfig, SetLayout, TrivialLayout
from qiskit.transpiler.passes.synthesis.plugin import (
    HighLevelSynthesisPlugin,
    HighLevelSynthesisPluginManager,
)
from qiskit.transpiler.preset_passmanagers import generate_embed_passmanager
from qiskit.transpiler.preset_passmanagers.common import is_clifford_t_basis
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from chemlex.devices.device import Device
from chemlex.errors import warn
from chemlex.transpiler import passes
from chemlex.transpiler.controls import controls_moved_in
from chemlex.transpiler.gadgets import read_evolution
from chemlex.transpiler.graphs import configured_device, induced
from chemlex.transpiler.holding import held
from chemlex.transpiler.pieces import synthesize_in_place
from chemlex.transpiler.settings import NAME, Settings, from_config


def init_stage(config: PassManagerConfig, level: int | None) -> PassManager:
    settings = from_config(config, level)
    stage = PassManager([passes.HoldEvolutions(settings)])
    routed_later = NAME in (config.layout_method, config.routing_method)
    # Without routing, Qiskit permutes no qubits, and neither may we.
    in_place = config.coupling_map is None or (config.routing_method == "none" and not routed_later)
    if in_place:
        stage.append(passes.FillInEvolutions(settings))
    stage += _default("init", config, level)
    if not (in_place or routed_later):
        trivial = config.layout_method == "trivial" or (level == 0 and not config.layout_method)
        device, layout = configured_device(config), config.initial_layout
        stage += _if_held(PassManager([passes.ShapeEvolutions(device, settings, layout, trivial)]))
    return stage


def layout_stage(config: PassManagerConfig, level: int | None) -> PassManager:
    settings, default = from_config(config, level), _default("layout", config, level)
    _intercept(config, settings)
    if config.coupling_map is None:
        return default
    given, graph = config.initial_layout, config.coupling_map
    ours = PassManager([TrivialLayout(graph) if given is None else SetLayout(given)])
    ours += generate_embed_passmanager(graph)
    ours.append(passes.RouteEvolutions(configured_device(config), settings, given is None))
    return _if_held(ours, otherwise=default)


def routing_stage(config: PassManagerConfig, level: int | None) -> PassManager:
    settings, default = from_config(config, level), _default("routing", config, level)
    _intercept(config, settings)
    if config.coupling_map is None:
        return default
    # The default layout stage cannot see into a held evolution, so its choice is worth nothing.
    place = config.initial_layout is None and config.layout_method in (None, "default")
    ours = passes.RouteEvolutions(configured_device(config), settings, place)
    return _if_held(PassManager([ours])) + default


def synthesize_gate(
    gate: Operation, graph: CouplingMap | None, qubits: Sequence[int] | None, settings: Settings
) -> QuantumCircuit | None:
    """One gate on its own qubits. Their edges are known only if `qubits` are physical."""
    if (evolution := read_evolution(gate, settings.preserve_order)) is None:
        return None
    if graph is None or qubits is None:
        return synthesize_in_place(evolution, Device.complete(gate.num_qubits), settings)
    device = induced(Device(graph), qubits)
    return None if device is None else synthesize_in_place(evolution, device, settings)


def _default(stage: str, config: PassManagerConfig, level: int | None) -> PassManager:
    manager = PassManagerStagePluginManager().get_passmanager_stage(stage, "default", config, level)
    return PassManager() if manager is None else manager


def _if_held(then: PassManager, otherwise: PassManager | None = None) -> PassManager:
    stage = PassManager([passes.FindEvolutions()])
    stage.append(
        ConditionalController(then.to_flow_controller(), lambda known: known[passes.FOUND])
    )
    if otherwise is not None:
        tasks = otherwise.to_flow_controller()
        stage.append(ConditionalController(tasks, lambda known: not known[passes.FOUND]))
    return stage


def _intercept(config: PassManagerConfig, settings: Settings) -> None:
    """Have the default init stage hand us its evolutions.

    Qiskit builds that stage after the layout and routing stages, from the same `config`. For a
    Clifford+T basis it builds it first, and then unrolls the gates itself.
    """
    if config.init_method != NAME and is_clifford_t_basis(config.basis_gates, config.target):
        warn(
            "with a Clifford+T basis Qiskit unrolls evolution gates before chemlex lays them out "
            f'or routes them; add init_method="{NAME}"'
        )
        return
    hls = copy.copy(config.hls_config) if config.hls_config else HLSConfig()
    fallback = ["default"] if hls.use_default_on_unspecified else []
    theirs = hls.methods.get("PauliEvolution", fallback)
    if config.init_method == NAME or any(isinstance(each, _Interceptor) for each in theirs):
        return
    ours = _Interceptor(settings, routed=config.coupling_map is not None)
    hls.methods = {
        "annotated": [_Annotated(ours)],
        **hls.methods,
        "PauliEvolution": [ours, *theirs],
    }
    config.hls_config = hls


class _Interceptor(HighLevelSynthesisPlugin):
    def __init__(self, settings: Settings, routed: bool) -> None:
        self.settings, self.routed = settings, routed

    def run(
        self,
        high_level_object: Operation,
        coupling_map: CouplingMap | None = None,
        target: Any = None,
        qubits: Sequence[int] | None = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        # Physical qubits mean that routing is over.
        if not self.routed or qubits is not None:
            return synthesize_gate(high_level_object, coupling_map, qubits, self.settings)
        evolution = read_evolution(high_level_object, self.settings.preserve_order)
        return None if evolution is None else held(evolution, high_level_object.num_qubits)


class _Annotated(HighLevelSynthesisPlugin):
    """Controls go to the evolutions inside. The rest is Qiskit's, which needs real gates."""

    def __init__(self, interceptor: _Interceptor) -> None:
        self.interceptor = interceptor

    def run(self, high_level_object: Operation, *args: Any, **options: Any) -> Any:
        if (inner := controls_moved_in(high_level_object, self.interceptor.settings)) is not None:
            return inner
        routed, self.interceptor.routed = self.interceptor.routed, False
        try:
            default = HighLevelSynthesisPluginManager().method("annotated", "default")
            return default.run(high_level_object, *args, **options)
        finally:
            self.interceptor.routed = routed
