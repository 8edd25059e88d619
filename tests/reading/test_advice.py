"""Odd input is taken, or refused with the way out."""

import warnings

import numpy as np
import pennylane as qml
import pytest
import torch
from pennylane import X, Z

import pennylane_cfqm as cfqm
from tests.systems import distance, unitary

BATCH = np.array([0.1, 0.2, 0.3])


def evolve(hamiltonian, time=1.0, **options):
    return cfqm.CFQMEvolution(hamiltonian, time, 3, **options)


def qnode(build):
    @qml.qnode(qml.device("default.qubit", wires=1))
    def circuit(*arguments):
        build(*arguments)
        return qml.expval(Z(0))

    return circuit


@pytest.mark.parametrize(
    "f", [lambda s, amp: amp * np.sin(s), lambda x, args: x * args, lambda t_ns, w: t_ns * w]
)
def test_names_that_suggest_the_other_order_get_a_warning(f):
    with pytest.warns(UserWarning, match="other order") as caught:
        evolve([Z(0), [X(0), f]], params=3.0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "f",
    [lambda amp, s: amp * s, lambda s, t: s * t, lambda a, b: a * b, lambda t_end, s: s / t_end],
)
def test_other_names_get_none(f):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        evolve([Z(0), [X(0), f]], params=3.0)


@pytest.mark.parametrize(
    "nothing", [sum([]), lambda t: sum([]), lambda t: np.cos(t) * sum([]), [0, [sum([]), np.cos]]]
)
def test_a_sum_of_no_terms_does_nothing(nothing):
    assert evolve(nothing).decomposition() == []
    assert cfqm.plan(nothing, 1.0, 1e-3).bound.certified
    assert cfqm.exact_evolution(nothing, 1.0, wire_order=[0]).tolist() == [[1, 0], [0, 1]]


def test_a_sum_of_no_pulses_stands_beside_others():
    def pulses(t):
        return sum(X(0) for start in (0.5,) if start <= t < 0.75)

    assert distance(unitary(evolve(pulses)), qml.RX(0.5, 0).matrix()) < 1e-14
    assert qml.equal(evolve([Z(0), sum([])]), evolve(Z(0)))
    assert evolve(sum([]), params=[]).decomposition() == []


def test_a_whole_power_may_be_a_float():
    long_word = qml.prod(*map(X, range(8))) + Z(0)
    assert qml.equal(evolve(qml.pow(long_word, 3.0)), evolve(qml.pow(long_word, 3)))


@pytest.mark.parametrize(
    "build",
    [
        lambda x: evolve(lambda p, t: Z(0) + p * t * X(0), params=x),
        lambda x: evolve([Z(0), [X(0), lambda t: x * t]]),
        lambda x: evolve(X(0), x),
    ],
)
def test_torch_vmap(build):
    with pytest.raises(TypeError, match=r"torch\.vmap cannot.*Loop"):
        torch.vmap(qnode(build))(torch.tensor(BATCH))


def test_a_torch_function_of_the_time():
    with pytest.raises(TypeError, match=r"plain float t.*np\.sin"):
        evolve([Z(0), [X(0), lambda t: torch.sin(1.9 * t)]])


@pytest.mark.parametrize("w", [0.3, qml.numpy.array(0.3), torch.tensor(0.3, requires_grad=True)])
@pytest.mark.filterwarnings("ignore:__array_wrap__")
def test_a_batch_of_coefficients(w):
    for hamiltonian in (
        [Z(0), [X(0), lambda t: BATCH * np.sin(w * t)]],
        lambda t: qml.dot([1.0, BATCH * np.sin(w * t)], [Z(0), X(0)]),
    ):
        with pytest.raises(TypeError, match=r"no batch dimension.*loop"):
            evolve(hamiltonian)


def test_an_operator_of_qiskit():
    op = pytest.importorskip("qiskit.quantum_info").SparsePauliOp(["XZ"], [1.0])
    for hamiltonian in (op, lambda t: t * op, [[op, np.cos]]):
        with pytest.raises(TypeError, match="Convert it to a PennyLane operator"):
            evolve(hamiltonian)


def closing_over_an_operator():
    static = Z(0)
    evolve(lambda t: static + t * X(0))


@pytest.mark.filterwarnings("ignore:Executing PennyLane programs with capture")
@pytest.mark.parametrize(
    "build",
    [
        lambda: evolve([Z(0), [X(0), np.cos]]),
        lambda: evolve([[X(0), np.cos]]),
        lambda: evolve(Z(0) + X(0)),
        lambda: evolve(lambda t: t * X(0), groups=[X(0)]),
        closing_over_an_operator,
    ],
)
def test_operators_that_are_built_under_program_capture(build):
    qml.capture.enable()
    try:
        with pytest.raises(TypeError, match=r"qml\.capture\.enable.*outside the QNode"):
            qnode(build)()
    finally:
        qml.capture.disable()
