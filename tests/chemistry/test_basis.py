import pytest
from pyscf import gto, scf

from chemlex.chemistry.molecules.basis import basis_name, build_mole
from chemlex.chemistry.molecules.inputs import read_molecule
from chemlex.errors import MoleculeError
from tests.chemistry.oracles import build_problem, fci_energy, integrals_for


def mole_for(source, basis, **options):
    return build_mole(read_molecule(source, **options), basis_name(basis))


@pytest.mark.parametrize(
    ("spelling", "functions"),
    [
        ("STO-3G", 7),
        ("sto_3g", 7),
        ("631g", 13),
        ("6-31G*", 18),
        ("6-31G(d, p)", 24),
        ("cc-pVDZ", 24),
        ("def2-SVP", 24),
    ],
)
def test_usual_spellings(spelling, functions):
    assert mole_for("H2O", spelling).nao == functions


@pytest.mark.parametrize(
    ("source", "basis"),
    [
        ("Li 0 0 0; H 0 0 1.6", "unc-sto3g"),
        ("Li 0 0 0; H 0 0 1.6", "cc-pvdz@2s"),
        ("Li 0 0 0; H 0 0 1.6", "ANO@2s1p"),
        ("H 0 0 0; H 0 0 0.74", "UNC-cc-pVDZ@1s"),
        ("H 0 0 0; H 0 0 0.74", "unc-6-31G(d,p)"),
    ],
)
def test_uncontracted_and_truncated_bases_are_pyscfs(source, basis):
    field = scf.RHF(gto.M(atom=source, basis=basis, verbose=0)).run(chkfile=None)
    problem = build_problem(source, basis)
    assert problem.molecule.system.integrals.num_orbitals == field.mol.nao
    assert problem.molecule.hf_energy == pytest.approx(field.e_tot, abs=1e-7)


def test_a_basis_gets_its_core_potential():
    source = "Na 0 0 0; H 0 0 1.9"
    problem = build_problem(source, "LANL2DZ")
    assert (
        problem.molecule.system.integrals.num_alpha,
        problem.molecule.system.integrals.num_beta,
    ) == (1, 1)
    assert problem.molecule.hf_energy == pytest.approx(-0.708293, abs=2e-6)
    assert fci_energy(integrals_for(source, "lanl2dz")) == pytest.approx(-0.729862, abs=2e-6)


@pytest.mark.parametrize(
    ("atom", "basis", "electrons"),
    [
        ("I", "def2-svp", 25),
        ("O", "def2-svp", 8),
        ("O", "ccecp-cc-pvdz", 6),
        ("O", "bfd-vdz", 6),
        ("O", "unc-bfd-vdz", 6),
        ("Na", "lanl2dz@1s", 1),
        ("Cu", "aug-cc-pvdz-pp", 19),
    ],
)
def test_core_potentials_of_each_family(atom, basis, electrons):
    assert mole_for(f"{atom} 0 0 0", basis).nelectron == electrons


@pytest.mark.parametrize(
    ("source", "basis", "options", "message"),
    [
        ("H2", "sto3", {}, "unknown basis 'sto3'; did you mean 'sto3g'"),
        ("H2", "", {}, "unknown basis"),
        ("H2", "H S\n 1.0 2*0.5", {}, "unknown basis"),
        ("H2", {"H": [[0, [1.0, 1.0]]]}, {}, "expected the name of a basis"),
        ("H2", "unc-sto3", {}, "did you mean 'sto3g'"),
        ("H2", "gth-szv", {}, "made for GTH pseudopotentials"),
        ("H2", "DZVP-MOLOPT-SR-GTH", {}, "made for GTH pseudopotentials"),
        ("H2", "cc-pvdz@", {}, "functions to keep after '@'"),
        ("H2", "cc-pvdz@1p2s", {}, "functions to keep after '@'"),
        ("H2", "cc-pvdz@0s", {}, "keeps no functions"),
        ("H2", "cc-pvdz@3s", {}, "fewer functions for H than '@3s' keeps"),
        ("U 0 0 0", "631g", {}, "no functions for U"),
        ("Cu 0 0 0", "cc-pvdz-pp-nr", {}, "neither core functions nor a core potential"),
        ("He 0 0 0", "sto3g", {"multiplicity": 3}, "the basis has 1"),
        ("Na 0 0 0", "lanl2dz", {"charge": 1}, "replace 10 of its 10 electrons"),
    ],
)
def test_errors_name_their_cause(source, basis, options, message):
    with pytest.raises(MoleculeError, match=message):
        mole_for(source, basis, **options)


def test_a_file_named_like_the_basis_is_not_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "631g").write_text("H S\n 1.0 1.0\n")
    assert mole_for("H2", "631g").nao == 4
