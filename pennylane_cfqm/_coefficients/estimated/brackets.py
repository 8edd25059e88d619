"""Finds a jump or a kink between samples by bisection, in many intervals at once."""

import numpy as np

from ..._common.types import FloatArray, IntArray
from ..fits.numerics import EPS
from .samples import Samples

MIDDLE = 0.4991  # of an interval. The exact middle is often a time at which a formula is undefined.
_SIDE = 4  # samples on each side, through which a cubic predicts the next
_STANDS_OUT = 4  # times the median surprise, in the gap that is worth following
_MOST_UNCLEAR = 3  # samples that both sides predict about as well


def brackets(
    samples: Samples, starts: FloatArray, stops: FloatArray, columns: IntArray
) -> FloatArray:
    """The ends ``[2, interval]`` of a tight bracket about a switch of its column, or NaN.

    The gap is followed across which the samples on neither side predict those on the other.
    """
    owners, times, values = samples.within(starts, stops)
    points = np.array([times, values[np.arange(len(times)), columns[owners]]])
    gaps = np.flatnonzero(owners[1:] == owners[:-1])
    # Each side is [time or value, sample, gap], with the sample next to the gap last.
    sides = []
    for rows in (gaps + np.c_[1 - _SIDE : 1], gaps + np.c_[_SIDE:0:-1]):
        known = rows.clip(0, len(times) - 1)
        is_own = (rows == known) & (owners[known] == owners[gaps])
        sides.append(np.where(is_own, points[:, known], np.nan))
    left, right = sides
    surprise = np.minimum(_surprise(left, right[:, -1]), _surprise(right, left[:, -1]))

    ranked = np.lexsort([surprise, owners[gaps]])
    counts = np.bincount(owners[gaps], minlength=len(starts))
    lasts = np.cumsum(counts) - 1
    best, median = ranked[lasts], ranked[lasts - counts // 2]
    chosen = np.flatnonzero(surprise[best] > _STANDS_OUT * surprise[median])
    found = np.full((2, len(starts)), np.nan)
    best, lengths = best[chosen], (stops - starts)[chosen]
    found[:, chosen] = _bisected(
        samples, left[..., best], right[..., best], columns[chosen], lengths
    )
    return found


def _bisected(
    samples: Samples, left: FloatArray, right: FloatArray, columns: IntArray, lengths: FloatArray
) -> FloatArray:
    found = np.array([left[0, -1], right[0, -1]])
    unclear = np.zeros(len(columns), int)
    while len(active := np.flatnonzero(found[1] - found[0] > samples.resolution(*found))):
        times = found[0, active] + MIDDLE * (found[1] - found[0])[active]
        point = np.array([times, samples.take(times)[np.arange(len(active)), columns[active]]])
        misses = np.array([_surprise(side[..., active], point) for side in (left, right)])
        is_left = misses[0] <= misses[1]
        for side, joins in ((left, is_left), (right, ~is_left)):
            side[:, :-1, active[joins]] = side[:, 1:, active[joins]]
            side[:, -1, active[joins]] = point[:, joins]
        found[:, active] = left[0, -1, active], right[0, -1, active]
        unclear[active] += misses.min(axis=0) > misses.max(axis=0) / 10
        is_lost = unclear[active] > _MOST_UNCLEAR
        is_close = (found[1] - found[0])[active] < 1e-6 * lengths[active]
        # A kink is found once the two sides agree to rounding. So is a smooth point.
        is_kink = misses.max(axis=0) < 16 * EPS * samples.size[columns[active]]
        is_kink |= is_lost & is_close
        found[:, active[is_lost]] = np.nan
        found[:, active[is_kink]] = times[is_kink]
    return found


def _surprise(side: FloatArray, point: FloatArray) -> FloatArray:
    """How far a point is from the polynomial through a side's samples, but for NaN (Neville)."""
    times, values = side
    predicted = values[-1]
    for gap in range(1, _SIDE):
        slopes = np.diff(values, axis=0) / (times[gap:] - times[:-gap])
        values = values[1:] + slopes * (point[0] - times[gap:])
        predicted = np.where(np.isnan(values[-1]), predicted, values[-1])
    return np.abs(predicted - point[1])
