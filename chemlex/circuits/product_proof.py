"""Prove that gadgets in some order make the product that was asked for, under a control too."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from chemlex.circuits.angles import agree
from chemlex.circuits.ordering import check_layers, check_ordering
from chemlex.circuits.pullback import Pauli, Pullback, multiply, negated
from chemlex.circuits.request import Request
from chemlex.errors import VerificationError
from chemlex.pauli.strings import PauliStrings
from chemlex.support.arrays import Indices

_TOLERANCE = 1e-14  # as a share of the largest angle


def check_product(request: Request, order: Sequence[int]) -> None:
    asked = request.uncontrolled
    if asked is not None and request.terms is not None:
        _check_twins(request, asked, request.terms.reshape(-1, 2), order)
    elif asked is not None and request.formula.is_reflected:
        _check_reflection(asked, order)
    else:
        _check_order(request, order)


def _check_order(request: Request, order: Sequence[int]) -> None:
    if request.layers is not None:
        check_layers(request.strings, request.layers.tolist(), order)
    if request.ordering != "free":
        blocks = request.blocks.tolist() if request.ordering == "blocks" else [0] * len(order)
        check_ordering(request.strings, blocks, order)


def _check_reflection(asked: Request, order: Sequence[int]) -> None:
    """Every Z·P comes in an allowed order, and then every P in what amounts to the opposite one."""
    acts = asked.strings.acts()
    is_back = [gadget % 2 == 0 for gadget in order if acts[gadget // 2]]
    require(is_back == sorted(is_back), "the way back begins before the way out ends")
    out, back = ([gadget // 2 for gadget in order if gadget % 2 == odd] for odd in (1, 0))
    _check_order(asked, out)
    places = {term: place for place, term in enumerate(out)}
    try:
        check_ordering(
            asked.strings[np.array(out, int)], [0] * len(out), [places[k] for k in back[::-1]]
        )
    except VerificationError:
        raise VerificationError("the way back is not the way out in reverse") from None


def _check_twins(request: Request, asked: Request, terms: Indices, order: Sequence[int]) -> None:
    """The gadgets come in the order that `circuits/twins.py` describes, and apply every term.

    Row k of `terms` holds the terms that the k-th string applies on the way back and out.
    """
    applied = sorted(terms[terms >= 0].tolist())
    require(applied == list(range(len(asked.strings))), "not every term acts once")
    letters, rows = request.strings.letters()[::2, :-1], np.arange(len(terms))
    strings, is_twin = PauliStrings.from_letters(letters), terms[:, 0] >= 0
    acts = strings.acts()
    opening, turns = np.split(rows[terms[:, 1] < 0], 2)
    first = [gadget // 2 for gadget in order if acts[gadget // 2]][: 2 * len(opening)]
    require(set(first) == set(opening), "the turns do not open the circuit")
    trip, start = rows[len(opening) :], 2 * len(opening)
    layered = Request(strings[trip], [], "free", trip, layers=1 - is_twin[trip])
    _check_reflection(layered, [gadget - start for gadget in order if gadget >= start])
    middle = trip[~is_twin[trip]]
    # Only strings that all commute may come in the opposite order.
    check_ordering(strings[middle], [0] * len(middle), range(len(middle))[::-1])

    own, wanted = _paulis(strings), _paulis(asked.strings)
    halves, eighth = request.angles[::2], math.pi / 4 * request.formula.steps
    axes = [own[k] if halves[k] > 0 else negated(own[k]) for k in turns]
    undone = [negated(own[k]) if halves[k] > 0 else own[k] for k in opening]
    whole = agree(((abs(halves[k]), eighth) for k in [*opening, *turns]), _TOLERANCE)
    require(whole and axes == undone, "the turns are not quarter turns that undo each other")
    angles = []
    for row, way in np.argwhere(terms >= 0).tolist():
        term, pauli = terms[row, way], _turned(own[row], axes) if way else own[row]
        require(wanted[term] in (pauli, negated(pauli)), f"term {term} is not applied")
        share = (1 if is_twin[row] else 0.5) * (1 if pauli == wanted[term] else -1)
        angles.append((halves[row], share * asked.angles[term]))
    require(agree(angles, _TOLERANCE), "a term is not applied with its own angle")


def _paulis(strings: PauliStrings) -> list[Pauli]:
    plain = Pullback(strings.num_qubits)
    return [plain.of_string(label, range(len(label))) for label in strings.labels()]


def _turned(pauli: Pauli, axes: list[Pauli]) -> Pauli:
    for axis in axes:
        if (product := multiply(axis, pauli)) != multiply(pauli, axis):
            pauli = multiply((0, 0, 3), product)  # times −i
    return pauli


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise VerificationError(complaint)
