"""The ranges and the Taylor coefficients of the elementary functions, on intervals.

Arb encloses the values at the ends of an interval, or at its centre. The higher coefficients follow
from each function's differential equation.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._common.types import BoolArray, FloatArray
from ..fits.numerics import EPS, LIBRARY_ULPS, ORDER, SLOP, TINY
from .balls import ArbFunction, Interval, Series, absolute, arb_values, magnitude, outward

_ORDERS = np.arange(ORDER + 1)[:, None]
_INVERSE_FACTORIALS = np.array([[1 / math.factorial(k)] for k in range(ORDER + 1)])

# The range over an interval, and the series there.
Expansion = tuple[Interval, Series]


def monotone(
    function: ArbFunction,
    lo: FloatArray,
    hi: FloatArray,
    left: float,
    limits: tuple[float, float],
    right: float = np.inf,
) -> Interval:
    """The range of a monotone function on (left, right), which has those limits at the ends."""
    ends = np.clip([lo, hi], left, right)
    below, above = arb_values(function, ends)
    for end, limit in zip((left, right), limits, strict=True):
        rough = outward(np.array(limit), np.array(limit))
        exact = limit in (0, 1, -1)
        below[ends == end], above[ends == end] = (limit, limit) if exact else rough
    least, most = outward(np.array(min(limits)), np.array(max(limits)))
    least = np.array(0.0) if min(limits) == 0 else least
    outside = (hi < left) | (lo > right) | np.isnan(lo)
    below, above = np.fmax(below.min(axis=0), least), np.fmin(above.max(axis=0), most)
    return np.where(outside, np.nan, below), np.where(outside, np.nan, above)


def _saturating(
    function: ArbFunction, lo: FloatArray, hi: FloatArray, limits: tuple[float, float]
) -> Interval:
    """The same for a function that is within underflow of its limits beyond ±1000."""
    ends = np.clip([lo, hi], -1e3, 1e3)
    return monotone(function, ends[0], ends[1], -np.inf, limits)


def _exp(lo: FloatArray, hi: FloatArray) -> Expansion:
    values = _saturating(lambda v: v.exp(), lo, hi, (0, np.inf))
    return values, Series.between(*values).scaled(_INVERSE_FACTORIALS)


def _expm1(lo: FloatArray, hi: FloatArray) -> Expansion:
    return _saturating(lambda v: v.expm1(), lo, hi, (-1, np.inf)), _exp(lo, hi)[1]


def _cyclic(derivatives: list[Interval], shift: int) -> Expansion:
    balls = [Series.between(*values) for values in derivatives]
    rows = [balls[(k + shift) % len(balls)] for k in range(ORDER + 1)]
    return derivatives[shift], Series.joined(*rows).scaled(_INVERSE_FACTORIALS)


def _about(values: FloatArray) -> Interval:
    """Encloses what NumPy's values stand for. Carriers need too many of them to wait for Arb."""
    margin = (LIBRARY_ULPS + 1) * (EPS * np.abs(values) + np.finfo(float).smallest_subnormal)
    return values - margin, values + margin


def _sine_and_cosine(lo: FloatArray, hi: FloatArray) -> list[Interval]:
    # On less than half a turn, each has at most one extremum, where its slope changes sign.
    wide = ~(hi - lo < 3)
    ends = np.where(wide, 0, [lo, hi])
    sin, cos = _about(np.sin(ends)), _about(np.cos(ends))
    found = []
    for (below, above), (least, most) in ((sin, cos), (cos, (-sin[1], -sin[0]))):
        peak, trough = (most[0] >= 0) & (least[1] <= 0), (least[0] <= 0) & (most[1] >= 0)
        # An end at the peak itself is no sign of a trough, which is half a turn away.
        peak, trough = peak & (above.max(axis=0) > 0), trough & (below.min(axis=0) < 0)
        below = np.where(wide | trough, -1, np.maximum(below.min(axis=0), -1))
        found.append((below, np.where(wide | peak, 1, np.minimum(above.max(axis=0), 1))))
    return found


def _circular(lo: FloatArray, hi: FloatArray, shift: int) -> Expansion:
    sin, cos = _sine_and_cosine(lo, hi)
    return _cyclic([sin, cos, (-sin[1], -sin[0]), (-cos[1], -cos[0])], shift)


def _hyperbolic(lo: FloatArray, hi: FloatArray, shift: int) -> Expansion:
    sinh = _saturating(lambda v: v.sinh(), lo, hi, (-np.inf, np.inf))
    cosh = _saturating(lambda v: v.cosh(), *absolute(lo, hi), (1, np.inf))
    return _cyclic([sinh, cosh], shift)


def _riccati(values: Interval, slope: Series, sign: int) -> Series:
    """The series of a solution of y′ = 1 ± y²."""
    series = Series.joined(Series.between(*values), slope)
    for k in range(2, ORDER + 1):
        series = Series.joined(series, series.dot(series).scaled(sign / k))
    return series


def _tan(lo: FloatArray, hi: FloatArray) -> Expansion:
    least, most = absolute(*_sine_and_cosine(lo, hi)[1])
    below, above = arb_values(lambda v: v.tan(), np.array([lo, hi]))
    values = np.where(least > 0, below[0], -np.inf), np.where(least > 0, above[1], np.inf)
    slope = Series.between((1 - SLOP) / (most * most), (1 + SLOP) / (least * least))
    return values, _riccati(values, slope, 1)


def _sech_range(lo: FloatArray, hi: FloatArray) -> Interval:
    return _saturating(lambda v: v.sech(), *absolute(lo, hi), (1, 0))


def _tanh(lo: FloatArray, hi: FloatArray) -> Expansion:
    values = _saturating(lambda v: v.tanh(), lo, hi, (-1, 1))
    # As sech², the slope stays accurate far out, where 1 − tanh² is all rounding.
    least, most = _sech_range(lo, hi)
    return values, _riccati(values, Series.between(least * least, most * most).scaled(1.0), -1)


def _sech(lo: FloatArray, hi: FloatArray) -> Expansion:
    values, tanh = _sech_range(lo, hi), _tanh(lo, hi)[1]
    series = Series.between(*values)
    for k in range(1, ORDER + 1):
        series = Series.joined(series, series.dot(tanh.rows(0, k)).scaled(-1 / k))
    return values, series


def _fermi(lo: FloatArray, hi: FloatArray) -> Expansion:
    values = _saturating(lambda v: 1 / (1 + v.exp()), lo, hi, (1, 0))
    higher = _tanh(*outward(lo / 2, hi / 2))[1].scaled(np.ldexp(-0.5, -_ORDERS)).rows(1)
    return values, Series.joined(Series.between(*values), higher)


def _quadratic(lo: FloatArray, hi: FloatArray, offset: int, sign: int) -> Expansion:
    """offset + sign·x²."""
    least, most = absolute(lo, hi)
    ends = offset + sign * np.array(outward(least * least, most * most))
    values = outward(ends.min(axis=0), ends.max(axis=0))
    ones = np.ones_like(lo)
    higher = Series.between(np.array([2 * lo, ones]), np.array([2 * hi, ones])).scaled(sign)
    return values, Series.joined(Series.between(*values), higher)


def _integral(values: Interval, slope: Series, factor: float) -> Expansion:
    higher = slope.rows(0, ORDER).scaled(factor / _ORDERS[1:])
    return values, Series.joined(Series.between(*values), higher)


def _error_function(lo: FloatArray, hi: FloatArray, name: str, sign: int) -> Expansion:
    values = _saturating(lambda v: getattr(v, name)(), lo, hi, (-1, 1) if sign > 0 else (2, 0))
    exponent, inner = _quadratic(lo, hi, 0, -1)
    return _integral(values, _exp(*exponent)[1].after(inner), sign * 2 / math.sqrt(math.pi))


# Arb's name, the domain, the limits at its ends, and (c, a, b, p) in the slope c·(a + b·x²)^p.
_INVERSES = {
    "arcsin": ("asin", (-1, 1), (-math.pi / 2, math.pi / 2), (1, 1, -1, -0.5)),
    "arccos": ("acos", (-1, 1), (math.pi, 0), (-1, 1, -1, -0.5)),
    "arctan": ("atan", (-np.inf, np.inf), (-math.pi / 2, math.pi / 2), (1, 1, 1, -1)),
    "arcsinh": ("asinh", (-np.inf, np.inf), (-np.inf, np.inf), (1, 1, 1, -0.5)),
    "arccosh": ("acosh", (1, np.inf), (0, np.inf), (1, -1, 1, -0.5)),
    "arctanh": ("atanh", (-1, 1), (-np.inf, np.inf), (1, 1, -1, -1)),
}


def _inverse(lo: FloatArray, hi: FloatArray, name: str) -> Expansion:
    method, (left, right), limits, (factor, offset, sign, p) = _INVERSES[name]
    values = monotone(lambda v: getattr(v, method)(), lo, hi, left, limits, right)
    base, inner = _quadratic(lo, hi, offset, sign)
    _, outer, unit = power_expansion(*base, p)
    return _integral(values, outer.after(inner.scaled(1 / unit)), factor)


def _sinx(lo: FloatArray, hi: FloatArray) -> Expansion:
    # As the mean of cos(sx) over 0 < s < 1, it has |coefficient k| ≤ 1/(k+1)! everywhere.
    most = _INVERSE_FACTORIALS / (_ORDERS + 1) * (1 + SLOP)
    _, outer, unit = power_expansion(lo, hi, -1)
    line = Series.between(np.array([lo, np.ones_like(lo)]), np.array([hi, np.ones_like(lo)]))
    quotient = _circular(lo, hi, 0)[1].times(outer.after(line.scaled(1 / unit)))
    below, above = quotient.ends()
    below, above = np.maximum(below, -most), np.minimum(above, most)
    (centre,), (radius,) = Series.between(lo, hi)
    at = arb_values(lambda v: v.sinc(), centre)
    swing = np.minimum(magnitude(below[1], above[1]), magnitude(lo, hi) / 3) * radius * (1 + SLOP)
    near = outward(at[0] - swing, at[1] + swing)
    below[0], above[0] = np.fmax(below[0], near[0]), np.fmin(above[0], near[1])
    return (below[0], above[0]), Series.between(below, above)


def power_expansion(
    lo: FloatArray, hi: FloatArray, p: float
) -> tuple[Interval, Series, FloatArray]:
    """The range of xᵖ, and its series in units of the largest |x|, which cannot overflow."""
    whole = float(p).is_integer()
    least, most = absolute(lo, hi) if whole else (np.maximum(lo, 0), hi)
    if p == -1:
        below, above = outward(1 / most, 1 / least)
    elif p == 2:
        below, above = outward(least * least, most * most)
    else:
        limits = (0, np.inf) if p > 0 else (np.inf, 0) if p < 0 else (1, 1)
        below, above = monotone(lambda v: v**p, least, most, 0.0, limits)
    below = np.maximum(below, 0)
    orders = _ORDERS[: int(min(p, ORDER)) + 1] if whole and p >= 0 else _ORDERS
    unit = np.maximum(most, 1e-100) if whole and p >= 0 else np.where(most > 0, most, 1.0)

    # Row k is binomial(p, k)·unitᵖ·(x/unit)^(p−k), and |x|/unit lies between least/unit and 1.
    ratio = np.maximum(least / unit - TINY, 0) ** (p - orders)
    margin = SLOP * (2 + np.abs(p - orders))
    small, large = np.minimum(ratio, 1) * (1 - margin), np.maximum(ratio, 1) * (1 + margin)
    if whole:
        odd = (p - orders) % 2 == 1
        small, large = _signed(small, large, odd & (lo < 0), odd & (hi > 0))
    top = Series.between(*arb_values(lambda v: v**p, unit)) if p not in (-1, 2) else None
    top = top or Series.between(*outward(*[1 / unit if p == -1 else unit * unit] * 2))
    binomials = np.cumprod(np.vstack([[1.0], (p - orders[:-1]) / orders[1:]]), axis=0)
    outer = Series.between(small, large).scaled(binomials).times(top)
    if whole and p % 2:
        below, above = _signed(below, above, lo < 0, hi > 0)
    return (below, above), outer, unit


def _signed(small: FloatArray, large: FloatArray, minus: BoolArray, plus: BoolArray) -> Interval:
    """The range of an odd power, from that of its size and the signs that its base takes."""
    return np.where(minus, -large, small), np.where(minus & ~plus, -small, large)


EXPANSIONS: dict[str, Callable[[FloatArray, FloatArray], Expansion]] = {
    "exp": _exp,
    "expm1": _expm1,
    "sin": partial(_circular, shift=0),
    "cos": partial(_circular, shift=1),
    "sinh": partial(_hyperbolic, shift=0),
    "cosh": partial(_hyperbolic, shift=1),
    "tan": _tan,
    "tanh": _tanh,
    "sech": _sech,
    "fermi": _fermi,
    "sinx": _sinx,
    "erf": partial(_error_function, name="erf", sign=1),
    "erfc": partial(_error_function, name="erfc", sign=-1),
    **{name: partial(_inverse, name=name) for name in _INVERSES},
}
