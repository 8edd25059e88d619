"""cfqm.qubit gives what default.qubit gives."""

import pickle

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pennylane_cfqm import CFQMEvolution
from tests.systems import SCHEMES, two_group

DEVICES = ("cfqm.qubit", "default.qubit")


def driven(t):
    """Three groups and a phase, with no symmetry."""
    words = [qml.X(0) @ qml.Y(2), qml.Z(1) @ qml.Z(2), qml.X(1), qml.Y(1) @ qml.X(0), qml.I(0)]
    return qml.dot([np.cos(t), 0.8, 0.3 + t, 0.6, np.sin(t) + 0.2], words)


def evolution(**options):
    return CFQMEvolution(driven, 1.1, 2, **{"scheme": "CF2:1"} | options)


def scramble(wires):
    for i, wire in enumerate(wires):
        qml.Rot(0.3 + i, 1.1 - 0.4 * i, 0.7 * i, wire)


def compare(circuit, *args, fused=True, wires=None, seed=5, **options):
    """Run on both devices, and check that ours has not fallen back on the gates."""
    devices = [qml.device(name, wires=wires, seed=seed) for name in DEVICES]
    with qml.Tracker(devices[0]) as tracker:
        ours, theirs = (qml.QNode(circuit, device, **options)(*args) for device in devices)
    assert fused == ("LayeredEvolution" in str(tracker.history["resources"][0].gate_types))
    (ours, shape), (theirs, expected_shape) = map(qml.pytrees.flatten, (ours, theirs))
    assert shape == expected_shape
    for a, b in zip(ours, theirs, strict=True):
        assert type(a) is type(b)
        np.testing.assert_allclose(a, b, rtol=0, atol=1e-12, strict=True)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme(scheme):
    def circuit():
        scramble(range(2))
        CFQMEvolution(two_group, (0.9, -0.4), 2, scheme=scheme)
        return qml.state()

    compare(circuit)


WRAPPERS = {
    "plain": evolution,
    "exp": lambda: evolution(gates="exp"),
    "adjoint of cnots": lambda: qml.adjoint(evolution(gates="cnots")),
    "adjoint": lambda: qml.adjoint(evolution()),
    "adjoint of a function": lambda: qml.adjoint(evolution)(),
    "twice adjoint": lambda: qml.adjoint(qml.adjoint(evolution())),
    "control": lambda: qml.ctrl(evolution(), 3),
    "control of a function": lambda: qml.ctrl(evolution, [4, 3], [1, 0])(),
    "work wire": lambda: qml.ctrl(evolution(), 3, 0, work_wires=4),
    "nested": lambda: qml.ctrl(qml.adjoint(qml.ctrl(evolution(), 4, 0)), 3),
    "power": lambda: qml.pow(evolution(), 3),
    "negative power": lambda: qml.pow(evolution(), -2),
    "controlled power": lambda: qml.ctrl(qml.pow(qml.adjoint(evolution()), 2), [3, 4], [0, 0]),
    "product": lambda: qml.prod(qml.X(1), evolution(), qml.S(3)),
    "sequence": lambda: qml.ControlledSequence(evolution(), [3, 4]),
    "more wires": lambda: evolution(wires=[4, 2, 0, 3, 1]),
    "mapped": lambda: qml.map_wires(evolution(), {0: 4, 2: 0}, queue=True, replace=True),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_wrapped_evolutions(wrapper):
    def circuit():
        scramble(range(5))
        WRAPPERS[wrapper]()
        qml.CNOT([1, 3])
        return qml.state()

    compare(circuit, wires=[3, 0, 4, 1, 2])


@pytest.mark.parametrize(
    "wrapper", ["plain", "adjoint", "control of a function", "more wires", "adjoint of cnots"]
)
def test_a_device_without_wires_orders_them_as_default_qubit_does(wrapper):
    def circuit():
        with qml.QueuingManager.stop_recording():
            op = qml.tape.make_qscript(WRAPPERS[wrapper])()[0].map_wires(dict(enumerate("edcba")))
        qml.apply(op)
        qml.Hadamard("b")
        qml.apply(op)
        return qml.state()

    compare(circuit)


def test_graph_decomposition():
    def circuit():
        scramble(range(5))
        qml.ctrl(evolution(), 3, 0)
        qml.pow(evolution(), 2)
        qml.QFT(range(6))
        return qml.state()

    qml.decomposition.enable_graph()
    try:
        compare(circuit)
    finally:
        qml.decomposition.disable_graph()


@settings(max_examples=15)
@given(st.lists(st.text("IXYZ", min_size=7, max_size=7), min_size=1, max_size=9, unique=True))
def test_random_words(strings):
    words = [qml.pauli.string_to_pauli_word(string) for string in strings]
    hamiltonian = [[word, lambda t, k=k: np.cos(k + t)] for k, word in enumerate(words)]

    def circuit():
        scramble(range(7))
        CFQMEvolution(hamiltonian, 0.9, 2, scheme="CF2:1")
        return qml.state()

    compare(circuit, fused=strings != ["I" * 7])


@pytest.mark.parametrize("register", [[0, 1, 2], [3, 0, 2]])
@pytest.mark.parametrize("inverse", [False, True])
def test_words_in_a_fourier_basis(register, inverse):
    with qml.QueuingManager.stop_recording():
        there, back = [qml.QFT(register), qml.adjoint(qml.QFT(register))][:: -1 if inverse else 1]
        kinetic = qml.prod(back, qml.Z(0) @ qml.Z(2) + 0.4 * qml.Y(2), there)
    hamiltonian = [kinetic, [qml.Z(0) @ qml.X(1) + qml.Z(3), np.cos]]

    def circuit():
        scramble(range(4))
        CFQMEvolution(hamiltonian, 0.9, 2, scheme="CF2:1")
        return qml.state()

    compare(circuit)


def test_a_small_evolution_in_a_large_register():
    def circuit():
        scramble(range(9))
        qml.ctrl(evolution(), 7, 0)
        return qml.state()

    compare(circuit)


def test_one_group_no_time_and_a_phase_alone():
    def circuit(hamiltonian, time):
        scramble(range(2))
        qml.ctrl(CFQMEvolution(hamiltonian, time, 3), 1)
        return qml.state()

    compare(circuit, lambda t: t * qml.X(0), 1.0)
    compare(circuit, lambda t: t * qml.X(0) + qml.Z(0), 0.0)
    compare(circuit, lambda t: t * qml.I(0), 1.0, fused=False)


def test_analytic_measurements_and_broadcasting():
    def circuit(angles):
        qml.RY(angles, 1)
        evolution()
        qml.ctrl(evolution(), 3, 0)
        qml.RX(angles, 0)
        observable = qml.X(0) @ qml.Z(1) + 0.3 * qml.Y(2)
        return qml.expval(observable), qml.var(qml.Y(1)), qml.probs([2, 0]), qml.vn_entropy([0])

    compare(circuit, 0.4)
    compare(circuit, np.array([0.4, 1.2, -0.5]))
    compare(circuit, qml.numpy.array(0.4))


def test_prepared_states():
    def circuit(states):
        qml.StatePrep(states, [1, 2], normalize=True)
        evolution()
        return qml.density_matrix([0, 1])

    compare(circuit, np.arange(8.0).reshape(2, 4))


@pytest.mark.parametrize("shots", [50, (10, 20)])
def test_seeded_shots(shots):
    def circuit():
        evolution()
        return qml.sample(wires=[0, 2]), qml.counts(qml.X(1)), qml.expval(qml.Z(0))

    compare(circuit, shots=shots)


@pytest.mark.parametrize(
    ("method", "shots"), [("deferred", None), ("tree-traversal", None), ("one-shot", 8)]
)
def test_mid_circuit_measurements(method, shots):
    def circuit():
        qml.Hadamard(3)
        outcome = qml.measure(3, reset=True)
        qml.cond(outcome, evolution, lambda: qml.adjoint(evolution()))()
        qml.measure(1)
        evolution()
        return qml.expval(qml.Z(0)), qml.probs([1, 2]), qml.probs(op=outcome)

    compare(circuit, mcm_method=method, shots=shots)


def test_snapshots():
    def circuit():
        evolution()
        qml.Snapshot("between")
        evolution()
        return qml.state()

    ours, theirs = (qml.snapshots(qml.QNode(circuit, qml.device(name)))() for name in DEVICES)
    assert list(ours) == list(theirs)
    assert np.allclose([*ours.values()], [*theirs.values()], rtol=0, atol=1e-12)


def test_the_cache_tells_long_evolutions_apart():
    def tape(height):
        hamiltonian = [qml.Z(0), [qml.X(0), lambda t: height * (abs(t - 0.5) < 0.1)]]
        return qml.tape.QuantumScript([CFQMEvolution(hamiltonian, 1.0, 400)], [qml.probs(0)])

    first, second = qml.execute([tape(1.0), tape(2.0)], qml.device("cfqm.qubit"), cache=True)
    assert second[1] > 3 * first[1]


def test_the_prepared_circuit_pickles_for_workers():
    device = qml.device("cfqm.qubit")
    tape = qml.tape.QuantumScript([qml.ctrl(evolution(), 3, 0)], [qml.state()])
    (prepared,), _ = device.preprocess_transforms()([tape])
    copy = pickle.loads(pickle.dumps(prepared))
    assert np.array_equal(device.execute(copy), device.execute(prepared))


def test_default_qubit_still_gets_gates():
    def circuit():
        evolution()
        return qml.state()

    ours, theirs = (
        qml.specs(qml.QNode(circuit, qml.device(name)), level="device")().resources.gate_counts
        for name in DEVICES
    )
    assert ours == {"LayeredEvolution": 1}
    assert sum(theirs.values()) == len(evolution().decomposition())
