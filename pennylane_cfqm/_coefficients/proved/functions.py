"""The jets of the smooth functions of one argument, with their rounding."""

import numpy as np

from ..._common.types import FloatArray
from ..fits.numerics import EPS, LIBRARY_ULPS, ORDER, TINY
from .balls import Interval, Series, magnitude
from .decorations import THROUGH_ZERO
from .expansions import EXPANSIONS, monotone, power_expansion
from .jets import Jet, add, carried, constant, jet, select

# Rounding does not take these out of their ranges, so that arccos(cos(t)) is never NaN.
_RANGES = {"sin": (-1, 1), "cos": (-1, 1), "tanh": (-1, 1), "erf": (-1, 1), "cosh": (1, np.inf)}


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
        return _logarithm(x, monotone(lambda v: v.log(), x.lo, x.hi, 0.0, (-np.inf, np.inf)))
    if name == "log1p":
        values = monotone(lambda v: v.log1p(), x.lo, x.hi, -1.0, (-np.inf, np.inf))
        return _logarithm(add(x, constant(1.0, len(x.lo))), values)
    values, outer = EXPANSIONS[name](x.lo, x.hi)
    # SciPy's erfc loses digits to the exp(−x²) in it. Our own functions round more than once.
    ulps: FloatArray | int = {"erf": 16, "sech": 8, "fermi": 8, "sinx": 8}.get(name, LIBRARY_ULPS)
    if name == "erfc":
        ulps = 32 + 2 * np.clip(x.hi, 0, 30) ** 2
    return _composed(x, values, outer, ulps)


def power(x: Jet, p: float) -> Jet:
    """x to a constant power."""
    values, outer, unit = power_expansion(x.lo, x.hi, p)
    found = _composed(x, values, outer, 1 if p in (-1, 0.5, 2) else LIBRARY_ULPS, unit)
    if p <= 0:
        return found
    most = np.where(x.size <= 1, 1, np.inf)
    return _within(_keeping_zero(x, found), -most, most)


def _keeping_zero(x: Jet, found: Jet) -> Jet:
    """For a function that is exactly 0 at 0, as on the stretch before a pulse."""
    zero = x.flat & (x.size == 0)
    return select(zero, constant(0.0, len(zero)), found) if zero.any() else found


def _within(x: Jet, least: FloatArray | float, most: FloatArray | float) -> Jet:
    return x._replace(lo=np.maximum(x.lo, least), hi=np.minimum(x.hi, most))


def _composed(
    x: Jet, values: Interval, outer: Series, ulps: FloatArray | int, unit: FloatArray | None = None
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


def _logarithm(x: Jet, values: Interval) -> Jet:
    least = np.maximum(x.lo, 0)
    small = np.cumprod(np.broadcast_to(least / x.hi, (ORDER, len(least))), axis=0, dtype=float)
    higher = Series.between(small, np.ones_like(small))
    orders = np.arange(1, ORDER + 1)[:, None]
    higher = higher.scaled(-((-1.0) ** orders) / orders)
    return _composed(x, values, Series.joined(Series.between(*values), higher), LIBRARY_ULPS, least)
