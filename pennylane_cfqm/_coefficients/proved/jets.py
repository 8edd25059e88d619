"""What is known of one node of an expression on each cell, and the arithmetic on that."""

from typing import NamedTuple

import numpy as np

from ..._common.types import BoolArray, FloatArray
from ..fits.numerics import EPS, ORDER, SLOP, TINY
from .balls import Series, absolute, magnitude, outward


class Decoration(NamedTuple):
    """Which of these special values a function may take somewhere on each cell."""

    nan: BoolArray
    plus_zero: BoolArray
    minus_zero: BoolArray


_ANYTHING = Decoration(np.array(True), np.array(True), np.array(True))


class Jet(NamedTuple):
    """A function on closed cells of time.

    ``lo`` and ``hi`` enclose its exact values and those that floating point gives, but for NaN.
    They are NaN where it is nowhere real. ``error`` bounds the distance between the two kinds of
    value. ``series`` encloses the Taylor coefficients about every point of the cell, and ``flat``
    says that the function is constant. Arithmetic leaves the ``decoration`` to ``decorated``.
    """

    lo: FloatArray
    hi: FloatArray
    series: Series
    error: FloatArray
    flat: BoolArray
    decoration: Decoration = _ANYTHING

    @property
    def size(self) -> FloatArray:
        return magnitude(self.lo, self.hi)

    @property
    def point(self) -> BoolArray:
        return self.lo == self.hi

    @property
    def whole(self) -> BoolArray:
        return self.point & (self.lo == np.floor(self.lo))

    @property
    def odd(self) -> BoolArray:
        return self.point & (self.lo % 2 == 1)

    @property
    def holds_zero(self) -> BoolArray:
        return (self.lo <= 0) & (self.hi >= 0)

    @property
    def may_be_plus(self) -> BoolArray:
        """Whether a value may be positive or +0."""
        return (self.hi > 0) | ((self.hi == 0) & self.decoration.plus_zero)

    @property
    def may_be_minus(self) -> BoolArray:
        """Whether a value may be negative or −0."""
        return (self.lo < 0) | ((self.lo == 0) & self.decoration.minus_zero)


def jet(lo: FloatArray, hi: FloatArray, series: Series, error: FloatArray, flat: BoolArray) -> Jet:
    """A jet whose parts are made to agree. Row 0 of ``series`` is ignored."""
    higher = series.rows(1)
    if flat.any():
        higher = Series(np.where(flat, 0, higher.mid), np.where(flat, 0, higher.rad))
    error = np.fmin(error * (1 + SLOP), (hi - lo) * (1 + SLOP))
    return Jet(lo, hi, Series.joined(Series.between(lo, hi), higher), error, flat)


def constant(value: float, count: int) -> Jet:
    values, zeros = np.full(count, value), np.zeros(count)
    series, minus = Series(values[None], zeros[None]), np.signbit(value)
    decoration = Decoration(np.isnan(values), (values == 0) & ~minus, (values == 0) & minus)
    return Jet(values, values, series, zeros, np.ones(count, bool), decoration)


def rough(lo: FloatArray, hi: FloatArray) -> Jet:
    """A function of which only the range is known. Where that is one point, it is a constant."""
    shape = (ORDER + 1, len(lo))
    return jet(lo, hi, Series(np.zeros(shape), np.full(shape, np.inf)), hi - lo, lo == hi)


def unknown(count: int) -> Jet:
    return rough(np.full(count, -np.inf), np.full(count, np.inf))


def select(mask: BoolArray, one: Jet, other: Jet) -> Jet:
    length = max(one.series.length, other.series.length)
    pairs = zip(one.series.padded(length), other.series.padded(length), strict=True)
    return Jet(
        np.where(mask, one.lo, other.lo),
        np.where(mask, one.hi, other.hi),
        Series(*(np.where(mask, *pair) for pair in pairs)),
        np.where(mask, one.error, other.error),
        np.where(mask, one.flat, other.flat),
    )


def carried(slope: FloatArray, error: FloatArray) -> FloatArray:
    """The effect of an error in an argument. No error has none, even at an infinite slope."""
    return np.where(error == 0, 0, slope * error)


def negate(x: Jet) -> Jet:
    return Jet(-x.hi, -x.lo, x.series.negated(), x.error, x.flat)


def add(x: Jet, y: Jet) -> Jet:
    lo, hi = _sum_down(x.lo, y.lo), -_sum_down(-x.hi, -y.hi)
    error = x.error + y.error + EPS / 2 * magnitude(lo, hi)
    return jet(lo, hi, x.series.plus(y.series), error, x.flat & y.flat)


def _sum_down(a: FloatArray, b: FloatArray) -> FloatArray:
    # Exact sums stay exact, so that whole numbers such as indices remain single points.
    # Opposite infinities are NaN at that end only, and say nothing of the values beside it.
    total = np.where(np.isinf(a) & (a == -b), -np.inf, a + b)
    return np.where((total - a == b) & (total - b == a), total, np.nextafter(total, -np.inf))


def multiply(x: Jet, y: Jet) -> Jet:
    a, b = np.array([x.lo, x.lo, x.hi, x.hi]), np.array([y.lo, y.hi, y.lo, y.hi])
    corners = np.where((a == 0) | (b == 0), 0, a * b)
    lo, hi = _rounded(corners, _exact_product(a, b))
    undefined = np.isnan(x.lo) | np.isnan(y.lo)
    lo, hi = np.where(undefined, np.nan, lo), np.where(undefined, np.nan, hi)
    error = carried(x.size, y.error) + carried(y.size, x.error) + EPS / 2 * magnitude(lo, hi)
    flat = (x.flat & y.flat) | (x.flat & (x.size == 0)) | (y.flat & (y.size == 0))
    return jet(lo, hi, x.series.times(y.series), error + TINY, flat)


def divide(x: Jet, y: Jet, reciprocal: Series) -> Jet:
    """x / y, given the series of 1 / y."""
    a, b = np.array([x.lo, x.lo, x.hi, x.hi]), np.array([y.lo, y.hi, y.lo, y.hi])
    # A divisor that only touches 0 leaves one end of the quotient finite, as in exp(−1/t²).
    b = np.where(b == 0, np.where(y.may_be_plus, 0.0, -0.0), b)
    corners = np.where((a == 0) | (np.isinf(a) & np.isinf(b)), 0, a / b)
    lo, hi = _rounded(corners, (a == 0) | (_exact_product(corners, b) & (corners * b == a)))
    pole = y.may_be_minus & y.may_be_plus
    undefined = np.isnan(x.lo) | np.isnan(y.lo)
    lo = np.where(undefined, np.nan, np.where(pole, -np.inf, lo))
    hi = np.where(undefined, np.nan, np.where(pole, np.inf, hi))
    size = magnitude(lo, hi)
    error = carried(1 / absolute(y.lo, y.hi)[0], x.error + carried(size, y.error))
    flat = x.flat & (y.flat | (size == 0))
    return jet(lo, hi, x.series.times(reciprocal), error + EPS / 2 * size + TINY, flat)


def _exact_product(a: FloatArray, b: FloatArray) -> BoolArray:
    short = (a.astype(np.float32) == a) & (b.astype(np.float32) == b)
    return short | (a == 0) | (b == 0) | (np.abs(a) == 1) | (np.abs(b) == 1)


def _rounded(corners: FloatArray, exact: BoolArray) -> tuple[FloatArray, FloatArray]:
    below, above = outward(corners, corners)
    # An underflow keeps its sign, which a later square root or division relies on.
    below = np.where(np.signbit(corners), below, np.maximum(below, 0))
    above = np.where(np.signbit(corners), np.minimum(above, 0), above)
    exact = exact & np.isfinite(corners)
    return np.where(exact, corners, below).min(axis=0), np.where(exact, corners, above).max(axis=0)
