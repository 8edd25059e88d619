"""Plans by simulation: for all states, one state, and observables."""

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from benchmarks.problems import anneal, heisenberg
from tests.planning.helpers import unitary_by_device
from tests.systems import distance, three_group

ANNEAL = anneal(3, 5.0)
STATE = [qml.Hadamard(0), qml.RY(0.4, 2)]
VECTOR = qml.matrix(qml.prod(*STATE), wire_order=range(3))[:, 0]
OBSERVABLES = [Z(0) @ Z(1), 3 * X(2)]


@pytest.fixture(scope="module")
def exact():
    return cfqm.exact_evolution(ANNEAL, 5.0)


def true_error(op, exact, state=None, observables=None):
    circuit = unitary_by_device(op)
    if state is None:
        return distance(circuit, exact)
    ours, theirs = circuit @ VECTOR, exact @ VECTOR
    if observables is None:
        return np.linalg.norm(ours - theirs)
    matrices = [qml.matrix(each, wire_order=range(3)) for each in observables]
    return max(abs(ours.conj() @ m @ ours - theirs.conj() @ m @ theirs) for m in matrices)


TARGETS = [{}, {"state": STATE}, {"state": STATE, "observables": OBSERVABLES}]


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("cost", ["rotations", "two_qubit_gates"])
def test_a_plan_is_as_short_as_any_found_by_trial(exact, target, cost):
    plan = cfqm.plan(ANNEAL, 5.0, 1e-3, method="simulation", cost=cost, scheme="MO4", **target)
    true = true_error(cfqm.CFQMEvolution(ANNEAL, 5.0, plan=plan), exact, **target)
    assert plan.bound.certified
    assert true <= plan.bound <= min(true + 1e-8, 1e-3)
    if "observables" not in target:
        options = {"scheme": "MO4", "layers": plan.layers, "groups": plan.groups}
        fewer = [cfqm.CFQMEvolution(ANNEAL, 5.0, n, **options) for n in range(1, plan.steps)]
        assert min(true_error(op, exact, **target) for op in fewer) > 1e-3


def test_a_count_that_meets_the_error_by_luck_is_passed_over():
    options = {"scheme": "CF2:1", "state": [], "observables": [Y(0)]}
    bounds = np.array([cfqm.error_bound(three_group, 4, n, **options) for n in range(1, 30)])
    lucky = 1 + int(np.argmax(bounds[1:] / bounds[:-1]))
    error = 1.01 * bounds[lucky - 1]
    assert bounds[lucky] > 2 * error
    steps = cfqm.required_steps(three_group, 4, error, **options)
    finer = [*range(steps, steps + 5), 2 * steps]
    assert all(cfqm.error_bound(three_group, 4, n, **options) <= error for n in finer)


@pytest.mark.parametrize("target", TARGETS)
def test_a_budget_says_how_accurate_its_circuit_is(exact, target):
    options = {"cost": "two_qubit_rotations", "scheme": "MO4", "layers": "pairs"}
    plan = cfqm.plan(ANNEAL, 5.0, budget=200, method="simulation", **options, **target)
    assert 170 < plan.resources.two_qubit_rotations <= 200
    true = true_error(cfqm.CFQMEvolution(ANNEAL, 5.0, plan=plan), exact, **target)
    assert true <= plan.bound <= true + 1e-8
    assert len(plan.plot_costs().lines) == 2


def test_an_a_priori_bound_serves_observables_by_their_norm():
    plain = cfqm.error_bound(ANNEAL, 5.0, 20)
    options = {"method": "commutator", "state": STATE, "observables": OBSERVABLES}
    assert cfqm.error_bound(ANNEAL, 5.0, 20, **options) == pytest.approx(6 * plain)
    assert cfqm.plan(ANNEAL, 5.0, 1e-3, scheme="MO4", **options).bound <= 1e-3


def test_below_the_simulations_rounding_the_plan_is_a_priori():
    options = {"method": "simulation", "scheme": "split6"}
    plan = cfqm.plan(three_group, 2, 2e-11, **options)
    assert plan.bound <= 2e-11 and "by simulation" not in str(plan)
    with pytest.raises(ValueError, match="method='commutator'"):
        cfqm.required_steps(three_group, 2, 2e-11, **options)


def test_a_narrow_pulse_is_no_dearer_than_a_priori():
    pulse = [0.3 * Z(0), [X(0), lambda t: 100 * np.exp(-(((t - 7.3) / 0.01) ** 2))]]
    simulated, a_priori = (
        cfqm.plan(pulse, 20, 1e-4, scheme="split4", method=method)
        for method in ("simulation", "commutator")
    )
    assert simulated.steps <= a_priori.steps


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "simulation"}, "state=.*method='commutator'"),
        ({"observables": [Z(0)]}, "needs state"),
        ({"method": "exact"}, "method must"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        cfqm.plan(heisenberg(14), 1.0, 1e-3, **options)
