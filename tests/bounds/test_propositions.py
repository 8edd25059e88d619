"""The closed forms against the paper's literal sums, 600-digit arithmetic and true errors."""

from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np
import pytest
from flint import arb, arb_series, ctx
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from pennylane_cfqm import Scheme, get_scheme
from pennylane_cfqm._bounds.propositions import propositions

NAMES = ["CF2:1", "CF4:2", "CF4:3", "CF6:5", "CF6:6", "CF8:11", "GS6-4", "GS10-6"]
UNUSUAL = {
    "order 1": Scheme.from_table([[1, 0.3]]),
    "order 2, two columns": Scheme.from_table([[0.5, 2.0], [0.5, -2.0]]),
    "order 2, one column": Scheme.from_table([[3.0], [-2.0]]),
    "order 3": Scheme.from_table([[0.25, 1 / 6], [0.75, -1 / 6]], order=3),
    "order 4, three columns": Scheme.from_table([[0.5, 1 / 6, 1 / 24], [0.5, -1 / 6, 1 / 24]]),
    "nine digits": Scheme.from_table([[0.5, 0.166666667], [0.5, -0.166666667]]),
    "more nodes": get_scheme("CF4:2").with_nodes(5),
}
SCHEMES = {name: get_scheme(name) for name in NAMES} | UNUSUAL


@cache
def compositions(p):
    if p == 0:
        return [()]
    return [(j, *rest) for j in range(1, p + 1) for rest in compositions(p - j)]


def largest_extended_entry(y):
    return max(
        abs(sum(v * (1 - (-1) ** (g + j)) / ((g + j) * 2 ** (g + j)) for g, v in enumerate(row)))
        for row in y
        for j in range(1, 30)
    )


@pytest.mark.parametrize("name", ["CF2:1", "CF4:2", "CF6:5"])
def test_proposition_1_is_the_sum_over_compositions(name):
    scheme, h, c = get_scheme(name), 0.01, 0.7

    @cache
    def inner(k):
        return sum((2 * c) ** len(j) / len(j) / prod(j) for j in compositions(k))

    literal = sum(
        (h / 2) ** p * sum(prod(map(inner, k)) / factorial(len(k)) for k in compositions(p))
        for p in range(scheme.order + 1, 13)
    )
    assert propositions(scheme, h, c)["Proposition 1"] / literal == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize("name", ["CF4:2", "CF4:3"])
def test_proposition_2_is_the_sum_over_compositions(name):
    scheme, h, c = get_scheme(name), 0.01, 0.7
    c_bar = c * largest_extended_entry(scheme.y)

    @cache
    def inner(size):
        weak = (k for k in product(range(size + 1), repeat=len(scheme.x)) if sum(k) == size)
        return sum(prod(c_bar**part / factorial(part) for part in k) for k in weak)

    literal = sum(h**p * sum(inner(len(w)) for w in compositions(p)) for p in range(5, 13))
    assert propositions(scheme, h, c)["Proposition 2"] / literal == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize("name", SCHEMES)
def test_proposition_3_is_the_sum_over_derivatives(name):
    scheme, h, c = SCHEMES[name], 0.3, 0.7
    q = len(scheme.nodes)
    literal = h ** (2 * q + 1) * factorial(q) ** 4 / ((2 * q + 1) * factorial(2 * q) ** 3)
    literal *= sum(abs(v) / h**g for row in scheme.y for g, v in enumerate(row))
    literal *= sum(factorial(j + 2 * q) / factorial(j) * (h / 2) ** j * c for j in range(60))
    assert propositions(scheme, h, c)["Proposition 3"] / literal == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("name", ["CF4:2", "CF6:6", "CF8:11", "GS10-6"])
def test_tails_keep_their_digits_over_the_whole_range(name):
    scheme, rng = get_scheme(name), np.random.default_rng(0)
    growth = len(scheme.x) * largest_extended_entry(scheme.y)
    h = np.r_[10 ** rng.uniform(-25, 0, 40), rng.uniform(0, 2, 40), 1e-250]
    c = np.r_[10 ** rng.uniform(-12, 0, 40), rng.uniform(0, 0.6, 40), 0.5] / h
    found = propositions(scheme, h, c)

    def tail(function, h):
        head = function(arb_series([0, 1], prec=scheme.order + 1)).coeffs()
        return float(function(arb(h)) - sum(a * arb(h) ** n for n, a in enumerate(head)))

    with ctx.workdps(600):
        for i, (step, size) in enumerate(zip(h.tolist(), c.tolist(), strict=True)):
            first = second = np.inf
            if 1 + 2 * size * np.log1p(-step / 2) > 0:
                first = tail(lambda t, c=size: 1 / (1 + 2 * c * (1 - t / 2).log()), step)
            if step < 1:
                second = tail(lambda t, c=size: (c * float(growth) * t / (1 - t)).exp(), step)
            assert found["Proposition 1"][i] == pytest.approx(first, rel=1e-12, abs=0)
            assert found["Proposition 2"][i] == pytest.approx(second, rel=1e-12, abs=0)


def test_edges_and_broadcasting():
    h, c = np.array([0, 0.1, 1, 2, np.inf])[:, None], np.array([0, 0.1, 1e300, np.inf])
    parts = propositions(get_scheme("CF4:2"), h, c)
    for part in parts.values():
        assert part.shape == (5, 4)
        assert (part[0] == 0).all() and part[1, 0] == 0 and 0 < part[1, 1] < 1e-5
        assert np.isinf(part[3:]).all() and np.isinf(part[1:, 3]).all()
    assert np.isinf(parts["Proposition 2"][2]).all()
    assert np.isinf(parts["Proposition 1"][1, 2])


@pytest.mark.parametrize("name", SCHEMES)
def test_bound_exceeds_the_true_error(name):
    scheme, rng = SCHEMES[name], np.random.default_rng(1)
    two_part = name.startswith("GS")
    for c, h in [(0.02, 0.6), (1, 0.2), (30, 0.01)]:
        # Ten Taylor coefficients for each of two parts that commute with themselves.
        paulis = np.array([[[0, 1], [1, 0]], [[1, 0], [0, -1]]])
        taylor = rng.uniform(-1, 1, (10, 2)) * c / np.sqrt(2)

        def parts(t, taylor=taylor, paulis=paulis):
            return -1j * (t ** np.arange(10) @ taylor)[:, None, None] * paulis

        exact = solve_ivp(
            lambda t, u: (parts(t).sum(0) @ u.reshape(2, 2)).ravel(),
            (-h / 2, h / 2),
            np.eye(2, dtype=complex).ravel(),
            method="DOP853",
            rtol=1e-13,
            atol=1e-14,
        ).y[:, -1]
        rows = h * np.tensordot(scheme.z, [parts(h * node) for node in scheme.nodes], 1)
        step = np.eye(2)
        for i, row in enumerate(rows):
            step = step @ expm(row[i % 2] if two_part else row.sum(0))
        error = np.linalg.norm(step - exact.reshape(2, 2), 2)
        assert error < sum(propositions(scheme, h, c).values()) < np.inf


@pytest.mark.parametrize("x", [[[1 + 5e-10]], [[0.5 + 5e-10, 1 / 6], [0.5, -1 / 6]]])
def test_bound_allows_for_the_missing_digits_of_a_table(x):
    # For H = 1 the step's phase is off by 5e-10·h, which no tail of the series covers.
    h = 1e-8
    assert sum(propositions(Scheme.from_table(x), h, 1).values()) >= 5e-10 * h * (1 - 1e-6)
