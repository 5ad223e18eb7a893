"""A batch's first stage: solve each geometry once, and match the orbitals along each scan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

from chemlex.ansatzes.build import select_along, solve_reference
from chemlex.ansatzes.kind import Proposal
from chemlex.ansatzes.recipe import Recipe
from chemlex.batches.folder import Folder
from chemlex.batches.inputs import Entry, Specimen
from chemlex.batches.keys import point_key
from chemlex.batches.pool import Pool
from chemlex.batches.workers import Outcome, as_failure
from chemlex.chemistry.solvers.correlated import Correlated, correlate
from chemlex.chemistry.solvers.scans import follow, with_shared_symmetry
from chemlex.chemistry.solvers.system import System
from chemlex.chemistry.sources.overrides import Overrides
from chemlex.errors import ChemlexError, warn
from chemlex.support.progress import Progress

Solved = tuple[System, Proposal] | ChemlexError

# Two orbitals mixed half and half overlap by 0.71, and then either pairing is as good.
_LEAST_OVERLAP = 0.75


def solve_point(specimen: Specimen, recipe: Recipe) -> Correlated:
    own = replace(recipe, overrides=Overrides(specimen.basis))
    return correlate(solve_reference(specimen.molecule, own))


def solve_entries(
    entries: Sequence[Entry], recipe: Recipe, pool: Pool, folder: Folder | None
) -> list[Correlated | ChemlexError]:
    keys = [point_key(g, recipe.orbitals) if isinstance(g, Specimen) else g for _, g in entries]
    outcomes, tasks = {}, {}
    for key, (_, geometry) in dict(zip(keys, entries, strict=True)).items():
        if not isinstance(key, str) or not isinstance(geometry, Specimen):
            continue
        if folder is not None and (found := folder.find_point(key, geometry)):
            outcomes[key] = Outcome(found[0], None, found[1])
        else:
            tasks[key] = partial(solve_point, geometry, recipe)
    with Progress("chemistry", len(tasks)) as progress:
        for done, (key, outcome) in enumerate(pool.run(tasks), 1):
            outcomes[key] = outcome
            if folder is not None and outcome.error is None:
                try:
                    folder.keep_point(key, outcome.value, outcome.warnings)
                except ChemlexError as error:
                    outcomes[key] = Outcome(None, as_failure(error), [])
            progress.show(done)
    points: list[Correlated | ChemlexError] = []
    for number, each in enumerate(keys):
        outcome = outcomes[each] if isinstance(each, str) else Outcome(None, each, [])
        for message in outcome.warnings:
            warn(f"molecule {number}: {message}")
        points.append(outcome.error or outcome.value)
    return points


def select_entries(
    entries: Sequence[Entry],
    points: Sequence[Correlated | ChemlexError],
    recipe: Recipe,
    match_orbitals: bool,
) -> list[Solved]:
    solved: dict[int, Solved] = {}
    scans: dict[Hashable, dict[int, Correlated]] = defaultdict(dict)
    for number, ((_, geometry), point) in enumerate(zip(entries, points, strict=True)):
        if isinstance(point, ChemlexError):
            solved[number] = point
            continue
        assert isinstance(geometry, Specimen)
        scan = scans[_scan_of(geometry, point) if match_orbitals else number]
        last = next(reversed(scan), None)
        scan[number], overlap = follow(None if last is None else scan[last], point)
        if overlap < _LEAST_OVERLAP:
            warn(
                f"molecule {number}: an orbital of {point.system.name} overlaps its match in "
                f"molecule {last} by only {overlap:.2f}, so some parameters change their meaning "
                "here. Take smaller steps; if these are no scan, pass match_orbitals=False"
            )
    for scan in scans.values():
        systems = with_shared_symmetry([point.system for point in scan.values()])
        proposals = select_along(list(scan.values()), recipe)
        solved.update(zip(scan, zip(systems, proposals, strict=True), strict=True))
    return [solved[number] for number in range(len(entries))]


def _scan_of(geometry: Specimen, point: Correlated) -> Hashable:
    molecule, size = geometry.molecule, point.system.integrals.num_orbitals
    return molecule.symbols, molecule.charge, molecule.multiplicity, geometry.basis, size
