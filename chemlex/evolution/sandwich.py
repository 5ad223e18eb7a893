"""Plan sweeps whose first and last gadgets are the same, and must stay first and last."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chemlex.circuits.request import Request
from chemlex.devices.device import Device
from chemlex.synthesis.formulas import Formula
from chemlex.synthesis.gates import CX, INVERSES, RX, Gates
from chemlex.synthesis.options import Options
from chemlex.synthesis.plan import Plan, finished_plan, make_plan


def sandwich_plans(request: Request, rim: int, device: Device, options: Options) -> list[Plan]:
    """`rim` gadgets, then the middle ones, then the first again. The cheaper plan comes first."""
    plans = []
    if not request.formula.is_reflected:
        plans.append(_in_parts(request, rim, device, options))
    if request.ordering == "free":
        count, fixed = len(request.strings), replace(options, ordering="fixed")
        layers = np.searchsorted([rim, count - rim], np.arange(count), side="right")
        problem = request.strings, request.blocks, device, fixed, request.formula
        plans.append(make_plan(*problem, None, layers=layers))
    return sorted(plans, key=lambda plan: plan.cost(device))


def _in_parts(request: Request, rim: int, device: Device, options: Options) -> Plan:
    """One search for each of the three. The middle chooses the layout."""
    strings, formula, count = request.strings, request.formula, len(request.strings)
    formula.check_length(count)
    plain = replace(options, ordering=request.ordering, absorb_clifford=False, keep_layout=False)

    def part(start: int, stop: int, own: Options) -> tuple[Plan, Gates, list[int]]:
        plan = make_plan(
            strings[start:stop], request.blocks[start:stop], device, own, Formula(), None
        )
        gates = np.concatenate([plan.gates, plan.absorbed])
        gates[gates[:, 0] >= RX, 2] += start
        return plan, gates, [start + gadget for gadget in plan.order]

    if plain.initial_layout is None and not strings[rim:-rim].letters().any(axis=0).all():
        # The middle would put its idle qubits anywhere.
        both = part(0, count - rim, replace(plain, effort="fast"))[0]
        plain = replace(plain, initial_layout=both.initial_layout)
    middle, body, order = part(rim, count - rim, plain)
    # The first rim is planned backwards from where the middle starts.
    first, head, opening = part(0, rim, replace(plain, initial_layout=middle.initial_layout))
    head[:, 0] = INVERSES[head[:, 0]]
    ends_open = formula.trotter_order > 1 or (options.absorb_clifford and formula.steps == 1)
    plain = replace(plain, initial_layout=middle.final_layout, absorb_clifford=ends_open)
    last, tail, closing = part(count - rim, count, plain)

    gates = np.concatenate([head[::-1], body, tail])
    cnots = gates[:, 0] == CX
    touched = np.union1d(gates[:, 1], gates[cnots, 2]).tolist()
    qubits = list(dict.fromkeys([*first.final_layout, *last.final_layout, *touched]))
    local = np.zeros(device.num_qubits, np.int64)
    local[qubits] = np.arange(len(qubits))
    gates[:, 1], gates[cnots, 2] = local[gates[:, 1]], local[gates[cnots, 2]]
    order = [*opening[::-1], *order, *closing]
    return finished_plan(gates, qubits, local[last.final_layout], order, device, options, formula)
