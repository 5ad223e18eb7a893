"""Pull Pauli operators back through a circuit's Cliffords.

This works row by row on Python integers and shares nothing with synthesis, whose judge it is.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

# (x, z, k) is i^k · X^x · Z^z, with qubit q at bit q.
Pauli = tuple[int, int, int]


def multiply(left: Pauli, right: Pauli) -> Pauli:
    crossings = (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], (left[2] + right[2] + 2 * crossings) & 3


def negated(pauli: Pauli) -> Pauli:
    return pauli[0], pauli[1], pauli[2] ^ 2


class Pullback:
    """For the Cliffords C seen so far, C†·P·C of each single-qubit Pauli P."""

    def __init__(self, width: int) -> None:
        self._x: list[Pauli] = [(1 << qubit, 0, 0) for qubit in range(width)]
        self._z: list[Pauli] = [(0, 1 << qubit, 0) for qubit in range(width)]

    def of(self, letter: str, qubit: int) -> Pauli:
        if letter == "Y":
            x, z, phase = multiply(self._x[qubit], self._z[qubit])
            return x, z, (phase + 1) & 3
        return self._x[qubit] if letter == "X" else self._z[qubit]

    def of_string(self, letters: str, qubits: Iterable[int]) -> Pauli:
        product = (0, 0, 0)
        for letter, qubit in zip(letters, qubits, strict=True):
            if letter != "I":
                product = multiply(product, self.of(letter, qubit))
        return product

    def absorb_tableau(self, labels: Sequence[str], qubits: Sequence[int]) -> None:
        """Take in a Clifford C, given as Qiskit's labels of each qubit's C†·X·C, then C†·Z·C."""
        images = [self._of_label(label, qubits) for label in labels]
        for k, qubit in enumerate(qubits):
            self._x[qubit], self._z[qubit] = images[k], images[len(qubits) + k]

    def _of_label(self, label: str, qubits: Sequence[int]) -> Pauli:
        product = self.of_string(label[:0:-1], qubits)
        return negated(product) if label[0] == "-" else product

    def absorb(self, name: str, qubits: list[int]) -> bool:
        """Take in the circuit's next gate; return False if it is no Clifford known here."""
        x, z, qubit = self._x, self._z, qubits[0] if qubits else 0
        if name == "cx":
            x[qubit] = multiply(x[qubit], x[qubits[1]])
            z[qubits[1]] = multiply(z[qubit], z[qubits[1]])
        elif name == "h":
            x[qubit], z[qubit] = z[qubit], x[qubit]
        elif name in ("s", "sdg"):
            x[qubit] = negated(self.of("Y", qubit)) if name == "s" else self.of("Y", qubit)
        elif name in ("sx", "sxdg"):
            z[qubit] = self.of("Y", qubit) if name == "sx" else negated(self.of("Y", qubit))
        elif name in ("x", "y", "z"):
            x[qubit] = x[qubit] if name == "x" else negated(x[qubit])
            z[qubit] = z[qubit] if name == "z" else negated(z[qubit])
        else:
            return False
        return True
