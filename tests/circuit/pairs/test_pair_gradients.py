"""Gradients for which the cells that serve H itself are not enough, against finite differences."""

import math

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from tests.reading.test_captured import gradient
from tests.systems import central_difference

REST = 0.3 * (qml.Z(0) @ qml.Z(1)) + 0.2 * qml.Y(0)


def assert_slope(evolution, x, framework="autograd"):
    def cost(x):
        evolution(x)
        return qml.expval(qml.Y(0))

    node = qml.QNode(cost, qml.device("default.qubit"), diff_method="backprop")
    assert gradient(node, x, framework) == pytest.approx(central_difference(node, x), abs=1e-7)


def driven(coefficient, time, steps, p=None):
    return cfqm.CFQMEvolution(
        [REST, [qml.X(0), coefficient]], time, steps, params=p, layers="pairs"
    )


@pytest.mark.parametrize(
    "coefficient",
    [
        lambda p, t: p * np.cos(40 * t),
        lambda p, t: p * np.cos((40 + p) * t),
        lambda p, t: np.where(np.sin(3 * t) < 0.3, p, -p),
        lambda p, t: np.where(t > 1, p * np.sqrt(t - 1), 0),
        lambda p, t: np.sin((1 + p) * t) * (1 / t) + p * np.exp(-(((t - 1.3) / 0.01) ** 2)),
        lambda p, t: cfqm.sampled(np.linspace(0, 3, 20), p * np.eye(20)[7])(t),
    ],
)
def test_at_an_amplitude_of_zero(coefficient):
    assert_slope(lambda p: driven(coefficient, 3.0, 1, p), 0.0)


@pytest.mark.parametrize(("framework", "direction"), [("autograd", 1), ("torch", -1)])
def test_by_the_time_of_a_jump_that_an_edge_lies_on(framework, direction):
    def coefficient(p, t):
        return np.where(np.exp(t / 8) < 1 + p / 8, 0.9, -0.4)

    edges = [0, 8 * np.log1p(0.7 / 8), 2.0][::direction]
    assert_slope(lambda p: driven(coefficient, (edges[0], edges[-1]), edges, p), 0.7, framework)


def test_a_drive_that_is_not_traced_warns():
    with pytest.warns(UserWarning, match="not traced"):
        assert_slope(lambda p: driven(lambda p, t: p * math.cos(4 * t), 1.0, 1, p), 0.3)


@pytest.mark.filterwarnings("ignore:The steps stretch")
@pytest.mark.parametrize(("framework", "time"), [("autograd", 1.25), ("torch", -1.25)])
def test_a_fixed_jump_does_not_stretch_with_the_steps(framework, time):
    def square(t):
        return np.where(t % 1 < 0.5, 0.9, -0.4)

    assert_slope(lambda time: driven(square, time, 5), time, framework)
