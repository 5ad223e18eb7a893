"""Make each mistake with a circuit, do as the message says, and arrive at the right answer."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from openfermion import FermionOperator, QubitOperator, hermitian_conjugated
from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_ibm_runtime.fake_provider import FakeLimaV2, FakeManilaV2

import chemlex
from chemlex import compile_molecule, synthesize, trotter_fidelity, uccsd, vqe
from tests import oracles
from tests.advice.test_molecules import near, told

pytestmark = pytest.mark.filterwarnings("error::chemlex.ChemlexWarning")

H2_FCI = -1.137270
OPERATOR = SparsePauliOp(["XY", "ZI"], [0.3, -0.2])


@pytest.fixture
def h2():
    return compile_molecule("H2", effort="fast")


def energy_of(circuit, ansatz):
    if circuit.num_parameters:
        circuit = circuit.assign_parameters(ansatz.initial_point)
    return Statevector(circuit).expectation_value(ansatz.hamiltonian).real


def read_qpy(path):
    with open(path, "rb") as file:
        return qpy.load(file)[0]


@pytest.mark.parametrize(
    ("suffix", "read"), [("qasm", qasm2.load), ("qasm3", qasm3.load), ("qpy", read_qpy)]
)
def test_formats_of_a_circuit(h2, suffix, read, tmp_path):
    with told(rf"end it in .*\.{suffix}"):
        h2.export(tmp_path / "h2.txt")
    h2.export(path := tmp_path / f"h2.{suffix}")
    with told("read it with Qiskit's"):
        chemlex.load(path)
    assert energy_of(read(path), h2) == near(H2_FCI)


def test_parameters_in_openqasm_2(tmp_path):
    compiled = synthesize(OPERATOR, time=Parameter("t"))
    with told("pass parameters="):
        compiled.export(tmp_path / "a.qasm")
    compiled.export(tmp_path / "a.qasm", parameters=[0.7])
    layouts = compiled.initial_layout, compiled.final_layout
    oracles.assert_equal_up_to_phase(
        oracles.logical_matrix(qasm2.load(tmp_path / "a.qasm"), *layouts),
        oracles.dense_product(OPERATOR, compiled.order, 0.7),
    )


def test_changing_only_a_copy(h2, tmp_path):
    h2.circuit.copy().reset(0)
    h2.save(tmp_path / "h2.chemlex")
    assert chemlex.load(tmp_path / "h2.chemlex").energy() == near(H2_FCI)
    h2.circuit.measure_all()
    with told("change only a copy"):
        h2.measured_circuit()
    with told("change only a copy, or export the circuit as .qpy"):
        h2.save(tmp_path / "h2.chemlex")
    h2.export(tmp_path / "h2.qpy")
    assert read_qpy(tmp_path / "h2.qpy") == h2.circuit
    h2.circuit.reset(0)
    with told("change only a copy"):
        h2.energy()


def test_observables(h2):
    hop = FermionOperator("0^ 1^ 3 2")
    with told("add its conjugate"):
        h2.map_observable(hop)
    state = Statevector(h2.circuit.assign_parameters(h2.initial_point))
    value = state.expectation_value(h2.map_observable(hop + hermitian_conjugated(hop)))
    assert abs(value) == near(abs(math.sin(2 * h2.initial_point[0])))
    scaled = SparsePauliOp(["IIII"], np.array([Parameter("a")], object))
    with told("bind its parameters"):
        h2.map_observable(scaled)
    assert state.expectation_value(h2.map_observable(scaled.assign_parameters([2.0]))) == near(2)


def test_occupations_without_an_absorbed_clifford():
    with told("compile without it"):
        compile_molecule("H4", absorb_clifford=True, effort="fast").occupations("0" * 8)
    ansatz = compile_molecule("H4", effort="fast")
    zeros = ansatz.circuit.assign_parameters(0 * ansatz.initial_point)
    (bits,) = Statevector(zeros).probabilities_dict(decimals=9)
    assert ansatz.occupations(str(bits)).tolist() == [1] * 4 + [0] * 4


def test_operators_and_devices_of_a_sensible_size():
    with told("number its qubits from 0"):
        synthesize(QubitOperator("Y50000 X50001", 0.3))
    oracles.assert_matches_dense(synthesize(QubitOperator("Y0 X1", 0.3)), OPERATOR[:1])
    with told("describe only the part to use, numbered from 0"):
        synthesize(OPERATOR, [(50000, 50001)])
    with told("choose a smaller or a sparser device"):
        synthesize(OPERATOR, "complete-3000")
    with told("'heavy-hex-5' has room for 27 qubits"):
        synthesize(OPERATOR, "heavy-hex-27")
    with told("scale them down"):
        synthesize(OPERATOR * 1e300, time=1e300)
    for device in ([(0, 1)], "line-3000", "heavy-hex-5"):
        oracles.assert_matches_stim(synthesize(OPERATOR, device, method="naive"), OPERATOR)
    assert chemlex.Device.heavy_hex(5).num_qubits >= 27


def test_a_shorter_formula(monkeypatch):
    monkeypatch.setenv("CHEMLEX_MAX_GADGETS", "3")
    with told("fewer steps or a lower trotter_order"):
        synthesize(OPERATOR, steps=2, trotter_order=2)
    oracles.assert_matches_dense(synthesize(OPERATOR, steps=1, trotter_order=1), OPERATOR)


@pytest.mark.parametrize("option", [{"taper": True}, {"freeze_core": True}])
def test_a_narrower_simulation(option, monkeypatch):
    monkeypatch.setenv("CHEMLEX_MAX_SIMULATED_QUBITS", "10")
    with told("use taper, freeze_core or active_space"):
        compile_molecule("LiH", method="naive").energy()
    ansatz = compile_molecule("LiH", method="naive", **option)
    assert ansatz.energy() == pytest.approx(-7.882402, abs=3e-4)


def test_a_device_belongs_to_compile():
    with told(r"pass it to the result's compile\(\)"):
        uccsd("H2", "sto3g", "quito")
    assert uccsd("H2").compile("quito").energy() == near(H2_FCI)


def test_blocks_conserve_the_electrons():
    ansatz, far = uccsd("H4"), np.linspace(-1, 1, len(uccsd("H4").excitations))
    with told('compile with ordering="blocks"'):
        ansatz.compile(effort="fast").leakage(far)
    assert ansatz.compile(effort="fast", ordering="blocks").leakage(far) < 1e-12
    with told('thin=False and ordering="blocks"'):
        compile_molecule("H4", thin=True, effort="fast").leakage(far)


def test_more_iterations():
    ansatz = uccsd("H2")
    with pytest.warns(chemlex.ChemlexWarning, match="raise max_iterations, or go on from"):
        stopped = vqe(ansatz, initial_point=[0.6], max_iterations=1)
    assert vqe(ansatz, initial_point=[0.6], max_iterations=50).energy == near(H2_FCI)
    assert vqe(ansatz, initial_point=stopped.parameters).energy == near(H2_FCI)


def test_a_grown_circuit_chooses_its_own_gadgets():
    for option, value in (("thin", True), ("method", "naive")):
        with told(f"leave {option} out"):
            compile_molecule("H2", accuracy=1e-5, **{option: value})
    assert compile_molecule("H2", accuracy=1e-5).energy() == pytest.approx(H2_FCI, abs=1.1e-5)
    with told("give max_cx alone"):
        compile_molecule("H2", accuracy=1e-5, max_cx=0)
    assert compile_molecule("H2", max_cx=0).energy() == near(-1.116684)


def test_an_executor_or_workers():
    with ThreadPoolExecutor(1) as executor:
        with told("pass executor or workers, not both"):
            chemlex.compile_batch(["H2"], executor=executor, workers=1)
        batch = chemlex.compile_batch(["H2"], executor=executor)
    assert batch.ansatzes[0].energy() == near(H2_FCI)


def test_the_subject_of_a_study():
    term = OPERATOR[:1]
    symbolic = SparsePauliOp(["XY"], np.array([Parameter("a")], object))
    for advice, wrong, right in [
        (r"try chemlex.uccsd\('H2'\)", {"source": "H2"}, {"source": uccsd("H2")}),
        ("pass the operator that was synthesised", {"source": synthesize(term)}, {}),
        ("bind the parameters", {"source": symbolic}, {"source": symbolic.assign_parameters([1])}),
        ("use shorter times", {"times": 1e9}, {}),
        ("as a string such as", {"initial_state": [1, 0]}, {"initial_state": "10"}),
        ("0 for a density", {"noise": 0.1, "trajectories": 1}, {"noise": 1e-9, "trajectories": 0}),
    ]:
        usual = {"source": term, "times": 1.0, "methods": "naive"}
        with told(advice):
            trotter_fidelity(**usual | wrong)
        assert trotter_fidelity(**usual | right).fidelity["naive"] == near([1])


def test_the_backend_of_the_noise_as_the_device():
    noise, options = FakeLimaV2(), {"methods": "naive", "initial_layout": [2, 3]}
    operator = SparsePauliOp("XY", 0.3)
    for advice, device in [
        ("pass that backend as device too", FakeManilaV2()),
        ("compile for it", "line-5"),
        ("compile for that backend", "line-9"),
    ]:
        with told(advice):
            trotter_fidelity(operator, 1.0, device=device, noise=noise, **options)
    study = trotter_fidelity(operator, 1.0, device=noise, noise=noise, **options)
    assert study.overlap["naive"] == near([1])
    assert 0.8 < study.fidelity["naive"][0] < 1
