"""H(t) as a few constant operators, driven by piecewise polynomials that are exact to rounding."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from ..._coefficients.fits.approximation import nodes, transform
from ..._common.pauli import IDENTITY, Word
from ..._reading.problem import Problem

EPS = float(np.finfo(float).eps)
NODES = 24
MAX_SAMPLES = 40_000_000  # times, by distinct coefficients
MAX_CALLS = 200_000  # of a hamiltonian that cannot be traced


@dataclass(frozen=True)
class Drives:
    """length·H = Σ_d series[i, :, d] · Σ_j weights[d, j] · words[j] on the i-th interval.

    ``series`` holds Chebyshev coefficients, and is free of units. Intervals are in order of
    passing, and have a negative length backwards. The identity adds the angle ``phase``.
    """

    series: np.ndarray
    weights: sparse.csr_array
    words: tuple[Word, ...]
    phase: float


def fit_drives(problem: Problem) -> Drives:
    """Fit the coefficients on the enclosure's cells, which no pulse or jump hides in."""
    model = problem.hamiltonian
    enclosure = problem.enclosure()
    words = None
    while words != model.words:
        words = model.words
        # Words that are known to share a shape are sampled once.
        shapes, scales = np.arange(1, len(words) + 1), np.ones(len(words))
        if not model.untraced:
            shapes, scales = enclosure.shapes, enclosure.scales
        ranked = np.lexsort([-np.abs(scales), shapes])
        found, first = np.unique(shapes[ranked], return_index=True)
        leaders, drive = ranked[first], np.searchsorted(found, shapes)
        ratios = scales / np.where(scales == 0, 1, scales[leaders][drive])
        sampled = tuple(words[j] for j in leaders)
        lengths, series = _fit(
            lambda times, words=sampled: model.values(times, detached=True, words=words),  # type: ignore[misc]
            enclosure.cells,
            problem.corners,
            np.bincount(drive, np.abs(ratios)),
            MAX_CALLS if model.untraced else MAX_SAMPLES // len(leaders),
        )
    if problem.stop < problem.start:
        lengths, series = -lengths[::-1], series[::-1] * (-1.0) ** np.arange(NODES)[:, None]

    phase = 0.0
    if IDENTITY in words:
        j = words.index(IDENTITY)
        means = series[:, ::2, drive[j]] @ (1 / (1 - np.arange(0, NODES, 2) ** 2.0))
        phase, ratios[j] = ratios[j] * math.fsum(means * lengths), 0
    weights = sparse.csr_array((ratios, (drive, np.arange(len(words)))))
    weights.eliminate_zeros()
    series, weights = _merged(series, weights, words)
    return Drives(series * lengths[:, None, None], weights, words, phase)


def _fit(
    sample: Callable[[np.ndarray], np.ndarray],
    cells: np.ndarray,
    corners: np.ndarray,
    norms: np.ndarray,
    budget: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The lengths of rising intervals, and the series ``[interval, order, column]`` on them."""
    span, starts, stops = cells[-1] - cells[0], cells[:-1], cells[1:]
    done: list[tuple[np.ndarray, ...]] = []
    parents: tuple[np.ndarray, ...] | None = None
    doubt = 0.0
    while len(starts):
        budget -= (NODES + 2) * len(starts)
        if budget < 0:
            raise ValueError(
                f"hamiltonian changes too often for exact_evolution near t = {starts[0]:.9g}. "
                "Declare its jumps as breakpoints, write it with NumPy functions so that it can "
                "be traced, or evolve over a shorter time."
            )
        series, misfit = _interpolate(sample, starts, stops, corners)
        misfit, lengths = misfit @ norms, stops - starts
        size = np.abs(series).sum(axis=1) @ norms
        # The rounding of the times shows as noise in the values, though never as much as a jump.
        slope = np.arange(NODES) @ np.abs(series) @ norms * 2 / lengths
        far = np.maximum(-starts, stops)
        noise = 16 * EPS * size + np.minimum(4 * EPS * far * slope, 1e-4 * size)
        settled = (misfit <= noise + 1e-13 / span) | (misfit * lengths < 1e-15)
        settled |= lengths < 4 * EPS * far
        kept = np.ones(len(starts), bool)
        if parents is not None:
            before = parents[3]
            stuck = _only_noise(parents, misfit.reshape(2, -1), size.reshape(2, -1), corners)
            done.append(tuple(field[stuck] for field in parents))
            doubt += float(before[stuck] @ (parents[1] - parents[0])[stuck])
            kept = ~np.tile(stuck, 2)
        fields = starts, stops, series, misfit
        done.append(tuple(field[kept & settled] for field in fields))
        parents = tuple(field[kept & ~settled] for field in fields)
        middles = parents[0] + 0.4991 * (parents[1] - parents[0])
        starts, stops = np.r_[parents[0], middles], np.r_[middles, parents[1]]
    if doubt > 1e-10:
        warnings.warn(
            f"The values of hamiltonian are rough, so exact_evolution may be off by {doubt:.0e}. "
            "Compute them in double precision, without cancellation, and with cfqm.sampled in "
            "place of an interpolator.",
            stacklevel=4,
        )
    starts, stops, series, _ = (np.concatenate(fields) for fields in zip(*done, strict=True))
    order = np.argsort(starts)
    return (stops - starts)[order], series[order]


def _only_noise(
    parents: tuple[np.ndarray, ...], misfits: np.ndarray, sizes: np.ndarray, corners: np.ndarray
) -> np.ndarray:
    """Which intervals gained nothing from being halved, given the misfits of both halves."""
    starts, stops, _, before = parents
    faint, cheap = before < 1e-6 * sizes.max(axis=0), before * (stops - starts) < 1e-9
    # The knots of an interpolator look like noise too, until the intervals are as many as they.
    everywhere = (misfits.min(axis=0) > 0.3 * before) & (len(starts) >= 128)
    # Cancellation, as in (1 − cos t) / t², gets worse towards an end.
    growing = misfits.max(axis=0) > 1.5 * before
    growing &= np.isin(starts, corners) | np.isin(stops, corners)
    return (everywhere & (faint | cheap)) | (growing & faint & cheap)


def _interpolate(
    sample: Callable[[np.ndarray], np.ndarray],
    starts: np.ndarray,
    stops: np.ndarray,
    corners: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev series on some intervals, and estimates ``[interval, column]`` of their misfit."""
    lengths = stops - starts
    # A jump could hide outside the outer nodes, so the ends are checked too. At the ends of a piece
    # H may be undefined, and the enclosure has looked there.
    inset = np.minimum(4 * EPS * np.maximum(-starts, stops) / lengths, 0.25)[:, None]
    inset = np.where(np.isin(np.c_[starts, stops], corners), 1e-3, inset)
    x = np.c_[np.tile(nodes(NODES), (len(starts), 1)), (inset - 0.5) * [1, -1]]
    values = sample((starts[:, None] + lengths[:, None] * (0.5 + x)).ravel()).reshape(*x.shape, -1)
    middle = values[:, NODES // 2, None]
    series = transform(NODES).T @ (values[:, :NODES] - middle)
    series[:, :1] += middle
    ends = chebyshev.chebvander(2 * x[:, NODES:], NODES - 1) @ series
    misses = np.abs(ends - values[:, NODES:]).max(axis=1) / 4
    misfit = np.maximum(np.abs(series[:, -4:]).max(axis=1), misses)
    # Terms that are only noise would lengthen every recurrence.
    floor = np.maximum(EPS * np.abs(values).max(axis=1), np.abs(series[:, -4:]).max(axis=1))
    needed = np.logical_or.accumulate(np.abs(series[:, ::-1]) > floor[:, None], axis=1)[:, ::-1]
    needed[:, 0] = True
    return series * needed, misfit


def _merged(
    series: np.ndarray, weights: sparse.csr_array, words: tuple[Word, ...]
) -> tuple[np.ndarray, sparse.csr_array]:
    """The same sum with the constant drives as one, in first place, and fewer of the others."""
    used = np.diff(weights.indptr) > 0
    level = series[0, 0]
    varying = used & (series[:, 1:].any(axis=(0, 1)) | (series[:, 0] != level).any(axis=0))
    constant, moving = (level * ~varying) @ weights, weights[np.flatnonzero(varying)]
    series, level = series[..., varying], level[varying]
    if len(level) > 8:
        # Many coefficients are often made of a few functions, as h + d·E(t) in a molecule.
        changes = series.copy()
        changes[:, 0] -= level
        changes = changes.reshape(-1, len(level))
        _, values, basis = np.linalg.svd(changes, full_matrices=False)
        basis = basis[values > 8 * EPS * np.linalg.norm(series)]
        masks = {words[j].x for j in moving.indices}
        if len(basis) * (len(masks) + 1) < moving.nnz + len(level):
            series = (changes @ basis.T).reshape(len(series), NODES, len(basis))
            constant, moving = constant + level @ moving, sparse.csr_array(basis @ moving)
    one = np.zeros((len(series), NODES, 1))
    one[:, 0] = 1
    rows = sparse.vstack([sparse.csr_array(constant[None]), moving], format="csr")
    return np.concatenate([one, series], axis=2), rows
