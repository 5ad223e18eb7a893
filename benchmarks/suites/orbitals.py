"""Hartree–Fock in large bases, beside PySCF's second-order solver.

Both start from spherical atoms, and go on until a stability analysis finds no way down.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator

import numpy as np
from pyscf import gto, lib, scf

import chemlex
from benchmarks.markdown import Cell, table
from benchmarks.registry import Settings

# Atoms, basis and unpaired electrons. Each has more functions than the dense solver takes.
CASES = {
    "H2O": ("O 0 0 0; H 0 0.757 0.586; H 0 -0.757 0.586", "aug-cc-pvdz", 0),
    "H2O at 2.3 Å": ("O 0 0 0; H 0 1.818 1.408; H 0 -1.818 1.408", "aug-cc-pvdz", 0),
    "N2 at 1.8 Å": ("N 0 0 0; N 0 0 1.8", "aug-cc-pvdz", 0),
    "C2": ("C 0 0 0; C 0 0 1.24", "aug-cc-pvdz", 0),
    "O2 at 1.8 Å": ("O 0 0 0; O 0 0 1.8", "aug-cc-pvdz", 2),
    "NO at 1.8 Å": ("N 0 0 0; O 0 0 1.8", "aug-cc-pvdz", 1),
}
_MAX_DESCENTS = 10


def run(settings: Settings) -> Iterator[str]:
    rows: list[list[Cell]] = []
    for name, (atoms, basis, spin) in list(CASES.items())[: 1 if settings.smoke else None]:
        mole = gto.M(atom=atoms, basis=basis, spin=spin, verbose=0)
        start = time.process_time()
        space = (spin or 2, spin or 1)
        with warnings.catch_warnings(action="ignore"):
            ours = chemlex.uccsd(mole, active_space=space, break_symmetry=True).hf_energy
        middle = time.process_time()
        with lib.with_omp_threads(1):
            field = _newton(mole)
        ratio = (middle - start) / (time.process_time() - middle)
        slope = np.linalg.norm(field.get_grad(field.mo_coeff, field.mo_occ))
        rows.append([name, mole.nao, f"{1000 * (field.e_tot - ours):z.3f}", f"{slope:.0e}", ratio])
    header = ["molecule", "functions", "PySCF's excess, mHa", "its gradient", "CPU time / PySCF's"]
    yield table(header, rows)
    yield "chemlex's time includes its further starts and its search within the point group."


def _newton(mole: gto.Mole) -> scf.hf.SCF:
    """To the gradient that chemlex needs to tell degenerate orbitals and kept symmetries."""
    field = scf.RHF(mole).newton().run(chkfile=None, conv_tol=1e-12, conv_tol_grad=1e-7)
    for _ in range(_MAX_DESCENTS):
        orbitals, _, is_stable, _ = field.stability(return_status=True)
        if is_stable:
            break
        field.run(orbitals, field.mo_occ)
    return field
