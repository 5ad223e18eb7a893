"""A batch's solved geometries. They are a cache: a later release may solve them again."""

from __future__ import annotations

from chemlex.chemistry.molecules.molecule import Molecule
from chemlex.chemistry.solvers.correlated import Correlated
from chemlex.chemistry.solvers.excitations import uccsd_excitations
from chemlex.chemistry.solvers.orbitals.matching import Shapes
from chemlex.chemistry.solvers.system import System, atoms_of
from chemlex.storage.archive import Kind, read_archive, write_archive
from chemlex.storage.chemistry import (
    dipole_tree,
    integrals_tree,
    read_dipole,
    read_integrals,
    read_standing,
    standing_tree,
)
from chemlex.storage.fields import Damage

_KIND = Kind("chemlex solved geometry", 1)
_MAX_MOMENTUM = 15


def write_point(path: object, key: str, point: Correlated, warnings: list[str]) -> None:
    """`key` says what was solved."""
    system = point.system
    assert system.shapes is not None
    tree = {
        "key": key,
        "integrals": integrals_tree(system.integrals),
        "dipole": dipole_tree(system.dipole),
        "irreps": system.irreps,
        "frozen_orbitals": system.frozen_orbitals,
        "virtual_orbitals": system.virtual_orbitals,
        **system.shapes._asdict(),
        "standing": standing_tree(system.standing),
        "amplitudes": point.amplitudes,
        "amplitude_source": point.source,
        "warnings": warnings,
    }
    write_archive(path, _KIND, tree)


def read_point(
    path: object, key: str, molecule: Molecule, basis: str
) -> tuple[Correlated, list[str]]:
    with read_archive(path, _KIND) as file:
        file.text("key", [key])
        integrals = read_integrals(file.section("integrals"))
        size = integrals.num_orbitals
        if (dipole := read_dipole(file, size)) is None:
            raise Damage("it has no dipole")
        momenta = file.indices("momenta", (None,), _MAX_MOMENTUM + 1)
        system = System(
            name=molecule.name or molecule.formula,
            basis=basis,
            charge=molecule.charge,
            integrals=integrals,
            irreps=file.indices("irreps", (size,), 8),
            frozen_orbitals=file.whole("frozen_orbitals"),
            virtual_orbitals=file.whole("virtual_orbitals"),
            dipole=dipole,
            atoms=atoms_of(molecule),
            shapes=Shapes(
                file.reals("points", (len(molecule.symbols), 3)),
                momenta,
                file.reals("vectors", (int((2 * momenta + 1).sum()), size)),
                file.reals("filled", (int((2 * momenta + 1).sum()), None)),
            ),
            standing=read_standing(file),
        )
        amplitudes = file.reals("amplitudes", (len(uccsd_excitations(integrals.occupied)),))
        return Correlated(system, amplitudes, file.text("amplitude_source")), file.texts("warnings")
