"""Estimates for coefficients that can only be sampled. A narrow pulse can hide from them."""

import numpy as np

from ..._common.types import FloatArray, IntArray
from ..fits.enclosure import Enclosure, Mixture, Part
from ..fits.numerics import EPS, NOT_POLYNOMIAL
from ..fits.table import Table
from .cells import SAFETY, cells_of
from .patches import Patches
from .samples import Sample, Samples
from .tree import FIRST_SAMPLES, Tree

# Each sample is a call of H, and each of its values is kept. These take about a minute and 1 GB.
MAX_SAMPLES, MAX_VALUES = 1_000_000, 3_000_000
_AGREEMENT = 64 * EPS  # between columns that count as proportional
_POOR = 1e-11  # a misfit above this share of a function is not put down to rounding


def most_samples(words: int) -> int:
    return int(np.clip(MAX_VALUES // max(words, 1), FIRST_SAMPLES, MAX_SAMPLES))


def estimate(
    sample: Sample,
    start: float,
    stop: float,
    breakpoints: tuple[float, ...],
    limit: int = MAX_SAMPLES,
    landmarks: FloatArray | None = None,
) -> Enclosure:
    """Estimate an enclosure from ``sample(times) -> [time, word]``, at up to ``limit`` times.

    ``landmarks`` are times at which a pulse may begin or end. Samples are taken between them.
    """
    corners = np.array([start, *breakpoints, stop], dtype=float)
    samples = Samples(sample, corners)
    if landmarks is not None and len(landmarks):
        marks = np.union1d(corners, landmarks.clip(start, stop))
        roomy = np.diff(marks) > 64 * samples.resolution(marks[:-1], marks[1:])
        samples.take((marks[:-1] + 0.382 * np.diff(marks))[roomy])
    covers = Tree(samples, limit).covers()
    values = samples.rising()[1]
    scales, shapes, leaders = _proportional(values)
    basis, mixture = _shared_columns(values[:, leaders] / scales[leaders])
    parts = [_part(covers, column, scales[column], samples) for column in leaders[basis]]
    return Enclosure(scales, shapes, parts, mixture, corners, is_sampled=True)


def fitted_part(sample: Sample, noise: Sample, corners: FloatArray, probes: FloatArray) -> Part:
    """An estimate of a function that is cheap to sample, which also agrees at the ``probes``."""
    samples = Samples(sample, corners, noise)
    samples.take(probes)
    return _part(Tree(samples, MAX_SAMPLES).covers(), 0, 1.0, samples)


def _proportional(values: FloatArray) -> tuple[FloatArray, IntArray, IntArray]:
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


def _shared_columns(columns: FloatArray) -> tuple[IntArray, Mixture]:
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
            errors[0, 1:] = SAFETY * np.abs(terms @ weights - columns).max(axis=0) + _AGREEMENT
            weights = np.c_[np.eye(len(weights))[0], weights]
            return np.array(basis), Mixture(errors, weights, np.abs(weights))
    return np.arange(count), Mixture(np.r_[0, np.full(count, _AGREEMENT / 2)])


def _part(covers: list[Patches], column: int, scale: float, samples: Samples) -> Part:
    columns = [_column(cover, column, scale) for cover in covers]
    with np.errstate(all="ignore"):
        tables = [Table(cells_of(cover, samples.corners), samples.corners) for cover in columns]
    finest = columns[0]

    def values(times: FloatArray) -> FloatArray:
        return finest.at(np.searchsorted(finest.starts[1:], times, side="right"), times)[:, 0]

    # A step across the knots of a cubic spline is better off with a higher degree.
    degree, misfit = finest.series.shape[1] - 1, finest.misfit[:, 0]
    if degree > 2 or SAFETY * misfit[finest.widths > 1e-6 * samples.span].max(initial=0) >= 1e-12:
        degree = NOT_POLYNOMIAL
    return Part(tables, values, degree, False, _shortfall(finest, samples))


def _column(cover: Patches, column: int, scale: float) -> Patches:
    series = cover.series[..., [column]] / scale
    degree = np.flatnonzero(series.any(axis=(0, 2))).max(initial=0)
    misfit = cover.misfit[:, [column]] / abs(scale)
    return cover._replace(series=series[:, : degree + 1], misfit=misfit)


def _shortfall(cover: Patches, samples: Samples) -> str | None:
    """Why the fits do not follow a function to rounding, if they do not."""
    areas = np.where(cover.excess > 0, cover.misfit[:, 0] * cover.widths, 0)
    share = areas.sum() / (samples.span * np.abs(cover.series).max(initial=1e-300))
    if share < _POOR:
        return None
    return (
        f"The hamiltonian is known from {samples.count:,} samples only, and fits miss them by "
        f"{min(share, 1):.1g} of its size, as near t = {cover.starts[np.argmax(areas)]:.6g}: it is "
        "noisy, or has too many periods, knots or jumps. Write it with NumPy functions or "
        "sampled(), in double precision, so that it can be traced; or give its knots and jumps as "
        "breakpoints; or evolve over a shorter time."
    )
