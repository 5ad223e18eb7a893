"""The paper's Pauli polynomial: a product of gadgets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from qiskit.circuit import ParameterExpression

from chemlex.errors import OperatorError
from chemlex.pauli.strings import PauliStrings
from chemlex.support import limits
from chemlex.support.checks import is_iterable


@dataclass(frozen=True, init=False)
class PauliPolynomial:
    """A product of gadgets exp(−i·θ/2·P), the first one applied first.

    Args:
        strings: each gadget's P, with qubit 0 first.
        angles: each gadget's θ, a real number or a Qiskit parameter expression.
        num_qubits: needed only if there are no strings.

    Raises:
        OperatorError: if the strings are not equally long and of I, X, Y and Z, or the angles are
            not one for each.

    >>> PauliPolynomial(["XXI", "IZY"], [0.5, 0.25]).num_qubits
    3
    """

    strings: tuple[str, ...]
    angles: tuple[Any, ...]
    num_qubits: int

    def __init__(
        self,
        strings: Iterable[str],
        angles: Iterable[float | ParameterExpression],
        *,
        num_qubits: int | None = None,
    ) -> None:
        for name, given in (("strings", strings), ("angles", angles)):
            if isinstance(given, str | bytes | Set | Mapping) or not is_iterable(given):
                raise OperatorError(f"expected a list of {name}, got {given!r}")
        if num_qubits is not None:
            if (
                isinstance(num_qubits, bool)
                or not isinstance(num_qubits, Integral)
                or num_qubits < 0
            ):
                raise OperatorError(f"expected a count for num_qubits, got {num_qubits!r}")
            limits.DEVICE_QUBITS.check(int(num_qubits), "the polynomial", "use fewer")
        strings, angles = tuple(strings), tuple(angles)
        if len(strings) != len(angles):
            raise OperatorError(f"expected {len(strings)} angles, one a string, got {len(angles)}")
        width = PauliStrings.from_labels(strings, num_qubits).num_qubits
        for field, value in (("strings", strings), ("angles", angles), ("num_qubits", width)):
            object.__setattr__(self, field, value)

    def __len__(self) -> int:
        return len(self.strings)

    def __repr__(self) -> str:
        return f"<PauliPolynomial: {len(self)} gadgets on {self.num_qubits} qubits>"
