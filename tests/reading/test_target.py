"""The forms of ``state`` and ``observables``, and what is refused."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from tests.systems import reference, unitary

H = [qml.Z("a") @ qml.Z("b"), [qml.X("a") + 0.5 * qml.Y("b"), np.cos]]
WIRES = ["a", "b"]
BELL = np.array([0, 1, 1, 0]) / np.sqrt(2)
GATES = [qml.H("a"), qml.X("b"), qml.CNOT(WIRES)]


def prepare():
    qml.BasisState([0, 1], WIRES)
    qml.H("a")
    qml.CNOT(WIRES)
    return qml.state()


def bound(state, observables=None):
    return cfqm.error_bound(H, 1.0, 2, state=state, observables=observables)


@pytest.fixture(scope="module")
def evolved():
    return unitary(cfqm.CFQMEvolution(H, 1.0, 2), WIRES) @ BELL, reference(H, [0, 1], WIRES) @ BELL


@pytest.mark.parametrize(
    "state",
    [
        GATES,
        prepare,
        lambda: GATES,
        qml.prod(*GATES[::-1]),
        qml.tape.QuantumScript(GATES),
        qml.StatePrep(BELL, WIRES),
        qml.StatePrep(BELL.astype(np.float32), WIRES),
        [qml.AmplitudeEmbedding([0, 2, 2, 0], WIRES, normalize=True), qml.GlobalPhase(0.3)],
        [*GATES, qml.BasisState(np.ones(50, int), range(50)), qml.Barrier([*WIRES, 0])],
    ],
)
def test_every_form_of_a_state(state, evolved):
    assert bound(state) == pytest.approx(np.linalg.norm(evolved[0] - evolved[1]), rel=1e-6)


def test_observables_in_any_units_and_forms(evolved):
    op = qml.X("a") @ qml.Z("b") + 0.5 * qml.Y("b")
    found, exact = (np.vdot(v, qml.matrix(op, wire_order=WIRES) @ v) for v in evolved)
    for unit, form in [(1, op.pauli_rep), (1e-30, [1e-30 * op]), (1e30, (1e30 * op, qml.I("a")))]:
        assert bound(GATES, form) / unit == pytest.approx(abs(found - exact), rel=1e-6)


def test_nothing_is_queued():
    observable = qml.Hermitian(np.diag([1.0, 2.0]), "a") @ qml.Z("b")
    with qml.queuing.AnnotatedQueue() as queue:
        bound(prepare, observable)
    assert not queue.queue


@pytest.mark.parametrize(
    ("state", "observables", "error", "message"),
    [
        (BELL, None, TypeError, "qml.StatePrep"),
        ([0, 1], None, TypeError, "qml.BasisState"),
        (lambda: BELL, None, TypeError, "qml.StatePrep"),
        (lambda angle: qml.RX(angle, "a"), None, TypeError, "without arguments"),
        (qml.QNode(prepare, qml.device("default.qubit")), None, TypeError, "QNode"),
        (qml.BitFlip(0.1, "a"), None, ValueError, "pure"),
        (lambda: qml.measure("a"), None, ValueError, "pure"),
        (qml.RX([0.1, 0.2], "a"), None, ValueError, "batch"),
        (qml.RX(np.nan, "a"), None, ValueError, "finite"),
        (qml.QubitUnitary(2 * np.eye(2), "a"), None, ValueError, "norm 2"),
        (None, qml.Z("a"), ValueError, "needs state"),
        ([], [], ValueError, "empty"),
        ([], qml.expval(qml.Z("a")), TypeError, "observable itself"),
        ([], np.eye(2), TypeError, "PennyLane observables"),
        ([], 1j * qml.Z("a"), ValueError, "Hermitian"),
        ([], qml.RX(0.3, "a"), ValueError, "Hermitian"),
        ([], np.inf * qml.Z("a"), ValueError, "finite"),
    ],
)
def test_bad_arguments(state, observables, error, message):
    with pytest.raises(error, match=message):
        bound(state, observables)
