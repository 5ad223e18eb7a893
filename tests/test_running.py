"""What users do with a circuit next: estimate, sample, export and transpile."""

import os
import subprocess
import sys

import numpy as np
import pytest
from openfermion import FermionOperator
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import BackendEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator, primitives
from qiskit_ibm_runtime import EstimatorV2, SamplerV2, fake_provider
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import chemlex
from tests.test_backends import make_target

VANISHING = [
    SparsePauliOp(["XZII", "XZII"], [1, -1]),
    SparsePauliOp("IIIZ", 1e-12),
    FermionOperator(),
]


@pytest.mark.parametrize("options", [{}, {"taper": True}, {"absorb_clifford": True}])
def test_a_vanishing_observable_is_zero_in_every_estimator(options):
    target = make_target({(q, q + 1): 0.01 for q in range(3)})
    ansatz = chemlex.compile_molecule("H2", device=target, **options)
    observables = [ansatz.observable(name) for name in ("dipole_x", "dipole_y")]
    observables += map(ansatz.map_observable, VANISHING[2 * ("taper" in options) :])
    pub = ansatz.circuit, observables, ansatz.initial_point
    for estimator in (
        StatevectorEstimator(),
        primitives.EstimatorV2(),
        BackendEstimatorV2(backend=AerSimulator(seed_simulator=0)),
        EstimatorV2(AerSimulator(seed_simulator=0)),
    ):
        assert estimator.run([pub]).result()[0].data.evs == pytest.approx(0, abs=1e-8)


def test_a_small_observable_keeps_its_value():
    compiled = chemlex.synthesize(SparsePauliOp("X", 0.3))
    small = compiled.map_observable(SparsePauliOp("Z", 1e-12))
    assert small == SparsePauliOp("Z", 1e-12)
    assert len(small) == 1
    pub = compiled.circuit, compiled.map_observable(SparsePauliOp("Z", 0))
    assert StatevectorEstimator().run([pub]).result()[0].data.evs == pytest.approx(0, abs=2e-8)


@pytest.mark.parametrize("options", [{}, {"taper": True}, {"encoding": "BK"}])
def test_only_the_qubits_in_use_are_measured_on_a_wide_backend(options):
    ansatz = chemlex.compile_molecule("H2", device=fake_provider.FakeTorino(), **options)
    measured = ansatz.measured_circuit()
    assert measured.count_ops()["measure"] == ansatz.num_qubits
    assert not ansatz.circuit.num_clbits
    result = primitives.SamplerV2(seed=0).run([(measured, ansatz.initial_point)]).result()
    counts = result[0].data.meas.get_counts()
    rows = ansatz.occupations(counts).tolist()
    assert sorted(rows) == [[0, 0, 1, 1], [1, 1, 0, 0]]
    assert list(counts.values())[rows.index([1, 1, 0, 0])] > 980


def test_ibms_sampler_takes_the_measured_circuit():
    backend = fake_provider.FakeNairobiV2()
    ansatz = chemlex.compile_molecule("H2", device=backend)
    sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    result = sampler.run([(ansatz.measured_circuit(), ansatz.initial_point)], shots=100).result()
    counts = result[0].data.meas.get_counts()
    assert ansatz.occupations(max(counts, key=counts.get)).tolist() == [1, 1, 0, 0]


def test_a_qubit_without_readout_is_not_measured():
    target = make_target({(q, q + 1): 0.01 for q in range(4)})
    faulty = type(target)(num_qubits=5)
    for name in target.operation_names:
        sites = {on: props for on, props in target[name].items() if 0 not in on}
        faulty.add_instruction(target.operation_from_name(name), sites)
    ansatz = chemlex.compile_molecule("H2", device=faulty)
    assert is_isa_circuit(ansatz.circuit.measure_all(inplace=False), faulty)  # the complaint
    assert not is_isa_circuit(ansatz.measured_circuit(), faulty)


@pytest.mark.parametrize(
    "time",
    [
        lambda t, s: t**2,
        lambda t, s: 1 / t**3 + s,
        lambda t, s: (t + 2 * s) ** 2,
        lambda t, s: (1 + t**2) ** -2 * s,
        lambda t, s: t * s / 3,
    ],
)
def test_powers_of_a_parameter_are_read_back_from_qasm3(time, tmp_path):
    time = time(Parameter("t"), Parameter("s"))
    compiled = chemlex.synthesize(SparsePauliOp(["XY", "ZI"], [0.3, -0.2]), time=time)
    compiled.export(tmp_path / "a.qasm3")
    values = [0.7, -1.3][: compiled.circuit.num_parameters]
    read = qasm3.load(tmp_path / "a.qasm3").assign_parameters(values)
    assert Operator(read).equiv(Operator(compiled.circuit.assign_parameters(values)))


@pytest.mark.parametrize("time", [np.sin, np.exp, abs, lambda t: t**0.5, lambda t: 2**t])
def test_functions_of_a_parameter_are_refused_with_advice_that_works(time, tmp_path):
    compiled = chemlex.synthesize(SparsePauliOp("XY", 0.3), time=time(Parameter("t")))
    with pytest.raises(chemlex.OptionError, match=r"pass parameters=, or write \.qpy"):
        compiled.export(tmp_path / "a.qasm3")
    compiled.export(tmp_path / "a.qasm3", parameters=[0.7])
    compiled.export(tmp_path / "a.qpy")
    wanted = Operator(compiled.circuit.assign_parameters([0.7]))
    assert Operator(qasm3.load(tmp_path / "a.qasm3")).equiv(wanted)
    with open(tmp_path / "a.qpy", "rb") as file:
        assert Operator(qpy.load(file)[0].assign_parameters([0.7])).equiv(wanted)


@pytest.mark.parametrize("stage", ["routing_method", "layout_method"])
def test_a_clifford_t_basis_warns_until_the_init_stage_is_named_too(stage):
    operator = SparsePauliOp(["XXYZ", "XYYZ", "YXZZ", "ZXYX"], np.pi / 8)
    circuit = QuantumCircuit(4)
    circuit.append(PauliEvolutionGate(operator), range(4))
    options = {
        "basis_gates": ["cx", "h", "s", "sdg", "t", "tdg"],
        "coupling_map": CouplingMap.from_line(4),
        "seed_transpiler": 0,
        stage: "chemlex",
    }
    with pytest.warns(chemlex.ChemlexWarning, match='add init_method="chemlex"'):
        plain = transpile(circuit, **options)
    ours = transpile(circuit, **options, init_method="chemlex")
    assert ours.count_ops().keys() <= set(options["basis_gates"])
    assert ours.count_ops()["cx"] < plain.count_ops()["cx"]
    assert Operator.from_circuit(ours).equiv(Operator.from_circuit(plain), atol=1e-6)


def test_numba_without_its_compiler_is_a_clear_error():
    command = [sys.executable, "-m", "chemlex", "compile", "H2"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.strip().endswith("unset the environment variable NUMBA_DISABLE_JIT")
