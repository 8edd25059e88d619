import numpy as np
import pytest

from pennylane_cfqm._coefficients.expression.nodes import ordered
from pennylane_cfqm._coefficients.proved.algebra import prepared
from pennylane_cfqm._coefficients.proved.propagate import propagate
from tests.coefficients.formulas import (
    check_envelopes,
    check_polynomials,
    enclosed,
    f,
    random_steps,
    t,
)


def series(rng, count, start=0.0):
    total = 0.3
    for k in range(1, count + 1):
        wave = f(rng.choice(["sin", "cos"]), k * (t - start) / 7 + rng.normal())
        total = total + rng.normal() * wave / k
    return total


@pytest.mark.parametrize("start", [0.0, 1e6])
def test_a_long_series_keeps_every_promise(start):
    rng = np.random.default_rng(0)
    formula, corners = series(rng, 120, start) * f("exp", start - t), [start - 1, start + 2]
    assert len(prepared(formula.expr)) < 10
    found = enclosed([formula], *corners)
    assert found.certified
    fit = check_polynomials(found, [formula], *random_steps(rng, corners, 6), 15, rng)
    assert fit.remainder.min() < 1e-11 * max(start, 1)
    check_envelopes(found, [formula], *random_steps(rng, corners, 2), 6, rng)


def test_a_series_has_the_taylor_coefficients_that_its_terms_add_up_to():
    formula, times = series(np.random.default_rng(1), 120), np.array([-0.7, 0.0, 2.3])
    exact = propagate(ordered([formula.expr]), times, times, 3.0).series
    for width in (0, 1e-3, 0.1, 10):
        lo, hi = propagate(prepared(formula.expr), times, times + width, 3.0).series.ends()
        assert np.all((lo <= exact.mid + exact.rad) & (exact.mid - exact.rad <= hi))
        assert width or np.all(hi - lo <= 1e-9 * np.abs(exact.mid).max(axis=1, keepdims=True))


def test_the_top_frequency_of_thousands_is_resolved():
    total = sum(f("sin", k * t) / k for k in range(1, 2001))
    fit = enclosed([total], 0, 3).polynomials(np.array([1.0]), np.array([1.001]), 11)
    assert fit.remainder.max() < 1e-10
