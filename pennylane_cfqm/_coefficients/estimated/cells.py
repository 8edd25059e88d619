"""Ranges of the Taylor coefficients of fits, widened by what their misfit could hide."""

from math import factorial

import numpy as np
from numpy.polynomial import chebyshev

from ..._common.types import BoolArray, FloatArray
from ..fits.numerics import EPS, ORDER
from ..fits.table import CHEBYSHEV, ORDERS, Cells
from .patches import Patches

SAFETY = 4  # on every misfit that was seen
_LEAST_JUMP = 1e-11  # as a share of what jumps. Fits of a smooth carrier can disagree by less.
# Each patch is cut into cells, fewer if there are many patches. A cell's ranges come from 5 points.
_MOST_PARTS, _LEAST_PARTS, _CELLS = 32, 2, 8192


def cells_of(patches: Patches, corners: FloatArray) -> Cells:
    """For rising patches of one column."""
    starts, stops, span = patches.starts, patches.stops, corners[-1] - corners[0]
    misfit = SAFETY * patches.misfit[:, 0]
    parts = int(np.clip(_CELLS // len(starts), _LEAST_PARTS, _MOST_PARTS))
    units = (span / patches.widths) ** ORDERS[:, None]
    taylor = _taylor(patches.series[..., 0].T, 4 * parts + 1) * units[..., None]
    hidden = misfit * units / CHEBYSHEV[:, None]

    windows = np.lib.stride_tricks.sliding_window_view(taylor, 5, axis=2)[:, :, ::4]
    margin = np.abs(np.diff(windows, 2)).max(axis=3) / 2 + hidden[..., None]
    lo, hi = windows.min(axis=3) - margin, windows.max(axis=3) + margin
    edges = starts[:, None] + patches.widths[:, None] * np.linspace(0, 1, parts + 1)
    edges[:, -1] = stops
    slack = misfit.repeat(parts)
    lo, hi = lo.reshape(ORDER + 1, -1), hi.reshape(ORDER + 1, -1)
    cells = Cells(edges[:, :-1].ravel(), edges[:, 1:].ravel(), lo, hi, slack, slack)

    # A joint, from just before the end of a patch across any gap, has the bounds of both sides.
    unsure = 4 * np.maximum(hidden, misfit * units * _markov(patches))
    missing = _missing(taylor, unsure + _LEAST_JUMP * np.abs(taylor).max(axis=2))
    missing[:, np.isin(stops[:-1], corners)] = False
    left = np.flatnonzero(missing[-1] | (starts[1:] > stops[:-1]))
    before, after = (left + 1) * parts - 1, (left + 1) * parts
    begin = stops[left] - 4 * EPS * np.abs(stops[left]) - EPS * span / 16
    cells.stops[before] = begin = np.maximum(begin, edges[left, -2])
    below, above = np.minimum(lo[:, before], lo[:, after]), np.maximum(hi[:, before], hi[:, after])
    below[missing[:, left]], above[missing[:, left]] = -np.inf, np.inf
    slack = np.maximum(misfit[left], misfit[left + 1])
    errors = np.where(missing[1, left], above[0] - below[0], slack)
    cells = Cells.gathered([cells, Cells(begin, starts[left + 1], below, above, errors, slack)])
    return cells.chosen(cells.stops > cells.starts)


def _taylor(series: FloatArray, points: int) -> FloatArray:
    """The Taylor coefficients ``[order, patch, point]``, at evenly spaced points."""
    basis = chebyshev.chebvander(np.linspace(-1, 1, points), len(series) - 1)
    taylor = np.zeros((ORDER + 1, series.shape[1], points))
    for k in range(min(ORDER + 1, len(series))):
        taylor[k] = (basis[:, : len(series)] @ series).T * (2**k / factorial(k))
        series = np.asarray(chebyshev.chebder(series), float)
    return taylor


def _markov(patches: Patches) -> FloatArray:
    """How far a misfit of 1 can move each Taylor coefficient at the ends (Markov's inequality)."""
    series = patches.series[..., 0]
    degrees = 2 + ((series != 0) * np.arange(series.shape[1])).max(axis=1)
    factors = 2 * (degrees**2 - ORDERS[:-1, None] ** 2) / (2 * ORDERS[:-1, None] + 1)
    return np.cumprod(
        np.r_[np.ones((1, len(series))), factors / ORDERS[1:, None]], axis=0, dtype=float
    )


def _missing(taylor: FloatArray, unsure: FloatArray) -> BoolArray:
    """The orders that do not exist where each patch meets the next, since a lower one jumps."""
    apart = np.abs(taylor[:, :-1, -1] - taylor[:, 1:, 0]) > unsure[:, :-1] + unsure[:, 1:]
    return np.r_[np.zeros_like(apart[:1]), np.logical_or.accumulate(apart, axis=0)[:-1]]
