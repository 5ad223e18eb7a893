import re
import warnings
from contextlib import suppress

import numpy as np
import pytest
from pyscf import fci, mcscf
from pyscf.tools import fcidump

from chemlex.errors import ChemlexError, ChemlexWarning, LimitError, MoleculeError, OptionError
from tests.chemistry.oracles import ENCODINGS, build_problem, mean_field, sector_energy, water

HEADER = " &FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=1,5,\n ISYM=1,\n &END\n"


@pytest.fixture(scope="module")
def hydrogen(tmp_path_factory):
    field, path = mean_field("H 0 0 0; H 0 0 0.9"), tmp_path_factory.mktemp("dump") / "FCIDUMP"
    fcidump.from_scf(field, str(path), float_format=" %.12e")
    return field, path.read_text().split("&END\n")[1]


@pytest.mark.parametrize(
    "write",
    [
        lambda body: HEADER + body,
        lambda body: "$fci norb = 2 nelec = 2 orbsym = 2*1 uhf=.false. $end\n" + body,
        lambda body: "# made by hand\n&FCI\nNORB=\n2,\nNELEC=2, ! two\nIUHF=0\n/\n" + body,
        lambda body: HEADER + body.replace("e", "D").replace("\n", "\n\n"),
        lambda body: HEADER + body + "-0.5 1 0 0 0\n0.5 2 0 0 0\n1.0-100 1 2 0 0",
        lambda body: HEADER + re.sub(r"(?<=\d) +", ",", body),
        lambda body: HEADER + "\n".join(body.splitlines()[::-1]).replace(" ", "\t"),
    ],
)
def test_ways_of_writing_one_file(write, hydrogen, tmp_path):
    field, body = hydrogen
    path = tmp_path / "integrals.txt"
    path.write_text(write(body), encoding="utf-16", newline="\r\n")
    for source in (path, str(path), write(body)):
        problem = build_problem(source)
        assert problem.molecule.hf_energy == pytest.approx(field.e_tot, abs=1e-10)
    assert sector_energy(problem) == pytest.approx(fci.FCI(field).kernel()[0], abs=1e-10)


@pytest.mark.parametrize("molpro", [False, True])
@pytest.mark.parametrize(
    ("atom", "basis", "spin", "space"),
    [
        (water(0.96), "631g", 0, (6, 5)),
        ("N 0 0 0; H 0 0.8 0.63; H 0 -0.8 0.63", "sto3g", 1, (5, 5)),
        ("O 0 0 0; O 0 0 1.2", "631g", 2, (8, 6)),
    ],
)
def test_orbitals_listed_by_irrep(atom, basis, spin, space, molpro, tmp_path):
    field = mean_field(atom, basis, spin=spin, symmetry="D2h" if spin == 2 else "C2v")
    expected = mcscf.CASCI(field, *space[::-1]).run().e_tot
    irreps = field.get_orbsym()
    order = np.argsort(irreps, kind="stable")
    path = tmp_path / "sorted.fcidump"
    labels = irreps[order] + molpro
    fcidump.from_mo(field.mol, str(path), np.asarray(field.mo_coeff)[:, order], labels, ms=spin)
    for encoding in ENCODINGS:
        problem = build_problem(path, encoding=encoding, active_space=space, taper=True)
        assert problem.molecule.hf_energy == pytest.approx(field.e_tot, abs=1e-8)
        assert sector_energy(problem) == pytest.approx(expected, abs=1e-6)
        assert len(problem.molecule.tapering.dropped) >= 4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ISYM=1", "UHF=.TRUE.", "unrestricted"),
        ("ISYM=1", "IUHF=1", "unrestricted"),
        ("ISYM=1", "NORB=3", "NORB twice"),
        ("NELEC=2,", "", "NELEC"),
        ("MS2=0", "MS2=1", "do not fit"),
        ("NORB=2", "NORB=1", r"line \d+: expected orbital numbers"),
        ("&END", "", "never closed"),
        ("&FCI", "", "begins with &FCI"),
        ("&END", "&END\n0.1 1 1 1 1", "line 6: an earlier line"),
        ("&END", "&END\n(0.1,0.2) 1 1 1 1", "line 5: expected a real"),
        ("&END", "&END\n1e999 1 1 1 1", "line 5"),
        ("&END", "&END\n0.1 0 1 1 1", "line 5"),
    ],
)
def test_faults_are_named(old, new, cause, hydrogen, tmp_path):
    path = tmp_path / "FCIDUMP"
    path.write_text(HEADER.replace(old, new) + hydrogen[1])
    with pytest.raises(MoleculeError, match=f"FCIDUMP: .*{cause}"):
        build_problem(path)


def test_what_a_file_cannot_do(hydrogen):
    text = HEADER + hydrogen[1]
    for option in ({"basis": "sto3g"}, {"charge": 1}, {"multiplicity": 3}, {"freeze_core": True}):
        with pytest.raises(OptionError, match=next(iter(option))):
            build_problem(text, **option)
    with pytest.raises(LimitError, match="99,999 orbitals"):
        build_problem(text.replace("NORB=2", "NORB=99999"))


def test_doubtful_files_warn(hydrogen):
    text = HEADER + hydrogen[1]
    for changed, cause in [
        (text.rstrip().rsplit("\n", 1)[0], "no core energy"),
        (text.replace("ISYM=1", "ISYM=5"), "ISYM=5"),
        (text + "0.1 1 2 0 0", "not converged Hartree"),
    ]:
        with pytest.warns(ChemlexWarning, match=cause):
            build_problem(changed)


def test_any_bytes_give_a_result_or_a_chemlex_error(hydrogen, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "mangled.fcidump"
    pieces = [
        b"",
        b"0",
        b"1",
        b"3",
        b"-",
        b",",
        b'"',
        b"\n",
        b" ",
        b"=",
        b"*",
        b"/",
        b"e7",
        b"\xff",
    ]
    for trial in range(300):
        data = bytearray((HEADER + hydrogen[1]).encode() if trial % 10 else rng.bytes(trial + 9))
        for at in rng.integers(len(data), size=rng.integers(1, 4)):
            data[at : at + rng.integers(3)] = pieces[rng.integers(len(pieces))]
        path.write_bytes(data)
        with suppress(ChemlexError), warnings.catch_warnings(action="ignore"):
            problem = build_problem(path, taper=True)
            assert np.isfinite([problem.molecule.hf_energy, *problem.amplitudes]).all()
