"""One chiral cation, NHFCl⁺, in every format. PySCF converts the internal coordinates."""

import numpy as np
from pyscf import gto

from chemlex.chemistry.molecules.inputs import read_molecule

PLAIN = "N\nH 1 1.02\nF 1 1.36 2 104.0\nCl 1 1.7 2 108.0 3 -125.0\n"
SYMBOLS = ("N", "H", "F", "Cl")
POSITIONS = np.array([position for _, position in gto.mole.from_zmatrix(PLAIN)])
TURNED = (POSITIONS @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]).round(4)
if np.linalg.det(TURNED[1:]) * np.linalg.det(POSITIONS[1:]) < 0:
    TURNED = -TURNED


def table(row, scale=1.0):
    atoms = enumerate(zip(SYMBOLS, TURNED * scale, strict=True), 1)
    return "".join(
        row.format(n=n, s=s, xyz="".join(f"{x:10.4f}" for x in xyz)) + "\n" for n, (s, xyz) in atoms
    )


def gaussian(atoms, route="#p UHF/6-31G(d,p) Opt", state="1 2"):
    return f"%chk=ion.chk\n{route}\n\nKation, Länge in Å\n\n{state}\n{atoms}\n"


def orca(atoms, kind="xyz", keywords="UHF 6-31G(d,p) def2/J"):
    return f"# Länge\n! {keywords}\n%scf maxiter 99 end\n* {kind} 1 2\n{atoms}*\n"


CARTESIAN = table("{s} {xyz}")
IN_BOHR = table("{s} {xyz}", 1 / 0.529177)
SYMBOLIC = """N1
H2 N1 rh
F3 N1 RF H2 104.0
Cl4 1 1.7 H2 a F3 -d

Variables:
rh = 1.02
rf 1.36
Constants:
a=108.0
d 125.0
"""
INTERNAL = "N 0 0 0 0 0 0\nH 1 0 0 1.02 0 0\nF 1 2 0 1.36 104.0 0\nCl 1 2 3 1.7 108.0 235.0\n"
V2000 = (
    "962\n  by hand 01012500003D\nLänge\n  4  3  0  0  0  0  0  0  0  0999 V2000\n"
    + table("{xyz} {s:3} 0  0  0  0  0  0")
    + "  1  2  1  0\n  1  3  1  0\n  1  4  1  0\nM  CHG  1   1   1\nM  RAD  1   1   2\nM  END\n"
)
V3000 = (
    "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\nM  V30 COUNTS 4 3 0 0 0\n"
    "M  V30 BEGIN ATOM\n"
    + table("M  V30 {n}0 {s} {xyz} 0").replace(" 0\n", " 0 CH-\nM  V30 G=1 RAD=2\n", 1)
    + "M  V30 END ATOM\nM  V30 BEGIN BOND\nM  V30 1 1 10 20\nM  V30 2 1 10 30\nM  V30 3 1 10 40\n"
    "M  V30 END BOND\nM  V30 END CTAB\nM  END\n"
)
FILES = {
    "plain.xyz": "4\ncharge=1 Länge\n" + CARTESIAN,
    "columns.extxyz": "4\nProperties=id:I:1:pos:R:3:species:S:1 charge=1\n"
    + table("{n} {xyz} {s}"),
    "variables.zmat": "Länge\n1 2\n" + SYMBOLIC,
    "cartesian.gjf": gaussian(table("{s} -1 {xyz}")),
    "internal.com": gaussian(SYMBOLIC),
    "cartesian.inp": orca(IN_BOHR, keywords="UHF STO-3G Bohrs"),
    "internal.inp": orca(INTERNAL, "int"),
    "old.mol": V2000,
    "new.sdf": V3000 + "> <NAME>\nion\n\n$$$$\n",
}


def assert_is_the_ion(source, **options):
    """Compare distances and handedness, which no choice of axes changes."""
    molecule = read_molecule(source, **options)
    assert (molecule.symbols, molecule.charge, molecule.multiplicity) == (SYMBOLS, 1, 2)
    found, expected = (np.array(p)[1:] - p[0] for p in (molecule.coordinates, POSITIONS))
    np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=5e-4)
    assert np.linalg.det(found) * np.linalg.det(expected) > 0
    return molecule
