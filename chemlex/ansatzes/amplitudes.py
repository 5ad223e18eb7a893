"""Where the parameters start: at the CCSD state, as far as an ansatz holds it, and off saddles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from chemlex.ansatzes.kind import Proposal
from chemlex.chemistry.solvers.correlated import Correlated
from chemlex.chemistry.solvers.excitations import Excitation, uccsd_excitations
from chemlex.support.arrays import Reals

# The length of the nudge, as a share of the amplitudes' length. It gives up about the square of
# this share of the correlation energy.
_NUDGE = 0.05
_LEAST_NUDGE = 1e-3  # the gradient that it makes is still far above any tolerance


def from_coupled_cluster(solved: Correlated, excitations: Sequence[Excitation]) -> Proposal:
    """Each at its CCSD amplitude, if it has one. Repeats of an excitation share theirs."""
    # CCSD's singles answer to its doubles, and alone they only raise the energy.
    if all(len(each.virtual) == 1 for each in excitations):
        return Proposal(tuple(excitations), np.full(len(excitations), np.nan), "Hartree-Fock")
    ordinary = uccsd_excitations(solved.system.integrals.occupied)
    known = dict(zip(ordinary, solved.amplitudes.tolist(), strict=True))
    signed = [_standard(each) for each in excitations]
    repeats = Counter(each for _, each in signed)
    amplitudes = [sign * known.get(each, np.nan) / repeats[each] for sign, each in signed]
    return Proposal(tuple(excitations), np.array(amplitudes, float), solved.source)


def _standard(excitation: Excitation) -> tuple[int, Excitation]:
    """T − T† as ± that of an excitation whose sides ascend, the one that it empties lowest."""
    sign, sides = 1, [excitation.occupied, excitation.virtual]
    for side in sides:
        sign *= (-1) ** sum(a > b for k, a in enumerate(side) for b in side[k + 1 :])
    source, target = (tuple(sorted(side)) for side in sides)
    if source < target:
        return sign, Excitation(source, target)
    return -sign, Excitation(target, source)


def layered_start(amplitudes: Reals, reps: int) -> Reals:
    """The amplitudes in equal shares for each layer, with a nudge where a symmetry might hold them.

    That is each NaN, which stands for no estimate, and the differences between the layers. The
    nudge depends only on a parameter's place, so it is alike in every encoding and along a scan.
    """
    unknown, known = np.isnan(amplitudes), np.nan_to_num(amplitudes)
    if not len(known) or (reps == 1 and not unknown.any()):
        return amplitudes
    nudge = np.random.default_rng(0).normal(size=(reps, len(known)))
    nudge -= nudge.mean(axis=0) * ~unknown
    length = max(_NUDGE * float(np.linalg.norm(known)), _LEAST_NUDGE)
    return (known / reps + nudge * length / np.linalg.norm(nudge)).ravel()
