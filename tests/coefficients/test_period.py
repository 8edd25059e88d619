import numpy as np
import pytest

from pennylane_cfqm._coefficients.proved.period import find_period
from tests.coefficients.formulas import exact, f, mp, spline, t

TAU = 2 * np.pi


def modulo(x, period):
    return x - period * f("floor", x / period)


def period_of(formulas, start, stop):
    return find_period(tuple(formula.expr for formula in formulas), start, stop)


SMOOTH = {
    "cosine": (3 * f("cos", 1.7 * t + 0.2), TAU / 1.7),
    "two tones": (f("cos", 0.6 * t) * f("sin", 0.9 * t), TAU / 0.3),
    "modulated phase": (f("cos", 5 * t + f("sin", t) ** 3), TAU),
    "kicks": (f("exp", -50 * f("sin", np.pi * t / 0.3) ** 2), 0.6),
    "switched on before": (f("where", t > -1, f("sin", 3 * t), t), TAU / 3),
    "slightly detuned": (f("cos", t) + f("cos", (2 + 4e-13) * t), TAU),
}
JUMPING = {
    "square wave": (f("where", modulo(t, 0.7) < 0.2, 1, -1), 0.7),
    "sawtooth by a product": (t - 0.1 * f("floor", 10 * t), 0.1),
    "sign of a sine": (f("sin", 3 * t) < 0, TAU / 3),
    "power of -1": ((-1) ** f("floor", t * 3.3), 2 / 3.3),
    "table": (f("take", modulo(f("trunc", t / 0.1), 3), 0.3, -1, 2), 0.3),
    "repeated samples": (spline([0, 0.2, 0.5, 0.9], [0, 1, 3, 0], of=modulo(t, 0.9)), 0.9),
    "gated carrier": ((t < f("floor", t) + 0.5) * f("cos", 3 * TAU * t), 1),
}


@pytest.mark.parametrize("name", SMOOTH | JUMPING)
@pytest.mark.parametrize("repeats", [10, 10_000])
def test_periods_are_found_with_a_small_drift(name, repeats):
    formula, length = (SMOOTH | JUMPING)[name]
    span = (repeats + 0.5) * length
    found = period_of([formula, f("neg", 2.0)], 0, span)
    assert found.length == pytest.approx(length, rel=1e-12)
    assert found.drift[0] < 1e-11 * repeats * span
    assert found.drift[1] == 0


@pytest.mark.parametrize("name", SMOOTH)
def test_the_drift_covers_the_true_one(name):
    formula, length = SMOOTH[name]
    span = 1e5 * length
    found = period_of([formula], 0, span)
    times = [mp.mpf(time) for time in np.random.default_rng(0).uniform(0, span, 200)]
    gaps = [abs(exact(formula, x) - exact(formula, x % found.length)) for x in times]
    truth = float(sum(gaps)) / len(gaps) * span
    assert truth <= found.drift[0] <= 200 * truth


def test_the_drift_covers_jumps_that_creep():
    # Jump k lies at kπ/3, and that of the repeated first period at a multiple of the float length.
    found = period_of([f("sin", 3 * t) < 0], 0, 1e6)
    repeats, creep = int(1e6 / found.length), abs(found.length - 2 * mp.pi / 3)
    truth = float(creep * repeats * (repeats - 1))
    assert truth <= found.drift[0] <= 20 * truth


def test_an_exact_period_has_no_drift():
    found = period_of([f("where", modulo(t, 0.7) < 0.2, 1, -1)], -3, 1e9)
    assert (found.length, found.drift[0]) == (0.7, 0)


@pytest.mark.parametrize("field", [f("cos", 3 * t), t - 0.1 * f("floor", 10 * t)])
def test_many_coefficients_share_a_period(field):
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(20, 2))
    found = period_of([a + b * field for a, b in weights], 0, 1e4)
    alone = period_of([field], 0, 1e4)
    assert found.length == alone.length
    shares = found.drift / (np.abs(weights[:, 1]) * alone.drift)
    assert 0.5 < shares.min() <= shares.max() < 20


@pytest.mark.parametrize(
    "formulas",
    [
        [f("neg", 2.0)],
        [t * f("cos", t)],
        [f("cos", t) + 1e-20 * t],
        [f("cos", t * t)],
        [f("cos", t), f("cos", np.sqrt(2) * t)],
        [f("cos", t), f("cos", 1.001 * t)],
        [f("cos", 0.01 * t)],
        [f("where", t < 500, f("cos", t), 0)],
        [t - f("trunc", t)],
        [f("floor", t)],
        [f("tan", t)],
    ],
)
def test_what_does_not_repeat_twice_has_no_period(formulas):
    assert period_of(formulas, -100, 1000) is None


def shifting(rng, depth):
    """A function made of the operations that pass a shift on, or forget it."""
    a = rng.choice([1, 2, 0.5, -1, 0.1, 1.5, -3])
    if depth == 0:
        return a * t + rng.choice([0, 0.3, -7])
    x, y = shifting(rng, depth - 1), shifting(rng, rng.integers(depth))
    whole = f(rng.choice(["floor", "trunc"]), x)
    choices = [
        *(x + y, x - y, x / a, whole, x - whole, modulo(x, a), (-1) ** whole, x * y, x < y),
        *(f("sin", np.pi * x), f("cos", TAU * x), f("tanh", f("tan", np.pi * x)), f("abs", x)),
        *(x < whole + 0.4, f("where", x - whole < 0.3, whole, x), f("where", x < y, x, y)),
    ]
    return choices[rng.integers(len(choices))]


def test_random_functions_repeat_with_the_period_that_is_found():
    rng, periodic = np.random.default_rng(0), 0
    for _ in range(80):
        formula, start = shifting(rng, rng.integers(1, 4)), rng.choice([0, -60, -250])
        if found := period_of([formula], start, start + 200):
            times = rng.uniform(start, start + 200, 200)
            gaps = formula(times) - formula(start + (times - start) % found.length)
            assert 200 * np.abs(gaps).mean() <= 3 * found.drift[0] + 1e-6
            periodic += 1
    assert periodic >= 16
