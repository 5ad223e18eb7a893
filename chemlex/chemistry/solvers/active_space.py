"""Which orbitals are frozen, which are active and which are left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pyscf.data import elements

from chemlex.errors import OptionError, warn
from chemlex.support import limits
from chemlex.support.arrays import Reals
from chemlex.support.checks import check_flag

# In hartree. Wide enough for a geometry that is symmetric but for rounding.
_SAME_LEVEL = 1e-4


@dataclass(frozen=True)
class OrbitalChoice:
    """The options `freeze_core` and `active_space`, checked as far as they can be on their own."""

    freeze_core: bool = False
    active_space: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        check_flag("freeze_core", self.freeze_core)
        if self.active_space is not None:
            object.__setattr__(self, "active_space", _pair(self.active_space))

    def select(
        self, name: str, electrons: tuple[int, int], num_orbitals: int, core: int | None
    ) -> range:
        """The active orbitals, among `num_orbitals` that `electrons` (α, β) fill from the first.

        `core` is the number of core orbitals, or None if the input does not tell.
        """
        if self.freeze_core and core is None:
            raise OptionError(
                f"freeze_core needs atoms, and {name} has only integrals; "
                "pass active_space=(electrons, orbitals) instead"
            )
        frozen = (core or 0) if self.freeze_core else 0
        if self.active_space is not None:
            active = _window(name, self.active_space, electrons, num_orbitals)
            if active.start < frozen:
                raise OptionError(
                    f"active_space={self.active_space} takes in core electrons: freeze_core leaves "
                    f"{name} only {sum(electrons) - 2 * frozen}"
                )
        elif frozen > electrons[1] or frozen == electrons[0]:
            raise OptionError(
                f"freeze_core does not fit {name}: its {frozen} core orbitals must be full and "
                f"leave an electron, and it has {electrons[0]} α and {electrons[1]} β electrons"
            )
        else:
            active = range(frozen, num_orbitals)
        limits.ACTIVE_ORBITALS.check(
            len(active),
            f"the active space of {name}",
            "keep fewer with active_space=(electrons, orbitals), choose a smaller basis",
        )
        return active


def count_core(symbols: Sequence[str], charges: Sequence[int] | None = None) -> int:
    """The number of orbitals that `freeze_core` freezes.

    `charges` are the nuclear charges less the electrons that core potentials replace.

    >>> count_core(["Li", "H"]), count_core(["Cl", "H"]), count_core(["Cl", "H"], [7, 1])
    (1, 5, 0)
    """
    total = 0
    for atom, symbol in enumerate(symbols):
        number = elements.charge(symbol)
        # PySCF's table gives Li and Be no core.
        core = max(elements.chemcore_atm[number], int(number > 2))
        replaced = 0 if charges is None else (number - int(charges[atom])) // 2
        total += max(core - replaced, 0)
    return total


def warn_of_split_levels(name: str, active: range, energies: Reals, occupations: Reals) -> None:
    """Warn if an edge of the active space runs between orbitals of one energy and occupation."""
    for edge in (active.start, active.stop):
        if not 0 < edge < len(energies) or occupations[edge - 1] != occupations[edge]:
            continue
        if abs(energies[edge] - energies[edge - 1]) < _SAME_LEVEL:
            warn(
                f"{name}: the active space splits the degenerate orbitals {edge - 1} and {edge}, "
                "so the result depends on an arbitrary choice between them; take both or neither"
            )


def _pair(value: Any) -> tuple[int, int]:
    is_sequence = isinstance(value, tuple | list) or getattr(value, "ndim", None) == 1
    counts = list(value) if is_sequence else []
    if len(counts) != 2 or not all(
        isinstance(count, Integral) and not isinstance(count, bool) and int(count) > 0
        for count in counts
    ):
        raise OptionError(
            "expected two positive whole numbers (electrons, spatial orbitals) for active_space, "
            f"got {value!r}"
        )
    electrons, orbitals = map(int, counts)
    if electrons > 2 * orbitals:
        raise OptionError(
            f"active_space is (electrons, spatial orbitals), and {electrons} electrons do not fit "
            f"in {orbitals} orbitals"
        )
    return electrons, orbitals


def _window(
    name: str, active_space: tuple[int, int], electrons: tuple[int, int], num_orbitals: int
) -> range:
    (count, size), (alpha, beta) = active_space, electrons
    frozen, unpaired = divmod(alpha + beta - count, 2)
    if frozen < 0:
        fault = f"it has only {alpha + beta} electrons"
    elif unpaired:
        fault = f"it has {alpha + beta} electrons, and those left out must come in pairs"
    elif frozen > beta:
        fault = f"all {alpha - beta} unpaired electrons must be active"
    elif alpha - frozen > size:
        fault = f"{alpha - frozen} active electrons of one spin need as many orbitals"
    elif frozen + size > num_orbitals:
        fault = f"only {num_orbitals - frozen} orbitals lie above the {frozen} frozen ones"
    else:
        return range(frozen, frozen + size)
    raise OptionError(f"active_space={active_space} does not fit {name}: {fault}")
