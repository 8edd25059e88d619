"""Intervals, and power series with ball coefficients, on many cells at once and rounded outwards.

A coefficient that does not exist, such as the slope at a jump, has an infinite or NaN radius. That
spreads to the same and higher orders of whatever is computed from it, and never to lower ones.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from ..._common.types import FloatArray
from ..fits.numerics import EPS, ORDER, SLOP, TINY

Interval = tuple[FloatArray, FloatArray]
ArbFunction = Callable[[arb], arb]

_DOUBLE = 53  # bits, which is also python-flint's default
_PRECISION_LOCK = threading.Lock()


def outward(lo: FloatArray, hi: FloatArray) -> Interval:
    return np.nextafter(lo, -np.inf), np.nextafter(hi, np.inf)


def magnitude(lo: FloatArray, hi: FloatArray) -> FloatArray:
    return np.maximum(np.abs(lo), np.abs(hi))


def absolute(lo: FloatArray, hi: FloatArray) -> Interval:
    return np.maximum(np.maximum(lo, -hi), 0), magnitude(lo, hi)


@contextmanager
def _enough_precision() -> Iterator[None]:
    """Arb's precision is one setting for the whole process, so it is left alone if it will do."""
    with _PRECISION_LOCK, nullcontext() if ctx.prec >= _DOUBLE else ctx.workprec(_DOUBLE):
        yield


def arb_values(function: ArbFunction, points: FloatArray) -> Interval:
    """Arb's enclosures of a function at some floats. They are NaN where it is not real."""
    distinct, where = np.unique(points, return_inverse=True)
    with _enough_precision():
        balls = [function(arb(point)) for point in distinct.tolist()]
        mid, rad = np.array([(float(ball), float(ball.rad())) for ball in balls]).reshape(-1, 2).T
    mid = np.where(np.isfinite(rad) | np.isinf(mid), mid, np.nan)
    rad = np.where(np.isfinite(mid), 2 * rad + EPS * np.abs(mid), 0)
    lo, hi = outward(mid - rad, mid + rad)
    return lo[where].reshape(points.shape), hi[where].reshape(points.shape)


class Series(NamedTuple):
    """Balls ``[order, cell]`` about Taylor coefficients. Those past the last row are exactly 0."""

    mid: FloatArray
    rad: FloatArray

    @classmethod
    def between(cls, lo: FloatArray, hi: FloatArray) -> "Series":
        lo, hi = np.atleast_2d(lo, hi)
        mid = lo / 2 + hi / 2
        mid = np.where(np.isfinite(mid), mid, 0)
        return cls(mid, np.maximum(hi - mid, mid - lo) * (1 + 2 * EPS))

    @classmethod
    def joined(cls, *parts: "Series") -> "Series":
        return cls(np.vstack([p.mid for p in parts]), np.vstack([p.rad for p in parts]))

    @property
    def length(self) -> int:
        return len(self.mid)

    def ends(self) -> Interval:
        lo, hi = outward(self.mid - self.rad, self.mid + self.rad)
        known = np.isfinite(lo) & np.isfinite(hi)
        return np.where(known, lo, -np.inf), np.where(known, hi, np.inf)

    def rows(self, start: int, stop: int | None = None) -> "Series":
        return Series(self.mid[start:stop], self.rad[start:stop])

    def padded(self, length: int) -> "Series":
        zeros = np.zeros((length - self.length, self.mid.shape[1]))
        return Series.joined(self, Series(zeros, zeros)) if len(zeros) else self

    def negated(self) -> "Series":
        return Series(-self.mid, self.rad)

    def scaled(self, factor: FloatArray | float) -> "Series":
        """The product with numbers that are right to a few ulps."""
        mid = self.mid * factor
        return Series(mid, (self.rad * np.abs(factor) + SLOP * np.abs(mid)) * (1 + SLOP) + TINY)

    def plus(self, other: "Series") -> "Series":
        length = max(self.length, other.length)
        one, other = self.padded(length), other.padded(length)
        mid = one.mid + other.mid
        return Series(mid, (one.rad + other.rad + EPS * np.abs(mid)) * (1 + SLOP))

    def times(self, other: "Series", length: int = ORDER + 1) -> "Series":
        short, long = (self, other) if self.length <= other.length else (other, self)
        length = min(length, short.length + long.length - 1)
        mid, rad = np.zeros((2, length, long.mid.shape[1]))
        size, reach = np.abs(short.mid), np.abs(long.mid) + long.rad
        spread = short.rad + SLOP * size
        for i in range(min(short.length, length)):
            count = min(long.length, length - i)
            mid[i : i + count] += short.mid[i] * long.mid[:count]
            rad[i : i + count] += size[i] * long.rad[:count] + spread[i] * reach[:count]
        return Series(mid, rad * (1 + SLOP) + TINY)

    def dot(self, other: "Series") -> "Series":
        """The last coefficient of the product of two series of one length."""
        mid, rad, size = other.mid[::-1], other.rad[::-1], np.abs(self.mid)
        spread = size * rad + (self.rad + SLOP * size) * (np.abs(mid) + rad)
        total = (self.mid * mid).sum(axis=0, keepdims=True)
        return Series(total, spread.sum(axis=0, keepdims=True) * (1 + SLOP) + TINY)

    def after(self, inner: "Series") -> "Series":
        """The series of f∘g, where this is the series of f over all the values that g takes."""
        if inner.length == 1 or self.length == 1:
            return self.rows(0, 1)
        if inner.length == 2:
            return self._stretched(inner.rows(1))
        change = inner.rows(1)
        total = self.rows(self.length - 1)
        for k in reversed(range(self.length - 1)):
            total = Series.joined(self.rows(k, k + 1), total.times(change, ORDER - k))
        return total

    def _stretched(self, slope: "Series") -> "Series":
        """Row k times the k-th power of ``slope``."""
        factors = np.ones((2, *self.mid.shape))
        factors[0, 1:], factors[1, 1:] = slope.mid, (np.abs(slope.mid) + slope.rad) * (1 + SLOP)
        power, most = np.cumprod(factors, axis=1)
        most += TINY
        rad = self.rad * most + np.abs(self.mid) * (most * (1 + SLOP) - np.abs(power))
        return Series(self.mid * power, rad * (1 + SLOP) + TINY)
