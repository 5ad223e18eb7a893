"""`molecular_data()` gives OpenFermion the ansatz's own active space."""

import numpy as np
import openfermion as of
import pytest
from openfermionpyscf import PyscfMolecularData
from pyscf.tools import fcidump

import chemlex
from tests.chemistry.oracles import chain, mean_field


@pytest.mark.parametrize(
    ("molecule", "options"), [("LiH", {"active_space": (2, 4)}), (chain(4), {"charge": 1})]
)
def test_openfermion_finds_the_same_energies(molecule, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ansatz = chemlex.uccsd(molecule, **options)
    data = ansatz.molecular_data()
    assert isinstance(data, PyscfMolecularData)
    assert data.geometry[0][1] == (0, 0, 0)
    matrix = of.get_sparse_operator(data.get_molecular_hamiltonian())
    assert abs(matrix - ansatz.hamiltonian.to_matrix()[np.ix_(*[REVERSED] * 2)]).max() < 1e-9
    sector = of.jw_sz_restrict_operator(matrix, (data.multiplicity - 1) / 2, data.n_electrons)
    assert np.linalg.eigvalsh(sector.toarray())[0] == pytest.approx(ansatz.fci_energy(), abs=1e-9)
    assert chemlex.uccsd(data).hf_energy == pytest.approx(ansatz.hf_energy, abs=1e-10)
    assert not list(tmp_path.iterdir())
    data.save()
    assert of.MolecularData(filename=data.filename).n_electrons == data.n_electrons
    assert len(list(tmp_path.iterdir())) == 1


REVERSED = [int(f"{index:08b}"[::-1], 2) for index in range(256)]


def test_integrals_alone_come_through_a_file(tmp_path):
    field = mean_field(chain(2))
    fcidump.from_scf(field, str(tmp_path / "FCIDUMP"))
    chemlex.compile_molecule(tmp_path / "FCIDUMP", method="lex").save(tmp_path / "a.chemlex")
    data = chemlex.load(tmp_path / "a.chemlex").molecular_data()
    assert (data.n_atoms, data.n_electrons, data.fci_one_rdm) == (0, 2, None)
    assert data.hf_energy == pytest.approx(field.e_tot, abs=1e-9)
    assert data.orbital_energies == pytest.approx(field.mo_energy, abs=1e-6)
