"""A molecule's UCCSD ansatz and Hamiltonian on qubits: all that the compiler needs of chemistry."""

from __future__ import annotations

from dataclasses import dataclass

from chemlex.chemistry.qubits.tapering import Tapering
from chemlex.chemistry.solvers.excitations import Excitation
from chemlex.chemistry.solvers.integrals import Integrals
from chemlex.chemistry.solvers.orbitals.orientation import Orientation
from chemlex.chemistry.solvers.orbitals.point_groups import PointGroup
from chemlex.pauli.strings import PauliSum
from chemlex.support.arrays import Flags, Indices, Reals


@dataclass(frozen=True)
class LeftOut:
    """What the options took away from full UCCSD.

    Attributes:
        frozen_orbitals: Spatial orbitals kept doubly occupied, below the active space.
        virtual_orbitals: Spatial orbitals kept empty, above it.
        by_symmetry: Excitations of the active space that symmetry forbids.
        by_threshold: Other excitations, whose amplitudes are under the threshold.
        qubits: Qubits that tapering dropped.
    """

    frozen_orbitals: int
    virtual_orbitals: int
    by_symmetry: int
    by_threshold: int
    qubits: int


@dataclass(frozen=True, eq=False)
class QubitProblem:
    """The result of `build_problem`.

    Attributes:
        name: The bundled name, the molecule's own name, or its formula.
        basis: The basis in compact spelling, such as "sto3g"; or "custom", or "unspecified".
        encoding: "JW", "BK" or "parity".
        gadgets: Excitation k at amplitude t is exp(t (T_k − T_k†)), the product over its rows g of
            exp(−i t coefficients[g] strings[g]). The rows of one excitation commute.
        blocks: For each gadget the index of its excitation, ascending.
        excitations: The operators T_k: singles, then doubles.
        amplitudes: The starting amplitude of each excitation; 0 if `point_group` forbids it.
        amplitude_source: "CCSD", or "MP2" where CCSD gave nothing usable.
        reference: The Hartree–Fock basis state, qubit 0 first.
        hamiltonian: In total energies (hartree), so with an identity term.
        hf_energy: The energy of `reference`.
        charge: The molecule's net charge; None if the input has only integrals.
        num_orbitals: The number of active spatial orbitals. All orbital numbers count from the
            first of them.
        num_alpha: The number of active α electrons.
        num_beta: Likewise for β; never more than `num_alpha`.
        orientation: The frame in which the molecule was solved; None if the input came solved.
        point_group: The largest subgroup of D2h that the Hartree–Fock solution keeps. Integrals
            that it forbids vanish only as far as the geometry is symmetric.
            None if the input came solved.
        irreps: Each spatial orbital's irrep in `point_group`, numbered as in PySCF, so that the
            irrep of a product is the XOR. For a solved input, labels found from the integrals.
        integrals: The Hamiltonian of the active space; its constant holds the frozen orbitals.
        occupation_map: Of shape (spin orbitals, qubits). The basis state `bits` has the occupations
            (occupation_map @ bits + occupation_offset) mod 2, with α at 2p and β at 2p + 1.
        occupation_offset: See `occupation_map`.
        tapering: The qubits dropped from the encoding's 2 · `num_orbitals`; see `taper_operator`.
        left_out: What the options took away.
        dipole_constant: The dipole of the nuclei and frozen orbitals, in atomic units, in the
            user's axes and about their origin. None if the input has no geometry or no orbitals.
        dipole_integrals: Of shape (3, orbitals, orbitals), with the electron's sign: the dipole is
            dipole_constant[k] + Σ dipole_integrals[k,p,q] a†(pσ) a(qσ). None likewise.
    """

    name: str
    basis: str
    encoding: str
    gadgets: PauliSum
    blocks: Indices
    excitations: tuple[Excitation, ...]
    amplitudes: Reals
    amplitude_source: str
    reference: Flags
    hamiltonian: PauliSum
    hf_energy: float
    charge: int | None
    num_orbitals: int
    num_alpha: int
    num_beta: int
    orientation: Orientation | None
    point_group: PointGroup | None
    irreps: Indices
    integrals: Integrals
    occupation_map: Flags
    occupation_offset: Flags
    tapering: Tapering
    left_out: LeftOut
    dipole_constant: Reals | None
    dipole_integrals: Reals | None

    @property
    def num_qubits(self) -> int:
        """The number of logical qubits."""
        return len(self.reference)

    @property
    def multiplicity(self) -> int:
        """2S + 1 of the reference."""
        return self.num_alpha - self.num_beta + 1
