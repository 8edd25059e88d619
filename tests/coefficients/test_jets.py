"""Each operation's range, Taylor coefficients and rounding, on cells that are far too wide."""

import numpy as np
import pytest

from pennylane_cfqm._coefficients.expression.nodes import FUNCTIONS, ordered
from pennylane_cfqm._coefficients.fits.numerics import ORDER, range_maximum
from pennylane_cfqm._coefficients.proved.algebra import tamed
from pennylane_cfqm._coefficients.proved.propagate import propagate
from tests.coefficients.formulas import exact, f, mp, t

bent = 0.3 * t * t + 0.7 * t
ANYWHERE = ("sin", "cos", "sinh", "cosh", "tanh", "sinc", "exp", "expm1", "arctan", "arcsinh")
SMOOTH = {
    **{name: (f(name, bent), -4, 3) for name in (*ANYWHERE, "erf", "erfc")},
    **{name: (f(name, bent), -0.9, 0.95) for name in ("arcsin", "arccos", "arctanh", "log1p")},
    **{name: (f(name, bent), 0.01, 5) for name in ("log", "sqrt", "abs")},
    **{f"power {p}": (bent**p, 0.05, 3) for p in (-2.5, 1.5, 20.5)},
    **{f"negative base {p}": (bent**p, -2.2, -0.1) for p in (-3, -2, -1)},
    **{f"whole power {p}": (bent**p, -3, 1) for p in (0, 2, 3, 19)},
    "tan": (f("tan", bent), -2, 1.3),
    "arccosh": (f("arccosh", bent), 1.1, 9),
    "arctan2": (f("arctan2", f("sin", t), 2 * f("cos", t)), -3.1, 3.1),
    "t to the t": (t**t, 0.1, 3),
    "quotient": (f("sin", t) / (2 + bent), -3, 3),
    "sech squared": (3 / f("cosh", bent) ** 2, -6, 5),
    "logistic": (t / (1 + f("exp", bent)), -9, 9),
    "cardinal sine": (f("cos", t) * f("sin", 3 * t / 7) / t, -9, 9),
}


def test_every_smooth_function_is_listed():
    assert set(FUNCTIONS) - set(SMOOTH) == {"floor", "trunc"}


@pytest.mark.parametrize("name", SMOOTH)
def test_jets_enclose_the_truth_and_close_in_on_it(name):
    formula, start, stop = SMOOTH[name]
    rng = np.random.default_rng(len(name))
    widths = (stop - start) * np.array([0.9, 0.3, 0.1, 1e-2, 1e-3, 1e-9])
    for point in rng.uniform(start, stop, 2):
        starts = np.clip(point - widths * rng.choice([0, 0.3], len(widths)), start, stop)
        stops = np.clip(starts + widths, point, stop)
        with np.errstate(all="ignore"):
            jet = propagate(ordered([tamed(formula.expr)]), starts, stops, 1.0)
            lo, hi = jet.series.padded(ORDER + 1).ends()
        truth = np.array(mp.taylor(lambda x: exact(formula, x), point, ORDER, chop=False), float)
        assert np.all((lo - 1e-50 <= truth[:, None]) & (truth[:, None] <= hi + 1e-50))
        assert np.all(hi[:4, -1] - lo[:4, -1] <= 1e-3 * np.abs(truth[:4]).max())
        value = float(formula(point))
        assert np.all((jet.lo <= value) & (value <= jet.hi))
        assert abs(value - exact(formula, point)) <= jet.error.min()


@pytest.mark.parametrize("name", ["erf", "erfc", "exp", "tan", "sinc", "tanh", "arcsinh", "log"])
def test_the_maths_library_is_as_accurate_as_assumed(name):
    formula, points = f(name, t), np.random.default_rng(0).uniform(0, 26, 40)
    with np.errstate(all="ignore"):
        jet = propagate(ordered([formula.expr]), points, points, 1.0)
    for point, value, error in zip(points, formula(points).tolist(), jet.error, strict=True):
        assert abs(value - exact(formula, point)) <= error


def test_range_maximum_takes_ranges_in_any_order():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(40, 3))
    first, last = np.sort(rng.integers(40, size=(2, 200)), axis=0)
    expected = [rows[a : b + 1].max(axis=0) for a, b in zip(first, last, strict=True)]
    assert np.array_equal(range_maximum(rows, first, last), expected)
