"""Expressions that are easy to write, their values in mpmath, and checks of an enclosure."""

import operator

import mpmath
import numpy as np
from scipy.optimize import linprog

from pennylane_cfqm._coefficients.enclose import enclose
from pennylane_cfqm._coefficients.expression.evaluate import evaluate
from pennylane_cfqm._coefficients.expression.nodes import TIME, const, node, ordered
from pennylane_cfqm._coefficients.expression.spline import Spline

EPS = np.finfo(float).eps
mp = mpmath.mp.clone()
mp.dps = 60


class Formula:
    __array_ufunc__ = None

    def __init__(self, expr):
        self.expr = expr

    def __neg__(self):
        return f("neg", self)

    def __call__(self, times):
        return evaluate([self.expr], np.ravel(times))[:, 0].reshape(np.shape(times))


def f(op, *args, payload=None):
    exprs = [arg.expr if isinstance(arg, Formula) else const(arg) for arg in args]
    return Formula(node(op, *exprs, payload=payload))


for _name, _op in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "truediv": "div",
    "pow": "pow",
}.items():
    setattr(Formula, f"__{_name}__", lambda a, b, op=_op: f(op, a, b))
    setattr(Formula, f"__r{_name}__", lambda a, b, op=_op: f(op, b, a))
Formula.__lt__ = lambda a, b: f("less", a, b)
Formula.__gt__ = lambda a, b: f("less", b, a)

t = Formula(TIME)


def spline(knots, values, kind="cubic", of=t):
    return f("spline", of, payload=Spline(np.array(knots, float), kind, np.array(values, float)))


def enclosed(formulas, start, stop, breakpoints=()):
    return enclose(tuple(x.expr for x in formulas), start, stop, tuple(breakpoints))


_EXACT = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow", "abs")},
    "div": operator.truediv,
    "less": lambda a, b: mp.mpf(a < b),
    "less_equal": lambda a, b: mp.mpf(a <= b),
    "equal": lambda a, b: mp.mpf(a == b),
    "trunc": lambda a: mp.mpf(int(a)),
    "sinc": mp.sincpi,
    "where": lambda condition, a, b: a if condition else b,
    "take": lambda index, *entries: entries[min(max(int(index), 0), len(entries) - 1)],
}


def exact(formula, time):
    """The value in 60 digits."""
    values = {}
    for expr in ordered([formula.expr]):
        args = [values[arg] for arg in expr.args]
        if expr.op in ("const", "time"):
            values[expr] = mp.mpf(time if expr.op == "time" else expr.payload)
        elif expr.op == "spline":
            knots = expr.payload.knots
            x = min(max(args[0], mp.mpf(knots[0])), mp.mpf(knots[-1]))
            piece = int(np.searchsorted(knots[1:], float(x), side="right"))
            piece -= x < knots[piece]
            offset = (x - knots[piece]) / float(expr.payload.widths[piece])
            column = expr.payload.coefficients[:, piece].tolist()
            values[expr] = sum(c * offset**k for k, c in enumerate(column))
        else:
            function = _EXACT.get(expr.op) or getattr(mp, expr.op.replace("arc", "a"))
            values[expr] = function(*args)
    return values[formula.expr]


def random_steps(rng, corners, count):
    """Steps of all lengths within single pieces. Some touch a piece's start or its end."""
    corners = np.array(corners, float)
    piece = rng.integers(len(corners) - 1, size=count)
    left, right = corners[piece], corners[piece + 1]
    lengths = (right - left) * 10 ** rng.uniform(-4, 0, count)
    starts = left + (right - left - lengths) * np.clip(rng.uniform(-0.1, 1.1, count), 0, 1)
    return starts, np.minimum(starts + lengths, right)


def check_polynomials(found, formulas, starts, stops, degree, rng=None):
    """Check the remainders on a dense grid, and with ``rng`` everything in 60 digits too."""
    fit = found.polynomials(starts, stops, degree)
    assert all(np.isfinite(part).all() for part in fit)
    u = np.cos(np.linspace(0, np.pi, 401)[1:-1]) / 2
    times = starts[:, None] + (stops - starts)[:, None] * (0.5 + u)
    powers = u ** np.arange(degree + 1)[:, None]
    for formula, scale, shape in zip(formulas, found.scales, found.shapes, strict=True):
        coefficients = fit.coefficients[..., shape]
        remainder, rounding = fit.remainder[:, shape], fit.rounding[:, shape]
        assert not coefficients[:, found.degrees[shape] + 1 :].any()
        errors = np.abs(formula(times) - scale * coefficients @ powers)
        own = 8 * EPS * np.abs(coefficients) @ np.abs(powers)
        assert np.all(errors <= abs(scale) * (own + (remainder + rounding)[:, None]))
        for i in range(len(starts)) if rng else ():
            start, length = mp.mpf(starts[i]), mp.mpf(stops[i]) - starts[i]
            for x in (u[errors[i].argmax()], rng.uniform(-0.49, 0.49)):
                truth = exact(formula, start + length * (mp.mpf(x) + 0.5))
                value = sum(c * mp.mpf(x) ** k for k, c in enumerate(coefficients[i].tolist()))
                assert abs(truth - value * scale) <= abs(mp.mpf(scale)) * remainder[i]
            node_time = (starts[i] + stops[i]) / 2 + (stops[i] - starts[i]) * x
            assert abs(truth - float(formula(node_time))) <= abs(mp.mpf(scale)) * rounding[i]
    return fit


def check_envelopes(found, formulas, starts, stops, degree, rng):
    """Find the promised polynomial on a random step in each window, by linear programming."""
    lengths = (stops - starts) * np.minimum(10 ** rng.uniform(-2, 0.5, len(starts)), 1)
    fit = found.envelopes(starts, stops, lengths, degree)
    assert all(np.isfinite(part).all() for part in fit)
    u = np.cos(np.linspace(0, np.pi, 62)[1:-1]) / 2
    powers = u[:, None] ** np.arange(degree + 1)
    for formula, scale, shape in zip(formulas, found.scales, found.shapes, strict=True):
        for i, length in enumerate(lengths * rng.choice([1, 1, 0.3], len(starts))):
            start = starts[i] + (stops[i] - starts[i] - length) * rng.choice([0, 1, rng.random()])
            values = formula(start + length * (0.5 + u)) / (scale or 1)
            most = fit.coefficients[i, :, shape] * (scale != 0)
            allowed = fit.remainder[i, shape] + fit.rounding[i, shape]
            allowed += 1e-8 * np.abs(values).max() + 1e-290
            unit = allowed + np.abs(values).max()
            size = np.minimum(most / unit, 1e6)
            rows = np.c_[np.r_[powers, -powers] * size, -np.ones(2 * len(u))]
            cost, limits = np.eye(degree + 2)[-1], [(-1, 1)] * (degree + 1) + [(0, None)]
            best = linprog(cost, rows, np.r_[values, -values] / unit, bounds=limits)
            assert not best.success or best.fun <= allowed / unit + 2e-7
    return fit


def random_formula(rng, depth):
    """A bounded real function on (−4, 4), made of any of the operations."""
    if depth == 0:
        return rng.normal() * t + rng.normal()
    x, y = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    small, count = f("sin", x), rng.choice([3, 9, 60])
    choices = [
        *(f(op, x) for op in ("sin", "cos", "tanh", "sinc", "arctan", "arcsinh", "erf", "erfc")),
        *(f(op, 1.5 * small) for op in ("tan", "sinh", "cosh", "exp", "expm1")),
        *(f(op, 0.95 * small) for op in ("log1p", "arcsin", "arccos", "arctanh")),
        *(f(op, 1.1 + x * x) for op in ("log", "sqrt", "arccosh")),
        *(f(op, 3 * small) for op in ("abs", "floor", "trunc")),
        *(x + y, x - y, x * y, 2.7 * x * y, x / (1.2 + f("cos", y)), -x / 3),
        *(small**3, x**2, (2 + small) ** -2.5, f("abs", x) ** 1.5, (small - 2) ** -3),
        *(2**small, (1.5 + small) ** f("cos", y), f("arctan2", x, y + 0.1)),
        *(f("exp", -((30 * x) ** 2)), 1 / (1 + f("exp", 300 * x)), 1 / f("cosh", 200 * x)),
        *(f("where", x < y, y, small), f("less_equal", x, 0.3) * y, f("equal", f("floor", y), 0)),
        f("take", f("floor", 2 * small + 1), y, 0.5, x),
        spline(
            np.cumsum(rng.uniform(0.2, 1, count)) * 6 / count - 2,
            np.cos(np.arange(count) * 6 / count),
            rng.choice(["step", "linear", "cubic", "cubic"]),
            x,
        ),
    ]
    return choices[rng.integers(len(choices))]
