"""VQE as bonds stretch.

Molecules, ions and radicals in STO-3G with a frozen core, with every distance scaled.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from math import cos, radians, sin

import numpy as np

import chemlex
from benchmarks.markdown import Cell, table
from benchmarks.registry import Settings

SCALES = (1.0, 1.5, 2.0)
# In hartree.
_FAR = 0.01
# What a warning must say to count, and the table's word for it.
_CAUSES = {
    "strongly correlated": "correlation",
    "another symmetry": "state",
    "breaks the molecule's symmetry": "reference",
    "tears excitations apart": "ordering",
    "miss this much correlation": "ansatz",
    "does not conserve total spin": "spin",
    "wrong number of electrons": "leakage",
    "stopped after": "iterations",
}


def _pair(first: str, second: str, length: float) -> str:
    return f"{first} 0 0 0; {second} 0 0 {length}"


def _bent(centre: str, length: float, angle: float) -> str:
    y, z = length * sin(radians(angle / 2)), length * cos(radians(angle / 2))
    return f"{centre} 0 0 0; H 0 {y} {z}; H 0 {-y} {z}"


def _ring(count: int, radius: float, centre: str = "") -> str:
    angles = [radians(360 * k / count) for k in range(count)]
    atoms = [f"H {radius * cos(angle)} {radius * sin(angle)} 0" for angle in angles]
    return "; ".join([f"{centre} 0 0 0"] * bool(centre) + atoms)


# Geometry near equilibrium, charge and multiplicity.
SPECIES: dict[str, tuple[str, int, int]] = {
    "LiH": ("LiH", 0, 1),
    "OH": (_pair("O", "H", 0.97), 0, 2),
    **{name: (name, 0, 1) for name in ("H2", "H4", "H6", "BeH2", "H2O", "NH3", "HF", "HCl", "N2")},
    "square H4": (_ring(4, 0.87), 0, 1),
    "BH": (_pair("B", "H", 1.23), 0, 1),
    "C2": (_pair("C", "C", 1.24), 0, 1),
    "CO": (_pair("C", "O", 1.13), 0, 1),
    "F2": (_pair("F", "F", 1.41), 0, 1),
    "Li2": (_pair("Li", "Li", 2.67), 0, 1),
    "singlet CH2": (_bent("C", 1.11, 102), 0, 1),
    "HeH+": (_pair("He", "H", 0.77), 1, 1),
    "H3+": (_ring(3, 0.50), 1, 1),
    "CH+": (_pair("C", "H", 1.13), 1, 1),
    "OH-": (_pair("O", "H", 0.96), -1, 1),
    "NH2-": (_bent("N", 1.03, 102), -1, 1),
    "H2O+": (_bent("O", 1.00, 109), 1, 2),
    "N2+": (_pair("N", "N", 1.12), 1, 2),
    "O2-": (_pair("O", "O", 1.35), -1, 2),
    "BeH": (_pair("Be", "H", 1.34), 0, 2),
    "CH": (_pair("C", "H", 1.12), 0, 2),
    "NO": (_pair("N", "O", 1.15), 0, 2),
    "NH2": (_bent("N", 1.02, 103), 0, 2),
    "CH3": (_ring(3, 1.08, "C"), 0, 2),
    "NH": ("NH", 0, 3),
    "CH2": ("CH2", 0, 3),
    "O2": (_pair("O", "O", 1.21), 0, 3),
}


def run(settings: Settings) -> Iterator[str]:
    rows: list[list[Cell]] = []
    tally: Counter[str] = Counter()
    for name in list(SPECIES)[: 2 if settings.smoke else None]:
        rows.append([name])
        for scale in SCALES:
            for error, causes in _errors(*SPECIES[name], scale):
                is_far = abs(error) > _FAR
                tally.update(runs=1, far=is_far, silent=is_far and not causes)
                rows[-1].append(f"{1000 * error:z.1f}" + (f" ({causes})" if causes else ""))
    yield (
        f"Of {tally['runs']} runs on {len(rows)} species, {tally['far']} end more than "
        f"{1000 * _FAR:.0f} mHa from FCI, {tally['silent']} of them without a warning that names "
        "a cause."
    )
    yield "`vqe` less FCI in mHa, with the causes that its warnings name:"
    header = [f"{scale} ×, {order}" for scale in SCALES for order in ("input order", "free")]
    yield table(["species", *header], rows)
    if tally["silent"]:
        raise AssertionError(f"a poor result gave no warning:\n{table(['species', *header], rows)}")


def _errors(source: str, charge: int, spin: int, scale: float) -> Iterator[tuple[float, str]]:
    given = chemlex.read_molecules(source, charge=charge, multiplicity=spin)[0]
    points = scale * np.array(given.coordinates)
    molecule = chemlex.Molecule(given.symbols, points, charge=charge, multiplicity=spin)
    with warnings.catch_warnings(action="ignore"):
        ansatz = chemlex.uccsd(molecule, freeze_core=True, taper=True)
        forms = ansatz, ansatz.compile(effort="fast")
    exact = ansatz.fci_energy()
    for form in forms:
        with warnings.catch_warnings(record=True, action="always") as caught:
            energy = chemlex.vqe(form).energy
        said = " ".join(str(each.message) for each in caught)
        yield energy - exact, ", ".join(word for text, word in _CAUSES.items() if text in said)
