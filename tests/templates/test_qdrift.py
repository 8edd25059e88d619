"""Continuous qDRIFT."""

import math
import pickle

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from tests.systems import distance, reference, unitary

DRIVEN = [[X(0), lambda t: np.cos(3 * t)], [Z(0), lambda t: t], 0.2 * Y(0), [qml.I(0), np.sin]]


def superoperator(matrix):
    return np.kron(matrix, matrix.conj())


@pytest.mark.parametrize("time", [(0, 1.5), (1.5, 0)])
def test_the_averaged_channel_converges(time):
    exact = superoperator(reference(DRIVEN, time, [0]))
    errors = []
    for samples in (4, 16, 64):
        ops = [cfqm.ContinuousQDrift(DRIVEN, time, samples, seed=seed) for seed in range(24)]
        errors.append(distance(np.mean([superoperator(unitary(op)) for op in ops], axis=0), exact))
        assert errors[-1] < ops[0].bound
    assert errors[2] < errors[1] / 1.5 < errors[0] / 3


@pytest.mark.parametrize("case", ["spins", "pulse", "untraced", "grid"])
def test_one_long_circuit_nears_the_propagator_with_its_phase(case):
    grid = cfqm.Grid([0, 1], -2, 2)
    hamiltonian, edges = {
        "spins": (DRIVEN, [0, 1]),
        "pulse": (
            [Z(0) / 2, [X(0), lambda t: 5e3 * (t > 0.3) * (t < 0.3001)]],
            [0, 0.3, 0.3001, 1],
        ),
        "untraced": ([Z(0) / 2, [X(0), math.sin]], [0, 1]),
        "grid": ([grid.kinetic(8), [grid.potential(lambda x: x / 4), np.cos]], [0, 1]),
    }[case]
    op = cfqm.ContinuousQDrift(hamiltonian, 1, 600, seed=1, wires=[1, 0])
    assert distance(unitary(op, [0, 1]), reference(hamiltonian, edges, [0, 1])) < 0.1
    assert op.bound.certified == (case != "untraced")


@pytest.mark.parametrize("unit", [1e-9, 1.0])
def test_the_sample_count_follows_the_papers_bound(unit):
    hamiltonian = [Z(0) / unit, [X(0), lambda t: np.cos(t / unit) / unit], 50 * qml.I(0)]
    op = cfqm.ContinuousQDrift(hamiltonian, np.pi * unit, error=0.1, seed=0)
    least = 4 * (np.pi + 2) ** 2 / 0.1
    assert least <= op.samples == len(op.decomposition()) - 1 <= 1.03 * least
    assert 0.099 < op.bound <= 0.1


def test_the_seed_decides_the_circuit():
    first, again, other = (cfqm.ContinuousQDrift(DRIVEN, 1, 2000, seed=s) for s in (5, 5, 6))
    assert hash(first) == hash(again) == hash(pickle.loads(pickle.dumps(first))) != hash(other)


def test_it_is_a_template():
    grid = cfqm.Grid([0, 1], -2, 2)
    with qml.queuing.AnnotatedQueue() as queue:
        op = cfqm.ContinuousQDrift([grid.kinetic(), [X(0), np.cos]], 1, 4, seed=0)
    assert len(queue.queue) == 1
    qml.ops.functions.assert_valid(op)


def test_nothing_to_draw():
    assert cfqm.ContinuousQDrift(DRIVEN, 0, 10).samples == 0
    op = cfqm.ContinuousQDrift([[qml.I(0), lambda t: t]], 2, error=0.1)
    assert distance(unitary(op), np.exp(-2j) * np.eye(2)) < 1e-14


@pytest.mark.parametrize(
    "arguments",
    [
        lambda x: {"hamiltonian": [Z(0), [X(0), lambda p, t: p * t]], "time": 1, "params": x},
        lambda x: {"hamiltonian": [Z(0), [X(0), lambda t: x * math.cos(t)]], "time": 1},
        lambda x: {"hamiltonian": qml.s_prod(x, X(0)), "time": 1},
        lambda x: {"hamiltonian": DRIVEN, "time": x},
    ],
)
def test_a_gradient_is_refused(arguments):
    @qml.qnode(qml.device("default.qubit"))
    def circuit(x):
        cfqm.ContinuousQDrift(samples=5, seed=0, **arguments(x))
        return qml.expval(Z(0))

    assert circuit(qml.numpy.array(0.5)) == pytest.approx(circuit(0.5))
    for gradient in (qml.grad, qml.gradients.param_shift):
        with pytest.raises(ValueError, match="has no gradient"):
            gradient(circuit)(qml.numpy.array(0.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"samples": 0}, "samples must be"),
        ({"samples": 10**8}, "at most"),
        ({"error": 1e-310}, "at most"),
        ({"samples": 3, "seed": 0.5}, "seed must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cfqm.ContinuousQDrift(DRIVEN, 1, **options)
