"""Enclosures of random functions with poles, edges of domains and ties on round numbers.

Round numbers are where cells end. Comparisons and look-ups turn the infinities, NaN and signed
zeros that arise there into plain values. The reference is NumPy's value at single times.
"""

import re

import numpy as np

from pennylane_cfqm._coefficients.expression.evaluate import evaluate
from pennylane_cfqm._coefficients.expression.nodes import ordered
from pennylane_cfqm._coefficients.proved.algebra import prepared
from pennylane_cfqm._coefficients.proved.jumps import find_jumps
from pennylane_cfqm._coefficients.proved.propagate import propagate
from pennylane_cfqm._coefficients.proved.refine import Refiner
from tests.coefficients.formulas import EPS, Formula, enclosed, f, spline, t
from tests.fuzz.campaign import pick, run_cases

ROUND = (0, 0, 1, 1, -1, 0.5, 2, -2, 1.5, 0.25, 3, 1.1, 0.1)
PLACES = np.unique(ROUND).astype(float)
INTERVALS = ((0, 4), (0, 2), (-2, 2), (0, 1), (-1, 3), (0, 3), (1, 2), (-1.1, 2.3))
PARTIAL = ("sqrt", "log", "log1p", "arcsin", "arccos", "arccosh", "arctanh", "tan")
TOTAL = ("neg", "abs", "floor", "trunc", "exp", "expm1", "tanh", "arctan", "sinh", "cosh", "erf")
# The share of the functions that are also enclosed on a whole interval, at ten times the cost.
WHOLE = 0.125


def wild(rng, depth):
    """A function that may be infinite or NaN, at single times or for a while."""
    a, b = pick(rng, ROUND), pick(rng, ROUND)
    if depth == 0:
        lines = (t, t - a, a - t, t - a, 2 * t - a, (t - a) / 2)
        return pick(rng, (*lines, (t - a) * (t - b), f("sin", np.pi * t), f("cos", 2 * t)))
    x, y = wild(rng, depth - 1), wild(rng, rng.integers(depth))
    makers = (
        *[lambda: f(pick(rng, PARTIAL), x)] * 4,
        *[lambda: f(pick(rng, TOTAL), x)] * 3,
        *[lambda: 1 / x] * 2,
        *[lambda: f(pick(rng, ("add", "sub", "mul", "div", "div")), x, y)] * 3,
        lambda: x ** pick(rng, (-1, -2, -3, 0, 0.5, -0.5, 1.5, 2, 3)),
        lambda: pick(rng, (x, -1, 0, 1, 2)) ** pick(rng, (y, f("floor", y))),
        lambda: f("arctan2", x, y),
        lambda: f(pick(rng, ("arcsin", "arccos")), f(pick(rng, ("sin", "cos")), np.pi * x)),
        lambda: f("arctan", f("tan", np.pi * x)),
        lambda: f("sin", x) / x if depth == 1 else x + a,
        lambda: f("where", x < a, a, x),
        lambda: f("where", y < x, y, x),
        lambda: switched(rng, x, y),
    )
    return pick(rng, makers)()


def switched(rng, x, y):
    """A function that chooses by x, and is bounded wherever y is."""
    a, b = pick(rng, ROUND), pick(rng, ROUND)
    test = f(pick(rng, ("less", "less", "less_equal", "equal")), *pick(rng, ((x, a), (a, x))))
    makers = (
        lambda: test,
        lambda: f("where", test, y, b),
        lambda: f("where", x < y, 1, f("cos", t)),
        lambda: (x > 0) - (x < 0),
        lambda: f("where", x, y, b),
        lambda: f("where", f("equal", x, x), f("tanh", x), b),
        lambda: f("take", f(pick(rng, ("floor", "trunc")), x), a, y, -0.7, b),
        lambda: spline([-1, 0, 1, 2], [a, 0.3, b, -1], "step", x),
    )
    return pick(rng, makers)()


def random_function(rng):
    x = wild(rng, pick(rng, (1, 1, 2, 2, 3)))
    makers = (
        *[lambda: switched(rng, x, pick(rng, (t, f("sin", t))))] * 6,
        lambda: f("where", t > pick(rng, ROUND), f("arctan", x), 0.5),
        lambda: f("where", f("abs", x) < 2, x, 0),
        lambda: spline([-1, 0, 1, 2], [0, 0.3, 2, -1], pick(rng, ("linear", "cubic")), x),
        lambda: pick(rng, (x, f("tanh", x), f("exp", -x * x), f("arctan2", x, t - 1))),
    )
    return pick(rng, makers)()


def written(formula):
    """The formula as Python source, for a report."""
    text = {}
    for expr in ordered([formula.expr]):
        inner = ", ".join(text[arg] for arg in expr.args)
        kind = f", {expr.payload.kind}" if expr.op == "spline" else ""
        plain = {"time": "t", "const": repr(expr.payload)}
        text[expr] = plain.get(expr.op, f"f({expr.op!r}, {inner}{kind})")
    return text[formula.expr]


def check_ranges(formula, rng):
    """The last nodes' ranges and decorations must hold their values on cells, ends included."""
    places, widths = rng.choice(ROUND, 48), rng.choice([0, 2.0**-50, 2.0**-20, 0.25, 1, 2], 48)
    starts = places - widths * rng.choice([0, 0.5, 1], 48)
    stops = starts + widths
    times = np.clip(starts + widths * np.c_[[0, 0.25, 0.5, 1, *rng.random(4)]], starts, stops) + 0.0
    nodes = [expr for expr in ordered([formula.expr]) if expr.timed]
    for expr in nodes[-2:]:
        jet = propagate(ordered([expr]), starts, stops, 1.0)
        values = evaluate([expr], times.ravel()).reshape(times.shape)
        held = np.where(
            np.isnan(values), jet.decoration.nan, (jet.lo <= values) & (values <= jet.hi)
        )
        signs = np.where(np.signbit(values), jet.decoration.minus_zero, jet.decoration.plus_zero)
        for row, cell in np.argwhere(~held | ((values == 0) & ~signs)):
            raise AssertionError(
                f"{written(Formula(expr))} is {values[row, cell]} at {times[row, cell]!r}, not in "
                f"[{jet.lo[cell]}, {jet.hi[cell]}] on [{starts[cell]!r}, {stops[cell]!r}]"
            )


def check_slopes(formula):
    """Divided differences lie in the ranges of the Taylor coefficients.

    That holds on a cell about a round time, and across two that meet there, since steps rely on it.
    """
    centres, radii = np.tile(PLACES, 2), np.repeat([2.0**-4, 2.0**-11], len(PLACES))
    refiner = Refiner(prepared(formula.expr), np.array([0.0, 1.0]))
    starts, stops = centres - radii * np.c_[[1, 1, 0]], centres + radii * np.c_[[1, 0, 1]]
    cells = refiner.enclose(starts.ravel(), stops.ravel())
    lo, hi = (ends[:4].reshape(4, 3, -1) for ends in (cells.lo, cells.hi))
    lo = np.stack([lo[:, 0], lo[:, 1:].min(axis=1)], axis=1)[:, :, None]
    hi = np.stack([hi[:, 0], hi[:, 1:].max(axis=1)], axis=1)[:, :, None]
    differences = formula(centres + radii * np.c_[[-0.875, -0.375, 0.125, 0.625]])
    noise = (cells.error + cells.slack).reshape(3, -1).max(axis=0)
    noise += 8 * EPS * (np.abs(differences).max(axis=0) + np.maximum(-lo[1], hi[1]).max(axis=0)[0])
    for order in (1, 2, 3):
        differences = np.diff(differences, axis=0) / (order * radii / 2)
        noise = 2 * noise / (order * radii / 2)
        outside = (differences < lo[order] - noise) | (differences > hi[order] + noise)
        for halved, _, cell in np.argwhere(outside):
            raise AssertionError(
                f"{written(formula)} has the differences {differences[:, cell]} of order {order} "
                f"on {centres[cell]} ± {radii[cell]}, where {1 + halved} cells give "
                f"{lo[order, halved, :, cell]} to {hi[order, halved, :, cell]}"
            )


def check_steps(formula, found, corners, rng):
    """The polynomials must follow the values, on steps across round times and up to them."""
    places = np.clip(rng.choice([*ROUND, *corners], 40), corners[0], corners[-1])
    lengths = 10 ** rng.uniform(-6, 0.3, 40)
    starts = places - lengths * rng.choice([0, 1, 0.5, 0.3, 0.9], 40)
    edges = np.union1d(np.linspace(corners[0], corners[-1], rng.integers(2, 30)), corners)
    starts, stops = np.r_[starts, edges[:-1]], np.r_[starts + lengths, edges[1:]]
    piece = np.searchsorted(corners[1:-1], (starts + stops) / 2)
    starts, stops = np.maximum(starts, corners[piece]), np.minimum(stops, corners[piece + 1])
    starts, stops = starts[stops - starts > 1e-7], stops[stops - starts > 1e-7]

    degree = rng.integers(16)
    fit = found.polynomials(starts, stops, degree)
    scale, shape = found.scales[0], found.shapes[0]
    u = np.r_[-0.4989, rng.uniform(-0.498, 0.498, 60), 0.4989]
    times = starts[:, None] + (stops - starts)[:, None] * (0.5 + u)
    powers, coefficients = u ** np.arange(degree + 1)[:, None], fit.coefficients[..., shape]
    errors = np.abs(formula(times) - scale * coefficients @ powers)
    allowed = (fit.remainder + fit.rounding)[:, [shape]]
    allowed = abs(scale) * (allowed + 8 * EPS * np.abs(coefficients) @ np.abs(powers))
    for step, node in np.argwhere(~(errors <= allowed)):
        raise AssertionError(
            f"{written(formula)} on {corners[[0, -1]]} is off by {errors[step, node]:.3g} > "
            f"{allowed[step, node]:.3g} at {times[step, node]!r} in [{starts[step]}, {stops[step]}]"
        )


def check_refusal(formula, message, start, stop):
    """Near the time that a refusal names, the function must be undefined or keep growing."""
    time = float(re.search(r"near t = (\S+)\. ", message)[1])
    offsets = np.geomspace(1.2345e-17, 0.1, 400)
    times = time + np.r_[offsets, -offsets]
    values = formula(times[(start < times) & (times < stop) & (times != time)])
    assert not np.abs(values).max() < 3, f"{written(formula)} on {start, stop}: {message}"


def check(rng):
    formula, (start, stop) = random_function(rng), pick(rng, INTERVALS)
    with np.errstate(all="ignore"):
        check_ranges(formula, rng)
        check_slopes(formula)
        if rng.random() > WHOLE:
            return "single cells"
        declared = sorted({x for x in rng.choice(ROUND, rng.integers(3)) if start < x < stop})
        if rng.random() < 0.25:
            declared = sorted([*declared, *find_jumps((formula.expr,), start, stop, (*declared,))])
        try:
            found = enclosed([formula], start, stop, declared)
        except ValueError as refusal:
            check_refusal(formula, str(refusal), start, stop)
            return "refused"
        if not found.certified:
            return "estimated"
        check_steps(formula, found, np.array([start, *declared, stop]), rng)
    return "certified"


def run(seed, count):
    return run_cases(check, seed, count)
