import numpy as np
import pytest
from pyscf import gto

from chemlex.chemistry.molecules.inputs import read_molecule
from chemlex.errors import MoleculeError
from tests.chemistry.formats.samples import PLAIN, SYMBOLIC, assert_is_the_ion

FORMS = {
    "plain": PLAIN,
    "variables": SYMBOLIC,
    "variables first": "r = 1.02\n" + PLAIN.replace("1.02", "r"),
    "one line": PLAIN.replace("\n", "; "),
    "one line with variables": PLAIN.replace("1.02", "+r").replace("\n", ";") + "r=1.02",
    "commas": SYMBOLIC.replace(" = ", "=").replace(" ", ","),
    "decimal commas": SYMBOLIC.replace(".", ","),
    "atomic numbers": PLAIN.replace("N", "7").replace("H", "1").replace("F", "9"),
    "count and title": "4\nan ion\n" + PLAIN,
    "format code": PLAIN.replace("-125.0", "-125.0 0"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms(text):
    assert_is_the_ion(text, charge=1)


@pytest.mark.parametrize("seed", range(5))
def test_random_matrices_agree_with_pyscf(seed):
    rng = np.random.default_rng(seed)
    rows = ["C"]
    for index in range(1, 8):
        values = rng.uniform([1, 40, -180], [2, 140, 180])
        pairs = zip(rng.permutation(index) + 1, values, strict=False)
        rows.append("C " + " ".join(f"{atom} {value:.6f}" for atom, value in pairs))
    text = "\n".join(rows)
    found = np.array(read_molecule(text, unit="angstrom").coordinates)
    expected = np.array([position for _, position in gto.mole.from_zmatrix(text)])
    rotation = np.linalg.lstsq(found, expected, rcond=None)[0]
    np.testing.assert_allclose(found @ rotation, expected, atol=1e-8)
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(3), atol=1e-8)
    assert np.linalg.det(rotation) > 0


@pytest.mark.parametrize(
    "text",
    [
        "C\nN 1 1.15\nX 1 1.0 2 90\nH 1 1.06 3 90 2 180",
        "C\nN 1 1.15\nH 1 1.06 2 180",
    ],
)
def test_linear_molecules(text):
    expected = [(0, 0, 0), (0, 0, 1.15), (0, 0, -1.06)]
    np.testing.assert_allclose(read_molecule(text).coordinates, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("1.36", "r"), "line 3: .*'r', which no variable defines"),
        (PLAIN.replace("1.36", "2*0.68"), "line 3: expected a number or a variable"),
        (PLAIN.replace("1.36", "-1.36"), "line 3: expected a positive distance"),
        (PLAIN.replace("104.0", "1e999"), "line 3: 1e999 is too large"),
        (PLAIN.replace(" 104.0", ""), "line 3: expected an element, an atom and a distance"),
        (PLAIN.replace("2 104", "3 104"), "line 3: .*earlier atom, got '3'"),
        (PLAIN.replace("2 104", "1 104"), "line 3: the same atom"),
        (PLAIN.replace("-125.0", "110.0 1"), "line 4: a second bond angle"),
        (SYMBOLIC + "RH=1.1", "line 12: rh is given a second"),
        (SYMBOLIC.replace("1.02", "1.02 S 10 0.1"), "line 7: .*no scan"),
        (SYMBOLIC.replace("1.02", "0.51 * 2"), "line 7: .*arithmetic"),
        (PLAIN + "H 1", "line 5: expected a distance"),
        ("H\nH 1 1.0\nO H 1.0 1 90", "line 3: 'H' labels more than one"),
        ("C\nC 1 1\nC 2 1 1 180\nH 1 1 2 90 3 0\nH 3 1 2 90 1 0", "line 5: the dihedral is undef"),
        ("O 0 0 0\nH 0 0 1\nH 1 0.96 2 104.5", "line 3: this row of a Z-matrix"),
    ],
)
def test_errors(text, message):
    with pytest.raises(MoleculeError, match=message):
        read_molecule(text)
