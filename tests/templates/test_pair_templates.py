"""Circuits of exact pairs wherever PennyLane takes a template."""

from collections import Counter

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._circuit.layers.pairs.gates import PairUnitary
from tests.systems import reference

X, Y, Z = qml.X, qml.Y, qml.Z
METHODS = ["parameter-shift", "adjoint", "hadamard", "finite-diff", "spsa"]


def chain(p, t):
    """At p[1] = 0 every pair is at the Heisenberg point. Wire 3 is alone, and there is a phase."""
    bonds = [P(i) @ P(i + 1) for i in range(2) for P in (X, Y, Z)]
    fields = [p[1] * np.cos(t), p[1], p[0] * t, p[1], t * p[0]]
    return qml.dot([p[0]] * 6 + fields, [*bonds, Z(0), X(1), Z(3), X(3), qml.I(0)])


def evolution(p=(0.7, 0.4), steps=2, **options):
    options = {"scheme": "CF2:1", "layers": "frame", "gates": "cnots"} | options
    return cfqm.CFQMEvolution(chain, 0.9, steps, params=p, **options)


def circuit(p=(0.7, 0.4), wrap=lambda op: op):
    for wire in range(5):
        qml.Rot(0.3 + wire, 1.1 - 0.4 * wire, 0.7 * wire, wire)
    wrap(evolution(p))
    return qml.expval(Z(0) @ X(4) + X(1) @ Y(3) + Y(2))


def controlled_inverse(op):
    return qml.ctrl(qml.adjoint(op), 4, control_values=0)


def qnode(device, wrap=lambda op: op, **options):
    return qml.QNode(lambda p: circuit(p, wrap), qml.device(device, wires=5), **options)


def slopes(function, p):
    return [(function(p + h) - function(p - h)) / 2e-6 for h in 1e-6 * np.eye(len(p))]


def gradient(framework, function, p):
    if framework == "autograd":
        return qml.grad(function)(qml.numpy.array(p))
    if framework == "torch":
        torch = pytest.importorskip("torch")
        p = torch.tensor(p, requires_grad=True)
        return torch.autograd.grad(function(p), p)[0].numpy()
    jax = pytest.importorskip("jax")
    return jax.jit(jax.grad(function))(jax.numpy.array(p))


@pytest.mark.parametrize("gates", ["cnots", "rotations", "exp"])
def test_the_matrix_is_the_propagator_and_specs_are_the_resources(gates):
    op = evolution(scheme="split4", gates=gates)
    exact = reference(lambda t: chain((0.7, 0.4), t), [0, 0.9], range(4))
    assert np.linalg.norm(qml.matrix(op, wire_order=range(4)) - exact, 2) < 1e-3

    node = qml.QNode(lambda: [qml.apply(op), qml.state()][1], qml.device("default.qubit"))
    specs = qml.specs(node, level="device")().resources
    counted = op.hyperparameters["layout"].resources(2, 4, gates)
    assert specs.depth == counted.depth
    assert specs.gate_sizes[2] == counted.two_qubit_rotations


@pytest.mark.parametrize("wrap", [lambda op: op, controlled_inverse])
def test_every_device_applies_the_matrix(wrap):
    def dense(op):
        qml.QueuingManager.remove(op)
        wrap(qml.QubitUnitary(qml.matrix(op), op.wires))

    expected = qnode("default.qubit", dense)((0.7, 0.4))
    for device in ("default.qubit", "cfqm.qubit", "lightning.qubit", "default.mixed"):
        for p in ((0.7, 0.4), qml.numpy.array([0.7, 0.4])):
            assert qnode(device, wrap)(p) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("wrap", [lambda op: op, qml.adjoint])
def test_a_device_without_wires_orders_them_alike_in_training(wrap):
    def probabilities(p):
        labels = dict(enumerate("dbca"))
        wrap(qml.map_wires(evolution(p), labels, queue=True, replace=True))
        return qml.probs()

    torch, p = pytest.importorskip("torch"), np.array([0.7, 0.4])
    expected = qml.QNode(probabilities, qml.device("default.qubit"))(p)
    for device in ("default.qubit", "cfqm.qubit"):
        found = qml.QNode(probabilities, qml.device(device))(torch.tensor(p, requires_grad=True))
        assert np.abs(found.detach().numpy() - expected).max() < 1e-12


def test_graph_decomposition_estimator_and_openqasm():
    op, names = evolution(), {"RZ", "RY", "CNOT", "GlobalPhase"}
    tape, counts = qml.tape.QuantumScript([op]), Counter(g.name for g in op.decomposition())
    with qml.decomposition.toggle_graph_ctx(True):
        (decomposed,), _ = qml.transforms.decompose(tape, gate_set=names)
    assert Counter(gate.name for gate in decomposed) == counts
    assert qml.estimator.estimate(op, gate_set=names).gate_counts["CNOT"] == counts["CNOT"]

    qiskit = pytest.importorskip("qiskit")
    text = qml.to_openqasm(tape, wires=qml.wires.Wires(range(4)), measure_all=False)
    loaded = qiskit.QuantumCircuit.from_qasm_str(text.partition("gphase")[0])
    found = qiskit.quantum_info.Operator(loaded.reverse_bits()).data
    assert loaded.count_ops()["cx"] == counts["CNOT"]
    assert abs(np.vdot(found, qml.matrix(op, wire_order=range(4)))) == pytest.approx(16)


@pytest.mark.parametrize(
    ("framework", "device", "wrap"),
    [
        *((f, d, controlled_inverse) for f in ("autograd", "torch") for d in ("default", "cfqm")),
        ("autograd", "mixed", qml.adjoint),
    ],
)
def test_backpropagation_at_a_symmetric_coupling(framework, device, wrap):
    name, p = "default.mixed" if device == "mixed" else f"{device}.qubit", np.array([0.7, 0.0])
    expected = slopes(qnode("cfqm.qubit", wrap), p)
    assert np.abs(expected).min() > 1e-3
    assert gradient(framework, qnode(name, wrap), p) == pytest.approx(expected, abs=1e-7)


def test_backpropagation_under_jit():
    H = [[X(0) @ X(1) + Y(0) @ Y(1) + Z(0) @ Z(1), lambda p, t: p[0]], [X(0), lambda p, t: p[1]]]

    def measured(op):
        qml.RX(0.4, 1)
        qml.apply(op)
        return qml.expval(Y(0))

    def cost(p):
        op = cfqm.CFQMEvolution([*H, Z(1) @ Z(2)], 0.5, 1, scheme="CF2:1", params=p, layers="pairs")
        return sum(qml.QNode(measured, qml.device(d))(op) for d in ("default.qubit", "cfqm.qubit"))

    p = np.array([0.7, 0.0])
    assert gradient("jax", cost, p) == pytest.approx(slopes(cost, p), abs=1e-7)


def test_the_adjoint_method_of_our_device_works():
    node, p = qnode("cfqm.qubit", diff_method="adjoint"), np.array([0.7, 0.0])
    assert gradient("autograd", node, p) == pytest.approx(slopes(node, p), abs=1e-7)


@pytest.mark.parametrize(
    ("framework", "device", "method", "wrap"),
    [
        *(("autograd", "default.qubit", method, lambda op: op) for method in METHODS),
        ("autograd", "cfqm.qubit", "parameter-shift", controlled_inverse),
        ("autograd", "lightning.qubit", "best", controlled_inverse),
        ("torch", "lightning.qubit", "adjoint", lambda op: op),
        ("jax", "lightning.qubit", "adjoint", lambda op: op),
    ],
)
@pytest.mark.parametrize("graph", [False, True])
def test_methods_that_work_gate_by_gate_are_refused(framework, device, method, wrap, graph):
    options = {"gradient_kwargs": {"mode": "direct"}} if method == "hadamard" else {}
    node = qnode(device, wrap, diff_method=method, **options)
    with qml.decomposition.toggle_graph_ctx(graph), pytest.raises(ValueError, match="backprop"):
        gradient(framework, node, np.array([0.7, 0.0]))


def test_gradient_transforms_are_refused():
    with pytest.raises(ValueError, match="backprop"):
        qml.gradients.param_shift(qnode("default.qubit"))(qml.numpy.array([0.7, 0.0]))


def test_other_gates_train_beside_constant_pairs():
    def cost(x):
        qml.RY(x[0], 1)
        return circuit()

    node = qml.QNode(cost, qml.device("lightning.qubit", wires=5))
    assert gradient("autograd", node, [0.3]) == pytest.approx(slopes(node, np.array([0.3])))


@pytest.mark.parametrize("p", [(0.0, 0.0), (0.0, 0.8), (np.pi / 2, 0.0), (0.5, 0.3)])
def test_a_wire_alone_trains_by_parameter_shift_even_at_the_poles(p):
    @qml.qnode(qml.device("default.qubit"), diff_method="parameter-shift")
    def node(p):
        qml.Rot(0.3, 1.1, 0.4, 0)
        qml.Hadamard(1)
        H = [
            [X(0), lambda p, t: p[0]],
            [Z(0), lambda p, t: p[1] * t],
            [qml.I(0), lambda p, t: p[0]],
        ]
        qml.ctrl(cfqm.CFQMEvolution(H, 1.0, 2, params=p, layers="pairs"), 1)
        return qml.expval(Y(0) @ X(1) + Z(0))

    assert gradient("autograd", node, p) == pytest.approx(slopes(node, np.array(p)), abs=1e-7)


def test_noise_follows_each_gate_and_refuses_a_gradient():
    def noisy(function):
        node = qml.QNode(function, qml.device("default.mixed", wires=5))
        return qml.noise.insert(node, qml.PhaseDamping, 0.01)

    def by_hand(op):
        qml.QueuingManager.remove(op)
        op.decomposition()

    found = noisy(circuit)((0.7, 0.4))
    assert found == pytest.approx(noisy(circuit)((0.7, 0.4), by_hand), abs=1e-12)
    with pytest.raises(ValueError, match="noise"):
        gradient("autograd", noisy(circuit), [0.7, 0.4])


def test_jit_runs_the_gates_of_traced_pairs():
    jax, op = pytest.importorskip("jax"), evolution(steps=1)

    def angles(data):
        rebuilt = qml.ops.functions.bind_new_parameters(op, [data])
        pair = next(gate for gate in rebuilt.decomposition() if len(gate.wires) == 2)
        return [gate.data[0] for gate in pair.decomposition() if gate.data], pair.data[0]

    found, matrix = jax.jit(angles)(op.data[0])
    gates = iter(found)
    plain = PairUnitary(np.array(matrix), [0, 1], frozenset(["XX", "YY", "ZZ"]), "cnots")
    rebuilt = [type(g)(next(gates), g.wires) if g.data else g for g in plain.decomposition()]
    assert np.abs(qml.matrix(qml.tape.QuantumScript(rebuilt), [0, 1]) - matrix).max() < 1e-13


def test_torch_runs_trainable_pairs_without_a_gradient():
    p = pytest.importorskip("torch").tensor([0.7, 0.4], dtype=float, requires_grad=True)
    found = qnode("lightning.qubit", diff_method=None)(p)
    assert found.item() == pytest.approx(qnode("cfqm.qubit")((0.7, 0.4)), abs=1e-7)


@pytest.mark.filterwarnings("error:qjit")
@pytest.mark.parametrize("traced", [False, True])
def test_qjit_compiles_a_loop(traced):
    pytest.importorskip("catalyst")
    node, p = qnode("lightning.qubit"), np.array([0.7, 0.4])
    found = qml.qjit(node)(p) if traced else qml.qjit(lambda: node(p))()
    assert found == pytest.approx(qnode("cfqm.qubit")(p), abs=1e-10)
    if traced:
        with pytest.raises(ValueError, match="backprop"):
            qml.qjit(qml.grad(qnode("lightning.qubit", diff_method="adjoint")))(p)
