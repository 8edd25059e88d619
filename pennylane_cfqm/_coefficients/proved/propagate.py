"""An expression's jet on many cells, node by node."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..._common.types import FloatArray
from ..expression.nodes import COMPARISONS, Expr
from ..fits.numerics import EPS, LIBRARY_ULPS
from . import functions, splines, switches
from .balls import Series, absolute, outward
from .decorations import decorated, without_stray_zeros
from .jets import Jet, add, constant, divide, jet, multiply, negate, rough, select, unknown


def propagate(
    nodes: list[Expr],
    starts: FloatArray,
    stops: FloatArray,
    unit: float,
    smoothed: bool = False,
    one_sided: bool = False,
) -> Jet:
    """The jet of the last of the ordered ``nodes``, with series in the change of t / ``unit``.

    With ``smoothed``, the series are those of the expression with smooth stand-ins for its cubic
    splines, and the error covers the difference. With ``one_sided``, a pole at the end of a cell
    counts with its limit from inside, and not with what floating point gives at that one time.
    """
    count = len(starts)
    uses = Counter(arg for expr in nodes for arg in _operands(expr))
    jets: dict[Expr, Jet] = {}

    def of(expr: Expr) -> Jet:
        return constant(expr.payload, count) if expr.op == "const" else jets[expr]

    for expr in nodes:
        if expr.op == "const":
            continue
        operands = _operands(expr)
        if expr.op == "take":  # A long table of numbers needs no jets.
            args = [of(operands[0])]
            found = switches.take(args[0], [jets.get(arg, arg.payload) for arg in operands[1:]])
        else:
            known = {arg: of(arg) for arg in operands}
            args = [known[arg] for arg in operands]
            found = _apply(expr, args, smoothed) if args else _time(starts, stops, unit)
        found = decorated(expr.op, args, found)
        jets[expr] = without_stray_zeros(found) if one_sided else found
        for arg in operands:
            uses[arg] -= 1
            if not uses[arg]:
                jets.pop(arg, None)
    return of(nodes[-1])


def _operands(expr: Expr) -> tuple[Expr, ...]:
    """The arguments, and for a ``where`` also the two sides of its inequality."""
    if expr.op == "where" and expr.args[0].op in ("less", "less_equal"):
        return (*expr.args, *expr.args[0].args)
    return expr.args


def _time(starts: FloatArray, stops: FloatArray, unit: float) -> Jet:
    zeros = np.zeros(len(starts))
    series = Series.joined(Series.between(starts, stops), Series(zeros[None] + unit, zeros[None]))
    return Jet(starts, stops, series, zeros, np.zeros(len(starts), bool))


def _apply(expr: Expr, args: list[Jet], smoothed: bool) -> Jet:
    op, x, y = expr.op, args[0], args[-1]
    if op == "spline":
        if expr.payload.kind == "step":  # It looks NaN up as it would a number.
            x = select(x.decoration.nan, unknown(len(x.lo)), x)
        return splines.apply(expr.payload, x, smoothed)
    if op == "pow" and expr.args[1].op == "const":
        return _constant_power(x, expr.args[1].payload)
    if op in ("add", "sub"):
        return add(x, y if op == "add" else negate(y))
    if op in COMPARISONS:
        return switches.compare(op, x, y)
    if op == "where":
        return switches.where(args[0], args[1], args[2], tuple(args[3:]))
    if op in ("floor", "trunc"):
        return rough(getattr(np, op)(x.lo), getattr(np, op)(x.hi))
    if op == "waves":
        return expr.payload.jet(x)
    if op == "blur":  # An error of up to ``payload`` is made here, as if by rounding.
        lo, hi = outward(x.lo - expr.payload, x.hi + expr.payload)
        return jet(lo, hi, x.series, x.error + expr.payload, x.flat)
    if op == "sinc":
        return functions.apply("sinx", multiply(x, _pi(1, len(x.lo))))
    if op in _OPERATIONS:
        return _OPERATIONS[op](*args)
    return functions.apply(op, x)


def _pi(factor: float, count: int) -> Jet:
    value = constant(factor * math.pi, count)
    return jet(*outward(value.lo, value.hi), value.series, EPS * value.size, value.flat)


def _divide(x: Jet, y: Jet) -> Jet:
    return divide(x, y, functions.power(y, -1).series)


def _constant_power(x: Jet, p: float) -> Jet:
    count = len(x.lo)
    if p == 0:  # Even NaN to the power 0 is 1.
        return constant(1.0, count)
    if not math.isfinite(p):
        return unknown(count)
    found = functions.power(x, p)
    if p == 2 and x.point.any():  # The square of a whole number stays one point.
        found = select(x.point & x.flat, multiply(x, x), found)
    if p < 0 and p % 2 == 1:
        # At a pole, the sign of the zero is the sign of the infinity.
        least = functions.power(switches.absolute_value(x), p).lo
        lo, hi = np.where(x.may_be_minus, -np.inf, least), np.where(x.may_be_plus, np.inf, -least)
        return select(x.holds_zero, rough(lo, hi), found)
    if p % 1:  # NumPy takes −∞ to such a power as it does +∞.
        limit = np.full(count, np.inf if p > 0 else 0.0)
        wider = rough(np.fmin(found.lo, np.nextafter(limit, 0)), np.fmax(found.hi, limit))
        return select(np.isneginf(x.lo), wider, found)
    return found


def _pow(x: Jet, y: Jet) -> Jet:
    size = functions.apply("exp", multiply(y, functions.apply("log", switches.absolute_value(x))))
    # A negative base is real for whole exponents only, as in the square wave (−1)**floor(t).
    signed = select(y.odd, negate(size), size)
    is_real = (np.floor(y.hi) >= y.lo) | (x.hi >= 0) | np.isinf(x.lo)
    most = np.where(is_real, size.hi, np.nan)
    found = select(y.whole & (x.hi < 0), signed, rough(-most, most))
    # −0 to a negative odd power is −∞.
    found = select((x.lo >= 0) & ~(x.holds_zero & x.may_be_minus & (y.lo < 0)), size, found)
    # NaN⁰ and 1 to the power NaN are both 1.
    one = (x.decoration.nan & y.holds_zero) | (y.decoration.nan & (x.lo <= 1) & (x.hi >= 1))
    return select(one, rough(np.fmin(found.lo, 1), np.fmax(found.hi, 1)), found)


def _arctan2(y: Jet, x: Jet) -> Jet:
    count = len(x.lo)
    # The cut along the negative axis lies between −0 and +0.
    above, below = ~y.may_be_minus, ~y.may_be_plus
    half = _pi(0.5, count)
    upright = add(select(above, half, negate(half)), negate(_arctan(x, y)))
    steep, level = absolute(y.lo, y.hi)[0], _arctan(y, x)
    half_turn = select(above, _pi(1, count), _pi(-1, count))
    behind = add(half_turn, level)
    turn = np.where(np.isnan(x.lo) | np.isnan(y.lo), np.nan, math.pi * (1 + 8 * EPS))
    found = select(steep > 0, upright, rough(-turn * ~above, turn * ~below))
    found = select((above | below) & (-x.hi > steep), behind, found)
    found = select(x.lo > steep, level, found)
    # On the axis only signs count, also at the origin.
    on_axis = y.flat & (y.size == 0) & ~np.isnan(x.lo)
    found = select(on_axis & (above | below) & ~x.may_be_plus, half_turn, found)
    found = select(on_axis & ~x.may_be_minus, constant(0.0, count), found)
    # NumPy rounds the angle once, and not as the formulas above do.
    own = LIBRARY_ULPS * EPS * found.size
    return jet(found.lo - own, found.hi + own, found.series, found.error + own, found.flat)


def _arctan(y: Jet, x: Jet) -> Jet:
    return functions.apply("arctan", _divide(y, x))


_OPERATIONS: dict[str, Callable[..., Jet]] = {
    "neg": negate,
    "mul": multiply,
    "div": _divide,
    "pow": _pow,
    "abs": switches.absolute_value,
    "arctan2": _arctan2,
    "fold": switches.fold,
}
