"""Energies from PySCF, reached from the text of a file under every encoding."""

import pytest
from pyscf.tools import fcidump

from tests.chemistry.oracles import (
    ENCODINGS,
    build_problem,
    mean_field,
    reference_energy,
    sector_energy,
)

HYDROXIDE = """OH-
  chemlex           3D

  2  1  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.0000 O   0  0
   -0.5560    0.5560   -0.5560 H   0  0
  1  2  1  0
M  CHG  1   1  -1
M  END
"""


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_anion_from_a_mol_file(encoding):
    problem = build_problem(HYDROXIDE, None, encoding)
    assert problem.molecule.system.charge == -1
    assert reference_energy(problem) == pytest.approx(-74.056145, abs=2e-6)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_hydrogen_from_an_fcidump(encoding, tmp_path):
    path = tmp_path / "h2.fcidump"
    fcidump.from_scf(mean_field("H 0 0 0; H 0 0 0.7414", "sto3g"), str(path))
    problem = build_problem(path, None, encoding)
    assert reference_energy(problem) == pytest.approx(-1.116684, abs=2e-6)
    assert sector_energy(problem) == pytest.approx(-1.137270, abs=2e-6)
