import pytest

from chemlex.chemistry.molecules.inputs import read_molecule, read_molecules
from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.errors import ChemlexWarning, MoleculeError

AMIDOGEN = Molecule(["N", "H", "H"], [(0, 0, 0.14), (0, 0.8, -0.5), (0, -0.8, -0.5)])
ATOMS = "N 0.0 0.0 0.14\nH 0.0 0.8 -0.5\nH 0.0 -0.8 -0.5\n"
CLEAN = "3\namidogène, en Å\n" + ATOMS

VARIANTS = {
    "no comment line": "3\n" + ATOMS,
    "empty comment line": "3\n\n" + ATOMS,
    "numeric comment": "3\n17\n" + ATOMS,
    "comment that begins like an atom": "3\nN H2 at rest\n" + ATOMS,
    "no header": ATOMS,
    "remarks": "# by hand\n" + CLEAN.replace("0.14", "0.14  # apex"),
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n\n"),
    "indented": "  " + CLEAN.replace("\n", " \n\t"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "commas": CLEAN.replace(" ", ","),
    "commas and spaces": CLEAN.replace(" ", ", "),
    "spreadsheet": "3,,,\n,,,\n" + ATOMS.replace(" ", ",") + ",,,\n",
    "decimal commas": CLEAN.replace(".", ","),
    "semicolons and decimal commas": ATOMS.replace(".", ",").replace(" ", ";"),
    "typeset minus": CLEAN.replace("-", "−"),
    "labels": "n1 0 0 .14\nH_a 0 .8 -.5\nD 0 -.8 -.5",
    "atomic numbers": ATOMS.replace("N", "7").replace("H", "1"),
    "exponents": ATOMS.replace("0.14", "1.4D-01").replace("0.8", "8.*^-1"),
    "extra columns": "3\n\n" + ATOMS.replace("\n", " 0.25\n"),
    "trailing data": CLEAN + "1500.1 3200.2 3300.3\n[NH2] [NH2]\n",
    "extended": '3\nProperties=species:S:1:pos:R:3:q:R:1 pbc="F F F"\n'
    + ATOMS.replace("0.0 ", "0 ").replace("\n", " 0.25\n"),
}


@pytest.mark.parametrize("text", VARIANTS.values(), ids=VARIANTS)
def test_ways_of_typing(text):
    assert read_molecule(text) == AMIDOGEN


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
def test_ways_of_saving(encoding, tmp_path):
    path = tmp_path / "amidogen.xyz"
    path.write_bytes(CLEAN.encode(encoding))
    assert read_molecule(path) == AMIDOGEN


@pytest.mark.parametrize(
    ("comment", "state"),
    [
        ("charge=1 multiplicity=3", (1, 3)),
        ("cation, Charge: +1, Mult: 3.", (1, 3)),
        ('total_charge="-1.0"', (-1, 1)),
        ("charge -1", (-1, 1)),
        ("charge=1,mult=3", (1, 3)),
        ("charge=1 spin=0", (1, 1)),
        ("1 3", (1, 3)),
        ("molecular_charge=1 molecular_multiplicity=3", (1, 3)),
        ("TotalCharge=1 SpinMultiplicity=3", (1, 3)),
        ("formal_charge=-1, 2S+1=3", (-1, 3)),
        ("q=2 charge=1 uhf=2 mult=3", (1, 3)),
        ("UHF: 6-31G, uhf=-54.8, q=1.25, freq=3", (0, 2)),
        ("charge density study, discharge=3", (0, 2)),
    ],
)
def test_charge_and_multiplicity_in_the_comment(comment, state):
    molecule = read_molecule(f"3\n{comment}\n{ATOMS}")
    assert (molecule.charge, molecule.multiplicity) == state


@pytest.mark.parametrize("geometry", [ATOMS, CLEAN])
def test_charge_in_a_remark_above_the_geometry(geometry):
    assert read_molecule("# charge=-1\n" + geometry).charge == -1


@pytest.mark.parametrize("comment", ["unit=bohr", "Units: a.u.", "NH2 in Bohr", "NH2 (bohr)"])
@pytest.mark.filterwarnings("ignore:.*look like angstrom")
def test_unit_in_the_comment(comment):
    text = f"3\n{comment}\n{ATOMS}"
    assert read_molecule(text) == read_molecule(CLEAN, unit="bohr") != AMIDOGEN
    assert read_molecule(text, unit="angstrom") == AMIDOGEN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "unknown molecule"),
        ("4\n\n" + ATOMS, "4 atoms promised, 3 found"),
        ("2\n\n" + ATOMS, "2 atoms promised, 3 found"),
        ("2\n" + ATOMS, "2 atoms promised, 3 found"),
        (CLEAN + CLEAN, "line 6: a second geometry"),
        (CLEAN.replace("0.14", "0.07*2"), r"line 3: expected a number, got '0.07\*2'"),
        (CLEAN.replace("0.14", "0.07 * 2"), r"line 3: unexpected '\*'"),
        (CLEAN.replace("0.14", "nan"), "line 3: expected a number"),
        (CLEAN.replace("0.14", "1_4"), "line 3: expected a number"),
        (CLEAN.replace(" 0.14", ""), "line 3: expected an element, x, y and z"),
        (CLEAN.replace("N ", "Q "), "line 3: unknown element 'Q'"),
        ("H 0 0 0 H 0 0 0.74", "line 1: unexpected 'H'"),
        ("N 0 0.0 0.0 0.1\nH -1 0.0 0.0 1.1", "line 1: .*freeze code"),
        ("N 7.0 0.0 0.0 0.1\nH 1.0 0.0 0.0 1.1", "line 1: .*nuclear charge"),
        ("H,0,0,0\nH,0,0,0,74", "line 2: commas may be"),
        ("3\nProperties=species:S:1:forces:R:3\n" + ATOMS, "line 2: expected the columns"),
        ("3\ncharge=0.5\n" + ATOMS, "line 2: expected one whole number for charge"),
        ("3\ncharge=1 charge=-1\n" + ATOMS, "line 2: expected one whole number for charge"),
        ("3\nspin=1\n" + ATOMS, "line 2: 'spin'.*pass the multiplicity option"),
        ("3\nq=-1\n" + ATOMS, "line 2: 'q=-1'.*pass the charge option"),
        ("3\nchrg=1 uhf=2\n" + ATOMS, "line 2: 'uhf=2'.*pass the multiplicity option"),
        ("3\nunit=nm\n" + ATOMS, "line 2: expected angstrom or bohr"),
        ("3\nconverted from bohr\n" + ATOMS, "line 2: the comment mentions bohr"),
    ],
)
def test_errors_name_the_line_and_the_cause(text, message):
    with pytest.raises(MoleculeError, match=message):
        read_molecule(text)


@pytest.mark.parametrize(
    ("data", "message"), [(b"", "the file is empty"), (b"\x89HDF\r\n\0\0\0", "not a text file")]
)
def test_errors_name_the_file(data, message, tmp_path):
    path = tmp_path / "broken.xyz"
    path.write_bytes(data)
    with pytest.raises(MoleculeError, match=f"broken.xyz: {message}"):
        read_molecule(path)


def test_declared_columns_in_any_order():
    text = """3
    Properties=id:I:1:force:R:3:pos:R:3:Z:I:1:charge:R:1 charge=1 multiplicity=3
    1 9 9 9 0 0.0 0.14 7 0.2
    2 9 9 9 0 0.8 -0.5 1 0.4
    3 9 9 9 0 -0.8 -0.5 1 0.4"""
    expected = Molecule(AMIDOGEN.symbols, AMIDOGEN.coordinates, charge=1, multiplicity=3)
    assert read_molecule(text) == expected
    with pytest.raises(MoleculeError, match="line 2: charge add up to 1, but no charge"):
        read_molecule(text.replace("charge=1", ""))
    with pytest.raises(MoleculeError, match="line 3: expected the 9 columns"):
        read_molecule(text.replace(" 0.2", ""))
    with pytest.raises(MoleculeError, match="2 atoms promised, 3 found"):
        read_molecule(text.replace("3", "2", 1))


@pytest.mark.parametrize("comment", ['pbc="F F T"', 'Lattice="9 0 0 0 9 0 0 0 9"'])
def test_a_periodic_cell_is_not_dropped_in_silence(comment):
    with pytest.warns(ChemlexWarning, match="line 2: the periodic cell"):
        assert read_molecule(f"3\n{comment}\n{ATOMS}") == AMIDOGEN


def test_every_frame_has_its_own_header():
    text = CLEAN + "\n3\ncharge=-1\n" + ATOMS + "3\n" + ATOMS + "1\n7\nHe 0 0 0\n"
    frames = [(molecule.formula, molecule.charge) for molecule in read_molecules(text)]
    assert frames == [("H2N", 0), ("H2N", -1), ("H2N", 0), ("He", 0)]
    with pytest.raises(MoleculeError, match="line 6: 3 atoms promised, 0 found"):
        read_molecules(CLEAN + "3\ncut off")
    with pytest.raises(MoleculeError, match=r"geometry at line 6: atoms 2 .* same place"):
        read_molecules(CLEAN + CLEAN.replace("-0.8", "0.8"))
