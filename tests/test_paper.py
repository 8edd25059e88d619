"""The paper's numbers, against reference values, its literal formulas and dense matrices."""

from functools import reduce
from math import factorial, inf, log

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import pennylane_cfqm as cfqm
from pennylane_cfqm._schemes.scheme import step_formula

paper = cfqm.paper

# Step errors for 128 spins at h = 1/16 and 1/256; steps to reach 1e-3 for 128 spins over T = 1024
# and for 6 spins over T = 48; exponentials in a step.
REFERENCE = {
    "CF2:1": (4.4239755e-04, 9.9875123e-08, 1338636, 14634, 4),
    "CF4:2": (7.4385677e-06, 1.1421549e-11, 55125, 6934, 40),
    "CF4:3": (7.1478120e-05, 6.3451857e-11, 93813, 11597, 60),
    "CF6:5": (1.9216956e-03, 7.1642958e-12, 92069, 55283, 500),
    "CF6:6": (9.1988592e-04, 3.4318828e-12, 81431, 48894, 600),
    "GS6-4": (5.2374099e-04, 4.3724818e-10, 152544, 3339, 12),
    "GS10-6": (1.4151818e-03, 4.2273708e-12, 84680, 2395, 20),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    coarse, fine, large, small, per_step = REFERENCE[name]
    assert paper.step_error(name, 1 / 16, 128) / coarse == pytest.approx(1, rel=1e-7)
    assert paper.step_error(name, 1 / 256, 128) / fine == pytest.approx(1, rel=1e-7)
    assert paper.required_steps(name, 1024, 1e-3, 128) == large
    assert paper.required_steps(name, 48, 1e-3, 6) == small
    assert paper.cost(name, 1024, 1e-3, 128) == large * per_step


def test_parts():
    bound = paper.step_error("CF4:2", 1 / 16, 128)
    assert isinstance(bound, cfqm.ErrorBound) and bound.certified
    assert list(bound.parts) == ["Proposition 1", "Proposition 2", "Proposition 3", "Trotter"]
    expected = [2.6459781e-06, 4.3472430e-06, 4.0362900e-07, 4.1717522e-08]
    assert list(bound.parts.values()) == pytest.approx(expected, rel=1e-7, abs=0)
    assert paper.step_error("midpoint", 0.1, 8).parts["Proposition 2"] == 0
    assert paper.step_error("GS6-4", 0.1, 8).parts["Trotter"] == 0


@pytest.mark.parametrize("name", ["CF2:1", "CF4:3", "CF6:5", "CF8:11"])
def test_trotter_term_is_the_sum_over_rows_and_stages(name):
    scheme, h, n = cfqm.get_scheme(name), 0.03, 10
    p = scheme.order
    literal = sum(
        n * k * (a**p * b**p) * (np.abs(row).sum() / (4 * n) * h) ** (p + 1) / factorial(p + 1)
        for row in scheme.z
        for k in range(1, 2 * 5 ** (p // 2 - 1) + 1)
        for a, b in [(2 * k - 1, 4 * k - 4), (2 * k + 1, 4 * k)]
    )
    assert paper.step_error(name, h, n).parts["Trotter"] / literal == pytest.approx(1, rel=1e-12)


def test_tiny_steps_keep_their_digits_and_long_ones_are_unbounded():
    scheme = cfqm.get_scheme("CF4:2").with_nodes(4)
    ratio = paper.step_error(scheme, 1e-30, 8) / paper.step_error(scheme, 1e-31, 8)
    assert ratio == pytest.approx(1e5, rel=1e-12)
    # The series of Proposition 1 converges up to 2(1 − e^(−1/2)) = 0.787.
    assert paper.step_error("CF4:2", 0.78, 8) < inf
    assert paper.step_error("CF4:2", 0.79, 8) == paper.step_error("CF4:2", 1e300, 8) == inf


def test_required_steps_is_the_fewest():
    rng = np.random.default_rng(0)
    for name in [*REFERENCE, "CF8:11"] * 4:
        time, error = 10 ** rng.uniform([-3, -9], [3, 1])
        spins = int(rng.integers(2, 1000))
        steps = paper.required_steps(name, time, error, spins)
        assert steps * paper.step_error(name, time / steps, spins) <= error
        assert steps == 1 or (steps - 1) * paper.step_error(name, time / (steps - 1), spins) > error


def true_step_error(name, h, spins=4):
    """One step on the chain, split into odd and even terms, each with the fields on its left."""
    paulis = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])

    def on(pauli, *sites):
        return reduce(np.kron, [pauli if i in sites else np.eye(2) for i in range(spins)])

    bonds = np.array([sum(on(p, i, i + 1) for p in paulis) for i in range(spins - 1)])
    fields = np.array([on(paulis[2], i) for i in range(spins)])

    def generators(t):
        driven = np.cos(0.3 + 0.9 * np.arange(spins) + np.linspace(0.4, 1, spins) * t)
        driven = driven[:, None, None] * fields
        return np.array([bonds[k::2].sum(0) + driven[k::2].sum(0) for k in (0, 1)]) / (4j * spins)

    step = np.eye(2**spins, dtype=complex)
    exact = solve_ivp(
        lambda t, u: (generators(t).sum(0) @ u.reshape(step.shape)).ravel(),
        (-h / 2, h / 2),
        step.ravel(),
        "DOP853",
        rtol=1e-13,
        atol=1e-15,
    ).y[:, -1]
    formula = step_formula(cfqm.get_scheme(name), 2)
    values = np.array([generators(h * node) for node in formula.nodes])
    for group, weights in zip(formula.groups, formula.weights, strict=True):
        step = expm(h * np.tensordot(weights, values[:, group], 1)) @ step
    return np.linalg.norm(step - exact.reshape(step.shape), 2)


@pytest.mark.parametrize("name", ["CF2:1", "CF4:2", "CF4:3", "CF6:5"])
def test_the_bound_holds_on_the_chain(name):
    assert true_step_error(name, 0.5) < paper.step_error(name, 0.5, 4) < inf


def test_gs_bounds_are_not_certified_because_the_chain_breaks_their_premise():
    assert not paper.step_error("GS10-6", 0.1, 4).certified
    assert np.log2(true_step_error("GS10-6", 0.2) / true_step_error("GS10-6", 0.1)) == (
        pytest.approx(3, abs=0.1)
    )


def test_suzuki_cost_and_its_range():
    # T/ε = 10⁴, so the count is 3·2·T·s·(25/3)^s·10^(2/s).
    assert paper.suzuki_cost(4, 10, 1e-3) == 83334
    assert paper.suzuki_cost(6, 10, 1e-3) == pytest.approx(
        180 * (25 / 3) ** 3 * 10 ** (2 / 3), abs=1
    )
    assert paper.suzuki_cost(4, 1, 2.49) == 664
    with pytest.raises(ValueError, match=r"error must be at most 2\.5 "):
        paper.suzuki_cost(4, 1, 2.51)


def test_qdrift_cost():
    assert paper.qdrift_cost(1024, 1e-3) == 4 * 1024**2 * 1000
    assert paper.qdrift_cost(3, 0.7) == 4 * 13
    assert paper.qdrift_cost(3, 0.3) == 4 * 30


def test_dyson_scaling():
    weight = 21 * 48 / 24
    expected = weight * log(weight / 1e-3) / log(log(weight / 1e-3))
    assert paper.dyson_scaling(48, 1e-3, 6) == pytest.approx(expected)
    values = [paper.dyson_scaling(1, error, 6) for error in np.geomspace(10, 1e-12, 50)]
    assert values[0] > 0 and values == sorted(values)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (paper.step_error, ("split4", 0.1, 8), ValueError, "scheme must be a CF or GS"),
        (paper.step_error, ("CF4:2", -0.1, 8), ValueError, "h must be"),
        (paper.step_error, ("CF4:2", np.nan, 8), ValueError, "h must be"),
        (paper.step_error, ("CF4:2", 0.1, 8.5), TypeError, "spins must be"),
        (paper.required_steps, ("CF4:2", 1, 0, 8), ValueError, "error must be"),
        (paper.required_steps, ("CF4:2", inf, 0.1, 8), ValueError, "time must be"),
        (paper.required_steps, ("CF2:1", 1, 1e-200, 8), ValueError, r"more than 2\*\*53"),
        (paper.required_steps, ("CF4:2", 1e300, 0.1, 8), ValueError, r"more than 2\*\*53"),
        (paper.cost, ("suzuki4", 1, 0.1, 8), ValueError, "suzuki_cost"),
        (paper.suzuki_cost, (3, 1, 0.1), ValueError, "order must be even"),
        (paper.qdrift_cost, ("1", 0.1), TypeError, "time must be"),
        (paper.dyson_scaling, (1, 0.1, 0), ValueError, "spins must be"),
    ],
)
def test_bad_input(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)
