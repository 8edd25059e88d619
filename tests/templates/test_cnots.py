"""With ``gates="cnots"`` the template serves wherever it does with rotations."""

import jax
import numpy as np
import pennylane as qml
import pytest
import torch
from pennylane import X, Y, Z
from qiskit import qasm2
from qiskit.quantum_info import Operator

from pennylane_cfqm import CFQMEvolution
from tests.systems import central_difference

POINT = np.array([0.7, 0.0])
WIRES = [0, 1, 2]


def long_words(p, t):
    words = [X(0) @ Z(1) @ X(2), Y(0) @ Z(1) @ Y(2), Z(0) @ Y(1), X(1) @ Z(2), qml.I(0)]
    return qml.dot([p[0] * np.cos(t), 0.8, p[1] + t, 0.4, p[0] * t], words)


def bond_and_fourier(p, t):
    kinetic = qml.adjoint(qml.QFT([2, 0])) @ Z(2) @ qml.QFT([2, 0])
    return qml.dot([p[0], 0.3, t, 1 + p[1]], [X(0) @ X(1), Y(0) @ Y(1), Z(0) @ Z(1), kinetic])


each_hamiltonian = pytest.mark.parametrize("hamiltonian", [long_words, bond_and_fourier])


def evolution(hamiltonian, gates="cnots", params=POINT, steps=2):
    return CFQMEvolution(hamiltonian, 1.0, steps, scheme="CF2:1", params=params, gates=gates)


def matrix(op):
    return qml.matrix(op, wire_order=WIRES)


@each_hamiltonian
def test_assert_valid(hamiltonian):
    qml.ops.functions.assert_valid(evolution(hamiltonian, steps=1), skip_differentiation=True)


@each_hamiltonian
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "cfqm.qubit"])
def test_ctrl_and_adjoint_keep_the_phase(hamiltonian, device):
    @qml.qnode(qml.device(device, wires=[3, *WIRES]))
    def circuit():
        qml.H(3)
        qml.ctrl(qml.adjoint(evolution(hamiltonian)), 3)
        return qml.state()

    expected = np.r_[np.eye(8)[0], matrix(evolution(hamiltonian, "rotations"))[0].conj()]
    np.testing.assert_allclose(circuit(), expected / np.sqrt(2), rtol=0, atol=1e-12)


@each_hamiltonian
def test_specs_and_the_estimator_see_the_counted_gates(hamiltonian):
    op = evolution(hamiltonian, steps=3)

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.apply(op)
        return qml.probs(0)

    reported = qml.specs(circuit, level="device")().resources
    counted = op.hyperparameters["layout"].resources(3, 3, "cnots")
    assert reported.depth == counted.depth
    assert reported.gate_counts["CNOT"] == counted.two_qubit_gates
    assert qml.estimator.estimate(op).gate_counts["CNOT"] == counted.two_qubit_gates


@pytest.mark.parametrize(
    ("device", "method", "framework"),
    [
        ("default.qubit", "backprop", "torch"),
        ("default.qubit", "backprop", "autograd"),
        ("default.qubit", "adjoint", "autograd"),
        ("lightning.qubit", "parameter-shift", "autograd"),
        ("lightning.qubit", "adjoint", "jax"),
    ],
)
@each_hamiltonian
def test_gradients(hamiltonian, device, method, framework):
    def circuit(p, gates="cnots"):
        qml.RY(0.4, 0)
        qml.RX(0.9, 2)
        evolution(hamiltonian, gates, p)
        return qml.expval(Z(0) + X(1) + Y(2))

    plain = qml.QNode(circuit, qml.device("default.qubit"))
    expected = central_difference(lambda p: plain(p, "rotations"), POINT)
    node = qml.QNode(circuit, qml.device(device, wires=3), diff_method=method)
    if framework == "torch":
        found = torch.autograd.functional.jacobian(node, torch.tensor(POINT))
    elif framework == "jax":
        found = jax.grad(node)(jax.numpy.array(POINT))
    else:
        found = qml.grad(node)(qml.numpy.array(POINT))
    assert np.abs(expected).min() > 1e-3
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)


@pytest.mark.filterwarnings("error:qjit cannot")
def test_qjit_keeps_its_loops():
    def circuit(p, gates="cnots"):
        evolution(long_words, gates, p, steps=50)
        evolution(long_words, gates, p, steps=1)
        qml.adjoint(evolution(bond_and_fourier, gates, p, steps=50))
        return qml.state()

    compiled = qml.qjit(qml.QNode(circuit, qml.device("lightning.qubit", wires=3)))
    expected = qml.QNode(circuit, qml.device("cfqm.qubit", wires=3))(POINT, "rotations")
    np.testing.assert_allclose(compiled(POINT), expected, rtol=0, atol=1e-11)
    assert compiled.mlir.count('"CNOT"') < 100


@each_hamiltonian
def test_openqasm_holds_the_counted_cnots(hamiltonian):
    op = evolution(hamiltonian)
    text = qml.to_openqasm(qml.tape.QuantumScript([op]), wires=WIRES, measure_all=False)
    loaded = qasm2.loads("\n".join(x for x in text.splitlines() if not x.startswith("gphase")))
    assert Operator(loaded.reverse_bits()).equiv(matrix(op), rtol=0, atol=1e-12)
    counted = op.hyperparameters["layout"].resources(2, 3, "cnots")
    assert loaded.count_ops()["cx"] == counted.two_qubit_gates
    assert loaded.depth(lambda gate: len(gate.qubits) > 1) == counted.two_qubit_depth
