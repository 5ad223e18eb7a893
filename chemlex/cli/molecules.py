"""`chemlex molecules`."""

from __future__ import annotations

from chemlex.chemistry.molecules.bundled import bundled_files
from chemlex.chemistry.molecules.inputs import read_molecule
from chemlex.cli.listing import print_rows


def run(as_json: bool = False) -> None:
    molecules = [read_molecule(name) for name in bundled_files()]
    rows = [
        {"name": each.name, "electrons": each.num_electrons, "multiplicity": each.multiplicity}
        for each in molecules
    ]
    print_rows(rows, as_json)
