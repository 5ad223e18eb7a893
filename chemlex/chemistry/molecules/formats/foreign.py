"""Formats that chemlex does not read: their names, and the way in."""

from __future__ import annotations

import re
from typing import NamedTuple

_STATE = "and state the charge and multiplicity, which that does not carry over"
_NUMBER = r"[-+]?\d*\.\d+"


class _Foreign(NamedTuple):
    name: str
    code: str  # Open Babel's
    signature: str


# Outputs first, since they quote their input.
_FOREIGN = (
    _Foreign("a Molden file", "molden", r"^\[molden format\]|^\[atoms\]"),
    _Foreign("a Gaussian fchk file", "fchk", r"^number of atoms +i +\d+$"),
    _Foreign("a Gaussian output", "g16", r"^entering gaussian|^(?:standard|input) orientation:"),
    _Foreign("an ORCA output", "orca", r"\* O   R   C   A \*"),
    _Foreign("a PDB file", "pdb", rf"^(?:atom  |hetatm)[ \d]{{5}} .{{16,20}} *{_NUMBER}"),
    _Foreign("a Mol2 file", "mol2", r"^@<tripos>"),
    _Foreign("a CIF file", "cif", r"^_atom_site[_.]"),
    _Foreign("a CML file", "cml", r"<atomArray"),
    _Foreign("a Turbomole file", "tmol", r"^\$coord\b"),
    _Foreign("a GAMESS input", "gamin", r"^\$data\b"),
    _Foreign("a MOPAC input", "mopcrt", rf"^[a-z]{{1,2}}(?: +{_NUMBER} +[-+]?[01]){{3}}$"),
    _Foreign(
        "a Tinker XYZ file", "txyz", rf"\A\d(?:.*\n){{1,2}}1 +[a-z]\S*(?: +{_NUMBER}){{3}} +\d"
    ),
)
# Open Babel reads none of these, but their atoms are lines that chemlex reads.
_BLOCKS = {
    "a Q-Chem input": r"^\$molecule\b",
    "an NWChem or Molpro input": r"^geometry\b",
    "a Psi4 input": r"^molecule\b.{0,80}\{|psi4\.geometry\(",
}
_SMILES = re.compile(r"(?:Cl|Br|[BCNOPSFIcnos]|\[[^\[\]\s]{1,12}\]|[-=#()./\\1-9])+")
# Enough for any header, and little enough to search at once.
_HEAD_LINES, _LINE_LENGTH = 5000, 200


def name_foreign(lines: list[str], suffix: str) -> str | None:
    """The complaint about a text in a format that has no reader here, if it is one."""
    head = "\n".join(line[:_LINE_LENGTH] for line in lines[:_HEAD_LINES])
    for name, code, signature in _FOREIGN:
        if re.search(signature, head, re.I | re.M):
            way = f"convert it with Open Babel (obabel -i{code} FILE -O molecule.xyz)"
            if code == "molden":
                way = "pass pyscf.tools.molden.load(FILE)[0] as the molecule"
            return f"this is {name}, which chemlex does not read; {way}, {_STATE}"
    for name, signature in _BLOCKS.items():
        if re.search(signature, head, re.I | re.M):
            return (
                f"this is {name}, which chemlex does not read; pass its lines of atoms alone, and "
                "state the basis, unit, charge and multiplicity"
            )
    first = "".join(head.split()[:1])
    return name_smiles(first) if suffix in (".smi", ".smiles") else None


def name_smiles(word: str) -> str | None:
    """The complaint about a word that may be SMILES or InChI."""
    digits = re.sub(r"\[.*?\]|\D", "", word[:1000])
    # A ring's number comes twice, unlike a formula's.
    is_closed = all(digits.count(digit) % 2 == 0 for digit in set(digits))
    if word.startswith("InChI="):
        kind, option = "InChI", "-iinchi "
    elif re.match(r"[A-Zcnos\[]", word) and _SMILES.fullmatch(word) and is_closed:
        kind, option = "SMILES", ""
    else:
        return None
    return (
        f"{kind} holds no geometry; make one with Open Babel "
        f"(obabel {option}-:'{word[:200]}' --gen3d -O molecule.mol)"
    )


def name_operator(source: object) -> str | None:
    """The complaint about an operator that was passed as a molecule."""
    kinds = {kind.__name__ for kind in type(source).__mro__}
    if not kinds & {"InteractionOperator", "FermionOperator", "QubitOperator", "SparsePauliOp"}:
        return None
    evolve = "chemlex.synthesize(operator)"
    if kinds & {"InteractionOperator", "FermionOperator"}:
        evolve = "chemlex.synthesize(openfermion.jordan_wigner(operator))"
    return (
        f"this {type(source).__name__} does not tell the number of electrons; pass the "
        "MolecularData or mean field that it came from, or an FCIDUMP from "
        f"pyscf.tools.fcidump.from_integrals. To evolve under it, call {evolve}"
    )
