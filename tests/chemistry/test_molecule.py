import dataclasses

import numpy as np
import pytest

from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.errors import MoleculeError, OptionError

BOND = [(0, 0, 0), (0, 0, 1)]


def test_equal_inputs_give_equal_frozen_molecules():
    molecule = Molecule(["li", "H1"], BOND)
    assert {molecule} == {Molecule(np.array([3, 1]), np.array(BOND), charge=0.0)}
    with pytest.raises(dataclasses.FrozenInstanceError):
        molecule.charge = 1


def test_bohr_is_converted_once():
    molecule = Molecule(["H", "H"], BOND, unit="Bohr")
    assert molecule.coordinates[1][2] == pytest.approx(0.529177)
    assert dataclasses.replace(molecule, multiplicity=3).coordinates == molecule.coordinates


@pytest.mark.parametrize(
    ("symbols", "formula"), [("O H H", "H2O"), ("Br H C H H", "CH3Br"), ("H Cl", "ClH")]
)
def test_formula_is_in_hill_order(symbols, formula):
    symbols = symbols.split()
    assert Molecule(symbols, [(0, 0, k) for k in range(len(symbols))]).formula == formula


@pytest.mark.parametrize(
    ("symbols", "coordinates", "options", "message"),
    [
        ([], [], {}, "at least one atom"),
        ("HF", BOND, {}, "list of element symbols"),
        (["H", "Xx"], BOND, {}, "atom 2: unknown element 'Xx'"),
        (["H", 0], BOND, {}, "atom 2: unknown element 0"),
        (["H"], BOND, {}, "each of 1 atoms, got 2"),
        (["H"], None, {}, "list of"),
        (["H"], [(0, 0)], {}, "atom 1: expected three numbers"),
        (["H"], [(0, 0, "2*0.37")], {}, "three numbers"),
        (["H"], [(0, 0, 1j)], {}, "three numbers"),
        (["H"], [(0, 0, np.nan)], {}, "finite"),
        (["O", "H", "H"], [*BOND, BOND[1]], {}, r"atoms 2 \(H\) and 3 \(H\) are in the same"),
        (["H", "H"], BOND, {"multiplicity": 2}, "must be odd, from 1 to 3"),
        (["H", "H"], BOND, {"multiplicity": 0}, "do not fit"),
        (["H", "H"], BOND, {"multiplicity": 5}, "do not fit"),
        (["H", "H"], BOND, {"charge": 1, "multiplicity": 1}, "must be even"),
        (["H", "H"], BOND, {"charge": 2}, "no electrons"),
        (["H", "H"], BOND, {"charge": 0.5}, "whole number for charge"),
        (["H", "H"], BOND, {"multiplicity": True}, "whole number for multiplicity"),
        (["H", "H"], BOND, {"basis": 3}, "text for basis"),
    ],
)
def test_errors_name_their_cause(symbols, coordinates, options, message):
    with pytest.raises(MoleculeError, match=message):
        Molecule(symbols, coordinates, **options)


def test_unknown_unit():
    with pytest.raises(OptionError, match="unknown unit 'nm'"):
        Molecule(["H", "H"], BOND, unit="nm")
