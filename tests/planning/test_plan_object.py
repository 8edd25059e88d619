"""A plan as the template's argument."""

import math

import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from tests.systems import central_difference, distance, reference, unitary


def driven(p, t):
    return qml.dot([0.5, p[0] * np.sin(p[1] * t), 0.3], [Z("a") @ Z(1), X("a"), X(1)])


PARAMS = np.array([0.8, 2.0])


@pytest.fixture(scope="module")
def plan():
    return cfqm.plan(driven, 1.0, 1e-4, params=PARAMS, breakpoints=[0.3])


def expectation(p, plan):
    @qml.qnode(qml.device("cfqm.qubit"))
    def circuit():
        cfqm.CFQMEvolution(driven, 1.0, plan=plan, params=p)
        return qml.expval(Z("a"))

    return circuit()


def test_it_is_the_circuit_of_its_error_without_the_breakpoints_repeated(plan):
    planned = cfqm.CFQMEvolution(driven, 1.0, error=1e-4, params=PARAMS, breakpoints=[0.3])
    qml.assert_equal(cfqm.CFQMEvolution(driven, 1.0, plan=plan, params=PARAMS), planned, atol=0)


def test_it_serves_other_params_and_trains_under_jit(plan):
    def exact(p):
        state = reference(lambda t: driven(p, t), [0, 1], ["a", 1])[:, 0]
        return abs(state) ** 2 @ [1, 1, -1, -1]

    other = np.array([0.7, 2.2])
    value, gradient = jax.jit(jax.value_and_grad(lambda p: expectation(p, plan)))(other)
    assert value == pytest.approx(exact(other), abs=3e-4)
    np.testing.assert_allclose(gradient, central_difference(exact, other), atol=1e-3)


def test_wires_are_matched_by_label_and_words_may_be_missing(plan):
    def reordered(t):
        return 0.3 * X(1) + 0.8 * np.sin(2 * t) * X("a") + 0.2 * qml.I(1)

    op = cfqm.CFQMEvolution(reordered, 1.0, plan=plan)
    assert list(op.wires) == [1, "a"]
    assert distance(unitary(op), reference(reordered, [0, 1], op.wires)) < 1e-4


@pytest.mark.parametrize(
    "hamiltonian",
    [
        [X(1), [Y("a"), np.cos]],
        [X(1), [X("b"), np.cos]],
        lambda t: X(1) + math.cos(t) * Y("a"),
    ],
)
def test_other_words_are_refused(plan, hamiltonian):
    with pytest.raises(ValueError, match=r"word [XY]\('[ab]'\), which the plan does not know"):
        cfqm.CFQMEvolution(hamiltonian, 1.0, plan=plan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": 2.0}, r"the plan is for \(0, 1\)"),
        ({"steps": 3}, "place of steps"),
        ({"error": 1e-3}, "place of error"),
        ({"scheme": "CF6:5"}, "place of scheme"),
        ({"layers": "frame"}, "place of layers"),
        ({"cost": "two_qubit_gates"}, "place of cost"),
        ({"groups": [X(1)]}, "place of groups"),
        ({"plan": "plan.json"}, "Plan.load"),
        ({"cost": "depth"}, "cost must be"),
        ({"gates": "cz"}, "gates must be"),
        ({"layers": "bonds"}, "layers must be"),
    ],
)
def test_what_contradicts_it_is_refused(plan, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cfqm.CFQMEvolution(driven, **{"time": 1.0, "plan": plan, "params": PARAMS} | options)
