"""The smooth functions of one argument: their ranges, Taylor coefficients and rounding.

Arb encloses the values at the ends of an interval, or at its centre. The higher coefficients follow
from each function's differential equation.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..fits.numerics import EPS, LIBRARY_ULPS, ORDER, SLOP, TINY
from .balls import Interval, Series, absolute, arb_values, magnitude, outward
from .decorations import THROUGH_ZERO
from .jets import Jet, add, carried, constant, jet, select

# Rounding does not take these out of their ranges, so that arccos(cos(t)) is never NaN.
_RANGES = {"sin": (-1, 1), "cos": (-1, 1), "tanh": (-1, 1), "erf": (-1, 1), "cosh": (1, np.inf)}

_ORDERS = np.arange(ORDER + 1)[:, None]
_INVERSE_FACTORIALS = np.array([[1 / math.factorial(k)] for k in range(ORDER + 1)])

# The range over an interval, and the series there.
Expansion = tuple[Interval, Series]


def apply(name: str, x: Jet) -> Jet:
    """A function of ``nodes.FUNCTIONS``, or ``sech``, ``fermi`` = 1/(1+eˣ), ``sinx`` = sin(x)/x."""
    if name == "sqrt":
        return power(x, 0.5)
    found = _smooth(name, x)
    if name in THROUGH_ZERO:
        found = _keeping_zero(x, found)
    return _within(found, *_RANGES[name]) if name in _RANGES else found


def _smooth(name: str, x: Jet) -> Jet:
    if name == "log":
        return _logarithm(x, _monotone(lambda v: v.log(), x.lo, x.hi, 0.0, (-np.inf, np.inf)))
    if name == "log1p":
        values = _monotone(lambda v: v.log1p(), x.lo, x.hi, -1.0, (-np.inf, np.inf))
        return _logarithm(add(x, constant(1.0, len(x.lo))), values)
    values, outer = _EXPANSIONS[name](x.lo, x.hi)
    # SciPy's erfc loses digits to the exp(−x²) in it. Our own functions round more than once.
    ulps: np.ndarray | int = {"erf": 16, "sech": 8, "fermi": 8, "sinx": 8}.get(name, LIBRARY_ULPS)
    if name == "erfc":
        ulps = 32 + 2 * np.clip(x.hi, 0, 30) ** 2
    return _composed(x, values, outer, ulps)


def power(x: Jet, p: float) -> Jet:
    """x to a constant power."""
    values, outer, unit = _power(x.lo, x.hi, p)
    found = _composed(x, values, outer, 1 if p in (-1, 0.5, 2) else LIBRARY_ULPS, unit)
    if p <= 0:
        return found
    most = np.where(x.size <= 1, 1, np.inf)
    return _within(_keeping_zero(x, found), -most, most)


def _keeping_zero(x: Jet, found: Jet) -> Jet:
    """For a function that is exactly 0 at 0, as on the stretch before a pulse."""
    zero = x.flat & (x.size == 0)
    return select(zero, constant(0.0, len(zero)), found) if zero.any() else found


def _within(x: Jet, least: np.ndarray | float, most: np.ndarray | float) -> Jet:
    return x._replace(lo=np.maximum(x.lo, least), hi=np.minimum(x.hi, most))


def _composed(
    x: Jet, values: Interval, outer: Series, ulps: np.ndarray | int, unit: np.ndarray | None = None
) -> Jet:
    """``outer`` is a series in the change of x, divided by ``unit`` if there is one."""
    lo, hi = (np.where(np.isnan(x.lo), np.nan, end) for end in values)
    slope = np.abs(outer.mid[1]) + outer.rad[1] if outer.length > 1 else np.zeros(len(lo))
    inner, error = x.series, x.error
    if unit is not None:
        inner, error = inner.scaled(1 / unit), carried(1 / unit, error)
    error = carried(slope, error) + ulps * EPS * magnitude(lo, hi) + TINY
    # Underflow may flush a value to 0, but does not change its sign.
    spread = (ulps + 1) * EPS
    below, above = lo * (1 - spread * np.sign(lo)) - TINY, hi * (1 + spread * np.sign(hi)) + TINY
    lo, hi = np.where(lo >= 0, np.maximum(below, 0), below), above
    return jet(lo, hi, outer.after(inner), error, x.flat)


def _monotone(
    function: Callable[[Any], Any],
    lo: np.ndarray,
    hi: np.ndarray,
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
    function: Callable[[Any], Any], lo: np.ndarray, hi: np.ndarray, limits: tuple[float, float]
) -> Interval:
    """The same for a function that is within underflow of its limits beyond ±1000."""
    ends = np.clip([lo, hi], -1e3, 1e3)
    return _monotone(function, ends[0], ends[1], -np.inf, limits)


def _exp(lo: np.ndarray, hi: np.ndarray) -> Expansion:
    values = _saturating(lambda v: v.exp(), lo, hi, (0, np.inf))
    return values, Series.between(*values).scaled(_INVERSE_FACTORIALS)


def _expm1(lo: np.ndarray, hi: np.ndarray) -> Expansion:
    return _saturating(lambda v: v.expm1(), lo, hi, (-1, np.inf)), _exp(lo, hi)[1]


def _cyclic(derivatives: list[Interval], shift: int) -> Expansion:
    balls = [Series.between(*values) for values in derivatives]
    rows = [balls[(k + shift) % len(balls)] for k in range(ORDER + 1)]
    return derivatives[shift], Series.joined(*rows).scaled(_INVERSE_FACTORIALS)


def _about(values: np.ndarray) -> Interval:
    """Encloses what NumPy's values stand for. Carriers need too many of them to wait for Arb."""
    margin = (LIBRARY_ULPS + 1) * (EPS * np.abs(values) + np.finfo(float).smallest_subnormal)
    return values - margin, values + margin


def _sine_and_cosine(lo: np.ndarray, hi: np.ndarray) -> list[Interval]:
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


def _circular(lo: np.ndarray, hi: np.ndarray, shift: int) -> Expansion:
    sin, cos = _sine_and_cosine(lo, hi)
    return _cyclic([sin, cos, (-sin[1], -sin[0]), (-cos[1], -cos[0])], shift)


def _hyperbolic(lo: np.ndarray, hi: np.ndarray, shift: int) -> Expansion:
    sinh = _saturating(lambda v: v.sinh(), lo, hi, (-np.inf, np.inf))
    cosh = _saturating(lambda v: v.cosh(), *absolute(lo, hi), (1, np.inf))
    return _cyclic([sinh, cosh], shift)


def _riccati(values: Interval, slope: Series, sign: int) -> Series:
    """The series of a solution of y′ = 1 ± y²."""
    series = Series.joined(Series.between(*values), slope)
    for k in range(2, ORDER + 1):
        series = Series.joined(series, series.dot(series).scaled(sign / k))
    return series


def _tan(lo: np.ndarray, hi: np.ndarray) -> Expansion:
    least, most = absolute(*_sine_and_cosine(lo, hi)[1])
    below, above = arb_values(lambda v: v.tan(), np.array([lo, hi]))
    values = np.where(least > 0, below[0], -np.inf), np.where(least > 0, above[1], np.inf)
    slope = Series.between((1 - SLOP) / (most * most), (1 + SLOP) / (least * least))
    return values, _riccati(values, slope, 1)


def _sech_range(lo: np.ndarray, hi: np.ndarray) -> Interval:
    return _saturating(lambda v: v.sech(), *absolute(lo, hi), (1, 0))


def _tanh(lo: np.ndarray, hi: np.ndarray) -> Expansion:
    values = _saturating(lambda v: v.tanh(), lo, hi, (-1, 1))
    # As sech², the slope stays accurate far out, where 1 − tanh² is all rounding.
    least, most = _sech_range(lo, hi)
    return values, _riccati(values, Series.between(least * least, most * most).scaled(1.0), -1)


def _sech(lo: np.ndarray, hi: np.ndarray) -> Expansion:
    values, tanh = _sech_range(lo, hi), _tanh(lo, hi)[1]
    series = Series.between(*values)
    for k in range(1, ORDER + 1):
        series = Series.joined(series, series.dot(tanh.rows(0, k)).scaled(-1 / k))
    return values, series


def _fermi(lo: np.ndarray, hi: np.ndarray) -> Expansion:
    values = _saturating(lambda v: 1 / (1 + v.exp()), lo, hi, (1, 0))
    higher = _tanh(*outward(lo / 2, hi / 2))[1].scaled(-(0.5 ** (_ORDERS + 1))).rows(1)
    return values, Series.joined(Series.between(*values), higher)


def _quadratic(lo: np.ndarray, hi: np.ndarray, offset: int, sign: int) -> Expansion:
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


def _error_function(lo: np.ndarray, hi: np.ndarray, name: str, sign: int) -> Expansion:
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


def _inverse(lo: np.ndarray, hi: np.ndarray, name: str) -> Expansion:
    method, (left, right), limits, (factor, offset, sign, p) = _INVERSES[name]
    values = _monotone(lambda v: getattr(v, method)(), lo, hi, left, limits, right)
    base, inner = _quadratic(lo, hi, offset, sign)
    _, outer, unit = _power(*base, p)
    return _integral(values, outer.after(inner.scaled(1 / unit)), factor)


def _sinx(lo: np.ndarray, hi: np.ndarray) -> Expansion:
    # As the mean of cos(sx) over 0 < s < 1, it has |coefficient k| ≤ 1/(k+1)! everywhere.
    most = _INVERSE_FACTORIALS / (_ORDERS + 1) * (1 + SLOP)
    _, outer, unit = _power(lo, hi, -1)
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


def _power(lo: np.ndarray, hi: np.ndarray, p: float) -> tuple[Interval, Series, np.ndarray]:
    """The range of xᵖ, and its series in units of the largest |x|, which cannot overflow."""
    whole = float(p).is_integer()
    least, most = absolute(lo, hi) if whole else (np.maximum(lo, 0), hi)
    if p == -1:
        below, above = outward(1 / most, 1 / least)
    elif p == 2:
        below, above = outward(least * least, most * most)
    else:
        limits = (0, np.inf) if p > 0 else (np.inf, 0) if p < 0 else (1, 1)
        below, above = _monotone(lambda v: v**p, least, most, 0.0, limits)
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


def _signed(small: np.ndarray, large: np.ndarray, minus: np.ndarray, plus: np.ndarray) -> Interval:
    """The range of an odd power, from that of its size and the signs that its base takes."""
    return np.where(minus, -large, small), np.where(minus & ~plus, -small, large)


def _logarithm(x: Jet, values: Interval) -> Jet:
    least = np.maximum(x.lo, 0)
    small = np.cumprod(np.broadcast_to(least / x.hi, (ORDER, len(least))), axis=0)
    higher = Series.between(small, np.ones_like(small))
    higher = higher.scaled(-((-1.0) ** _ORDERS[1:]) / _ORDERS[1:])
    return _composed(x, values, Series.joined(Series.between(*values), higher), LIBRARY_ULPS, least)


_EXPANSIONS: dict[str, Callable[[np.ndarray, np.ndarray], Expansion]] = {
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
