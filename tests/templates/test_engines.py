"""The template on PennyLane's engines for large systems, and exported to Qiskit."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator
from scipy.integrate import solve_ivp

from pennylane_cfqm import CFQMEvolution
from pennylane_cfqm._circuit.layers import words as word_layers
from tests.systems import central_difference

POINT = np.array([0.7, 0.0, 1.0])


def pulse(p, t):
    words = [qml.X(0) @ qml.Y(2), qml.Z(1) @ qml.Z(2), qml.X(1), qml.Y(1) @ qml.Y(0), qml.I(0)]
    return qml.dot([p[0] * np.cos(t), 0.8, p[1] + t, p[2], p[0] * t], words)


def heisenberg(n, g):
    bonds = [p(i) @ p(i + 1) for i in range(n - 1) for p in (qml.X, qml.Y, qml.Z)]
    fields = [[qml.Z(i), lambda t, i=i: g * np.cos(0.9 * i + t)] for i in range(n)]
    return [qml.dot([g] * len(bonds), bonds), *fields]


def kinetic(wires):
    with qml.QueuingManager.stop_recording():
        return qml.adjoint(qml.QFT(wires)) @ qml.Z(wires[0]) @ qml.QFT(wires)


def test_default_tensor_on_forty_spins():
    """A driven XY chain is free fermions, so a 40 × 40 propagator gives each ⟨Z⟩ exactly."""
    n, time, occupied = 40, 0.3, np.arange(40) % 3 == 0
    phases, sites = 0.9 * np.arange(n), [0, 19, 20, 39]
    hopping = qml.sum(*(p(i) @ p(i + 1) for i in range(n - 1) for p in (qml.X, qml.Y)))
    fields = [[qml.Z(i), lambda t, i=i: np.cos(phases[i] + t)] for i in range(n)]

    @qml.qnode(qml.device("default.tensor", wires=n, method="mps", max_bond_dim=16))
    def circuit():
        for wire in np.flatnonzero(occupied).tolist():
            qml.X(wire)
        CFQMEvolution([hopping, *fields], time, 1, scheme="split4")
        return [qml.expval(qml.Z(i)) for i in sites]

    def slope(t, u):
        matrix = 2 * (np.eye(n, k=1) + np.eye(n, k=-1) - np.diag(np.cos(phases + t)))
        return -1j * (matrix @ u.reshape(n, n)).ravel()

    run = solve_ivp(slope, (0, time), np.eye(n, dtype=complex).ravel(), rtol=1e-9, atol=1e-11)
    exact = 1 - 2 * np.abs(run.y[:, -1].reshape(n, n)) ** 2 @ occupied
    assert np.allclose(circuit(), exact[sites], rtol=0, atol=1e-3)
    assert np.abs(exact - (1 - 2 * occupied))[sites].min() > 0.01


def prepared(evolve, device, **options):
    @qml.qnode(qml.device(device, wires=4), **options)
    def circuit(p):
        qml.Hadamard(3)
        qml.RX(0.3, 1)
        evolve(p)
        return qml.state()

    return circuit


@pytest.mark.filterwarnings("error:qjit cannot")
def test_qjit_compiles_one_loop_whatever_the_steps():
    sizes = []
    for steps in (2, 500):

        def evolve(p, steps=steps):
            CFQMEvolution(pulse, 1.0, steps, scheme="split4", params=p)

        compiled = qml.qjit(prepared(evolve, "lightning.qubit"))
        assert np.allclose(compiled(POINT), prepared(evolve, "cfqm.qubit")(POINT), atol=1e-11)
        assert compiled.mlir.count("scf.for") == 1
        sizes.append(compiled.mlir.count("quantum."))
    assert sizes[0] == sizes[1]


def test_qjit_with_every_wrapper_and_shape_of_circuit():
    def evolve(p):
        def short(params=p):
            return CFQMEvolution(pulse, 0.5, 1, scheme="CF2:1", params=params)

        qml.adjoint(CFQMEvolution(pulse, 1.0, 3, params=POINT))
        qml.ctrl(short(), 3, 0)
        qml.adjoint(short)()
        CFQMEvolution([kinetic([2, 0]), [qml.Z(0), np.cos]], 1.0, 2, scheme="GS6-4")
        CFQMEvolution(lambda t: t * qml.X(1), 1.0, 2)
        CFQMEvolution(lambda t: t * qml.I(1), 1.0, 2)
        with qml.QueuingManager.stop_recording():
            matrix = qml.matrix(short(POINT), wire_order=range(3))
        qml.QubitUnitary(matrix, range(3))

    with pytest.warns(UserWarning, match="every gate is unrolled") as caught:
        state = qml.qjit(prepared(evolve, "lightning.qubit"))(POINT)
    # Only the controlled one is unrolled.
    assert sum("unrolled" in str(warning.message) for warning in caught) == 1
    assert np.allclose(state, prepared(evolve, "cfqm.qubit")(POINT), rtol=0, atol=1e-12)


def test_qjit_gradient():
    def circuit(p):
        CFQMEvolution(pulse, 1.0, 3, scheme="split4", params=p)
        return qml.expval(qml.Z(1) + qml.X(0))

    node = qml.QNode(circuit, qml.device("lightning.qubit", wires=3), diff_method="adjoint")
    expected = central_difference(qml.QNode(circuit, qml.device("cfqm.qubit")), POINT)
    assert np.allclose(qml.qjit(qml.grad(node))(POINT), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("controlled", [False, True])
def test_the_estimator_counts_what_the_gates_would_give(controlled):
    hamiltonian = [*heisenberg(3, 1.0), pulse(POINT, 1.0), kinetic([2, 0]), qml.Z(0) @ qml.X(1)]

    def estimate(gates):
        def circuit():
            for gate in gates:
                qml.ctrl(gate, 3) if controlled else qml.apply(gate)

        return qml.estimator.estimate(circuit)().gate_counts

    op = CFQMEvolution(hamiltonian, 1.0, 2, scheme="CF2:1")
    product = qml.prod(*op.decomposition()[::-1])
    assert estimate([op]) == estimate([product])


def test_the_t_count_of_the_large_chain_builds_no_gates(monkeypatch):
    op = CFQMEvolution(heisenberg(128, 1 / 512), 1024.0, 387, scheme="split6")
    monkeypatch.delattr(word_layers, "emit")
    each = qml.estimator.estimate(qml.RZ(0.1, 0)).gate_counts["T"]
    rotations = op.hyperparameters["layout"].rotations(387)
    assert rotations > 10**6
    assert qml.estimator.estimate(op).gate_counts["T"] == each * rotations


@pytest.mark.parametrize("gates", ["rotations", "exp"])
@pytest.mark.parametrize("phase", [0, 1])
def test_qiskit_reads_the_same_unitary_from_openqasm(gates, phase):
    hamiltonian = [*heisenberg(3, 0.7), qml.X(0) @ qml.Z(1) @ qml.Y(2), kinetic([2, 0])]
    op = CFQMEvolution(hamiltonian + [qml.I(0)] * phase, 1.0, 2, scheme="CF2:1", gates=gates)
    text = qml.to_openqasm(qml.tape.QuantumScript([op]), wires=[0, 1, 2], measure_all=False)
    # PennyLane writes a global phase as a gate that OpenQASM 2 does not have.
    text = "\n".join(line for line in text.splitlines() if not line.startswith("gphase"))
    loaded = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    assert Operator(loaded.reverse_bits()).equiv(qml.matrix(op, range(3)), rtol=0, atol=1e-12)
