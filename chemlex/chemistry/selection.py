"""Which excitations an ansatz keeps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chemlex.chemistry.solvers.correlation.amplitudes import starting_amplitudes
from chemlex.chemistry.solvers.excitations import Excitation, count_gadgets, uccsd_excitations
from chemlex.chemistry.solvers.system import System
from chemlex.support import limits
from chemlex.support.arrays import Reals


class Selection(NamedTuple):
    """The excitations kept with their amplitudes, and how many were left out for each reason."""

    excitations: tuple[Excitation, ...]
    amplitudes: Reals
    source: str
    by_symmetry: int
    by_threshold: int


def foresee_gadgets(system: System, *, symmetry: bool, threshold: float) -> None:
    """Refuse too long an ansatz before CCSD. What a threshold keeps is known only after it."""
    if not threshold:
        irreps = (system.irreps * symmetry).tolist()
        check_gadgets(system, count_gadgets(system.integrals.occupied, irreps))


def check_gadgets(system: System, count: int) -> None:
    advice = "use active_space, freeze_core or a larger threshold"
    limits.GADGETS.check(count, f"the ansatz of {system.name}", advice)


def select_excitations(system: System, *, symmetry: bool, threshold: float) -> Selection:
    """UCCSD, without forbidden excitations if `symmetry`, and without those under `threshold`."""
    every = uccsd_excitations(system.integrals.occupied)
    irreps = system.irreps.tolist()
    allowed = np.array([excitation.irrep(irreps) == 0 for excitation in every], bool)
    amplitudes = np.zeros(len(every))
    # CCSD can magnify a trace of asymmetry until it ends at another root.
    amplitudes[allowed], source = starting_amplitudes(
        system.integrals.symmetrised(system.irreps),
        [every[k] for k in np.flatnonzero(allowed)],
        system.name,
    )
    offered = allowed if symmetry else np.ones(len(every), bool)
    kept = offered & (np.abs(amplitudes) >= threshold)
    return Selection(
        tuple(every[k] for k in np.flatnonzero(kept)),
        amplitudes[kept],
        source,
        by_symmetry=int(np.sum(~offered)),
        by_threshold=int(np.sum(offered & ~kept)),
    )
