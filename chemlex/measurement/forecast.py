"""What outcomes to expect of a basis. This steers a plan, and never enters a value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chemlex.measurement.bases import Basis
from chemlex.measurement.noise import Sites, inflation
from chemlex.measurement.paulis import is_diagonal
from chemlex.measurement.states import SparseState
from chemlex.pauli.products import PauliProducts
from chemlex.support.arrays import Reals

_FLOOR = 1e-5  # variance of any operator, since no device makes exactly the state that is planned


@dataclass(frozen=True, eq=False)
class Forecast:
    """Those of `state`. If `mitigated`, under the noise at `sites` and after, once corrected."""

    state: SparseState
    sites: Sites
    mitigated: bool

    def moments(
        self, basis: Basis, members: PauliProducts, fold: int = 1
    ) -> tuple[Reals, Reals, Reals]:
        """The means, and the covariances of one shot's estimates, here and at the reference."""
        means, pairs = self.state.moments(members)
        growth, known = np.ones_like(pairs), is_diagonal(members) * means
        if self.mitigated:
            sites = self.sites.folded(fold) + basis.sites
            growth = inflation(sites.codes(members), sites.losses)
        own = growth * pairs - np.outer(means, means) + _FLOOR * np.eye(len(means))
        return means, own, (growth - 1) * np.outer(known, known)
