"""Jumps, kinks and edges of a domain that nobody declares."""

import math

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from tests.systems import central_difference, distance, reference, unitary


def driven(f):
    return [qml.Z(0), [qml.X(0), f]]


def square_wave(t):
    return np.where(t % 1 < 0.5, 1.0, -1.0)


# The coefficient, the interval, and the places of its switches.
SWITCHING = {
    "sign of a pole": (lambda t: np.sign(1 / (t - 1)), (0, 4), [1]),
    "compared root": (lambda t: np.where(np.sqrt(t - 1.1) < 1, 1.0, 0.0), (0, 2), [1.1]),
    "compared logarithm": (lambda t: np.where(np.log(t - 1) < 0, 1.0, -1.0), (0, 4), [1, 2]),
    "angle on its cut": (lambda t: np.arctan2(np.maximum(t - 1, 0), t - 2), (0, 3), [1]),
    "backwards": (square_wave, (2.2, -0.9), np.arange(4, -2, -1) / 2),
    "sign of a sine": (lambda t: np.sign(np.sin(3 * t)), (0, 6), np.arange(1, 6) * np.pi / 3),
    "sawtooth": (lambda t: t % 0.7, (0, 3), np.arange(1, 5) * 0.7),
    "rectified sine": (lambda t: np.abs(np.sin(2 * t)), (0, 5), np.arange(1, 4) * np.pi / 2),
    "triangle wave": (lambda t: np.arcsin(np.sin(np.pi * t)), (0, 2), [0.5, 1.5]),
    "narrow window": (
        lambda t: np.where((t - 1.3) ** 2 < 1e-8, 5e3, 0.0),
        (0, 4),
        [1.3 - 1e-4, 1.3 + 1e-4],
    ),
}


@pytest.mark.parametrize("name", SWITCHING)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_plan_meets_its_bound_and_costs_no_more_than_with_breakpoints(name):
    f, time, switches = SWITCHING[name]
    H = driven(f)
    plan = cfqm.plan(H, time, 1e-6, scheme="split6")
    stored = {"scheme": plan.scheme.name, "groups": plan.groups}
    op = cfqm.CFQMEvolution(H, time, plan.grid, **stored)
    exact = reference(H, [time[0], *switches, time[1]], [0])
    assert plan.bound.certified
    assert distance(unitary(op), exact) <= plan.bound <= 1e-6
    assert cfqm.error_bound(H, time, plan.grid, **stored) <= 1e-6
    assert len(op.decomposition()) == plan.resources.rotations
    assert plan.steps <= cfqm.plan(H, time, 1e-6, scheme="split6", breakpoints=switches).steps


@pytest.mark.parametrize("name", ["sign of a pole", "compared root", "backwards"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_steps_across_a_jump_stay_as_given_and_are_bounded(name):
    f, time, switches = SWITCHING[name]
    H = driven(f)
    op = cfqm.CFQMEvolution(H, time, 7)
    assert len(op.decomposition()) == len(
        cfqm.CFQMEvolution(driven(np.cos), time, 7).decomposition()
    )
    error = distance(unitary(op), reference(H, [time[0], *switches, time[1]], [0]))
    assert 1e-3 < error <= cfqm.error_bound(H, time, 7)


def test_a_square_wave_takes_one_step_between_jumps():
    op = cfqm.CFQMEvolution(driven(square_wave), 20.0, error=1e-4)
    assert op.steps == 40
    assert len(op.decomposition()) <= 801


def test_mild_jumps_are_stepped_over():
    H = driven(lambda t: 1 + 1e-9 * square_wave(20 * t))
    assert cfqm.plan(H, 5.0, 1e-4).steps < 10


def opaque(f):
    """The function, where no tracer can follow it."""
    return lambda t: float(f(float(t)))


KNOTS = np.linspace(0, 5, 51)
UNTRACED = {
    "square wave": (square_wave, 5, np.arange(1, 10) / 2),
    "knots": (lambda t: np.interp(t, KNOTS, 3 * np.sin(KNOTS) ** 2), 5, KNOTS[1:-1]),
}


@pytest.mark.parametrize("name", UNTRACED)
@pytest.mark.filterwarnings("ignore:.*not certified")
def test_an_estimate_finds_the_jumps_and_knots_too(name):
    f, time, switches = UNTRACED[name]
    H = driven(opaque(f))
    plan = cfqm.plan(H, time, 1e-4, scheme="split4")
    stored = {"scheme": plan.scheme.name, "groups": plan.groups}
    op = cfqm.CFQMEvolution(H, time, plan.grid, **stored)
    assert not plan.bound.certified
    assert distance(unitary(op), reference(H, [0, *switches, time], [0])) <= plan.bound
    assert cfqm.error_bound(H, time, plan.grid, **stored) <= 1e-4
    assert (
        plan.resources.rotations
        <= cfqm.plan(driven(f), time, 1e-4, scheme="split4").resources.rotations
    )


@pytest.mark.filterwarnings("ignore:.*not certified")
def test_an_untraced_carrier_takes_the_steps_of_a_traced_one():
    def steps(cos):
        H = [5 * np.pi * qml.Z(0), [qml.X(0), lambda t: np.pi / 100 * cos(10 * np.pi * t)]]
        return cfqm.required_steps(H, 40.0, 1e-3, scheme="split6")

    assert steps(opaque(math.cos)) <= 1.05 * steps(np.cos)


@pytest.mark.filterwarnings("ignore:.*not certified")
def test_a_refusal_blames_the_samples_and_advises_no_useless_error():
    with pytest.raises(ValueError, match=r"samples only.*NumPy functions.*shorter time\.$"):
        cfqm.required_steps(driven(opaque(lambda t: math.cos(1e7 * t))), 10.0, 1e-3)


def chirp(t, on):
    return np.where(on, np.cos(5 * t * t), -1.0)


MOVING = {
    "end, declared jump": lambda x: (driven(lambda t: chirp(t, t < 1)), 1.9 * x, None),
    "end, found jump": lambda x: (driven(lambda t: chirp(t, t % 2 < 1)), 1.9 * x, None),
    "jump": lambda x: (driven(lambda a, t: chirp(t, t < a)), 1.9, x),
    "end and height": lambda x: (driven(lambda a, t: a * chirp(t, t % 2 < 1)), 1.9 * x, x),
}


def expectation(name, x, **how):
    H, time, params = MOVING[name](x)

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        cfqm.CFQMEvolution(H, time, params=params, **how)
        return qml.expval(qml.Z(0))

    return circuit()


@pytest.mark.parametrize("name", MOVING)
def test_an_edge_on_a_jump_stays_on_it_in_a_gradient(name):
    def exact(x):
        H, time, params = MOVING[name](float(x))
        f = H[1][1]
        plain = driven(f if params is None else lambda t: f(params, t))
        state = reference(plain, [0, x if name == "jump" else 1, time], [0])[:, 0]
        return abs(state[0]) ** 2 - abs(state[1]) ** 2

    found = qml.grad(lambda x: expectation(name, x, error=1e-6, scheme="split6"))(
        qml.numpy.array(1.0)
    )
    assert found == pytest.approx(central_difference(exact, 1.0), abs=1e-4)


@pytest.mark.parametrize("name", ["end, declared jump", "jump"])
def test_an_edge_on_a_breakpoint_follows_it_under_jit(name):
    jax = pytest.importorskip("jax")
    grid = np.r_[np.linspace(0, 1, 4), 1.5, 1.9]

    def moment(x):
        H, time, params = MOVING[name](x)
        data = cfqm.CFQMEvolution(H, time, grid, scheme="CF2:1", params=params).data[0]
        return (data**3).sum()

    found = jax.jit(jax.grad(moment))(1.0)
    assert found == pytest.approx(qml.grad(moment)(qml.numpy.array(1.0)), abs=1e-9)
