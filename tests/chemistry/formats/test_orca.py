import pytest

from chemlex.chemistry.molecules.inputs import read_molecule, read_molecules
from chemlex.errors import MoleculeError
from tests.chemistry.formats.samples import (
    CARTESIAN,
    IN_BOHR,
    INTERNAL,
    PLAIN,
    assert_is_the_ion,
    orca,
    table,
)

FORMS = {
    "int": orca(INTERNAL, "int"),
    "gzmt": orca(PLAIN, "gzmt"),
    "decorations": orca(table("{s}({n}) {xyz}$ M = 2.0 # note") + "DA 1 1 1\n"),
    "mass without =": orca(table("{s} {xyz} M 2.0")),
    "Unit": f"%coords\nCTyp xyz\nCharge 1\nMult 2\nUnit Bohrs\ncoords\n{IN_BOHR}end\nend\n",
    "keywords last": orca(IN_BOHR) + "!bohrs",
    "commented out": orca(CARTESIAN, keywords="HF # Bohrs"),
    "closed comment": orca(IN_BOHR, keywords="HF #old# Bohrs"),
    "star on the last atom": orca(CARTESIAN.rstrip() + " "),
    "block": f"%coords\nCTyp xyz\nCharge 1\nMult 2\nUnits Bohrs\ncoords\n{IN_BOHR}end\nend\n",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms(text):
    assert_is_the_ion(text)


@pytest.mark.parametrize(
    ("keywords", "basis"),
    [
        ("RI-MP2 def2-TZVP/C def2-SVP def2/J TightSCF MiniPrint", "def2-svp"),
        ("HF ma-def2-TZVP", "ma-def2-tzvp"),
        ('HF\n%basis Basis "cc-pVDZ" end', "cc-pvdz"),
        ('HF STO-3G\n%basis NewGTO N "6-31G" end end', "newgto"),
        ("r2SCAN-3c Opt", "r2scan-3c"),
        ("HF", None),
    ],
)
def test_basis(keywords, basis):
    assert read_molecule(orca(CARTESIAN, keywords=keywords)).basis == basis


def test_jobs_are_frames():
    assert len(read_molecules(orca(CARTESIAN) + "$new_job\n" + orca(PLAIN, "gzmt"))) == 2
    with pytest.raises(MoleculeError, match="an earlier job's Bohrs"):
        read_molecules(orca(IN_BOHR, keywords="Bohrs") + "$new_job\n" + orca(IN_BOHR))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("! HF\n* xyzfile -1 2 a.xyz", "line 2: .*a.xyz itself, with charge=-1 and multiplicity=2"),
        (orca(CARTESIAN)[:-2], r"line 4: no '\*' closes"),
        (orca(CARTESIAN.replace("H", "H:")), "line 6: ghost atoms"),
        (orca(CARTESIAN + "Q 0.5 1 1 1\n"), "line 9: .*point charges"),
        (orca("H 0 0 {r}\n"), "line 5: expected a number"),
        (orca(CARTESIAN, "int"), "line 5: expected an element, three atoms"),
        (orca(CARTESIAN, keywords="Angs Bohrs"), "both Angs and Bohrs"),
    ],
)
def test_errors(text, message):
    with pytest.raises(MoleculeError, match=message):
        read_molecule(text)
