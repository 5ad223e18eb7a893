"""Every use of a private attribute of PySCF's molecules and mean fields."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyscf import gto, scf


class Tables(NamedTuple):
    """A built `Mole`'s parsed functions and core potentials, by atom label or element."""

    basis: dict[str, Any]
    ecp: dict[str, Any]
    pseudo: dict[str, Any]


def is_built(mole: gto.Mole) -> bool:
    return bool(mole._built)


def parsed_tables(mole: gto.Mole) -> Tables:
    return Tables(mole._basis, mole._ecp, mole._pseudo)


def nuclear_exponent(mole: gto.Mole, atom: int) -> float:
    """The exponent of a Gaussian nucleus; 0 for a point charge."""
    return float(mole._env[mole._atm[atom, gto.PTR_ZETA]])


def underlying_field(cas: Any) -> scf.hf.SCF:
    """The mean field that gives a CASCI or CASSCF object its Hamiltonian."""
    return cas._scf


def sets_filling(field: scf.hf.SCF) -> bool:
    """Whether the user told the mean field how to fill its orbitals, whatever its `Mole` says."""
    return "get_occ" in vars(field) or getattr(field, "_nelec", None) is not None


def stored_repulsion(field: scf.hf.SCF) -> Any:
    """The integrals that PySCF cached or the user supplied, in any packing, or None."""
    return field._eri


def store_repulsion(field: scf.hf.SCF, integrals: Any) -> None:
    """PySCF documents `_eri` as the way to give a mean field a Hamiltonian of one's own."""
    field._eri = integrals
