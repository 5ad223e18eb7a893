"""Transpiled circuits against Qiskit's own synthesis, as matrices with their global phase."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, QAOAAnsatz
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager
from qiskit.transpiler.passes import HLSConfig, RemoveBarriers
from qiskit_aer import AerSimulator

import chemlex

LINE = CouplingMap.from_line(6)
BACKEND = GenericBackendV2(6, coupling_map=LINE, control_flow=True, seed=1)
H = SparsePauliOp(["XYZ", "ZZI", "III", "YIX", "IXX", "ZII"], [0.3, -0.5, 0.7, 0.2, 0.9, 0.4])
K = SparsePauliOp(["ZXY", "XXI", "YZZ"], [0.6, 0.1, -0.8])
STAGES = [{f"{stage}_method": "chemlex"} for stage in ("init", "layout", "routing")]
WAYS = [*STAGES, STAGES[0] | STAGES[1] | STAGES[2], {}]


def through(circuit, way, level=1, options=(), **settings):
    # With a stage, the synthesis plugin only carries the options.
    config = HLSConfig(PauliEvolution=[("chemlex", {"effort": "fast", **dict(options)})])
    settings |= {"optimization_level": level, "seed_transpiler": 3, "hls_config": config}
    return transpile(circuit, **way, **settings)


def evolving(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def assert_same(result, circuit):
    assert set(result.parameters) == set(circuit.parameters)
    values = {parameter: 0.4 + k for k, parameter in enumerate(circuit.parameters)}
    wide = QuantumCircuit(result.num_qubits).compose(circuit.decompose(reps=4))
    expected = Operator(wide.assign_parameters(values))
    actual = Operator.from_circuit(result.assign_parameters(values))
    np.testing.assert_allclose(actual.data, expected.data, atol=1e-6)


def assert_fits(result, backend):
    for item in result.data:
        qubits = tuple(result.find_bit(qubit).index for qubit in item.qubits)
        assert item.name == "barrier" or backend.target.instruction_supported(item.name, qubits)


def mixed():
    circuit = QuantumCircuit(5, global_phase=0.2)
    circuit.h(range(5))
    circuit.swap(0, 3)
    circuit.cx(1, 4)
    circuit.append(PauliEvolutionGate(H, Parameter("t")), [4, 0, 2])
    circuit.append(PauliEvolutionGate(K, 0.7), [1, 4, 3])
    circuit.ccx(0, 1, 3)
    circuit.swap(2, 3)
    circuit.barrier()
    circuit.append(PauliEvolutionGate(K, Parameter("u"), synthesis=LieTrotter(2)), [3, 2, 0])
    return circuit


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", [None, [5, 0, 3, 1, 2]])
def test_every_way_and_level_gives_the_same_unitary(way, level, layout):
    circuit = mixed()
    result = through(
        circuit, way, level, backend=BACKEND, initial_layout=layout, qubits_initially_zero=False
    )
    assert_fits(result, BACKEND)
    assert_same(result, circuit)
    assert layout is None or result.layout.initial_index_layout(True) == layout


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("device", [{}, {"coupling_map": LINE}, {"basis_gates": ["u", "cz"]}])
def test_without_a_backend(way, device):
    circuit = mixed()
    assert_same(through(circuit, way, 2, qubits_initially_zero=False, **device), circuit)


@pytest.mark.parametrize(
    "operator",
    [H, [H, K], [K], SparseObservable.from_list([("X+1", 0.3), ("rZI", 0.8), ("YYZ", 0.5)])],
)
@pytest.mark.parametrize(
    "rule", [LieTrotter(3), SuzukiTrotter(2, 2), SuzukiTrotter(4), LieTrotter(insert_barriers=True)]
)
def test_product_formulas(operator, rule):
    circuit = evolving(PauliEvolutionGate(operator, 0.9, synthesis=rule))
    assert_same(chemlex.SynthesizeEvolutions("line-4", effort="fast")(circuit), circuit)


@pytest.mark.parametrize("kind", [np.array, tuple, iter])
def test_the_pass_takes_edges_and_a_layout_of_any_sequence_type(kind):
    synthesis = chemlex.SynthesizeEvolutions(kind([[0, 1], [1, 2]]), initial_layout=kind([2, 0, 1]))
    for operator in (H, K):
        circuit = evolving(PauliEvolutionGate(operator, 0.9))
        result = synthesis(circuit)
        assert result.layout.initial_index_layout() == [2, 0, 1]
        assert_same(result, circuit)


@pytest.mark.parametrize("rule", [QDrift(seed=1), MatrixExponential()])
def test_other_formulas_are_left_alone(rule):
    circuit = evolving(PauliEvolutionGate(K, 0.9, synthesis=rule))
    assert chemlex.SynthesizeEvolutions()(circuit).count_ops() == {"PauliEvolution": 1}


@pytest.mark.parametrize("way", STAGES)
def test_a_stage_alone_costs_what_synthesize_does(way):
    rng = np.random.default_rng(0)
    labels = ["".join(rng.choice(list("IXYZ"), 6)) for _ in range(30)]
    operator = SparsePauliOp(labels, rng.uniform(0.1, 0.3, 30))
    gate = PauliEvolutionGate(operator, synthesis=LieTrotter(preserve_order=False))
    result = transpile(evolving(gate), BACKEND, optimization_level=1, **way)
    direct = chemlex.synthesize(operator, BACKEND, effort="fast")
    assert result.count_ops()["cx"] <= 1.25 * direct.metrics.cx


def test_free_order_is_a_product_of_the_terms_in_some_order():
    gate = PauliEvolutionGate(K, 0.9, synthesis=LieTrotter(preserve_order=False))
    actual = Operator.from_circuit(chemlex.SynthesizeEvolutions("line-3")(evolving(gate)))
    orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]
    assert actual in [Operator(PauliEvolutionGate(K[order], 0.9).definition) for order in orders]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
def test_nested_and_annotated_gates(way):
    circuit = QuantumCircuit(4)
    circuit.compose(QAOAAnsatz(SparsePauliOp(["ZZII", "ZIZZ", "IZIZ"]), reps=2), inplace=True)
    expected, inner = circuit.copy(), evolving(PauliEvolutionGate(H, 0.3))
    circuit.append(inner.to_gate().control(annotated=True), [2, 0, 3, 1])
    expected.unitary(Operator(inner.decompose().control(annotated=False)), [2, 0, 3, 1])
    assert_same(through(circuit, way, backend=BACKEND, qubits_initially_zero=False), expected)


@pytest.mark.parametrize("way", WAYS)
def test_counts_with_resets_and_control_flow(way):
    # Each evolution flips the qubits under its X and Y letters, so there is one outcome.
    def flip(label, time=np.pi / 2):
        return PauliEvolutionGate(SparsePauliOp(label), time)

    circuit = QuantumCircuit(5, 5)
    circuit.reset(range(5))
    circuit.append(flip("XZY"), [4, 1, 0])
    circuit.measure(4, 4)
    with circuit.if_test((circuit.clbits[4], 1)):
        circuit.append(flip("XXZ"), [0, 3, 1])
    with circuit.for_loop([1, 2]) as index:
        circuit.append(flip("ZYZ", index * np.pi / 2), [0, 2, 4])
    circuit.reset(0)
    circuit.append(flip("ZZX"), [3, 0, 2])
    circuit.measure(range(5), range(5))
    result = through(circuit, way, 2, backend=BACKEND)
    assert AerSimulator().run(result, shots=8).result().get_counts() == {"10110": 8}


@pytest.mark.parametrize("way", WAYS[1:4])
@pytest.mark.parametrize("basis", [["cz", "rz", "sx", "x"], ["rzz", "rz", "sx", "x"]])
def test_dead_edges_and_expectation_values(way, basis):
    backend = GenericBackendV2(7, basis, coupling_map=CouplingMap.from_ring(7), seed=2)
    for edge in list(backend.target[basis[0]]):
        report = InstructionProperties(error=1 if 1 in edge else 0.01)
        backend.target.update_instruction_properties(basis[0], edge, report)
    circuit = mixed().assign_parameters([0.3, 0.8])
    result = through(circuit, way, 2, backend=backend)
    assert not any(result.qubits[1] in item.qubits for item in result.data)
    observable = SparsePauliOp(["XZIYI", "ZIIXX", "IIZII"], [1, 2, 3])
    expected = Statevector(circuit.decompose()).expectation_value(observable)
    actual = Statevector(result).expectation_value(observable.apply_layout(result.layout))
    assert actual == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("way", STAGES)
def test_a_circuit_without_evolutions(way):
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 3, 1)
    circuit.cx(2, 0)
    assert_same(through(circuit, way, 2, backend=BACKEND), circuit)


def test_the_pass_runs_twice_and_takes_a_layout():
    synthesis = chemlex.SynthesizeEvolutions("ring-6", initial_layout=[0, 2, 4, 1, 5])
    for _ in range(2):
        result = synthesis(circuit := mixed())
        assert result.layout.initial_index_layout(True) == [0, 2, 4, 1, 5]
        assert_same(result, circuit)


def test_bad_input_is_named():
    with pytest.raises(chemlex.OptionError, match="effort"):
        through(mixed(), STAGES[2], options={"effort": "hard"}, backend=BACKEND)
    with pytest.raises(chemlex.DeviceError, match="5 qubits"):
        chemlex.SynthesizeEvolutions("line-3")(mixed())
    with pytest.raises(chemlex.OperatorError, match="finite"):
        chemlex.SynthesizeEvolutions()(evolving(PauliEvolutionGate(K, np.inf)))


def test_other_transpiles_load_only_the_entry_points():
    code = "import sys, qiskit; qiskit.transpile(qiskit.QuantumCircuit(1)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "chemlex.transpiler.plugins" in loaded
    assert "numba" not in loaded


def test_a_parameter_with_no_effect_is_kept():
    circuit = evolving(PauliEvolutionGate(SparsePauliOp(["XYZ", "ZZZ"], [0, 0]), Parameter("t")))
    assert_same(through(circuit, STAGES[2], 3, backend=BACKEND), circuit)


def test_final_measurements_stay_final():
    circuit = QuantumCircuit(4, 1)
    circuit.measure(1, 0)
    circuit.append(PauliEvolutionGate(K), [0, 2, 3])
    result = chemlex.SynthesizeEvolutions("line-4", initial_layout=range(4))(circuit)
    assert "measure" not in result.remove_final_measurements(inplace=False).count_ops()


def test_a_pass_that_removes_a_held_barrier_is_noticed():
    manager = generate_preset_pass_manager(1, BACKEND, routing_method="chemlex")
    manager.post_init = PassManager([RemoveBarriers()])
    with pytest.raises(chemlex.OptionError, match="run that pass before the init stage or after"):
        manager.run(mixed())
    manager.post_init = None
    for stage in ("pre_init", "post_routing"):
        setattr(manager, stage, PassManager([RemoveBarriers()]))
        result = manager.run(circuit := mixed())
        assert "barrier" not in result.count_ops()
        assert_same(result, circuit)
        setattr(manager, stage, None)


@pytest.mark.parametrize("way", STAGES)
def test_a_measurement_stays_before_a_condition_that_does_not_list_its_bit(way):
    circuit, body = QuantumCircuit(4, 2), QuantumCircuit(1)
    body.x(0)
    circuit.append(PauliEvolutionGate(SparsePauliOp("ZZX"), np.pi / 2), [0, 1, 2])
    circuit.measure(0, 0)
    circuit.if_test((circuit.clbits[0], 1), body, [3], [])
    circuit.measure(3, 1)
    result = through(circuit, way, backend=BACKEND)
    assert AerSimulator().run(result, shots=4).result().get_counts() == {"11": 4}


def controlled_forms(state):
    """Each is the first's unitary, under two controls."""
    gate = PauliEvolutionGate(H, 0.3, synthesis=SuzukiTrotter(2))
    inner = evolving(gate)
    inner.global_phase = 0.4
    inner.sx(1)
    wrapped, options = inner.to_gate(), {"ctrl_state": state, "annotated": False}
    nested = wrapped.control(1, ctrl_state=state >> 1, annotated=True)
    return inner, [
        wrapped.control(2, **options),
        wrapped.control(2, ctrl_state=state, annotated=True),
        nested.control(1, ctrl_state=state & 1, annotated=True),
    ]


@pytest.mark.parametrize("state", [1, 3])
def test_controls_reach_the_evolutions_in_a_wrapped_circuit(state):
    inner, forms = controlled_forms(state)
    expected = QuantumCircuit(5)
    chosen = np.diag(np.arange(4) == state)
    body = Operator(inner.decompose("PauliEvolution")).data
    expected.unitary(np.kron(body, chosen) + np.kron(np.eye(8), np.eye(4) - chosen), range(5))
    theirs = transpile(evolving(forms[0]), BACKEND, optimization_level=1, seed_transpiler=3)
    for form, way in zip(forms, (STAGES[0] | STAGES[2], STAGES[2], STAGES[1]), strict=True):
        result = through(evolving(form), way, backend=BACKEND, qubits_initially_zero=False)
        assert_fits(result, BACKEND)
        assert_same(result, expected)
        assert result.count_ops()["cx"] < theirs.count_ops()["cx"] / 3


def test_a_bound_controlled_circuit_keeps_its_values():
    inner = evolving(PauliEvolutionGate(K, Parameter("t")))
    circuit = inner.control(annotated=False).assign_parameters([0.8])
    expected = inner.assign_parameters([0.8]).decompose().control(annotated=False)
    result = through(circuit, STAGES[0], backend=BACKEND, qubits_initially_zero=False)
    assert_same(result, expected)


@pytest.mark.parametrize("way", WAYS[2:])
@pytest.mark.parametrize(("order", "state"), [(2, 0), (2, 1), (4, 1)])
def test_one_control_on_a_mirrored_formula(way, order, state):
    gate = PauliEvolutionGate(H, Parameter("t"), synthesis=SuzukiTrotter(order, 2))
    circuit = QuantumCircuit(5)
    circuit.append(gate.control(ctrl_state=state), [2, 4, 0, 3])
    assert_same(through(circuit, way, backend=BACKEND, qubits_initially_zero=False), circuit)


@pytest.mark.parametrize("order", [1, 2])
def test_a_controlled_gate_in_a_free_order_does_nothing_at_zero(order):
    gate = PauliEvolutionGate(
        K, 0.9, synthesis=SuzukiTrotter(order, preserve_order=False)
    ).control()
    actual = Operator.from_circuit(chemlex.SynthesizeEvolutions("line-4")(evolving(gate))).data
    orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]
    gates = [PauliEvolutionGate(K[each], 0.9, synthesis=SuzukiTrotter(order)) for each in orders]
    products = [Operator(each.definition) for each in gates]
    np.testing.assert_allclose(actual[::2, ::2], np.eye(8), atol=1e-9)
    assert Operator(actual[1::2, 1::2]) in products
