"""Synthesis of any Pauli operator."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from chemlex.circuits.compiled import CompiledCircuit, compile_request
from chemlex.circuits.operators import Angle, read_gadgets
from chemlex.circuits.request import Request
from chemlex.devices.catalog import DeviceLike, as_device
from chemlex.errors import OptionError
from chemlex.pauli.polynomial import PauliPolynomial
from chemlex.support.arrays import Indices
from chemlex.support.checks import gathered
from chemlex.synthesis.formulas import Formula
from chemlex.synthesis.options import EffortName, MethodName, Options, OrderingName

if TYPE_CHECKING:
    from openfermion import QubitOperator


def synthesize(
    operator: SparsePauliOp | QubitOperator | PauliPolynomial,
    device: DeviceLike | None = None,
    *,
    time: Angle = 1.0,
    steps: int = 1,
    trotter_order: Literal[1, 2, 4] = 1,
    blocks: Iterable[Hashable] | None = None,
    method: MethodName = "search",
    ordering: OrderingName = "free",
    effort: EffortName = "default",
    seed: int = 0,
    initial_layout: Sequence[int] | None = None,
    absorb_clifford: bool = False,
) -> CompiledCircuit:
    """Put the product formula for exp(−i·time·operator) on a device, up to a global phase.

    Args:
        operator: a `SparsePauliOp` or an OpenFermion `QubitOperator`; or a `PauliPolynomial`,
            whose angles `time` multiplies.
        device: a name, a `Device`, a `CouplingMap` or an edge list; None is all-to-all.
        time: a number or a Qiskit parameter.
        steps: how often the formula is repeated, each time for `time / steps`.
        trotter_order: 1, 2 or 4. Beyond 1, a step goes through the terms and back again.
        blocks: a label for each term, for `ordering="blocks"`.
        method: "search", or the paper's "lex" or "naive".
        ordering: "free" lets the terms come in any order; "blocks" gives a product of whole
            blocks in some order; "fixed" gives the product in input order.
        effort: how much work the search does: "fast", "default" or "best".
        seed: the same input and seed give the same circuit.
        initial_layout: the physical qubit of each logical one; None lets chemlex place them.
        absorb_clifford: leave out the Cliffords after the last rotation. The result's
            `map_observable` then folds them into what is measured.

    Returns:
        The circuit with its layouts and costs.

    Raises:
        OperatorError: if the operator is not a Hermitian sum of Pauli strings.
        DeviceError: if the device is unknown, or has no room for the circuit or its layout.
        OptionError: if an option is invalid.
        LimitError: if the circuit would be too large.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> compiled = synthesize(SparsePauliOp(["XXI", "IZZ"], [0.5, 0.2]), "line-3", time=0.1)
    >>> compiled.verify()
    True
    """
    options = gathered(Options, locals())
    formula = Formula(steps, trotter_order)
    strings, angles = read_gadgets(operator, time)
    if blocks is None and ordering == "blocks":
        raise OptionError('ordering="blocks" needs blocks=, a label for each term')
    request = Request(strings, angles, ordering, block_numbers(blocks, len(strings)), None, formula)
    target = as_device(device, strings.num_qubits)
    return compile_request(request, target, options)


def block_numbers(labels: Iterable[Hashable] | None, count: int) -> Indices:
    if labels is None:
        return np.arange(count)
    numbers: dict[Hashable, int] = {}
    try:
        blocks = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int64)
    except TypeError:
        raise OptionError("blocks must be a list of labels such as numbers or strings") from None
    if len(blocks) != count:
        raise OptionError(f"expected {count} block labels, one a term, got {len(blocks)}")
    return blocks
