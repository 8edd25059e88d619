"""Estimates for coefficients that can only be sampled. A narrow pulse can hide from them."""

from collections.abc import Callable
from functools import partial
from math import factorial

import numpy as np
from numpy.polynomial import chebyshev

from ..fits.enclosure import Enclosure, Mixture, Part
from ..fits.numerics import EPS, NOT_POLYNOMIAL, ORDER
from ..fits.table import CHEBYSHEV, ORDERS, Cells, Table
from .patches import Patch, Sampler

_MOST_SAMPLES = 4096
_SAFETY = 4  # on every misfit that was seen
_SUBCELLS = 32  # in each patch
_AGREEMENT = 64 * EPS  # between columns that count as proportional

Sample = Callable[[np.ndarray], np.ndarray]


def estimate(
    sample: Sample, start: float, stop: float, breakpoints: tuple[float, ...]
) -> Enclosure:
    """Estimate an enclosure from ``sample(times) -> [time, word]``, at a few thousand times.

    Later calls of ``sample`` may return more words, which were 0 until then.
    """
    corners = np.array([start, *breakpoints, stop], dtype=float)
    sampler = Sampler(sample, corners, _MOST_SAMPLES)
    covers = sampler.covers()
    scales, shapes, leaders = _proportional(sampler.values)
    columns = sampler.values[:, leaders] / scales[leaders]
    basis, mixture = _shared_columns(columns)
    chosen = leaders[basis]
    parts = [_part(covers, column, scales[column], corners) for column in chosen]
    found = Enclosure(scales, shapes, parts, mixture, corners)
    found.certified = False
    return found


def fitted_part(sample: Sample, noise: Sample, corners: np.ndarray, probes: np.ndarray) -> Part:
    """An estimate of a function that is cheap to sample, which also agrees at the ``probes``."""
    sampler = Sampler(sample, corners, 4 * _MOST_SAMPLES + len(probes), noise)
    sampler.take(probes)
    return _part(sampler.covers(), 0, 1.0, corners)


def _proportional(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The scale and shape of each column, and the first column of each shape but the constant."""
    size = np.abs(values).max(axis=0)
    peaks = np.argmax(np.abs(values) >= (1 - 1e-6) * size, axis=0)
    scales = values[peaks, np.arange(len(size))]
    shapes = np.zeros(len(size), int)
    leaders: list[int] = []
    units = values / np.where(size > 0, scales, 1)
    keys = np.random.default_rng(0).dirichlet(np.ones(len(values))) @ units
    for column in np.flatnonzero(np.ptp(values, axis=0) > 0):
        near = np.flatnonzero(np.abs(keys[leaders] - keys[column]) <= 4 * _AGREEMENT)
        for i in near:
            if np.abs(units[:, leaders[i]] - units[:, column]).max() <= _AGREEMENT / 4:
                shapes[column] = i + 1
                break
        else:
            leaders.append(int(column))
            shapes[column] = len(leaders)
    return scales, shapes, np.array(leaders, dtype=int)


def _shared_columns(columns: np.ndarray) -> tuple[np.ndarray, Mixture]:
    """A few of the columns of which all are combinations, if there are such, or else all."""
    count = columns.shape[1]
    rest = columns - columns.mean(axis=0)
    basis: list[int] = []
    while count > 8 and 2 * len(basis) < min(count, 32):
        basis.append(int(np.argmax(np.abs(rest).max(axis=0))))
        direction = rest[:, basis[-1]] / np.linalg.norm(rest[:, basis[-1]])
        rest = rest - np.outer(direction, direction @ rest)
        if np.abs(rest).max() < 1e-13:
            terms = np.c_[np.ones(len(columns)), columns[:, basis]]
            weights = np.linalg.lstsq(terms, columns)[0]
            errors = np.zeros((len(basis) + 1, count + 1))
            errors[0, 1:] = _SAFETY * np.abs(terms @ weights - columns).max(axis=0) + _AGREEMENT
            weights = np.c_[np.eye(len(weights))[0], weights]
            return np.array(basis), Mixture(errors, weights, np.abs(weights))
    return np.arange(count), Mixture(np.r_[0, np.full(count, _AGREEMENT / 2)])


def _part(covers: list[list[Patch]], column: int, scale: float, corners: np.ndarray) -> Part:
    finest, *coarser = (_from_patches(patches, column, scale, corners) for patches in covers)
    return finest._replace(tables=[part.tables[0] for part in (finest, *coarser)])


def _from_patches(patches: list[Patch], column: int, scale: float, corners: np.ndarray) -> Part:
    span = corners[-1] - corners[0]
    starts, stops = np.array([(patch.start, patch.stop) for patch in patches]).T
    series = np.zeros((max(len(patch.series) for patch in patches), len(patches)))
    misfit = np.zeros(len(patches))
    for i, patch in enumerate(patches):
        if column < len(patch.misfit):
            series[: len(patch.series), i] = patch.series[:, column] / scale
            misfit[i] = _SAFETY * patch.misfit[column] / abs(scale)
    degree = int(np.flatnonzero(series.any(axis=1)).max(initial=0))
    series = series[: degree + 1]
    with np.errstate(all="ignore"):
        gaps = np.array([patch.gap for patch in patches])
        cells = _cells(starts, stops, series, misfit, gaps, corners)
        table = Table(cells, corners)
    # A step across the knots of a cubic spline is better off with a higher degree.
    polynomial = degree <= 2 and misfit[stops - starts > 1e-6 * span].max(initial=0) < 1e-12
    values = partial(_values, starts, stops, series)
    return Part([table], values, degree if polynomial else NOT_POLYNOMIAL, False)


def _values(
    starts: np.ndarray, stops: np.ndarray, series: np.ndarray, times: np.ndarray
) -> np.ndarray:
    patch = np.searchsorted(starts[1:], times, side="right")
    x = 2 * (times - starts[patch]) / (stops - starts)[patch] - 1
    return chebyshev.chebval(x, series[:, patch], tensor=False)


def _cells(
    starts: np.ndarray,
    stops: np.ndarray,
    series: np.ndarray,
    misfit: np.ndarray,
    gaps: np.ndarray,
    corners: np.ndarray,
) -> Cells:
    """Bounds on the Taylor coefficients of the fits, widened by what the misfit could hide."""
    widths, span = stops - starts, corners[-1] - corners[0]
    parts = _SUBCELLS if len(starts) <= 256 else 2
    grid = np.linspace(-1, 1, 4 * parts + 1)
    basis = chebyshev.chebvander(grid, len(series) - 1)
    taylor, derivative = np.zeros((ORDER + 1, len(starts), len(grid))), series
    for k in range(min(ORDER + 1, len(series))):
        taylor[k] = (basis[:, : len(derivative)] @ derivative).T * (2**k / factorial(k))
        derivative = chebyshev.chebder(derivative)
    units = (span / widths) ** ORDERS[:, None]
    taylor *= units[..., None]
    hidden = misfit * units / CHEBYSHEV[:, None]

    windows = np.lib.stride_tricks.sliding_window_view(taylor, 5, axis=2)[:, :, ::4]
    margin = np.abs(np.diff(windows, 2)).max(axis=3) / 2 + hidden[..., None]
    lo, hi = windows.min(axis=3) - margin, windows.max(axis=3) + margin

    # Fits that disagree where they meet show a jump in that derivative. A fit of high degree is
    # least sure of itself there (Markov's inequality).
    degrees = np.array([np.flatnonzero(column).max(initial=0) + 2 for column in series.T])
    factors = 2 * (degrees**2 - ORDERS[:-1, None] ** 2) / (2 * ORDERS[:-1, None] + 1)
    markov = np.cumprod(np.r_[np.ones((1, len(starts))), factors / ORDERS[1:, None]], axis=0)
    unsure = 4 * np.maximum(hidden, misfit * units * markov)
    left, right = np.flatnonzero(~gaps)[:-1], np.flatnonzero(~gaps)[1:]
    apart = np.abs(taylor[:, left, -1] - taylor[:, right, 0]) > unsure[:, left] + unsure[:, right]
    missing = np.zeros((ORDER + 1, len(starts)), bool)
    missing[1:, left] = np.logical_or.accumulate(apart, axis=0)[:-1]
    missing[:, np.isin(stops, corners)] = False

    edges = starts[:, None] + widths[:, None] * np.linspace(0, 1, parts + 1)
    edges[:, -1] = stops
    slack = misfit.repeat(parts)
    lo, hi = lo.reshape(ORDER + 1, -1), hi.reshape(ORDER + 1, -1)
    cells = Cells(edges[:, :-1].ravel(), edges[:, 1:].ravel(), lo, hi, slack, slack)

    # A joint, from just before the end of a patch across any gap, has the bounds of both sides.
    broken = missing[-1, left] | (right > left + 1)
    left, right = left[broken], right[broken]
    before, after = (left + 1) * parts - 1, right * parts
    begin = np.maximum(
        stops[left] - 4 * EPS * np.abs(stops[left]) - EPS * span / 16, edges[left, -2]
    )
    cells.stops[before] = begin
    below, above = np.minimum(lo[:, before], lo[:, after]), np.maximum(hi[:, before], hi[:, after])
    below[missing[:, left]], above[missing[:, left]] = -np.inf, np.inf
    errors = np.where(
        missing[1, left], above[0] - below[0], np.maximum(misfit[left], misfit[right])
    )
    joints = Cells(
        begin, starts[right], below, above, errors, np.maximum(misfit[left], misfit[right])
    )
    cells = Cells.gathered([cells.chosen(~gaps.repeat(parts)), joints])
    return cells.chosen(cells.stops > cells.starts)
