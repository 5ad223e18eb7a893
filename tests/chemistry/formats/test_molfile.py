import pytest

from chemlex.chemistry.molecules.inputs import read_molecule, read_molecules
from chemlex.errors import ChemlexWarning, MoleculeError
from tests.chemistry.formats.samples import V2000, V3000, assert_is_the_ion

OXYGEN = (0.0, "O")
HYDROXYL = [OXYGEN, (0.97, "H")]


def mol(atoms, bonds, properties="", code=0, mark="3D"):
    rows = [
        f"{x:10.4f}    0.0000    0.0000 {symbol:3} 0{0 if k else code:3}"
        for k, (x, symbol) in enumerate(atoms)
    ]
    rows += [f"{a:3}{b:3}{order:3}" for a, b, order in bonds]
    counts = f"{len(atoms):3}{len(bonds):3}  0  0  0  0  0  0  0  0999 V2000"
    return "\n".join(
        ["", f"  by hand 0101250000{mark}", "", counts, *rows, f"{properties}M  END\n"]
    )


@pytest.mark.parametrize(
    "text", [V2000, V3000, V3000.lstrip(), V2000.replace(" V2000", ""), V2000 + "> <A>\n1\n\n$$$$"]
)
def test_forms(text):
    assert_is_the_ion(text)


@pytest.mark.parametrize(
    ("code", "properties", "state"),
    [(5, "", (-1, 1)), (4, "", (0, 2)), (3, "M  RAD  1   1   2\n", (0, 2))],
)
def test_properties_supersede_the_atom_block(code, properties, state):
    molecule = read_molecule(mol(HYDROXYL, [(1, 2, 1)], properties, code))
    assert (molecule.charge, molecule.multiplicity) == state


@pytest.mark.parametrize(("radical", "multiplicity"), [(1, 1), (3, 3)])
def test_carbenes(radical, multiplicity):
    text = mol([(0, "C"), (1, "H"), (-1, "H")], [(1, 2, 1), (1, 3, 1)], f"M  RAD 1 1 {radical}\n")
    assert read_molecule(text).multiplicity == multiplicity


def test_columns_that_touch():
    text = mol([(k, "H") for k in range(200)], [(k, k + 1, 1) for k in range(1, 200, 2)])
    assert read_molecule(text).formula == "H200"


def test_records():
    text = V2000 + "> <ID>\n7\n\n$$$$\n" + V3000 + "$$$$\n"
    assert read_molecules(text) == [read_molecule(V2000)] * 2
    with pytest.raises(MoleculeError, match="a second geometry"):
        read_molecule(text)


def test_an_unmarked_flat_molecule_warns():
    with pytest.warns(ChemlexWarning, match="may be a drawing"):
        read_molecule(mol(HYDROXYL, [(1, 2, 1)], code=5, mark=""))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mol(HYDROXYL, [(1, 2, 1)], code=5, mark="2D"), "line 2: this is a 2D drawing"),
        (mol([OXYGEN], []), "line 5: O has 2 implicit hydrogens.*add the hydrogens"),
        (mol(HYDROXYL, [(1, 2, 1)]), "line 5: O has 1 implicit.*pass the multiplicity"),
        (mol([OXYGEN, (1.2, "O")], [(1, 2, 1)], "M  RAD 2 1 2 2 2\n"), "2 radical centres"),
        (mol(HYDROXYL, [(1, 3, 1)]), "line 7: there is no atom 3"),
        (V2000.replace("CHG  1", "CHG  2"), "line 12: expected 2 pairs"),
        (V2000.replace("  4  3", "  4  2"), "line 11: expected properties"),
        (V2000.replace("Cl ", "R# "), "line 8: unknown element"),
        (V2000.partition("M  CHG")[0], "ends before 'M  END'"),
        (V3000.replace("COUNTS 4", "COUNTS 5"), "COUNTS does not match"),
    ],
)
def test_errors(text, message):
    with pytest.raises(MoleculeError, match=message):
        read_molecule(text)
