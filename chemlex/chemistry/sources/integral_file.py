"""An FCIDUMP, which does not say which of its orbitals are occupied."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from chemlex.chemistry.molecules.bundled import bundled_files
from chemlex.chemistry.molecules.formats.fcidump import Fcidump, is_fcidump, read_fcidump
from chemlex.chemistry.molecules.formats.text import read_text_file
from chemlex.chemistry.solvers.active_space import OrbitalChoice, filling
from chemlex.chemistry.solvers.orbitals.transformation import Terms
from chemlex.chemistry.solvers.system import System
from chemlex.chemistry.sources.overrides import Overrides
from chemlex.chemistry.sources.solved import STATIONARY, Determinant, solved_system
from chemlex.errors import MoleculeError, warn
from chemlex.support.arrays import Indices, Reals

# Energies that agree to this many decimals tie, and the file's order stands.
_DECIMALS = 7


def find_fcidump(source: object) -> tuple[str, Path | None] | None:
    """The text and the path of `source`, if its content or its name makes it an FCIDUMP."""
    if isinstance(source, str):
        if is_fcidump(source):
            return source, None
        source = source.strip()
        if source.lower() in map(str.lower, bundled_files()):
            return None
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(os.path.expanduser(source))
    named = "\n" not in str(path) and path.name.lower().rsplit(".")[-1] in ("fcidump", "fcidmp")
    if not named and not os.path.isfile(path):
        return None
    text = read_text_file(path)
    return (text, path) if named or is_fcidump(text) else None


def from_fcidump(
    text: str, path: Path | None, choice: OrbitalChoice, overrides: Overrides
) -> System:
    """Take the integrals of a file, with their Hartree–Fock determinant as the reference."""
    try:
        dump = read_fcidump(text)
    except MoleculeError as error:
        raise MoleculeError(f"{path or 'FCIDUMP'}: {error}") from None
    name = "FCIDUMP" if path is None else path.stem
    alpha, beta = dump.electrons
    overrides.refuse_changes("an FCIDUMP", Overrides(multiplicity=alpha - beta + 1))
    size = len(dump.one_body)
    active = choice.select(name, filling(dump.electrons, size), None)
    if dump.constant is None:
        warn(f"{name} has no core energy (0 0 0 0), so it is taken as 0; is the file cut short?")
    terms = Terms(dump.constant or 0.0, dump.one_body, dump.repulsion)
    order = _reference_order(dump, terms)
    if dump.irreps is not None and dump.state_irrep is not None:
        irrep = np.bitwise_xor.reduce(np.array(dump.irreps)[order[beta:alpha]])
        if irrep != dump.state_irrep:
            warn(
                f"{name} asks for ISYM={dump.state_irrep + 1}, but its reference determinant has "
                f"the symmetry {irrep + 1}, and the ansatz starts from that"
            )
    determinant = Determinant(terms, np.eye(size)[:, order], dump.electrons)
    return solved_system(determinant, active, name=name, basis="unspecified", charge=None)


def _reference_order(dump: Fcidump, terms: Terms) -> Indices:
    """The orbitals by occupation, then energy, in the lowest determinant found that is stationary.

    Many programs list orbitals by irrep, so the first ones need not be the occupied ones.
    """
    size = len(dump.one_body)
    plain = Determinant(terms, np.eye(size), dump.electrons)
    guesses = [np.arange(size), dump.energies, dump.one_body.diagonal()]
    starts = [np.argsort(guess, kind="stable") for guess in guesses if guess is not None]
    ranked = []
    for order in starts + [_descend(terms, plain.filled, start) for start in starts]:
        focks = plain._replace(coefficients=np.eye(size)[:, order]).focks()
        levels = np.einsum("spp->sp", focks)
        energy = np.sum(plain.filled * (levels + terms.core.diagonal()[order])) / 2
        keys = (order, levels.mean(axis=0).round(_DECIMALS), -plain.filled.sum(axis=0))
        rank = (plain.slope(focks) > STATIONARY, round(energy, _DECIMALS))
        ranked.append((rank, order[np.lexsort(keys)]))
    return min(ranked, key=lambda entry: entry[0])[1]


def _descend(terms: Terms, filled: Reals, order: Indices) -> Indices:
    """Exchange the occupations of two orbitals for as long as that lowers the energy."""
    orbitals = np.arange(len(order))
    pairs = _packed(orbitals[:, None], orbitals)
    coulomb = terms.repulsion[_packed(pairs.diagonal()[:, None], pairs.diagonal())]
    exchange = terms.repulsion[_packed(pairs, pairs)]
    # What the first orbital of a pair gains, and the second loses, of each spin.
    moved = filled[:, None, :] - filled[:, :, None]
    order = order.copy()
    for _ in range(len(order) ** 2):
        j, k = coulomb[np.ix_(order, order)], exchange[np.ix_(order, order)]
        levels = terms.core.diagonal()[order] + filled.sum(axis=0) @ j - filled @ k
        change = np.sum(moved * (levels[:, :, None] - levels[:, None, :]), axis=0)
        change += moved.sum(axis=0) ** 2 * _spread(j) - np.sum(moved**2, axis=0) * _spread(k)
        if change.min() > -(10.0**-_DECIMALS):
            break
        p, q = np.unravel_index(change.argmin(), change.shape)
        order[[p, q]] = order[[q, p]]
    return order


def _packed(first: Indices, second: Indices) -> Indices:
    high = np.maximum(first, second)
    return high * (high + 1) // 2 + np.minimum(first, second)


def _spread(matrix: Reals) -> Reals:
    return (matrix.diagonal()[:, None] + matrix.diagonal()) / 2 - matrix
