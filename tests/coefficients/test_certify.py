from concurrent.futures import ThreadPoolExecutor
from itertools import product
from math import factorial

import flint
import numpy as np
import pytest

from tests.coefficients.formulas import (
    check_envelopes,
    check_polynomials,
    enclosed,
    f,
    random_formula,
    random_steps,
    spline,
    t,
)

PULSE = 100 * f("exp", -(((t - 37.3) / 0.01) ** 2))
KNOTS = np.linspace(0, 10, 41)
HARD = {
    "pulse": (PULSE, 0, 100),
    "pulse from nearby": (PULSE, 37.2, 37.35),
    "root at the start": (f("sqrt", t) + t**1.5, 0, 2),
    "root at the end": (f("sqrt", 1 - t * t), -1, 1),
    "sinc": (f("sinc", t), -3, 3),
    "sin(t)/t": (f("sin", 2 * t) / (2 * t), -3, 4),
    "tanh": (f("tanh", 1e3 * (t - 5)) + f("cos", t), 0, 10),
    "logistic": (1 / (1 + f("exp", -1e3 * (t - 5))) + f("cos", t), 0, 10),
    "sech": (f("cos", t) / f("cosh", 500 * (t - 1)), 0, 10),
    "chirp": (f("sin", t * t), 0, 30),
    "square wave": (f("where", f("sin", t) < 0, -1, 1), 0, 30),
    "power of -1": ((-1) ** f("floor", t), 0, 5),
    "sawtooth": (t - 0.7 * f("floor", t / 0.7), -2, 3),
    "whole remainder": (f("equal", f("floor", t) - 2 * f("floor", f("floor", t) / 2), 0), 0, 6),
    "kinks": (f("abs", f("sin", t)), 0, 10),
    "kink on a cell's edge": (f("abs", t), -1, 1),
    "unselected NaN": (f("where", t < 1, 0, f("sqrt", t - 1)), 0, 3),
    "branch cut": (f("arctan2", f("sin", t), f("cos", t)), 0, 4),
    "kink of a maximum": (f("cos", t) + f("where", t < 1, 1, t), 0, 4),
    "triangle wave": (f("arccos", f("sin", 2 * t)), 0, 4),
    "arctan of tan": (f("arctan", f("tan", t * t)), 0, 3),
    "far from 0": (f("cos", 1e3 * t), 1e6, 1e6 + 0.1),
    "1e5 periods": (f("cos", t), 0, 6.3e5),
    "beyond the knots": (spline(KNOTS, np.sin(KNOTS)), -1, 11),
    "spline of a square": (spline(KNOTS, np.sin(KNOTS), of=t * t), 0, 3),
    "noisy spline": (spline(KNOTS, np.random.default_rng(0).normal(size=41)) * t, 0, 10),
}


def equal_steps(start, stop, count):
    edges = np.linspace(start, stop, count + 1)
    return edges[:-1], edges[1:]


@pytest.mark.parametrize("seed", range(24))
def test_random_formulas_keep_every_promise(seed):
    rng = np.random.default_rng(seed)
    formulas, corners = [random_formula(rng, 1 + seed % 3)], np.sort(rng.uniform(-4, 4, 2))
    found = enclosed(formulas, *corners)
    assert found.certified
    check_polynomials(found, formulas, *random_steps(rng, corners, 10), rng.integers(16), rng)
    check_envelopes(found, formulas, *random_steps(rng, corners, 3), rng.integers(16), rng)


@pytest.mark.parametrize("name", HARD)
def test_hard_formulas_keep_every_promise(name):
    formula, *corners = HARD[name]
    rng = np.random.default_rng(1)
    found = enclosed([formula], *corners)
    assert found.certified
    for degree in (2, 15):
        check_polynomials(found, [formula], *random_steps(rng, corners, 10), degree, rng)
        check_polynomials(found, [formula], *equal_steps(*corners, 37), degree)
    check_envelopes(found, [formula], *equal_steps(*corners, 4), 7, rng)
    # Away from the few bad spots, short steps are followed closely.
    starts = np.linspace(*corners, 50, endpoint=False) + 0.00731 * np.ptp(corners)
    fit = found.polynomials(starts, starts + 1e-6 * np.ptp(corners), 9)
    assert np.all(fit.remainder <= 1e-11 + 10 * fit.rounding)


@pytest.mark.parametrize("turn", [0.01, 0.5, 2, 6])
@pytest.mark.parametrize("degree", [0, 3, 8, 15])
def test_a_cosine_is_followed_as_closely_as_its_derivatives_allow(turn, degree):
    found = enclosed([f("cos", t + 0.3)], 0, 12)
    starts = np.linspace(0, 12 - turn, 9)
    taylor = np.array([turn**k / factorial(k) for k in range(degree + 2)])
    for fit in (
        found.polynomials(starts, starts + turn, degree),
        found.envelopes(starts[:1], np.array([12.0]), np.array([turn]), degree),
    ):
        assert fit.remainder.max() <= 4 * taylor[-1] / 4 ** (degree + 1) + 3e-13 * turn + 2e-14
        leading = np.abs(fit.coefficients[:, :4, 1]).max(axis=0)
        assert np.all(leading <= 1.7 * taylor[: len(leading)] + 1e-13)
        assert 1e-16 < fit.rounding.max() < 2e-14


def test_a_narrow_pulse_shows_in_the_cells_and_costs_nothing_beside_it():
    found = enclosed([PULSE], 0, 100)
    assert 4 < np.sum(np.abs(found.cells - 37.3) < 0.1) < len(found.cells) < 40
    fit = found.polynomials(np.array([0, 37.36, 0]), np.array([37.24, 100, 100]), 11)
    assert not fit.coefficients[:, 1:].any()
    assert fit.remainder[:2, 1].max() < 1e-12
    assert 0.5 <= fit.remainder[2, 1] < 0.55
    assert found.polynomials(*equal_steps(37.24, 37.36, 24), 11).remainder.max() < 1e-11


@pytest.mark.parametrize("name", ["square wave", "kinks"])
def test_undeclared_switches_show_as_short_cells(name):
    formula, *corners = HARD[name]
    cells = enclosed([formula], *corners).cells
    for switch in np.pi * np.arange(1, 4):
        assert np.sort(np.abs(cells - switch))[1] < 1e-11


@pytest.mark.parametrize(
    ("outer", "inner"),
    [*product(["arcsin", "arccos"], ["sin", "cos"]), ("arctan", "tan")],
)
def test_folded_waves_are_straight_up_to_their_corners(outer, inner):
    formula, corners = f(outer, f(inner, np.pi * t)), np.arange(5) / 2
    found = enclosed([formula], 0, 2, corners[1:-1])
    fit = check_polynomials(found, [formula], corners[:-1], corners[1:], 5)
    assert fit.remainder.max() < 1e-6


@pytest.mark.parametrize("precision", [20, 53, 200])
def test_threads_leave_the_precision_of_arb_as_it_was(precision, monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", precision)

    def remainder(rate):
        found = enclosed([f("tanh", rate * t + precision / 100)], 0, 1)
        return found.polynomials(np.zeros(1), np.full(1, 0.01), 9).remainder.max()

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(remainder, range(1, 9))) < 1e-13
    assert flint.ctx.prec == precision


def test_a_tie_is_named_as_the_cause():
    found = enclosed([f("sin", t) ** 2 + f("cos", t) ** 2 < 1], 0, 1)
    assert "tied within rounding" in found.shortfall


def test_constant_factors_are_peeled_off():
    ramp = 1 - t / 10
    formulas = [-ramp * 1.3, ramp / 7, f("neg", 2.5), 0 * t, 3 * t * ramp, ramp * (t / 2)]
    found = enclosed([*formulas, f("cos", t)], 0, 10)
    assert found.shapes.tolist()[:4] == [1, 1, 0, 0]
    assert found.scales[:4] == pytest.approx([-1.3, 1 / 7, -2.5, 0])
    assert found.degrees[found.shapes].tolist()[:6] == [1, 1, 0, 0, 2, 2]
    assert found.degrees[-1] > 15
    fit = found.polynomials(np.array([2.0]), np.array([4.0]), 3)
    assert (
        pytest.approx(np.array([[1, 0, 0, 0], [0.7, -0.2, 0, 0]])) == fit.coefficients[0, :, :2].T
    )


def test_only_constants_make_one_cell_for_each_piece():
    found = enclosed([f("neg", 2.0)], 0, 3, [1.0])
    assert found.cells.tolist() == [0, 1, 3]
    assert not found.envelopes(np.zeros(1), np.ones(1), np.ones(1), 2).remainder.any()


def test_sums_of_a_few_terms_share_them():
    rng = np.random.default_rng(2)
    field = f("sin", 3 * t) * f("exp", -t * t)
    formulas = [a * (1 - t / 3) + (b + field * c) / 7 for a, b, c in rng.normal(size=(12, 3))]
    found = enclosed(formulas, -2, 3)
    assert len(found._parts) == 2
    fit = check_polynomials(found, formulas, *equal_steps(-2, 3, 12), 15, rng)
    assert fit.remainder.max() < 1e-12
    check_envelopes(found, formulas, *equal_steps(-2, 3, 2), 5, rng)


@pytest.mark.parametrize("start", [0, -0.35, 1e6])
def test_switches_at_breakpoints_cost_only_rounding(start):
    rng = np.random.default_rng(3)
    corners = start + 0.7 * np.arange(8) / 7
    heights, inside = rng.normal(size=7), f("less_equal", start, t) * (t < start + 0.7)
    formulas = [
        f("take", f("where", inside, f("trunc", 7 / 0.7 * (t - start)), 7), *heights, 0),
        f("where", t < corners[3], f("cos", t - start), t - start),
        spline(corners, np.r_[heights, 1], "step"),
        spline(corners, np.r_[heights, 1], "linear"),
    ]
    found = enclosed(formulas, corners[0], corners[-1], corners[1:-1])
    assert found.cells.tolist() == corners.tolist()
    assert found.degrees[[1, 3, 4]].tolist() == [0, 0, 1]
    check_polynomials(found, formulas, *random_steps(rng, corners, 20), 7, rng)
    steps = corners[:-1], corners[1:]
    for fit in (found.polynomials(*steps, 9), found.envelopes(*steps, np.full(7, 0.1), 9)):
        assert fit.remainder.max() < 1e-12 * max(start, 1)
        assert fit.rounding.max() < 1e-13 * max(start, 1)


def test_the_remainder_covers_the_integral_over_a_sliver():
    late = 1 + 40 * np.finfo(float).eps
    fit = enclosed([t < late], 0, 2, [1.0]).polynomials(np.ones(1), np.full(1, 1.5), 3)
    assert late - 1 <= 0.5 * fit.remainder[0, 1] < 1e-13


@pytest.mark.parametrize(("knots", "remainder"), [(100, 2e-5), (1000, 3e-9), (20000, 1e-12)])
def test_a_densely_sampled_curve_behaves_like_the_curve(knots, remainder):
    rng = np.random.default_rng(4)
    times = np.linspace(0, 10, knots)
    formulas = [spline(times, np.sin(times) * np.exp(-times / 7)) * f("cos", t)]
    found = enclosed(formulas, 0, 10)
    steps = equal_steps(0, 10, 12)
    assert check_polynomials(found, formulas, *steps, 13, rng).remainder.max() < remainder
    assert found.envelopes(*steps, np.full(12, 0.5), 13).remainder.max() < remainder
    check_polynomials(found, formulas, *random_steps(rng, [0, 10], 20), 5, rng)


def test_one_stray_sample_is_not_smoothed_away():
    times = np.linspace(0, 10, 1001)
    formula = spline(times, np.sin(times) + 1e-4 * (np.arange(1001) == 234))
    found = enclosed([formula], 0, 10)
    assert found.polynomials(np.array([2.0]), np.array([3.0]), 9).remainder[0, 1] > 1e-4
    assert np.sum(np.abs(found.cells - times[234]) < 0.05) > 4


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_nothing_depends_on_the_units(unit):
    def fit(unit):
        formulas = [
            f("exp", -(((t - 3 * unit) / (0.1 * unit)) ** 2)) / unit,
            unit / ((t - 5 * unit) ** 2 + unit**2),
            f("sqrt", t + unit) / unit**1.5,
            spline(KNOTS * unit, np.sin(KNOTS) / unit),
        ]
        found = enclosed(formulas, 0, 10 * unit)
        steps = equal_steps(0, 10 * unit, 13)
        fits = found.polynomials(*steps, 5), found.envelopes(*steps, np.full(13, unit / 3), 5)
        return [x.remainder[:, found.shapes] * np.abs(found.scales) * unit for x in fits]

    assert np.array(fit(unit)) == pytest.approx(np.array(fit(1.0)), rel=0.05, abs=1e-14)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (1 / (t - 0.3), r"unbounded near t = 0\.3\."),
        (1e-9 / t + 1, r"unbounded near t = 0\."),
        (f("log", f("abs", t)), r"unbounded near t = 0\."),
        (f("tan", t), r"unbounded near t = 1\.5707"),
        (f("sqrt", t), r"not a real number near t = -0\.9"),
        (f("arcsin", t), r"not a real number near t = 1\."),
        (f("exp", 1e3 * t), r"not finite near t = 0\.[67]"),
        (t * np.inf, "not finite"),
    ],
)
def test_coefficients_that_are_not_real_and_bounded_are_refused(formula, message):
    with pytest.raises(ValueError, match=message):
        enclosed([formula], -1, 2)


def test_a_removable_singularity_is_estimated_and_its_pulse_is_kept():
    formula = f("expm1", t) / t + f("exp", -(((t - 1.234) / 1e-5) ** 2))
    found = enclosed([formula], -1, 2)
    assert not found.certified
    fit = check_polynomials(found, [formula], *equal_steps(-1, 2, 7), 11)
    assert fit.remainder[5, 1] >= 0.5
    assert fit.remainder[2, 1] < 1e-11
