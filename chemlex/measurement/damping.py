"""Learn from Clifford circuits how much noise damps each operator that a plan measures.

A *probe* is an operator whose exact mean in a Clifford circuit is ±1, so its loss can be measured.
The diagonal operators have large weights, and each is its own probe at the reference. The others
are small in the sum. Their losses add up along their paths, from gate losses fitted to the probes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chemlex.measurement.design import Group
from chemlex.measurement.forecast import Forecast
from chemlex.measurement.frames import Body
from chemlex.measurement.noise import CODES, Codes, Sites, inflation
from chemlex.measurement.paths import Paths, Turned
from chemlex.measurement.paulis import is_diagonal, joined, keys, pauli_keys
from chemlex.pauli.products import PauliProducts
from chemlex.support.arrays import Indices, Reals

_TRAINING = 16  # circuits with rotations turned
_FITTED_PROBES, _ALL_FITTED = 40, 4000  # of a circuit, and of all
_MOST_UNKNOWNS = 1000
_MOST_CORRECTED = 6000  # operators; those that matter least keep their damping
# How far losses may lie from the reported ones, in units of those: all together, a gate's, and a
# gate's for one pair of letters. The fit starts from no loss, so exact counts stay exact.
_COMMON, _BY_GATE, _BY_LETTERS = 3.0, 0.7, 0.4
_PROBE_SHOTS, _MISFIT = 3e4, 3e-4  # what the fit takes each probe's error to come from


class Training(NamedTuple):
    """A Clifford circuit: the body with some rotations turned, and a group's tail."""

    group: int
    turned: Turned
    probes: PauliProducts
    means: Indices  # exact
    sites: Sites
    codes: Codes
    covariance: Reals  # of one shot's estimates of the probes' losses


@dataclass(frozen=True, eq=False)
class Damping:
    """A linear map from the probes' losses to those of the groups' members."""

    direct: sparse.csr_array
    members: sparse.csr_array  # by the fit's unknowns
    fitted: Indices  # the probes in the fit
    fit: Reals  # gives the unknowns from their losses

    def losses(self, measured: Reals) -> Reals:
        return self.direct @ measured + self.members @ (self.fit @ measured[self.fitted])

    def slopes(self, by_member: Reals) -> Reals:
        """The transposed map."""
        slopes = self.direct.T @ by_member
        slopes[self.fitted] += (self.members.T @ by_member) @ self.fit
        return slopes


def plan_damping(
    body: Body, forecast: Forecast, groups: list[Group], parts: Reals
) -> tuple[list[Training], Damping]:
    """`parts` is what each member, in the order of the groups, is expected to add to the value."""
    paths, members = Paths(body, forecast.sites), joined([group.members for group in groups])
    owners = np.repeat(np.arange(len(groups)), [len(group.weights) for group in groups])
    weights = np.concatenate([group.weights for group in groups])
    folds = np.array([group.fold for group in groups])[owners]
    diagonal = np.flatnonzero(is_diagonal(members))
    stakes = np.where(is_diagonal(members), 0, np.abs(parts) + 1e-4 * np.abs(weights)).round(12)
    corrected = np.argsort(-stakes, kind="stable")[: min(np.count_nonzero(stakes), _MOST_CORRECTED)]

    tally = _Tally(body.frame.qubits)
    worth: dict[tuple[int, Turned], float] = {}
    flips = keys(members.x)[corrected]
    for flip in np.unique(flips):
        rows = corrected[flips == flip]
        found, sizes = paths.of_family(members[rows])
        shares = np.vstack([sizes, ~sizes.any(axis=0)])  # without a path, as if none were turned
        shares = shares / shares.sum(axis=0)
        codes = forecast.sites.codes(members[rows])
        for turned, share in zip([*found, ()], shares, strict=True):
            tally.add(rows, codes ^ paths.detour(turned), forecast.sites, share * folds[rows])
            for owner, stake in zip(owners[rows].tolist(), share * stakes[rows], strict=True):
                if turned and stake and groups[owner].fold == 1:
                    worth[owner, turned] = worth.get((owner, turned), 0) + stake
    for owner in np.unique(owners[corrected]):
        rows, sites = corrected[owners[corrected] == owner], groups[owner].basis.sites
        tally.add(rows, sites.codes(members[rows]), sites)

    settings = [(owner, ()) for owner in np.unique(owners[diagonal]).tolist()] + _varied(worth)
    training = [_training(paths, forecast, groups, *setting) for setting in settings]
    probes = sum(len(each.means) for each in training)
    places = (diagonal, np.arange(len(diagonal)))
    direct = sparse.csr_array((np.ones(len(diagonal)), places), (len(weights), probes))

    unknowns, fitted, fit = _fit(body, training)
    return training, Damping(direct, tally.features(len(weights))[:, unknowns], fitted, fit)


def _fit(body: Body, training: list[Training]) -> tuple[Indices, Indices, Reals]:
    """Some unknowns and probes, and the matrix that gives the likeliest former from the latter."""
    seen, start = _Tally(body.frame.qubits), 0
    fitted: list[int] = []
    most = min(_FITTED_PROBES, max(_ALL_FITTED // max(len(training), 1), 1))
    trusts: list[np.ndarray] = [np.empty((0, 0))]
    for each in training:
        rows = np.random.default_rng(0).permutation(len(each.means))[:most]
        seen.add(len(fitted) + np.arange(len(rows)), each.codes[rows], each.sites)
        errors = each.covariance[np.ix_(rows, rows)] / _PROBE_SHOTS
        trusts.append(np.linalg.inv(errors + _MISFIT**2 * np.eye(len(rows))))
        fitted += (start + rows).tolist()
        start += len(each.means)
    features = seen.features(len(fitted))
    sizes = features.sum(axis=0).round(12)
    unknowns = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_UNKNOWNS)]
    design = features[:, unknowns].toarray()
    weighed = (sparse.block_diag(trusts, "csr") @ design).T
    fit = np.linalg.solve(weighed @ design + np.eye(len(unknowns)), weighed)
    return unknowns, np.array(fitted, np.int64), fit


def _varied(worth: dict[tuple[int, Turned], float]) -> list[tuple[int, Turned]]:
    """The worthiest settings. Each makes others with its group or its path worth less."""
    left = dict(sorted(worth.items(), key=lambda item: -item[1])[: 50 * _TRAINING])
    chosen: list[tuple[int, Turned]] = []
    while left and len(chosen) < _TRAINING:
        chosen.append(best := max(left, key=lambda setting: round(left[setting], 10)))
        del left[best]
        for group, turned in left:
            left[group, turned] *= 0.4 ** ((group == best[0]) + (turned == best[1]))
    return chosen


def _training(
    paths: Paths, forecast: Forecast, groups: list[Group], group: int, turned: Turned
) -> Training:
    basis, probes = groups[group].basis, groups[group].members
    if turned:
        # Products of two members see the tail from more sides, at no cost in shots.
        probes = probes[np.flatnonzero(paths.known(probes, turned)[0])]
        probes = joined([probes, probes[np.arange(len(probes.x)) - 1] @ probes])
        probes = probes[np.unique(pauli_keys(probes), return_index=True)[1]]
        probes = probes[np.flatnonzero(pauli_keys(probes))[:_FITTED_PROBES]]
    else:
        probes = probes[np.flatnonzero(is_diagonal(probes))]
    means, codes = paths.known(probes, turned)
    codes = np.hstack([codes, basis.sites.codes(probes)])
    sites = forecast.sites.folded(groups[group].fold) + basis.sites
    return Training(group, turned, probes, means, sites, codes, inflation(codes, sites.losses) - 1)


class _Tally:
    """For each row, the reported loss that it meets at each gate with each pair of letters."""

    def __init__(self, qubits: list[int]) -> None:
        self._gates, self._sources = len(qubits) ** 2, len(qubits) ** 2 + len(qubits)
        self._rows, self._columns = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        self._values: list[np.ndarray] = [np.empty(0)]

    def add(self, rows: Indices, codes: Codes, sites: Sites, shares: Reals | float = 1) -> None:
        row, site = np.nonzero(codes * (np.reshape(shares, (-1, 1)) > 0))
        kinds = CODES * sites.sources[site] + codes[row, site]
        cells, places = np.unique(row * CODES * self._sources + kinds, return_inverse=True)
        values = np.broadcast_to(shares, len(rows))[row] * sites.losses[site]
        self._rows.append(rows[cells // (CODES * self._sources)])
        self._columns.append(cells % (CODES * self._sources))
        self._values.append(np.bincount(places, values))

    def features(self, count: int) -> sparse.csr_array:
        """The rows' losses by unknowns, each of which is expected to be about ±1."""
        size = CODES * self._sources
        places = np.concatenate(self._rows), np.concatenate(self._columns)
        met = sparse.csr_array((np.concatenate(self._values), places), (count, size))
        kinds = np.arange(size)
        by_gate = met @ sparse.csr_array((np.ones(size), (kinds, kinds // CODES)))
        # Readout is corrected beforehand, so it takes no part in the common loss.
        common = sparse.csr_array(by_gate[:, : self._gates].sum(axis=1)[:, None])
        return sparse.hstack([_COMMON * common, _BY_GATE * by_gate, _BY_LETTERS * met], "csr")
