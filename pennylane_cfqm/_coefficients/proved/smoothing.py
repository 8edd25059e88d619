"""A very smooth curve close to a cubic spline, with bounds on its derivatives and its distance."""

import numpy as np

from ..._common.types import FloatArray, IntArray
from ..expression.spline import Spline
from ..fits.numerics import EPS, ORDER, SLOP, range_maximum
from .balls import Series, magnitude, outward

_DEGREE = ORDER + 1  # so that it has every derivative that is bounded
_MOST_INTERVALS = 2048  # a curve that needs more is too rough to gain from a stand-in
_DE_BOOR = 4 * _DEGREE * EPS  # the rounding in a B-spline's value, over its largest coefficient


class StandIn:
    """A B-spline near ``spline``. Its Taylor coefficients are in units of the span of the knots."""

    def __init__(self, spline: Spline, knots: FloatArray, weights: FloatArray, drift: FloatArray):
        self.samples, self.knots = spline.knots, knots
        self.span = float(knots[-1] - knots[0])
        # Entry k holds the B-spline coefficients of the k-th Taylor coefficient.
        self.weights = [Series(weights[None], np.zeros((1, len(weights))))]
        for k in range(1, _DEGREE + 1):
            mid, rad = self.weights[-1]
            change = Series(mid[:, 1:], rad[:, 1:]).plus(Series(-mid[:, :-1], rad[:, :-1]))
            gaps = knots[_DEGREE + 1 : len(knots) - k] - knots[k : -_DEGREE - 1]
            self.weights.append(change.scaled((_DEGREE + 1 - k) / k * (self.span / gaps)))

        # On a piece, the spline differs from the cubic through four values of the stand-in by at
        # most 1.85 (Lebesgue's constant) times the misfit there. The nodes are rounded.
        starts, stops = self.samples[:-1], self.samples[1:]
        nodes = starts + (stops - starts) * (1 + np.cos(np.pi * np.arange(0.5, 4) / 4)[:, None]) / 2
        values = self._taylor(0, nodes.ravel())
        misfit = np.abs(values.mid[0] - spline(nodes.ravel())) + values.rad[0]
        lo, hi = self._hull(4, starts, stops)
        bend = magnitude(lo, hi) * ((stops - starts) / self.span) ** 4 / 24
        crowded = stops - starts < 1e3 * EPS * magnitude(starts, stops)
        distance = 2 * (misfit.reshape(4, -1).max(axis=0) + drift + bend) + 2 * drift
        self.distance = np.where(crowded, np.inf, distance)

    def _support(self, times: FloatArray) -> IntArray:
        """The first of the B-splines that are not 0 at each time."""
        return np.searchsorted(self.knots[_DEGREE + 1 : -_DEGREE - 1], times, side="right")

    def _hull(self, k: int, starts: FloatArray, stops: FloatArray) -> tuple[FloatArray, FloatArray]:
        lo, hi = self.weights[k].ends()
        first, last = self._support(starts), self._support(stops) + _DEGREE - k
        pairs, where = np.unique(first * len(self.knots) + last, return_inverse=True)
        found = range_maximum(np.c_[-lo[0], hi[0]], *np.divmod(pairs, len(self.knots)))[where]
        return -found[:, 0], found[:, 1]

    def _taylor(self, k: int, times: FloatArray) -> Series:
        from scipy.interpolate import BSpline

        (mid,), (rad,) = self.weights[k]
        knots = self.knots[k : len(self.knots) - k]
        # B-splines are positive and sum to 1, so the errors in the coefficients are averaged.
        both = BSpline(knots, np.c_[mid, rad + _DE_BOOR * np.abs(mid)], _DEGREE - k)(times)
        return Series(both[None, :, 0], both[None, :, 1] * (1 + 2 * _DE_BOOR))

    def bounds(self, starts: FloatArray, stops: FloatArray) -> tuple[FloatArray, ...]:
        """The ranges of the Taylor coefficients on some intervals, and the distance there."""
        (centre,), (radius,) = Series.between(starts, stops)
        lo, hi = np.empty((2, _DEGREE + 1, len(starts)))
        lo[-1], hi[-1] = self._hull(_DEGREE, starts, stops)
        for k in reversed(range(_DEGREE)):
            below, above = self._taylor(k, centre).ends()
            swing = (k + 1) * magnitude(lo[k + 1], hi[k + 1]) * (radius / self.span) * (1 + SLOP)
            below, above = outward(below[0] - swing, above[0] + swing)
            hull = self._hull(k, starts, stops)
            lo[k], hi[k] = np.maximum(below, hull[0]), np.minimum(above, hull[1])
        first, last = np.searchsorted(self.samples[1:-1], [starts, stops], side="right")
        return lo[:-1], hi[:-1], range_maximum(self.distance, first, last)


def stand_in(spline: Spline, drift: FloatArray) -> StandIn | None:
    """Fit one by least squares, halving intervals until it is as close as the spline is smooth.

    ``drift`` bounds the rounding on each piece of the spline.
    """
    from scipy.interpolate import make_lsq_spline
    from scipy.ndimage import maximum_filter1d

    samples, table = spline.knots, spline.coefficients
    if len(samples) < 12:
        return None
    # The jumps in the third derivative say how far the spline is from any smooth curve.
    widths = np.diff(samples)
    shorter = np.minimum(widths[1:], widths[:-1])
    jumps = (
        table[3, 1:-1] * (shorter / widths[1:]) ** 3 - table[3, :-2] * (shorter / widths[:-1]) ** 3
    )
    nearby = maximum_filter1d(np.pad(np.abs(jumps), 1), 9 + len(samples) // 8)
    tolerance = np.maximum(nearby, np.quantile(nearby, 0.75)) / 3
    tolerance += 8 * _DE_BOOR * np.abs(table[0]).max()
    cuts = np.array([0, len(samples) - 1])
    while True:
        edges = samples[cuts]
        spread = (1 - np.cos(np.pi * (np.arange(48) + 0.5) / 48)) / 2
        times = (edges[:-1, None] + np.diff(edges)[:, None] * spread).ravel()
        if not np.all(np.diff(times) > 0):
            return None
        knots = np.r_[[edges[0]] * _DEGREE, edges, [edges[-1]] * _DEGREE]
        curve = make_lsq_spline(times, spline(times), knots, _DEGREE)
        times = np.r_[times, samples[:: 1 + len(samples) // 2**14]]
        poor = times[np.abs(curve(times) - spline(times)) > np.interp(times, samples, tolerance)]
        split = np.unique(np.searchsorted(edges[1:-1], poor))
        split = split[np.diff(cuts)[split] >= 4]
        if not len(split) or len(cuts) + len(split) > _MOST_INTERVALS:
            return StandIn(spline, knots, curve.c, drift)
        cuts = np.union1d(cuts, (cuts[split] + cuts[split + 1]) // 2)
