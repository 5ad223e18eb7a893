"""The chemistry from end to end: molecule, orbitals, integrals, excitations, qubits."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pyscf import lib

from chemlex.chemistry.problem import LeftOut, QubitProblem
from chemlex.chemistry.qubits.encodings import Encoding, find_encoding
from chemlex.chemistry.qubits.mapping import (
    map_determinant,
    map_excitations,
    map_hamiltonian,
    map_occupations,
)
from chemlex.chemistry.qubits.tapering import (
    Tapering,
    find_tapering,
    taper_blocks,
    taper_operator,
    taper_parities,
)
from chemlex.chemistry.selection import (
    Selection,
    check_gadgets,
    foresee_gadgets,
    select_excitations,
)
from chemlex.chemistry.solvers.active_space import OrbitalChoice
from chemlex.chemistry.solvers.system import System
from chemlex.chemistry.sources import Source, load_system
from chemlex.chemistry.sources.overrides import Overrides
from chemlex.support.arrays import Flags, Indices
from chemlex.support.checks import check_flag, check_real


def build_problem(
    molecule: Source,
    basis: str | None = None,
    encoding: str = "JW",
    *,
    charge: int | None = None,
    multiplicity: int | None = None,
    unit: str | None = None,
    freeze_core: bool = False,
    active_space: tuple[int, int] | None = None,
    symmetry: bool = True,
    taper: bool | None = None,
    threshold: float = 0.0,
    check_width: Callable[[int], None] | None = None,
) -> QubitProblem:
    """Solve Hartree–Fock and CCSD, and map UCCSD and the Hamiltonian to qubits.

    Args:
        molecule: Whatever `read_molecule` takes, a PySCF `Mole` or converged mean field, an
            OpenFermion `MolecularData`, or an FCIDUMP.
        basis: `None` means the molecule's own, or else STO-3G.
        encoding: "JW", "BK" or "parity".
        charge: As in `read_molecule`.
        multiplicity: Likewise.
        unit: Likewise.
        freeze_core: Keep the core orbitals doubly occupied, and give them no qubits.
        active_space: (electrons, spatial orbitals) around the Fermi level.
        symmetry: Leave out the excitations that the point group forbids.
        taper: `True` drops every Z2 symmetry qubit, and with them the forbidden excitations.
            `None` drops only the parity encoding's two, and `False` none.
        threshold: Leave out excitations whose starting amplitude is smaller in magnitude.
        check_width: Gets the number of qubits before CCSD starts, and may raise.

    >>> problem = build_problem("H2", "sto-3g", "parity")
    >>> problem.num_qubits, len(problem.excitations), round(problem.hf_energy, 5)
    (2, 1, -1.11668)
    """
    code = find_encoding(encoding)
    choice = OrbitalChoice(freeze_core, active_space)
    check_flag("symmetry", symmetry)
    if taper is not None:
        check_flag("taper", taper)
    check_real("threshold", threshold, 0)
    # Threads sum in an order that varies between runs, and gain little at these sizes.
    with lib.with_omp_threads(1):
        system = load_system(molecule, choice, Overrides(basis, charge, multiplicity, unit))
        symmetry, threshold = bool(symmetry or taper), float(threshold)
        foresee_gadgets(system, symmetry=symmetry, threshold=threshold)
        if check_width is not None:
            check_width(len(_tapering(system, code, taper).kept))
        selection = select_excitations(system, symmetry=symmetry, threshold=threshold)
    return encode(system, selection, code, taper)


def _conserved_parities(irreps: Indices) -> Flags:
    """Sets of spin orbitals, as rows, whose electron count keeps its parity."""
    spins = np.arange(2 * len(irreps)) % 2 == np.arange(2)[:, None]
    bits = np.arange(int(irreps.max()).bit_length())[:, None]
    return np.vstack([spins, np.repeat(irreps, 2) >> bits & 1 == 1])


def _tapering(system: System, code: Encoding, taper: bool | None) -> Tapering:
    size = system.integrals.num_orbitals
    majoranas = code.majoranas(size)
    if taper:
        parities = _conserved_parities(system.irreps).astype(np.int64)
        symmetries = parities @ map_occupations(majoranas) % 2 == 1
    else:
        fixed = code.parity_qubits(size) if taper is None else ()
        symmetries = np.eye(2 * size, dtype=bool)[list(fixed)]
    return find_tapering(symmetries, map_determinant(system.integrals.occupied, majoranas))


def encode(
    system: System, selection: Selection, code: Encoding, taper: bool | None
) -> QubitProblem:
    """Map a solved system and its chosen excitations to qubits."""
    check_gadgets(system, sum(2 if len(each.virtual) == 1 else 8 for each in selection.excitations))
    integrals, size = system.integrals, system.integrals.num_orbitals
    majoranas = code.majoranas(size)
    reference = map_determinant(integrals.occupied, majoranas)
    occupations = map_occupations(majoranas)
    if taper:
        integrals = integrals.symmetrised(system.irreps)
    tapering = _tapering(system, code, taper)
    gadgets, blocks = taper_blocks(*map_excitations(selection.excitations, majoranas), tapering)
    occupation_map, occupation_offset = taper_parities(occupations, tapering)
    dipole_constant, dipole_integrals = system.dipole or (None, None)
    return QubitProblem(
        name=system.name,
        basis=system.basis,
        encoding=code.name,
        gadgets=gadgets,
        blocks=blocks,
        excitations=selection.excitations,
        amplitudes=selection.amplitudes,
        amplitude_source=selection.source,
        reference=reference[tapering.kept],
        hamiltonian=taper_operator(map_hamiltonian(integrals, majoranas), tapering),
        hf_energy=integrals.reference_energy,
        charge=system.charge,
        num_orbitals=size,
        num_alpha=integrals.num_alpha,
        num_beta=integrals.num_beta,
        orientation=system.orientation,
        point_group=system.point_group,
        irreps=system.irreps,
        integrals=system.integrals,
        occupation_map=occupation_map,
        occupation_offset=occupation_offset,
        tapering=tapering,
        left_out=LeftOut(
            frozen_orbitals=system.frozen_orbitals,
            virtual_orbitals=system.virtual_orbitals,
            by_symmetry=selection.by_symmetry,
            by_threshold=selection.by_threshold,
            qubits=len(tapering.dropped),
        ),
        dipole_constant=dipole_constant,
        dipole_integrals=dipole_integrals,
    )
