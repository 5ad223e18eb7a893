"""A UCCSD ansatz, before and after it is compiled for a device."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

from chemlex.chemistry.problem import Excitation, QubitProblem
from chemlex.circuits.compiled import CompiledCircuit, assemble, compile_request
from chemlex.circuits.export import is_export, real_parameters
from chemlex.circuits.operators import placed, read_observable
from chemlex.circuits.readout import measured_signs, read_bitstrings
from chemlex.circuits.verification import Request
from chemlex.devices.catalog import as_device
from chemlex.devices.device import Device
from chemlex.errors import OptionError, VerificationError, warn
from chemlex.pauli.strings import PauliStrings, PauliSum
from chemlex.storage.format import Saved, parameter_names, read_ansatz, write_ansatz
from chemlex.support.arrays import Indices, Reals
from chemlex.support.files import check_writable
from chemlex.support.memory import require_memory
from chemlex.support.summaries import summary_html, summary_text
from chemlex.synthesis.options import Options
from chemlex.synthesis.plan import Plan

# Other sectors lie about a hartree away, so this much moves the energy by some 0.1 mHa.
_NOTABLE_LEAKAGE = 1e-4


class _Chemistry:
    """What an ansatz offers both before and after it is compiled."""

    _problem: QubitProblem
    if TYPE_CHECKING:

        def _placed(self, logical: PauliSum) -> SparsePauliOp: ...

    @property
    def name(self) -> str:
        """The molecule's name or formula."""
        return self._problem.name

    @property
    def basis(self) -> str:
        """The name of the basis set."""
        return self._problem.basis

    @property
    def encoding(self) -> str:
        """The fermion-to-qubit encoding: "JW", "BK" or "parity"."""
        return self._problem.encoding

    @property
    def num_qubits(self) -> int:
        """The number of logical qubits."""
        return self._problem.num_qubits

    @property
    def hf_energy(self) -> float:
        """The Hartree–Fock total energy in hartree."""
        return self._problem.hf_energy

    @property
    def excitations(self) -> list[Excitation]:
        """The excitation behind each parameter."""
        return list(self._problem.excitations)

    @property
    def initial_point(self) -> Reals:
        """The coupled-cluster amplitude of each excitation."""
        return self._problem.amplitudes.copy()

    def ccsd_energy(self) -> float:
        """The CCSD total energy in hartree, within the active space."""
        from chemlex.chemistry.solvers.energies import ccsd_energy

        return ccsd_energy(self._problem)

    def fci_energy(self) -> float:
        """The exact total energy in the active space, for the molecule's charge and spin."""
        from chemlex.chemistry.solvers.energies import fci_energy

        return fci_energy(self._problem)

    def map_observable(self, observable: Any) -> SparsePauliOp:
        """Turn an operator into one that fits where `hamiltonian` does.

        It may be a qubit operator on the logical qubits, or an OpenFermion `FermionOperator` in
        which mode 2p is active orbital p with spin α, and 2p + 1 with β.
        """
        from chemlex.chemistry.qubits.observables import is_fermionic, map_fermionic

        if is_fermionic(observable):
            return self._placed(map_fermionic(self._problem, observable))
        return self._placed(read_observable(observable, self.num_qubits))

    def observable(self, name: str) -> SparsePauliOp:
        """One of "number", "spin_z", "spin_squared", "dipole_x", "dipole_y" and "dipole_z".

        The number counts active electrons. The dipole is the total one, in atomic units.
        """
        from chemlex.chemistry.qubits.observables import named_observable

        return self.map_observable(named_observable(self._problem, name))

    def summary(self) -> str:
        """A few lines on what the ansatz holds, what it leaves out and what it costs."""
        return summary_text(self._summary())

    def _repr_html_(self) -> str:
        return summary_html(self._summary())

    def _summary(self) -> dict[str, Any]:
        problem = self._problem
        return {
            "molecule": self.name,
            "basis": self.basis,
            "encoding": self.encoding,
            "charge": problem.charge,
            "multiplicity": problem.multiplicity,
            "num_electrons": problem.num_alpha + problem.num_beta,
            "num_orbitals": problem.num_orbitals,
            "num_qubits": self.num_qubits,
            "num_parameters": len(problem.excitations),
            "num_gadgets": len(problem.blocks),
            "amplitudes": problem.amplitude_source,
            "left_out": asdict(problem.left_out),
            "hf_energy": self.hf_energy,
        }


@dataclass(frozen=True, eq=False, repr=False)
class CompiledAnsatz(_Chemistry, CompiledCircuit):
    """A UCCSD ansatz on a device.

    `circuit` prepares the ansatz's state from |0…0⟩, with one parameter for each excitation.
    `hamiltonian` fits it as it is, so `(circuit, hamiltonian, initial_point)` is an Estimator PUB.

    >>> import chemlex
    >>> ansatz = chemlex.compile_molecule("H2", device="quito")
    >>> round(ansatz.energy(), 5)
    -1.13727
    """

    hamiltonian: SparsePauliOp
    _problem: QubitProblem

    def energy(self, parameters: ArrayLike | None = None) -> float:
        """The noiseless total energy in hartree, from Aer; None means `initial_point`."""
        from chemlex.simulation.aer import expectation_value, unitary_part

        values = check_parameters(self, parameters)
        bound = unitary_part(self.circuit).assign_parameters(values)
        return expectation_value(bound, self.hamiltonian)

    def leakage(self, parameters: ArrayLike | None = None) -> float:
        """The noiseless probability outside the right (Nα, Nβ) sector; None means `initial_point`.

        It comes with a warning if it is large enough to show in the energy.
        """
        from chemlex.simulation.subspace import Simulator

        values = check_parameters(self, parameters)
        return report_leakage(Simulator(self._problem, self.order).leakage(values))

    def occupations(self, bitstrings: str | Iterable[str]) -> Indices:
        """The spin orbitals' occupations behind what `measure_all` gave after `circuit`.

        Entry 2p is active orbital p with spin α, and 2p + 1 with β. Several bitstrings, or a
        dictionary of counts, give one row each.
        """
        if isinstance(bitstrings, str):
            return self.occupations([bitstrings])[0]
        bits = read_bitstrings(bitstrings, self.device.num_qubits)
        rows, offsets = self._problem.occupation_map, self._problem.occupation_offset
        parities = PauliSum(PauliStrings.from_bits(rows & False, rows), 1.0 - 2 * offsets)
        return measured_signs(self._placed(parities), bits).astype(np.int64)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole ansatz for `chemlex.load`; the usual extension is .chemlex.

        A name that ends in .qasm, .qasm3 or .qpy gets the circuit alone, as from `export`.
        """
        if is_export(check_writable(path)):
            self.export(path)
            return
        self._require_unchanged()
        parameters = list(self.circuit.parameters)
        write_ansatz(path, Saved(self._problem, self.device, self._options, self._plan, parameters))

    def _require_unchanged(self) -> None:
        """A file holds what these attributes are built from, so it would drop a change to one."""
        fields = assemble(self._request, self.device, self._options, self._plan)
        built = Ansatz(self._problem)._compiled(fields)
        for name in ("circuit", "hamiltonian", "initial_layout", "final_layout", "order"):
            if getattr(self, name) != getattr(built, name):
                raise OptionError(
                    f"the ansatz's {name} was changed in place, and a saved ansatz cannot hold "
                    "that; change only a copy, or export the circuit as .qpy"
                )

    def _default_parameters(self) -> Reals:
        return self.initial_point

    def _summary(self) -> dict[str, Any]:
        return _Chemistry._summary(self) | CompiledCircuit._summary(self)


@dataclass(frozen=True, eq=False, repr=False)
class Ansatz(_Chemistry):
    """A UCCSD ansatz whose chemistry is solved, ready to compile for any device.

    >>> import chemlex
    >>> chemlex.uccsd("H2").compile("quito").circuit.num_qubits
    5
    """

    _problem: QubitProblem

    @cached_property
    def hamiltonian(self) -> SparsePauliOp:
        """The qubit Hamiltonian on the logical qubits, in total energies."""
        return self._placed(self._problem.hamiltonian)

    def _placed(self, logical: PauliSum) -> SparsePauliOp:
        return placed(logical, list(range(self.num_qubits)), self.num_qubits)

    def compile(
        self,
        device: Any = None,
        *,
        method: str = "search",
        ordering: str = "free",
        effort: str = "default",
        seed: int = 0,
        initial_layout: Sequence[int] | None = None,
        absorb_clifford: bool = False,
    ) -> CompiledAnsatz:
        """Synthesise the ansatz for `device`, with the options of `synthesize`."""
        options = Options(method, ordering, effort, seed, initial_layout, absorb_clifford)
        return self._compile(device, options)

    def _compile(self, device: Any, options: Options) -> CompiledAnsatz:
        request = self._request(options.ordering)
        target, terms = as_device(device, self.num_qubits), len(self._problem.hamiltonian.strings)
        # Qiskit keeps two bytes for each qubit of each term, idle or not, and copies them.
        require_memory(
            6 * terms * target.num_qubits,
            f"a Hamiltonian of {terms} terms on {target.num_qubits} qubits",
            "use a smaller device or active_space",
        )
        return self._compiled(compile_request(request, target, options))

    def _assembled(
        self,
        device: Device,
        options: Options,
        plan: Plan,
        parameters: Sequence[Parameter] | None = None,
    ) -> CompiledAnsatz:
        request = self._request(options.ordering, parameters)
        return self._compiled(assemble(request, device, options, plan))

    def _request(self, ordering: str, parameters: Sequence[Parameter] | None = None) -> Request:
        problem = self._problem
        if parameters is None:
            parameters = [Parameter(name) for name in parameter_names(len(problem.excitations))]
        scales = (2 * problem.gadgets.coefficients).tolist()
        angles = [scale * parameters[k] for scale, k in zip(scales, problem.blocks, strict=True)]
        return Request(problem.gadgets.strings, angles, ordering, problem.blocks, problem.reference)

    def _compiled(self, fields: dict[str, Any]) -> CompiledAnsatz:
        layout, width = fields["final_layout"], fields["device"].num_qubits
        hamiltonian = placed(self._problem.hamiltonian, layout, width, fields["final_clifford"])
        return CompiledAnsatz(**fields, hamiltonian=hamiltonian, _problem=self._problem)

    def __repr__(self) -> str:
        return (
            f"<Ansatz: {self.name}/{self.basis}/{self.encoding}, "
            f"{len(self._problem.excitations)} excitations on {self.num_qubits} qubits>"
        )


def load(path: str | os.PathLike[str]) -> CompiledAnsatz:
    """Read a file that `CompiledAnsatz.save` wrote. No chemistry or synthesis runs again.

    >>> import chemlex, tempfile
    >>> ansatz = chemlex.compile_molecule("H2", device="quito")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ansatz.save(f"{folder}/h2.chemlex")
    ...     chemlex.load(f"{folder}/h2.chemlex").circuit == ansatz.circuit
    True
    """
    saved = read_ansatz(path)
    ansatz = Ansatz(saved.problem)._assembled(*saved[1:])
    try:
        # No energy rests on the ordering, so its proof is left to `verify`.
        replace(ansatz, _request=replace(ansatz._request, ordering="free")).verify()
    except VerificationError as error:
        raise OptionError(f"{path} is damaged: {error}") from None
    return ansatz


def check_parameters(ansatz: _Chemistry, parameters: ArrayLike | None) -> Reals:
    start = ansatz.initial_point
    return start if parameters is None else real_parameters(parameters, len(start))


def report_leakage(leakage: float) -> float:
    if leakage > _NOTABLE_LEAKAGE:
        warn(
            f"a share of {leakage:.1e} of the state has the wrong number of electrons, which "
            'shifts the energy; compile with ordering="blocks" to conserve it exactly'
        )
    return leakage
