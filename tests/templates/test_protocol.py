"""The template works wherever PennyLane takes an operator."""

import copy
import pickle

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from tests.systems import distance, three_group, two_group, unitary

DEVICES = ["default.qubit", "default.mixed", "lightning.qubit"]


def small(**options):
    def hamiltonian(t):
        return three_group(t) + t * qml.I(0) + X(0) @ Y(1)

    return cfqm.CFQMEvolution(hamiltonian, 1.0, 2, scheme="midpoint", **options)


@pytest.fixture(params=[False, True], ids=["plain", "graph"])
def decomposition_system(request):
    if request.param:
        qml.decomposition.enable_graph()
    yield
    qml.decomposition.disable_graph()


@pytest.mark.parametrize("gates", ["rotations", "exp"])
def test_assert_valid(gates):
    qml.ops.functions.assert_valid(small(gates=gates))


def test_assert_valid_with_a_fourier_group():
    hamiltonian = [qml.change_op_basis(qml.QFT([0, 1]), Z(0)), [Z(1), np.cos]]
    qml.ops.functions.assert_valid(cfqm.CFQMEvolution(hamiltonian, 1.0, 1, scheme="midpoint"))


@pytest.mark.parametrize("gates", ["rotations", "exp"])
@pytest.mark.parametrize("device", DEVICES)
def test_modifiers_on_each_device(device, gates, decomposition_system):
    @qml.qnode(qml.device(device, wires=3))
    def circuit():
        qml.H(2)
        qml.pow(small(gates=gates), 2)
        qml.ctrl(qml.adjoint(small(gates=gates)), 2)
        return qml.density_matrix([2, 0, 1])

    matrix = unitary(small())
    state = np.r_[(matrix @ matrix)[:, 0], matrix[:, 0]] / np.sqrt(2)
    np.testing.assert_allclose(circuit(), np.outer(state, state.conj()), atol=1e-12)


@pytest.mark.parametrize("power", [-2, -1, 0, 3, 2.0, -1.0, np.int64(2), np.array(2.0)])
def test_whole_powers(power, decomposition_system):
    @qml.qnode(qml.device("default.qubit", wires=2))
    def circuit():
        qml.pow(small(), power)
        return qml.state()

    expected = np.linalg.matrix_power(unitary(small()), int(power))[:, 0]
    np.testing.assert_allclose(circuit(), expected, atol=1e-12)


@pytest.mark.parametrize("power", [0.5, np.nan, 1j])
def test_other_powers_have_no_decomposition(power):
    assert not qml.pow(small(), power).has_decomposition


def test_decomposes_to_a_gate_set(decomposition_system):
    gate_set = {"RX", "RY", "RZ", "CNOT", "Hadamard", "GlobalPhase"}
    [tape], _ = qml.transforms.decompose(qml.tape.QuantumScript([small()]), gate_set=gate_set)
    assert {gate.name for gate in tape.operations} <= gate_set
    assert distance(qml.matrix(tape, wire_order=[0, 1]), unitary(small())) < 1e-12


def test_finite_shots():
    @qml.set_shots(20_000)
    @qml.qnode(qml.device("default.qubit", seed=1))
    def circuit():
        small()
        return qml.probs([0, 1])

    np.testing.assert_allclose(circuit(), abs(unitary(small())[:, 0]) ** 2, atol=0.015)


def test_specs_and_draw():
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        cfqm.CFQMEvolution(two_group, 1.0, 5, scheme="split4")
        return qml.state()

    counts = qml.specs(circuit, level="device")().resources.gate_counts
    assert sum(counts.values()) == 2 * (5 * 12 + 1)
    assert "CFQMEvolution" in qml.draw(circuit)()
    assert "M0" not in qml.draw(circuit)()


def test_copies():
    op = small()
    mapped = qml.map_wires(op, {0: "a", 1: 0})
    assert mapped.wires.tolist() == ["a", 0]
    for twin in (pickle.loads(pickle.dumps(op)), copy.deepcopy(op), mapped):
        assert distance(unitary(twin), unitary(op)) == 0
        assert (twin.steps, str(twin.scheme)) == (2, "CF2:1")
    assert hash(pickle.loads(pickle.dumps(op))) == hash(op)


def test_the_cache_tells_long_circuits_apart():
    @qml.qnode(qml.device("default.qubit"), cache={})
    def circuit(height):
        bump = [[X(0), lambda t: height * np.exp(-(((t - 0.5) / 0.002) ** 2))]]
        op = cfqm.CFQMEvolution(bump, 1.0, 2000)
        hashes.add(hash(op))
        return qml.expval(Z(0))

    hashes = set()
    for height in (100.0, 200.0):
        assert circuit(height) == pytest.approx(np.cos(2 * height * 0.002 * np.sqrt(np.pi)))
    assert len(hashes) == 2


def _captured():
    static, drive = Z(0) @ Z(1), X(0)
    return lambda t: static + np.cos(t) * drive


def _chosen(ops):
    return lambda t: ops[t > 5]


def _called(pulse):
    return lambda t: pulse([0.5], t)


def _returned():
    static = X(0) + Z(0)
    return lambda t: static


@pytest.mark.parametrize(
    "build",
    [
        lambda: {"hamiltonian": three_group},
        lambda: {"hamiltonian": lambda t: X(0) if t < 0.5 else Z(0) @ Z(1)},
        lambda: {"hamiltonian": _captured()},
        lambda: {"hamiltonian": _returned()},
        lambda: {"hamiltonian": _chosen([X(0), Z(0)])},
        lambda: {"hamiltonian": _called(Z(0) + qml.pulse.constant * X(0))},
        lambda: {"hamiltonian": lambda op, t: t * op.pauli_rep, "params": X(0)},
        lambda: {"hamiltonian": X(0) + Z(0) @ Z(1)},
        lambda: {"hamiltonian": [Z(0), [qml.Hermitian(np.ones((2, 2)), 0), np.cos]]},
        lambda: {"hamiltonian": Z(0) + qml.pulse.constant * X(0), "params": [1.0]},
        lambda: {"hamiltonian": qml.dot([1.0, qml.pulse.constant], [Z(0), X(0)]), "params": [1.0]},
        lambda: {"hamiltonian": qml.pulse.drive(1.0, 0.3, 0) + Z(0)},
        lambda: {"hamiltonian": two_group, "groups": [X(0) + X(1), [Z(0) @ Z(1), Z(1)]]},
    ],
)
def test_exactly_one_operator_is_queued(build):
    with qml.queuing.AnnotatedQueue() as queue:
        op = cfqm.CFQMEvolution(time=1.0, steps=2, **build())
    assert [id(item) for item in queue.queue] == [id(op)]


@pytest.mark.parametrize("gates", ["rotations", "cnots"])
@pytest.mark.parametrize("controls", [[], [2]])
def test_lightning_differentiates_an_adjoint(gates, controls, decomposition_system):
    def circuit(x):
        for wire in range(3):
            qml.Rot(0.1, 0.5 + wire, 0.9, wire)
        hamiltonian = [Z(0), [Y(0) @ Y(1) + X(0) @ Z(1), lambda t: x * t]]
        undone = qml.adjoint(cfqm.CFQMEvolution(hamiltonian, 1.0, 1, scheme="CF2:1", gates=gates))
        if controls:
            qml.ctrl(undone, controls)
        return qml.expval(Z(0) @ X(2) + Y(1))

    plain = qml.QNode(circuit, qml.device("cfqm.qubit"))
    expected = (plain(0.4 + 1e-5) - plain(0.4 - 1e-5)) / 2e-5
    node = qml.QNode(circuit, qml.device("lightning.qubit", wires=3), diff_method="adjoint")
    assert abs(expected) > 0.01
    assert qml.grad(node)(qml.numpy.array(0.4)) == pytest.approx(expected, abs=1e-8)


def test_the_adjoint_is_an_operator_like_any_other():
    for undone in (small().adjoint(), qml.simplify(qml.adjoint(small()))):
        qml.ops.functions.assert_valid(undone, skip_differentiation=True)
        assert distance(unitary(undone), unitary(small()).conj().T) < 1e-12
