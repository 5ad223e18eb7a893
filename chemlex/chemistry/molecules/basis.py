"""Basis sets by name, with the effective core potentials (ECPs) that they are made for."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

import scipy.linalg
from pyscf import gto
from pyscf.lib.exceptions import BasisNotFoundError

from chemlex.chemistry.molecules.elements import atomic_number
from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.molecules.silence import quiet_pyscf
from chemlex.errors import MoleculeError, unknown_name

DEFAULT_BASIS = "sto3g"

# PySCF assembles names such as 6-31G(2d,p) from parts, so its table does not list them.
_POPLE = re.compile(r"(321|431|631|6311)\+{0,2}g\(([1-3]?[pdf])+(,([1-3]?[pd])+)?\)")
# PySCF's modifiers: "unc" uncontracts a basis, and "@3s2p" keeps that many of its functions.
_MODIFIED = re.compile(r"(unc)?([^@]*)(?:@(.*))?", re.DOTALL)
_TRUNCATION = re.compile("".join(rf"(\d+{letter})?" for letter in "spdfghi"))
# Families whose ECP PySCF files under another name than the basis.
_ECP_NAMES = (
    (r"(ccecp(?:he|reg|28|36)?)(?:aug)?ccpv.z", r"\1"),
    (r"bfdv.z", "bfd"),
    (r"(?:aug)?ccp(?:wc)?v(.)zpp", r"ccpv\1zpp"),
    (r"qavgvszps", "ecpqvszp"),
)
# All-electron bases reach over 0.9 of a bare nucleus's 1s energy; valence bases fall far short.
_LEAST_CORE_SHARE = 0.8


def basis_name(spelling: str) -> str:
    """The compact name of a basis that PySCF knows: "6-31G" becomes "631g".

    Only names pass, because PySCF would call `eval` on the contents of a basis file or text.
    """
    if not isinstance(spelling, str):
        raise MoleculeError(f"expected the name of a basis, got {spelling!r}")
    name = re.sub(r"[-_\s]", "", spelling.lower())
    _, parent, truncation = _split(name)
    if parent in gto.basis.GTH_ALIAS or re.fullmatch(r"\w+molopt\w*gth\w*", parent):
        raise MoleculeError(
            f"basis {spelling!r} is made for GTH pseudopotentials, which chemlex does not apply; "
            "choose an all-electron basis, or one with a core potential such as 'ccecp-cc-pvdz'"
        )
    if parent not in gto.basis.ALIAS and not _POPLE.fullmatch(parent):
        typed = spelling if parent == name else parent
        raise MoleculeError(unknown_name("basis", typed, gto.basis.ALIAS))
    if truncation is not None and not (truncation and _TRUNCATION.fullmatch(truncation)):
        raise MoleculeError(
            f"basis {spelling!r}: expected the functions to keep after '@', in order, as in '@3s2p'"
        )
    return name


def build_mole(molecule: Molecule, basis: str, *, cart: bool = False) -> gto.Mole:
    """PySCF's description of the molecule, in a basis that `basis_name` returned."""
    shells, potentials = {}, {}
    uncontracted, parent, truncation = _split(basis)
    for symbol in dict.fromkeys(molecule.symbols):
        shells[symbol] = _load_shells(parent, symbol)
        if potential := _load_potential(parent, symbol):
            potentials[symbol] = potential
        else:
            _require_core_functions(parent, symbol, shells[symbol])
        if truncation:
            shells[symbol] = _load_truncated(parent, truncation, symbol)
        if uncontracted:
            shells[symbol] = gto.uncontract(shells[symbol])
    return assemble_mole(molecule, basis, molecule.symbols, basis=shells, ecp=potentials, cart=cart)


def potential_for(basis: str, symbol: str) -> list[Any]:
    """The core potential that a basis, in compact spelling, is made for. Empty if there is none."""
    return _load_potential(_split(basis)[1], symbol)


def assemble_mole(
    molecule: Molecule, name: str, /, labels: Sequence[str], **functions: Any
) -> gto.Mole:
    """A `Mole` with PySCF's settings `functions`, which go by the atoms' `labels`.

    `name` is what errors call the basis.
    """
    unpaired = molecule.multiplicity - 1
    state = f"charge {molecule.charge} and multiplicity {molecule.multiplicity}"
    mole = gto.Mole(
        atom=list(zip(labels, molecule.coordinates, strict=True)),
        unit="angstrom",
        spin=None,
        verbose=0,
        **functions,
    ).build(dump_input=False, parse_arg=False)
    core = sum(map(mole.atom_nelec_core, range(mole.natm)))
    if molecule.num_electrons - core < max(unpaired, 1) or core % 2:
        raise MoleculeError(
            f"{state} do not fit {molecule.formula} in {name}, whose core potentials replace "
            f"{core} of its {molecule.num_electrons} electrons"
        )
    mole.charge, mole.spin = molecule.charge, unpaired
    if mole.nelec[0] > mole.nao:
        raise MoleculeError(
            f"{state} do not fit {molecule.formula} in {name}: {mole.nelec[0]} electrons of one "
            f"spin need as many orbitals, and the basis has {mole.nao}"
        )
    return mole


def _split(name: str) -> tuple[bool, str, str | None]:
    """Whether a basis is uncontracted, the basis that it is made from, and what follows "@"."""
    match = _MODIFIED.fullmatch(name)
    assert match is not None
    return bool(match[1]), match[2], match[3]


def _not_a_file(name: str) -> str:
    # PySCF prefers a file of this name in the working folder, and ignores underscores in names.
    while os.path.exists(name):
        name += "_"
    return name


def _load_shells(basis: str, symbol: str) -> list[Any]:
    try:
        with quiet_pyscf():
            shells = gto.basis.load(_not_a_file(basis), symbol)
    except (BasisNotFoundError, KeyError, OSError):
        shells = []
    if not shells:
        raise MoleculeError(f"basis {basis!r} has no functions for {symbol}")
    return shells


def _load_truncated(basis: str, truncation: str, symbol: str) -> list[Any]:
    try:
        shells = gto.basis.load(f"{_not_a_file(basis)}@{truncation}", symbol)
    except AssertionError:
        raise MoleculeError(
            f"basis {basis!r} has fewer functions for {symbol} than '@{truncation}' keeps"
        ) from None
    if not shells:
        raise MoleculeError(f"'@{truncation}' keeps no functions of basis {basis!r}")
    return shells


def _load_potential(basis: str, symbol: str) -> list[Any]:
    for family, replacement in _ECP_NAMES:
        if match := re.fullmatch(family, basis):
            basis = match.expand(replacement)
            break
    source = gto.basis.ALIAS.get(basis)
    if not (isinstance(source, str) and source.endswith(".dat")):
        return []
    try:
        return gto.basis.load_ecp(_not_a_file(basis), symbol)
    except BasisNotFoundError:
        return []


def _require_core_functions(basis: str, symbol: str, shells: list[Any]) -> None:
    """Refuse a valence basis whose ECP was not found: PySCF would run it and be far off."""
    charge = atomic_number(symbol)
    if charge <= 2:
        return
    atom = gto.Mole(atom=[(symbol, (0, 0, 0))], basis={symbol: shells}, spin=charge % 2, verbose=0)
    atom.build(dump_input=False, parse_arg=False)
    core_hamiltonian = atom.intor("int1e_kin") + atom.intor("int1e_nuc")
    lowest = scipy.linalg.eigvalsh(core_hamiltonian, atom.intor("int1e_ovlp"))[0]
    if lowest > -_LEAST_CORE_SHARE * charge**2 / 2:
        raise MoleculeError(
            f"basis {basis!r} has neither core functions nor a core potential for {symbol}"
        )
