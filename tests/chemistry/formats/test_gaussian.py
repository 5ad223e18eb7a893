import math

import pytest

from chemlex.chemistry.molecules.inputs import read_molecule, read_molecules
from chemlex.errors import MoleculeError
from tests.chemistry.formats.samples import (
    CARTESIAN,
    IN_BOHR,
    PLAIN,
    SYMBOLIC,
    assert_is_the_ion,
    gaussian,
    table,
)

IN_RADIANS = PLAIN
for degrees in (104.0, 108.0, 125.0):
    IN_RADIANS = IN_RADIANS.replace(str(degrees), str(math.radians(degrees)))
FORMS = {
    "freeze codes": gaussian(table("{s} 0 {xyz}")),
    "fragments": gaussian(table("{s}(Fragment={n}, Iso=2) {xyz}"), state="1,2 0,1 1,2"),
    "force field and layers": gaussian(table("{s}-CT--0.25 -1 {xyz} H")),
    "layers": gaussian(table("{s} {xyz} L")),
    "variables": gaussian(SYMBOLIC),
    "variables under a heading": gaussian(SYMBOLIC.replace("\n\n", "\n")),
    "bohr": gaussian(IN_BOHR, "# HF/STO-3G\n Units=AU"),
    "radians": gaussian(IN_RADIANS, "# HF Units(Ang, Rad)"),
    "comments": "! note\n" + gaussian(table("{s} {xyz} ! note\n! more")),
    "connectivity": gaussian(CARTESIAN + "\n1 2 1.0 3 1.0 4 1.0\n2\n3\n4\n"),
    "redundant coordinates": gaussian(CARTESIAN + "\nB 1 2 F\n", "# HF Opt=ModRedundant"),
    "own basis": gaussian(CARTESIAN + "\nN H F Cl 0\n6-31G\n****\n", "# HF/Gen"),
    "later job": gaussian(CARTESIAN) + "--Link1--\n# MP2 Geom=Check\n\nagain\n\n1 2\n\n",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms(text):
    assert_is_the_ion(text)


@pytest.mark.parametrize(
    ("route", "basis"),
    [
        ("#p UHF/6-31+G(d,p) Opt", "6-31+g(d,p)"),
        ("#T CCSD(T)/cc-pVTZ//B3LYP/6-31G*", "cc-pvtz"),
        ("# IOp(3/33=1) B3LYP Def2SVP SCF=(XQC,Tight)", "def2svp"),
        ("# BLYP/TZVP/TZVPFit", "tzvp"),
        ("# HF/Gen", "gen"),
        ("# HF/Homemade", "homemade"),
        ("# HF", None),
    ],
)
def test_basis(route, basis):
    assert read_molecule(gaussian(CARTESIAN, route)).basis == basis


def test_a_route_does_not_pass_for_a_remark():
    assert read_molecule(f"# HF 6-31G\n\n1 2\n{CARTESIAN}").basis == "6-31g"
    with pytest.raises(MoleculeError, match="a blank line below each"):
        read_molecule(f"#P HF/6-31G\n1 2\n{CARTESIAN}")
    assert_is_the_ion(f"# by hand\n1 2\n{CARTESIAN}")
    assert_is_the_ion(f"# from HF/6-31G\n4\n1 2\n{CARTESIAN}")


def test_jobs_are_frames():
    text = gaussian(CARTESIAN) + "--link1--\n" + gaussian(PLAIN, state="0 1")
    assert [molecule.charge for molecule in read_molecules(text)] == [1, 0]
    with pytest.raises(MoleculeError, match="line 18: a second geometry"):
        read_molecule(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gaussian(CARTESIAN.replace("\nF", "\n\nF")), "line 10: an atom follows the blank line"),
        (gaussian(PLAIN.replace("\nF", "\n\nF")), "line 10: an atom follows the blank line"),
        (gaussian(CARTESIAN.replace("H", "H-Bq")), "line 8: ghost atoms"),
        (gaussian(CARTESIAN + "Tv 9 0 0"), "line 11: unknown element 'Tv'"),
        (gaussian(CARTESIAN, "# HF Units=nm"), "line 2: expected Ang, AU"),
        (gaussian("", "# HF Geom=Checkpoint"), "line 2: the geometry is in a checkpoint"),
        (gaussian(CARTESIAN, state="1"), "line 6: expected the charge and multiplicity"),
        (gaussian(CARTESIAN, state="1 1"), "do not fit"),
    ],
)
def test_errors(text, message, tmp_path):
    (tmp_path / "ion.gjf").write_text(text, encoding="utf-8")
    with pytest.raises(MoleculeError, match=message):
        read_molecule(tmp_path / "ion.gjf")
