"""The gradient by the time of a jump is right, or a warning says that it is not."""

import math

import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from tests.reading.test_captured import checksum, gradient
from tests.systems import central_difference, reference

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def window(a):
    return lambda t: 0.7 * Z(0) + np.where((t - 1) ** 2 < a**2, 1.0, 0.0) * X(0)


def magnetisation(hamiltonian, steps=None, time=2.0, **options):
    op = cfqm.CFQMEvolution(hamiltonian, time, steps, **options)
    tape = qml.tape.QuantumScript([op], [qml.expval(Z(0))])
    return qml.execute([tape], qml.device("default.qubit"), diff_method="backprop")[0]


def exact(a):
    return 2 * abs(reference(window(a), [0, 1 - a, 1 + a, 2], [0])[0, 0]) ** 2 - 1


FOLLOWING = {
    "error": lambda a: {"error": 1e-6},
    "edges on the jumps": lambda a: {"steps": [0, 0.55, 1, 1.45, 2], "scheme": "split6"},
    "breakpoints": lambda a: {"steps": 4, "scheme": "split6", "breakpoints": [1 - a, 1 + a]},
    "trainable edges": lambda a: {"steps": [0, 1 - a, 1, 1 + a, 2], "scheme": "split6"},
}


@pytest.mark.parametrize(
    ("how", "framework"),
    [(how, "autograd") for how in FOLLOWING]
    + [("error", "torch"), ("edges on the jumps", "torch")],
)
def test_an_edge_that_lies_on_a_jump_moves_with_it(how, framework):
    found = gradient(lambda a: magnetisation(window(a), **FOLLOWING[how](a)), 0.45, framework)
    assert found == pytest.approx(central_difference(exact, 0.45), abs=1e-4)
    assert found == pytest.approx(-2.655, abs=1e-3)


def test_the_second_derivative_of_the_time_of_a_jump():
    def area(a):
        op = cfqm.CFQMEvolution([[X(0), lambda t: np.where(t**2 < a, 1.0, 0.0)]], 2, [0, 0.5, 2])
        return qml.math.sum(op.data[0]) / 2

    a = qml.numpy.array(0.25)
    assert area(a) == pytest.approx(0.5)  # √a
    assert qml.grad(area)(a) == pytest.approx(1)
    assert qml.grad(qml.grad(area))(a) == pytest.approx(-2)


LOOSE = {
    "square of the time": lambda a: lambda t: np.where((t - 0.6) ** 2 < a**2, 1.0, 0.0),
    "duty cycle": lambda a: lambda t: np.where(t % 0.6 < a, 1.0, -1.0),
    "period": lambda a: lambda t: t % a,
    "sign of a sine": lambda a: lambda t: np.sign(np.sin(9 * a * t)),
    "staircase": lambda a: lambda t: np.floor(5 * a * t) * np.cos(t),
    "not traced": lambda a: lambda t: 9 * math.cos(t) + (1.0 if t < a else 0.0),
}
HARMLESS = {
    "declared": lambda a: lambda t: np.where(t < a, 1.0, 0.0),
    "fixed jumps": lambda a: lambda t: a * np.where(t % 0.6 < 0.2, 1.0, -1.0),
    "clipped": lambda a: lambda t: np.clip(np.sin(3 * t), -a, a),
    "continuous": lambda a: lambda t: np.where(t**2 < a, a - t**2, 0.0),
    "never reached": lambda a: lambda t: np.where(t**2 < -a, 1.0, a),
    "fixed jump in a threshold": lambda a: lambda t: np.where(np.floor(t) < a, a, 0.0),
    "not traced": lambda a: lambda t: a * (math.cos(t) if t < 0.5 else 2.0),
}


@pytest.mark.parametrize("framework", ["autograd", "torch"])
@pytest.mark.parametrize("pulse", LOOSE)
def test_a_jump_that_no_edge_follows_warns(pulse, framework):
    with pytest.warns(UserWarning, match="in breakpoints") as caught:
        gradient(
            lambda a: checksum([Z(0), [X(0), LOOSE[pulse](a)], [Z(1), lambda t: a]]),
            0.45,
            framework,
        )
    assert "pennylane_cfqm" not in caught[0].filename


def test_it_warns_under_jit():
    with pytest.warns(UserWarning, match="in breakpoints"):
        jax.make_jaxpr(jax.grad(lambda a: checksum(window(a))))(0.45)


@pytest.mark.parametrize("pulse", HARMLESS)
def test_other_pulses_train_in_silence(pulse):
    def function(a):
        return checksum([Z(0), [X(0), HARMLESS[pulse](a)]])

    expected = central_difference(lambda a: function(float(a)), 0.45)
    assert gradient(function, 0.45, "autograd") == pytest.approx(expected, abs=1e-7)


def test_nothing_is_said_without_a_gradient():
    assert checksum(window(0.45)) == checksum(window(qml.numpy.array(0.45)))


def square_wave(t):
    return np.where(t % 1 < 0.5, 0.9, -0.4)


def by_duration(pulse, **options):
    return lambda time: magnetisation([0.3 * Z(0), [X(0), pulse]], time=time, **options)


def test_steps_that_stretch_past_a_fixed_jump_warn():
    with pytest.warns(UserWarning, match="times of the jumps in breakpoints"):
        gradient(by_duration(square_wave, steps=5), 1.25, "autograd")
    for pulse in (square_wave, lambda t: np.floor(t / 7)):
        with pytest.warns(UserWarning, match="times of the jumps in breakpoints"):
            jax.make_jaxpr(by_duration(pulse, steps=2))(1.25)


@pytest.mark.parametrize("options", [{"error": 1e-7}, {"steps": 12, "breakpoints": [0.5, 1]}])
def test_edges_that_rest_on_fixed_jumps_give_the_true_gradient(options):
    def exact_value(duration):
        matrix = reference([0.3 * Z(0), [X(0), square_wave]], [0, 0.5, 1, duration], [0])
        return 2 * abs(matrix[0, 0]) ** 2 - 1

    found = gradient(by_duration(square_wave, **options), 1.25, "autograd")
    assert found == pytest.approx(central_difference(exact_value, 1.25), abs=1e-5)


@pytest.mark.parametrize(
    "pulse",
    [
        lambda t: np.where(t < 3, 1.0, 0.0),
        lambda t: np.clip(np.sin(3 * t), -0.5, 0.5),
        lambda t: qml.pulse.pwc((0, 20))(np.array([0.1, 0.5, 0.2]), t),
        cfqm.sampled([0, 2, 5], [1, 3, 2], "step"),
    ],
)
def test_declared_jumps_and_kinks_let_a_duration_train_in_silence(pulse):
    assert jax.make_jaxpr(by_duration(pulse, steps=8))(4.0).out_avals[0].shape == ()
