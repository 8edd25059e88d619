"""Jets of sampled coefficients.

A cubic spline has three derivatives, however smooth the curve behind its samples is. So it also
gets a stand-in: a spline of degree 17 on far fewer knots, with a proved distance from it.
"""

from functools import lru_cache
from math import comb

import numpy as np

from ..._common.types import FloatArray, IntArray
from ..expression.spline import DEGREES, Spline
from ..fits.numerics import EPS, ORDER, SLOP, range_maximum
from .balls import Interval, Series, magnitude, outward
from .jets import Jet, carried, jet, select
from .smoothing import StandIn, stand_in


class _Pieces:
    """The pieces of a spline, with a constant one at each end. Series are in units of its span."""

    def __init__(self, spline: Spline) -> None:
        table = spline.coefficients
        self.knots, self.degree = spline.knots, DEGREES[spline.kind]
        self.span = float(self.knots[-1] - self.knots[0])
        self.origins = np.r_[self.knots[0], self.knots]
        self.widths = np.r_[spline.widths[0], spline.widths]
        self.table = np.c_[np.r_[table[0, 0], np.zeros(self.degree)], table]
        self.errors = np.r_[0, _coefficient_errors(spline), 0]
        every = np.arange(len(self.origins))
        lo, hi = self.part(every, self.origins, np.r_[self.knots, self.knots[-1]])
        drift = 3 * self.errors + EPS * np.abs(self.table[0])
        self.drift = drift + 8 * EPS * np.abs(self.table[1:]).sum(axis=0)
        self.whole = np.c_[-lo.T, hi.T, self.drift]

    def part(self, piece: IntArray, lo: FloatArray, hi: FloatArray) -> Interval:
        """The Taylor coefficients of single pieces, where they meet some intervals."""
        width, table = self.widths[piece], self.table[:, piece]
        left, right = np.clip((np.array([lo, hi]) - self.origins[piece]) / width, 0, 1)
        centre, radius = (left + right) / 2, (right - left) / 2 + 4 * EPS
        orders = range(self.degree + 1)
        mid = [sum(comb(j, k) * table[j] * centre ** (j - k) for j in orders[k:]) for k in orders]
        rad = [
            sum(comb(j, k) * np.abs(mid[j]) * radius ** (j - k) for j in orders[k + 1 :])
            + 8 * self.errors[piece]
            + 8 * SLOP * np.abs(table[1:]).sum(axis=0)
            + (4 * EPS * np.abs(table[0]) if k == 0 and self.degree else 0)
            for k in orders
        ]
        units = (self.span / width) ** np.arange(self.degree + 1)[:, None]
        below, above = Series(np.array(mid), np.array(rad)).scaled(units).ends()
        below[0], above[0] = outward(mid[0] - rad[0], mid[0] + rad[0])
        still = ~table[1:].any(axis=0) & (self.errors[piece] == 0)
        below[0], above[0] = (
            np.where(still, table[0], below[0]),
            np.where(still, table[0], above[0]),
        )
        return below, above


def _coefficient_errors(spline: Spline) -> FloatArray:
    """For each piece, how far its stored coefficients are from those of an exact spline."""
    table, values = spline.coefficients[:, :-1], spline.coefficients[0]
    rises, widths = np.diff(values), spline.widths[:-1]
    if spline.kind != "cubic":
        return EPS * np.abs(rises) * (spline.kind == "linear")
    chords = rises / widths
    slopes = np.r_[table[1], table[1, -1] + 2 * table[2, -1] + 3 * table[3, -1]] / spline.widths
    # The equations for the inner slopes have 2 on the diagonal and a sum of 1 beside it, so the
    # error in their solution is at most the residual.
    share = widths[1:] / (widths[1:] + widths[:-1])
    residual = 2 * slopes[1:-1] + share * (slopes[:-2] - 3 * chords[:-1])
    residual += (1 - share) * (slopes[2:] - 3 * chords[1:])
    error = np.abs(residual).max(initial=0) + 12 * EPS * np.abs(np.r_[slopes, chords]).max()
    first, last = slopes[:-1] * widths, slopes[1:] * widths
    hermite = np.array([first, 3 * rises - 2 * first - last, first + last - 2 * rises])
    return np.abs(hermite - table[1:]).max(axis=0) + 4 * error * widths


@lru_cache(maxsize=256)
def _pieces(spline: Spline) -> _Pieces:
    return _Pieces(spline)


@lru_cache(maxsize=256)
def smooth_version(spline: Spline) -> StandIn | None:
    return stand_in(spline, _pieces(spline).drift[1:-1]) if spline.kind == "cubic" else None


def apply(spline: Spline, x: Jet, smoothed: bool) -> Jet:
    """The jet of ``spline(x)``."""
    pieces = _pieces(spline)
    first, last = np.searchsorted(pieces.knots, [x.lo, x.hi], side="right")
    one, other = pieces.part(first, x.lo, x.hi), pieces.part(last, x.lo, x.hi)
    found = np.c_[
        -np.minimum(one[0], other[0]).T,
        np.maximum(one[1], other[1]).T,
        np.maximum(pieces.drift[first], pieces.drift[last]),
    ]
    wide = last - first > 1
    between = range_maximum(pieces.whole, first[wide] + 1, last[wide] - 1)
    found[wide] = np.maximum(found[wide], between)
    below, above = np.zeros((2, ORDER + 1, len(first)))
    length = pieces.degree + 1
    below[:length], above[:length] = -found.T[:length], found.T[length:-1]
    below[0, np.isnan(x.lo)] = above[0, np.isnan(x.lo)] = np.nan

    outside = (first == 0) | (last == len(pieces.knots))
    smoothness = np.where(outside, min(pieces.degree, 1), pieces.degree)
    missing = (first != last) & (np.arange(ORDER + 1)[:, None] > smoothness)
    below[missing], above[missing] = -np.inf, np.inf
    exact = _composed(x, below, above, found[:, -1], pieces.span)
    smooth = smooth_version(spline) if smoothed else None
    if smooth is None:
        return exact
    inside = np.clip(np.nan_to_num([x.lo, x.hi]), pieces.knots[0], pieces.knots[-1])
    lo, hi, distance = smooth.bounds(inside[0], inside[1])
    # The stand-in meets the constant ends with a small jump.
    lo[0], hi[0] = outward(below[0] - distance, above[0] + distance)
    lo[1:, outside], hi[1:, outside] = -np.inf, np.inf
    return select(outside & (first == last), exact, _composed(x, lo, hi, distance, pieces.span))


def _composed(x: Jet, lo: FloatArray, hi: FloatArray, distance: FloatArray, span: float) -> Jet:
    series = Series.between(lo, hi).after(x.series.scaled(1 / span))
    error = carried(magnitude(lo[1], hi[1]) / span, x.error) + distance
    return jet(lo[0], hi[0], series, error, x.flat | (lo[0] == hi[0]))
