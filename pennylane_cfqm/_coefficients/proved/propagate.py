"""An expression's jet on many cells, node by node, and the operations that switch formulas.

Cells are closed, and a switch counts as decided only if it is decided on the whole cell. So two
neighbours in which it is decided agree, and a function that is smooth on both is smooth across.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..expression.nodes import Expr
from ..fits.numerics import EPS, ORDER, range_maximum
from . import functions, splines
from .balls import Series, absolute, outward
from .jets import Jet, add, constant, divide, jet, multiply, negate, rough, select


def propagate(
    nodes: list[Expr], starts: np.ndarray, stops: np.ndarray, unit: float, smoothed: bool = False
) -> Jet:
    """The jet of the last of the ordered ``nodes``, with series in the change of t / ``unit``.

    With ``smoothed``, the series are those of the expression with smooth stand-ins for its cubic
    splines, and the error covers the difference.
    """
    count = len(starts)
    zeros = np.zeros((2, count))
    line = Series(zeros + unit, zeros)
    uses = Counter(arg for expr in nodes for arg in expr.args)
    jets: dict[Expr, Jet] = {}

    def of(expr: Expr) -> Jet:
        return constant(expr.payload, count) if expr.op == "const" else jets[expr]

    for expr in nodes:
        if expr.op == "time":
            jets[expr] = Jet(
                starts,
                stops,
                Series.joined(Series.between(starts, stops), line.rows(1)),
                zeros[0],
                np.zeros(count, bool),
            )
        elif expr.op == "spline":
            jets[expr] = splines.apply(expr.payload, of(expr.args[0]), smoothed)
        elif expr.op == "take":
            entries = [jets.get(arg, arg.payload) for arg in expr.args[1:]]
            jets[expr] = _take(of(expr.args[0]), entries)
        elif expr.op == "pow" and expr.args[1].op == "const":
            jets[expr] = functions.power(of(expr.args[0]), expr.args[1].payload)
        elif expr.op != "const":
            jets[expr] = _apply(expr.op, *map(of, expr.args))
        for arg in expr.args:
            uses[arg] -= 1
            if not uses[arg]:
                jets.pop(arg, None)
    return of(nodes[-1])


def _apply(op: str, x: Jet, *others: Jet) -> Jet:
    if op in ("add", "sub"):
        return add(x, others[0] if op == "add" else negate(others[0]))
    if op in ("less", "less_equal", "equal"):
        return _compare(op, x, others[0])
    if op in ("floor", "trunc"):
        return rough(getattr(np, op)(x.lo), getattr(np, op)(x.hi))
    if op == "sinc":
        return functions.apply("sinx", multiply(x, _pi(1, len(x.lo))))
    if op in _OPERATIONS:
        return _OPERATIONS[op](x, *others)
    return functions.apply(op, x)


def _pi(factor: float, count: int) -> Jet:
    value = constant(factor * math.pi, count)
    return jet(*outward(value.lo, value.hi), value.series, EPS * value.size, value.flat)


def _divide(x: Jet, y: Jet) -> Jet:
    return divide(x, y, functions.power(y, -1).series)


def _compare(op: str, x: Jet, y: Jet) -> Jet:
    if op == "less":
        always, never = x.hi < y.lo, x.lo >= y.hi
    elif op == "less_equal":
        always, never = x.hi <= y.lo, x.lo > y.hi
    else:
        always, never = x.point & y.point & (x.lo == y.lo), (x.hi < y.lo) | (x.lo > y.hi)
    never = never | np.isnan(x.lo) | np.isnan(y.lo)
    return rough(always.astype(float), (~never).astype(float))


def _where(condition: Jet, x: Jet, y: Jet) -> Jet:
    either = rough(np.fmin(x.lo, y.lo), np.fmax(x.hi, y.hi))
    always = (condition.lo > 0) | (condition.hi < 0)
    return select(always, x, select(condition.size == 0, y, either))


def _take(index: Jet, entries: list[Jet | float]) -> Jet:
    top = len(entries) - 1
    first = np.clip(np.nan_to_num(index.lo, nan=0), 0, top).astype(int)
    last = np.clip(np.nan_to_num(index.hi, nan=top), 0, top).astype(int)
    numbers = np.array([np.nan if isinstance(entry, Jet) else entry for entry in entries])
    signed = np.stack([-numbers, numbers], axis=1)
    lo, hi = range_maximum(np.where(np.isnan(signed), -np.inf, signed), first, last).T
    lo = -lo
    varying = {i: entry for i, entry in enumerate(entries) if isinstance(entry, Jet)}
    for i, entry in varying.items():
        used = (first <= i) & (i <= last)
        lo, hi = (
            np.where(used, np.fmin(lo, entry.lo), lo),
            np.where(used, np.fmax(hi, entry.hi), hi),
        )
    found = rough(np.where(lo > hi, np.nan, lo), np.where(lo > hi, np.nan, hi))
    for i, entry in varying.items():
        found = select((first == i) & (last == i), entry, found)
    return found


def _abs(x: Jet) -> Jet:
    # Across a kink the slope is still bounded, but nothing of a higher order is.
    mid, rad = np.zeros((ORDER + 1, len(x.lo))), np.full((ORDER + 1, len(x.lo)), np.inf)
    slope = x.series.padded(ORDER + 1)
    rad[1] = np.nextafter(np.abs(slope.mid[1]) + slope.rad[1], np.inf)
    kinked = jet(*absolute(x.lo, x.hi), Series(mid, rad), x.error, x.flat)
    return select(x.lo >= 0, x, select(x.hi < 0, negate(x), kinked))


def _pow(x: Jet, y: Jet) -> Jet:
    size = functions.apply("exp", multiply(y, functions.apply("log", _abs(x))))
    # A negative base is real for whole exponents only, as in the square wave (−1)**floor(t).
    whole = y.point & (y.lo == np.floor(y.lo))
    signed = select(whole & (y.lo % 2 == 1), negate(size), size)
    possible = np.where((np.floor(y.hi) >= y.lo) | (x.hi >= 0), size.hi, np.nan)
    return select(x.lo >= 0, size, select(whole & (x.hi < 0), signed, rough(-possible, possible)))


def _arctan2(y: Jet, x: Jet) -> Jet:
    count = len(x.lo)
    half = _pi(0.5, count)
    upright = add(select(y.lo > 0, half, negate(half)), negate(_arctan(x, y)))
    turn = np.where(np.isnan(x.lo) | np.isnan(y.lo), np.nan, math.pi * (1 + 8 * EPS))
    steep, level = absolute(y.lo, y.hi)[0], _arctan(y, x)
    behind = add(select(y.lo > 0, _pi(1, count), _pi(-1, count)), level)
    found = select(steep > 0, select(-x.hi > steep, behind, upright), rough(-turn, turn))
    found = select(x.lo > steep, level, found)
    # NumPy rounds the angle once, and not as the formulas above do.
    own = functions.LIBRARY_ULPS * EPS * found.size
    return jet(found.lo - own, found.hi + own, found.series, found.error + own, found.flat)


def _arctan(y: Jet, x: Jet) -> Jet:
    return functions.apply("arctan", _divide(y, x))


_OPERATIONS: dict[str, Callable[..., Jet]] = {
    "neg": negate,
    "mul": multiply,
    "div": _divide,
    "pow": _pow,
    "abs": _abs,
    "where": _where,
    "arctan2": _arctan2,
}
