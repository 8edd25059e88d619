"""Weights, the raised order, and the bound."""

import math
from fractions import Fraction

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from tests.systems import SCHEMES, central_difference, distance, reference, unitary

THREE_GROUPS = [
    [X(0), lambda t: np.cos(1.3 * t + 0.2)],
    [Y(0), lambda t: 0.3 + 0.5 * np.sin(1.7 * t)],
    [Z(0), lambda t: 0.4 + t / 3],
]
JUMPING = [[X(0), lambda t: np.where(t < 0.37, 1.0, -0.6) * np.cos(t)], [Z(0), lambda t: 1 + t]]


def summed(formula, hamiltonian, time, steps, wires=(0,), **options):
    return formula.extrapolate(lambda op: unitary(op, wires), hamiltonian, time, steps, **options)


@pytest.mark.parametrize("name", SCHEMES)
def test_the_weights_solve_their_conditions(name):
    counts, order = [7, 1, 3, 2], cfqm.get_scheme(name).order
    powers = np.r_[0, order + 2 * np.arange(3)]
    rows = np.array(counts, dtype=float) ** -powers[:, None]
    weights = cfqm.multi_product_weights(name, counts)
    assert (abs(rows @ weights - [1, 0, 0, 0]) < 1e-15 * (rows @ abs(weights))).all()


def test_ill_conditioned_weights_are_exact():
    # Extrapolation from 1, 2, …, M has weights in closed form.
    m = 16
    expected = [
        Fraction(2 * (-1) ** (m - k) * k ** (2 * m), math.factorial(m - k) * math.factorial(m + k))
        for k in range(1, m + 1)
    ]
    assert cfqm.multi_product_weights("midpoint", range(1, m + 1)).tolist() == [
        float(weight) for weight in expected
    ]


@pytest.mark.parametrize("name", ["midpoint", "CF4:2", "split8"])
@pytest.mark.parametrize("order", [1, 7, 12, 20])
def test_counts_chosen_from_an_order_are_well_conditioned(name, order):
    formula = cfqm.MultiProduct(name, order=order)
    assert formula.order == max(order + order % 2, formula.scheme.order)
    assert abs(formula.weights).sum() < 2
    assert sum(formula.counts) <= 2 * len(formula.counts) ** 2


@pytest.mark.parametrize(
    ("name", "counts", "hamiltonian", "edges", "steps"),
    [
        ("midpoint", [1, 2], THREE_GROUPS, [0, 2], 4),
        ("midpoint", [1, 2, 3, 4], THREE_GROUPS, [2, 0], 8),
        ("CF4:2", [2, 1], THREE_GROUPS, [0, 2], 6),
        ("suzuki4", [1, 2, 3], THREE_GROUPS, [0, 5], 14),
        ("split4", [1, 2], THREE_GROUPS, [0, 2], 5),
        ("GS6-4", [1, 2], JUMPING, [0, 0.37, 2], 5),
        ("midpoint", [1, 2, 4], JUMPING, [0, 0.37, 2], 5),
    ],
)
def test_the_order_is_raised(name, counts, hamiltonian, edges, steps):
    formula, exact = cfqm.MultiProduct(name, counts), reference(hamiltonian, edges, [0])
    coarse, fine = (
        distance(summed(formula, hamiltonian, (edges[0], edges[-1]), n), exact)
        for n in (steps, 2 * steps)
    )
    assert np.log2(coarse / fine) == pytest.approx(formula.order, abs=0.35)


def test_extrapolated_expectation_values_and_their_gradient():
    formula = cfqm.MultiProduct("midpoint", order=6)
    hamiltonian = [Z(0), [X(0), lambda p, t: p * np.cos(t)]]

    @qml.qnode(qml.device("default.qubit"), diff_method="parameter-shift")
    def circuit(evolution):
        qml.apply(evolution)
        return qml.expval(Z(0)), qml.probs(0)

    def exact(p):
        state = reference([Z(0), [X(0), lambda t: p * np.cos(t)]], [0, 0.5], [0])[:, 0]
        return abs(state[0]) ** 2 - abs(state[1]) ** 2

    def run(p):
        return formula.extrapolate(circuit, hamiltonian, 0.5, 1, params=p)

    value, probabilities = run(0.8)
    assert value == pytest.approx(exact(0.8), abs=2e-5)
    assert probabilities @ [1, -1] == pytest.approx(value)
    gradient = qml.grad(lambda p: run(p)[0])(qml.numpy.array(0.8))
    assert gradient == pytest.approx(central_difference(exact, 0.8), abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds(seed):
    random = np.random.default_rng(seed)
    name = ["midpoint", "CF4:2", "split4", "GS6-4", "suzuki2", "CF4:3"][seed % 6]
    ops = [X(0) + X(1), Z(0) @ Z(1), qml.I(0), Y(0)][: 3 if name == "GS6-4" else 4]
    unit, strength = 10 ** random.uniform(-6, 6), 10 ** random.uniform(-2, 0)
    jump = random.uniform(0.1, 0.5) if seed % 3 == 0 else -1

    def coefficient(size, rate, phase, unit):
        return lambda t: size / unit * np.cos(rate * t / unit + phase) * (1 + (t < jump * unit))

    drawn = random.normal(size=(len(ops), 3)) * [strength, 3, 3]
    plain, scaled = (
        [[op, coefficient(*row, u)] for op, row in zip(ops, drawn, strict=True)] for u in (1, unit)
    )
    direction = -1 if seed % 4 == 3 else 1
    edges = np.unique([0, max(jump, 0), 0.6])[::direction]
    time, exact = (edges[0] * unit, edges[-1] * unit), reference(plain, edges, [0, 1])
    formula = cfqm.MultiProduct(name, random.choice(4, 1 + seed % 3, replace=False) + 1)
    steps = int(random.integers(4, 9))
    runs = []
    total = formula.extrapolate(
        lambda op: runs.append(unitary(op, [0, 1])) or runs[-1], scaled, time, steps
    )
    bound = formula.error_bound(scaled, time, steps)
    assert bound.certified
    assert distance(total, exact) <= bound < 2
    assert bound == pytest.approx(formula.error_bound(plain, edges[[0, -1]], steps), rel=0.2)

    observable = np.diag([1, -1, -1, 1])
    turned = np.tensordot(formula.weights, [u.conj().T @ observable @ u for u in runs], 1)
    missed = distance(turned, exact.conj().T @ observable @ exact)
    assert missed <= formula.error_bound(scaled, time, steps, expectation=True)


@pytest.mark.parametrize("counts", [[1], [1, 2], [2, 3, 5]])
@pytest.mark.parametrize("start", [0.0, 1e6])
def test_the_bound_holds_for_a_weak_fast_drive(counts, start):
    # One word leaves only the error of quadrature, and there the bound has the least to spare.
    hamiltonian, time = [[X(0), lambda t: 1e-3 * np.cos(20 * t)]], (start, start + 1)
    angle = 1e-3 * (np.sin(20 * time[1]) - np.sin(20 * time[0])) / 20
    exact = np.cos(angle) * np.eye(2) - 1j * np.sin(angle) * qml.matrix(X(0))
    formula = cfqm.MultiProduct("midpoint", counts)
    for steps in (3, 20):
        error = distance(summed(formula, hamiltonian, time, steps), exact)
        bound = formula.error_bound(hamiltonian, time, steps)
        assert error <= bound
    # Once the steps resolve the drive, it asks for less than twenty times as many as are needed.
    assert (bound / error) ** (1 / formula.order) < 20


@pytest.mark.parametrize(("name", "order"), [("midpoint", 4), ("midpoint", 8), ("CF4:2", 6)])
def test_the_bound_shows_the_raised_order(name, order):
    formula = cfqm.MultiProduct(name, order=order)
    coarse, fine = (formula.error_bound(JUMPING, 2, steps) for steps in (50, 100))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


def test_required_steps():
    formula = cfqm.MultiProduct("midpoint", order=6)
    steps = formula.required_steps(JUMPING, 1, 1e-5)
    assert formula.error_bound(JUMPING, 1, steps) <= 1e-5
    assert formula.error_bound(JUMPING, 1, steps - 1) > 1e-5
    assert formula.required_steps([*JUMPING, 100 * qml.I(0)], 1, 1e-5) == steps
    assert formula.required_steps(JUMPING, 0, 1e-5) == 1
    with pytest.raises(ValueError, match="error=1e-17 is out of reach"):
        formula.required_steps(JUMPING, 1, 1e-17)


def test_an_untraced_hamiltonian_gives_an_estimate():
    hamiltonian = [Z(0), [X(0), math.cos]]
    formula = cfqm.MultiProduct("midpoint", order=6)
    bound = formula.error_bound(hamiltonian, 1, 12)
    assert not bound.certified
    exact = reference(hamiltonian, [0, 1], [0])
    assert distance(summed(formula, hamiltonian, 1, 12), exact) < bound < 1e-2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cfqm.multi_product_weights("CF4:2", [2, 2]), "distinct"),
        (lambda: cfqm.multi_product_weights("CF4:2", []), "1 to 16"),
        (lambda: cfqm.multi_product_weights("CF4:2", 3), "sequence"),
        (lambda: cfqm.multi_product_weights("CF4:2", [1, 2.5]), "positive integer"),
        (lambda: cfqm.MultiProduct(cfqm.Scheme.from_table([[0.3], [0.7]]), [1]), "not symmetric"),
        (lambda: cfqm.MultiProduct("CF4:2"), "exactly one"),
        (lambda: cfqm.MultiProduct("CF4:2", order=100), "at most 34"),
        (lambda: summed(cfqm.MultiProduct("CF4:2", [1, 10**9]), JUMPING, 1, 2), "limits"),
        (lambda: cfqm.MultiProduct("CF4:2", [1]).extrapolate(repr, JUMPING, 1, 2), "must return"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
