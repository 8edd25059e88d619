import numpy as np
import pytest

from pennylane_cfqm._coefficients.estimated.sampling import estimate
from tests.coefficients.formulas import (
    check_envelopes,
    check_polynomials,
    f,
    random_formula,
    random_steps,
    spline,
    t,
)

KNOTS = np.linspace(0, 10, 200)


def estimated(functions, start, stop, breakpoints=(), limit=4096):
    asked = []

    def sample(times):
        asked.extend(times)
        return np.stack([function(times) for function in functions], axis=1)

    found = estimate(sample, start, stop, tuple(breakpoints), limit)
    assert not found.certified
    assert start < min(asked)
    assert max(asked) < stop
    assert not set(asked) & set(breakpoints)
    return found, len(asked)


@pytest.mark.parametrize("seed", range(12))
def test_estimates_hold_for_random_formulas(seed):
    rng = np.random.default_rng(seed)
    formulas = [random_formula(rng, 1), random_formula(rng, 1)]
    found, _ = estimated(formulas, -2, 3)
    check_polynomials(found, formulas, *random_steps(rng, [-2, 3], 40), rng.integers(16))
    check_envelopes(found, formulas, *random_steps(rng, [-2, 3], 3), rng.integers(16), rng)


@pytest.mark.parametrize(
    ("formula", "samples", "typical"),
    [
        (f("cos", 3 * t), 300, 1e-11),
        (f("where", f("sin", t) < 0, -1, t), 700, 1e-12),
        (f("abs", t - 5), 450, 1e-12),
        (f("abs", f("sin", t)), 700, 1e-12),
        (f("exp", -(((t - 3.73) / 0.02) ** 2)), 2000, 1e-13),
        (f("sqrt", t), 4096, 1e-12),
        (spline(KNOTS, np.sin(KNOTS)), 4096, 1e-6),
        (f("cos", 1e4 * t), 4096, 100),
    ],
)
def test_estimates_are_valid_tight_and_frugal(formula, samples, typical):
    found, count = estimated([formula], 0, 10)
    assert count <= samples
    edges = np.linspace(0, 10, 42)
    fit = check_polynomials(found, [formula], edges[:-1], edges[1:], 11)
    assert np.median(fit.remainder[:, 1]) < typical


def test_a_jump_is_located_and_a_declared_one_is_free():
    formula = (t < np.pi) + (t < 1.0)
    found, _ = estimated([formula], 0, 5, [1.0])
    assert np.sort(np.abs(found.cells - np.pi))[1] < 1e-13
    fit = found.polynomials(np.array([0.0, 1, 3]), np.array([1.0, 3, 4]), 5)
    assert fit.remainder[:2].max() < 1e-13
    assert fit.remainder[2, 1] * found.scales[0] >= 0.5


def test_constant_and_proportional_columns_are_found():
    formulas = [f("neg", 2.0), 0 * t, 0.3 * (1 - t / 4), f("cos", t), -7 * (1 - t / 4)]
    found, _ = estimated(formulas, 0, 4)
    assert found.shapes.tolist() == [0, 0, 1, 2, 1]
    assert found.degrees[:2].tolist() == [0, 1]
    check_polynomials(found, formulas, np.array([0.5]), np.array([2.0]), 9)


def test_many_columns_share_a_few_functions():
    rng = np.random.default_rng(0)
    formulas = [a + b * f("sin", 2 * t) + c * t for a, b, c in rng.normal(size=(30, 3))]
    found, _ = estimated(formulas, 0, 4)
    assert len(found._parts) == 2
    fit = check_polynomials(found, formulas, *random_steps(rng, [0, 1], 10), 15)
    assert fit.remainder.max() < 1e-11


def test_noise_is_not_chased():
    def single(times):
        return np.cos(times).astype(np.float32).astype(float)

    found, count = estimated([single], 0, 10)
    assert count < 2000
    fit = check_polynomials(found, [single], np.arange(10.0), np.arange(1.0, 11), 9)
    assert fit.remainder.max() < 1e-5


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_estimates_do_not_depend_on_the_units(unit):
    found, count = estimated([f("abs", f("sin", t / unit)) / unit], 0, 5 * unit)
    assert count < 500
    assert np.abs(found.cells / unit - np.pi).min() < 1e-12


def test_poles_and_undefined_values_are_refused():
    with pytest.raises(ValueError, match=r"unbounded near t = 0\.3"):
        estimated([1 / (t - 0.3)], 0, 1)
    with pytest.raises(ValueError, match=r"not finite near t = -0\.9"):
        estimated([f("log", t)], -1, 1)


@pytest.mark.parametrize(
    ("formula", "samples", "jumps"),
    [
        (f("cos", 2e3 * t), 150_000, 0),
        (f("sin", 200 * t) < 0, 100_000, 636),
        (
            spline(np.linspace(0, 10, 1000), np.sin(np.linspace(0, 10, 1000)), "linear"),
            130_000,
            998,
        ),
    ],
)
def test_the_samples_grow_with_the_periods_jumps_and_knots(formula, samples, jumps):
    found, count = estimated([formula], 0, 10, limit=10**6)
    assert count < samples
    assert len(found.jumps) == jumps
    corners = np.r_[0, found.jumps, 10]
    edges = np.union1d(corners, np.linspace(0, 10, 1 if jumps else 5000))
    fit = check_polynomials(found.with_corners(corners), [formula], edges[:-1], edges[1:], 15)
    assert fit.remainder[:, 1].mean() < 1e-8


@pytest.mark.parametrize(
    "function", [f("cos", 1e7 * t), lambda times: np.cos(times).astype(np.float32)]
)
def test_no_samples_are_spent_where_trials_show_no_gain(function):
    found, count = estimated([function], 0, 10, limit=10**6)
    assert count < 6000
    assert "noisy, or has too many periods" in found.shortfall


def test_a_pulse_between_landmarks_is_seen():
    formula = (t > 3.17) * (t < 3.17001)
    found = estimate(lambda x: formula(x)[:, None], 0, 10, (), landmarks=np.array([3.17, 3.17001]))
    assert found.jumps == pytest.approx([3.17, 3.17001], abs=1e-13)
