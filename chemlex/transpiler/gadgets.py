"""Read a `PauliEvolutionGate` as the gadgets of its product formula."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit.circuit import Operation, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from chemlex.circuits.angles import Angle
from chemlex.errors import OperatorError
from chemlex.synthesis.formulas import Formula

# A term with k projectors is 2^k Pauli strings. Beyond this, Qiskit's controlled phase is shorter.
_MOST_PROJECTORS = 4
_ONE_SWEEP = Formula()


class Gadget(NamedTuple):
    """exp(−i·angle/2·P), where P has `letters` on `qubits`."""

    letters: str
    qubits: Sequence[int]
    angle: Angle
    term: int  # the one of the gate's operator that it comes from


@dataclass(frozen=True, eq=False)
class Evolution:
    """exp(i·phase) times `formula` over `gadgets`. Only under a `control` is any the identity."""

    gadgets: list[Gadget]
    phase: Angle
    ordering: str
    formula: Formula
    control: int | None = None  # a qubit that the gadgets do not name
    control_state: int = 1

    @property
    def support(self) -> list[int]:
        qubits = sorted({qubit for gadget in self.gadgets for qubit in gadget.qubits})
        return qubits if self.control is None else [*qubits, self.control]

    @property
    def is_plain_product(self) -> bool:
        return self.ordering == "fixed" and self.formula == _ONE_SWEEP

    def on(self, wires: Sequence[int]) -> Evolution:
        """The same with qubit k on `wires[k]`."""
        moved = [each._replace(qubits=[wires[q] for q in each.qubits]) for each in self.gadgets]
        control = None if self.control is None else wires[self.control]
        return replace(self, gadgets=moved, control=control)


def joined(products: Sequence[Evolution]) -> Evolution:
    """Consecutive plain products as one, so that they share their Cliffords."""
    gadgets = [gadget for each in products for gadget in each.gadgets]
    return replace(products[0], gadgets=gadgets, phase=sum(each.phase for each in products))


def read_evolution(gate: Operation, preserve_order: bool | None) -> Evolution | None:
    """None for whatever is left to Qiskit. `preserve_order` overrides the gate's own."""
    if not isinstance(gate, PauliEvolutionGate):
        return None
    rule = gate.synthesis
    # A subclass may mean any other formula.
    if type(rule) not in (LieTrotter, SuzukiTrotter) or rule.reps < 1:
        return None
    if rule.atomic_evolution is not None or rule.insert_barriers:
        return None
    keep = rule.preserve_order if preserve_order is None else preserve_order
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    projectors = {_projectors(*term[:2]) for each in operators for term in each.to_sparse_list()}
    if max(map(len, projectors), default=0) > _MOST_PROJECTORS:
        return None
    # Qiskit mirrors a list operator by operator.
    grouped = isinstance(gate.operator, list) and (len(operators) > 1 or rule.order > 1)
    # Projectors that every term shares are controls.
    if grouped or (len(projectors) > 1 and not keep) or rule.order not in (1, 2, 4):
        terms = SuzukiTrotter(rule.order, rule.reps, preserve_order=keep).expand(gate)
        ordering, formula = "fixed", _ONE_SWEEP
    else:
        terms, formula = LieTrotter().expand(gate), Formula(rule.reps, rule.order)
        ordering = "fixed" if keep else "free"
        match [list(each) for each in projectors]:
            # A plain product is better joined with its neighbours.
            case [[("0" | "1" as state, control)]] if rule.order > 1 or not keep:
                gadgets = [_without(control, k, *term) for k, term in enumerate(terms)]
                if not any(gadget.qubits for gadget in gadgets):
                    return None
                return Evolution(gadgets, 0.0, ordering, formula, control, int(state))
        if any(projectors) and not keep:  # the strings of a term must stay together
            ordering = "blocks"
    gadgets = [gadget for k, term in enumerate(terms) for gadget in _as_paulis(k, *term)]
    if all(len(gadget.qubits) < 2 for gadget in gadgets):
        return None
    phase = sum(-gadget.angle / 2 for gadget in gadgets if not gadget.qubits)
    return Evolution([each for each in gadgets if each.qubits], phase, ordering, formula)


def _projectors(letters: str, qubits: Sequence[int]) -> frozenset[tuple[str, int]]:
    return frozenset(each for each in zip(letters, qubits, strict=True) if each[0] not in "XYZ")


def _without(
    control: int, number: int, letters: str, qubits: Sequence[int], angle: Angle
) -> Gadget:
    place = qubits.index(control)
    rest = letters[:place] + letters[place + 1 :], [*qubits[:place], *qubits[place + 1 :]]
    (gadget,) = _as_paulis(number, *rest, angle)
    return gadget


def _as_paulis(number: int, letters: str, qubits: Sequence[int], angle: Angle) -> Iterable[Gadget]:
    if not (isinstance(angle, ParameterExpression) and angle.parameters):
        angle = float(angle)
        if not math.isfinite(angle):
            raise OperatorError(f"an evolution gate's time × coefficient is {angle}, not finite")
    if not _projectors(letters, qubits):
        return [Gadget(letters, qubits, angle, number)]
    term = SparseObservable.from_sparse_list([(letters, qubits, 1)], max(qubits) + 1)
    strings = term.as_paulis().to_sparse_list()
    return [Gadget(word, where, angle * share.real, number) for word, where, share in strings]
