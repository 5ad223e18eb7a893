"""From a molecule to its ansatz, and in one call to its circuit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from chemlex.ansatzes.build import build_trial, solve_reference
from chemlex.ansatzes.recipe import Excitations, Recipe
from chemlex.chemistry.qubits.encode import encode, tapering_of
from chemlex.chemistry.qubits.encodings import find_encoding
from chemlex.devices.catalog import device_maker
from chemlex.devices.regions import check_fit
from chemlex.interface.ansatz import Ansatz, CompiledAnsatz, compile_grown, compile_trial
from chemlex.interface.swapped_arguments import check_positions
from chemlex.support.checks import gathered
from chemlex.synthesis.options import Options


def uccsd(
    molecule: Any,
    basis: str | Mapping[str, str] | None = None,
    encoding: str = "JW",
    *,
    charge: int | None = None,
    multiplicity: int | None = None,
    unit: str | None = None,
    freeze_core: bool = False,
    active_space: tuple[int, int] | tuple[int, Sequence[int]] | None = None,
    break_symmetry: bool = False,
    symmetry: bool = True,
    taper: bool | None = None,
    threshold: float = 0.0,
    excitations: Excitations = "sd",
    reps: int = 1,
    thin: bool = False,
) -> Ansatz:
    """Solve a molecule's Hartree–Fock and CCSD equations, and build its UCCSD ansatz.

    Args:
        molecule: a bundled name, a file, geometry text, a list of `(symbol, (x, y, z))`, a
            `Molecule`, a PySCF `Mole`, converged mean field, CASCI or CASSCF object, or an
            OpenFermion `MolecularData` or the path of its HDF5 file.
        basis: any that PySCF knows, or a dict of them by element; None means the input's, else
            STO-3G.
        encoding: "JW", "BK" or "parity".
        charge: None means the input's, else neutral.
        multiplicity: 2S + 1; None means the input's, else the lowest.
        unit: "angstrom" or "bohr"; None means the input's, else ångström.
        freeze_core: keep the core orbitals filled.
        active_space: `(electrons, spatial orbitals)` around the Fermi level, or
            `(electrons, [orbital, ...])` with the orbitals numbered from 0 by energy.
        break_symmetry: take the lowest Hartree–Fock solution even if it has less symmetry than
            the molecule.
        symmetry: leave out the excitations that the point group forbids.
        taper: True drops every Z2 symmetry qubit and False none; None drops parity's two.
        threshold: leave out the excitations whose starting amplitude is smaller in magnitude.
        excitations: "s", "d" or "sd" for singles and doubles; "gsd" for generalised ones; "pd" for
            paired doubles; "upccgsd" for generalised singles and paired doubles. Or a list of
            `Excitation`s or `(occupied, virtual)` pairs of any rank, which is kept as given.
        reps: the number of layers, which act one after another with parameters of their own.
        thin: keep one gadget of each excitation, which is right to first order in its amplitude.

    >>> uccsd("H2O", taper=True).num_qubits
    10
    """
    arguments = dict(locals())
    check_positions(basis, encoding, "pass it to the result's compile()")
    code, recipe = find_encoding(encoding), Recipe.read(arguments)
    return Ansatz(build_trial(solve_reference(molecule, recipe), code, recipe), recipe)


def compile_molecule(
    molecule: Any,
    basis: str | Mapping[str, str] | None = None,
    encoding: str = "JW",
    *,
    device: Any = None,
    charge: int | None = None,
    multiplicity: int | None = None,
    unit: str | None = None,
    freeze_core: bool = False,
    active_space: tuple[int, int] | tuple[int, Sequence[int]] | None = None,
    break_symmetry: bool = False,
    symmetry: bool = True,
    taper: bool | None = None,
    threshold: float = 0.0,
    excitations: Excitations = "sd",
    reps: int = 1,
    thin: bool = False,
    method: str = "search",
    ordering: str = "free",
    effort: str = "default",
    seed: int = 0,
    initial_layout: Sequence[int] | None = None,
    absorb_clifford: bool = False,
    accuracy: float | None = None,
    max_cx: int | None = None,
) -> CompiledAnsatz:
    """Do `uccsd(molecule, basis, encoding, ...).compile(device, ...)` in one call.

    >>> compile_molecule("H2", "sto3g", "JW", device="quito").verify()
    True
    """
    arguments = dict(locals())
    # A slip in a name should not cost a chemistry run, nor too small a device a CCSD run.
    options, maker = gathered(Options, arguments), device_maker(device)
    check_positions(basis, encoding, "pass it as device=")
    code, recipe = find_encoding(encoding), Recipe.read(arguments)
    if options.grows:
        recipe.check_growable()
    system = solve_reference(molecule, recipe, options.grows)
    size = len(tapering_of(system, code, recipe.taper).kept)
    check_fit(maker(size), options.initial_layout, size)
    if options.grows:
        return compile_grown(encode(system, code, recipe.taper), options, maker)
    return compile_trial(build_trial(system, code, recipe), options, maker)
