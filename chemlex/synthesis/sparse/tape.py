"""A list of steps that cancels or merges each new move with an earlier one where it can."""

from __future__ import annotations

from collections.abc import Sequence

from chemlex.synthesis.network import ROTATE
from chemlex.synthesis.sparse.tuning import REACH

Step = tuple[int, int, int, int]  # a move with a < b, or (ROTATE, gadget, qubit, letter)
Names = list[list[int]]  # what each letter on each qubit has become


def count_moves(steps: list[Step]) -> int:
    return sum(step[0] != ROTATE for step in steps)


class Tape:
    """Callers give letters in the frame of their own moves, as if none had been merged.

    A merge leaves a single-qubit Clifford behind. `names[qubit][letter]` is what a caller's
    letter is called on the tape.
    """

    def __init__(self, width: int) -> None:
        self.names = [[0, 1, 2, 3] for _ in range(width)]
        self._steps: list[Step | None] = []
        self._wires: list[list[int]] = [[] for _ in range(width)]

    def steps(self) -> list[Step]:
        return [step for step in self._steps if step]

    def rotate(self, gadget: int, qubit: int, letter: int) -> None:
        self._wires[qubit].append(len(self._steps))
        self._steps.append((ROTATE, gadget, qubit, self.names[qubit][letter]))

    def saving(self, a: int, b: int, p: int, q: int) -> int:
        """2 if this move would cancel, 1 if it would merge, else 0."""
        return self._partner(*self._named(a, b, p, q))[1]

    def move(self, a: int, b: int, p: int, q: int) -> None:
        a, b, p, q = self._named(a, b, p, q)
        place, saving, r, s = self._partner(a, b, p, q)
        if saving == 0:
            self._wires[a].append(len(self._steps))
            self._wires[b].append(len(self._steps))
            self._steps.append((a, b, p, q))
        elif saving == 2:
            self._steps[place] = None
            self._wires[a].remove(place)
            self._wires[b].remove(place)
        else:
            self._steps[place] = (a, b, p, q ^ s) if p == r else (a, b, p ^ r, q)
            qubit, shared = (a, p) if p == r else (b, q)
            self.names[qubit] = [n if n in (0, shared) else n ^ shared for n in self.names[qubit]]

    def insert(
        self, steps: Sequence[Step], names: Names, qubits: Sequence[int], gadgets: Sequence[int]
    ) -> None:
        """Add `steps`, whose qubits and gadgets are numbered from 0, and which leave `names`."""
        for a, b, p, q in steps:
            if a == ROTATE:
                self.rotate(gadgets[b], qubits[p], q)
            else:
                self.move(qubits[a], qubits[b], p, q)
        for qubit, letters in zip(qubits, names, strict=True):
            self.names[qubit] = [self.names[qubit][letter] for letter in letters]

    def _named(self, a: int, b: int, p: int, q: int) -> Step:
        p, q = self.names[a][p], self.names[b][q]
        return (a, b, p, q) if a < b else (b, a, q, p)

    def _partner(self, a: int, b: int, p: int, q: int) -> tuple[int, int, int, int]:
        """The place of the move that this one slides back to, the saving, and its letters."""
        place = self._slide(a, p, a, b)
        step = self._steps[place] if place >= 0 and place == self._slide(b, q, a, b) else None
        if step is None:
            return -1, 0, 0, 0
        return place, (step[2] == p) + (step[3] == q), step[2], step[3]

    def _slide(self, qubit: int, letter: int, a: int, b: int) -> int:
        """The last move on (a, b), if all that follows it on `qubit` uses `letter`; else −1."""
        for place in reversed(self._wires[qubit][-REACH:]):
            step = self._steps[place]
            assert step
            if step[0] == a and step[1] == b:
                return place
            if step[2 if step[0] == qubit else 3] != letter:
                break
        return -1
