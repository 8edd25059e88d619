"""The brackets of any number of pairs, by their norms."""

from typing import NamedTuple

import numpy as np

from ..._circuit.layers.pairs import collocation
from ..._circuit.layers.pairs.cells import Cells
from ..._circuit.layers.pairs.layout import PairLayout
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from . import signature
from .clusters import cluster_weights
from .paths import Paths, by_step, earlier_integrals, node_shares, spread

# Enough Legendre polynomials for three periods of a drive within a step.
MOST_POLYNOMIALS = 12
# The entries of one level's tensor. Four times as many would lower a bound by 5% at most.
TENSOR_BUDGET = 300_000
# Three levels past the leading error of a formula of order 6.
TOP_LEVEL = 10


class Level(NamedTuple):
    """The constants of the brackets of one number of pairs, each with its factor 2ᵏ⁻¹/k.

    ``kept`` is ``[polynomial] * k``. ``rest`` multiplies the supremum of what those polynomials
    miss, ``swing`` the range of its integral, and ``dropped`` the k-th power of the whole.
    """

    kept: FloatArray
    rest: float
    swing: float
    dropped: float


class Sizes(NamedTuple):
    """For each step, the largest over the pairs, in units of each pair's own size.

    ``whole`` is of the generator, and ``fits[:, d]`` of it and of its first d polynomials too.
    ``rests[:, d]`` and ``swings[:, d]`` are of what those polynomials miss.
    """

    whole: FloatArray
    polynomials: FloatArray
    fits: FloatArray
    rests: FloatArray
    swings: FloatArray


class Levels:
    """``sizes`` are any positive numbers, one for each pair. They are best in proportion to it."""

    def __init__(self, layout: PairLayout, sizes: FloatArray) -> None:
        groups = len(layout.groups)
        top = max(k for k in range(2, TOP_LEVEL + 1) if k == 2 or groups**k <= TENSOR_BUDGET)
        # A pair that touches no other is solved exactly.
        degrees = np.bincount(np.ravel(layout.pairs))
        self.touching = degrees[np.array(layout.pairs)].max(axis=1) > 1
        self.sizes, self.reach = sizes, 1 + 1.01 * layout.clocks.overshoot
        grouped = tuple(map(tuple, layout.grouped_pairs))
        weights = cluster_weights(grouped, tuple((sizes * self.touching).tolist()), top)
        self.levels = {k: _level(layout, weights[k], k < top) for k in range(2, top + 1)}

    def errors(self, paths: Paths, cells: Cells, second: FloatArray | None) -> FloatArray:
        """``[part, step]``: the kept brackets and the dropped ones, cut where that is best.

        ``second``, if it is given, bounds the brackets of two pairs.
        """
        found = self._sizes(paths, cells)
        whole = found.whole
        kept, options = np.zeros(len(whole)), []
        for k, level in self.levels.items():
            options.append([kept, level.dropped * whole**k])
            count = len(level.kept)
            if not count:
                break
            terms = np.broadcast_to(level.kept.ravel(), (len(whole), level.kept.size))
            for _ in range(k):
                terms = terms.reshape(len(whole), -1, count) @ found.polynomials[:, :count, None]
            missed = np.minimum(
                level.rest * found.rests[:, count], level.swing * found.swings[:, count]
            )
            own = terms.ravel() + missed * found.fits[:, count] ** (k - 1)
            kept = kept + (second if k == 2 and second is not None else own)
        table = np.nan_to_num(np.array(options), nan=np.inf)
        return table[table.sum(axis=1).argmin(axis=0), :, np.arange(len(whole))].T

    def _sizes(self, paths: Paths, cells: Cells) -> Sizes:
        values = paths.values[:, self.touching] / self.sizes[self.touching, None, None]
        table = signature.legendre_table(node_shares(cells), MOST_POLYNOMIALS)
        orders = 2 * np.arange(MOST_POLYNOMIALS) + 1
        projection = np.swapaxes(table * collocation.WEIGHTS[:, None] * orders, 1, 2)
        inner = cells.inner
        series = by_step(projection[inner, None] @ values[inner], cells.step[inner])
        polynomials = spread(series).max(axis=1)

        halves = (cells.right - cells.left)[:, None] / 2
        missed = values - (table * halves[..., None])[:, None] @ series[cells.step]
        rest = _rough_spread(collocation.TO_SERIES @ missed).sum(axis=-1) / np.abs(halves)
        integral = collocation.TO_INTEGRAL @ missed
        integral[:, :, 0] += earlier_integrals(missed, cells)
        swing = 2 * _rough_spread(integral).sum(axis=-1)
        whole = (paths.largest / self.sizes)[:, self.touching] / np.abs(halves)
        rest, swing, whole = (
            by_step(each.max(axis=1), cells.step, np.maximum) for each in (rest, swing, whole)
        )

        # The integral of polynomial j is (P_(j+1) − P_(j−1)) / (4j + 2), and P_j is largest last.
        largest = signature.legendre_table(np.array([self.reach]), MOST_POLYNOMIALS + 1)[0]
        ranges = np.r_[2 * self.reach - 1, (largest[2:] + largest[:-2]) / orders[1:]]
        noise = 2**12 * UNIT_ROUNDOFF * (polynomials @ largest[:-1] + rest)
        rests = _later_sums(polynomials * largest[:-1], rest + noise)
        swings = _later_sums(polynomials * ranges, swing + noise)
        fits = np.cumsum(np.c_[noise, polynomials * largest[:-1]], axis=1)
        fits = np.clip(fits, whole[:, None], whole[:, None] + rests)
        return Sizes(whole, polynomials, fits, rests, swings)


def _level(layout: PairLayout, weights: FloatArray, keeps: bool) -> Level:
    k, groups, formula = weights.ndim, len(layout.groups), layout.formula
    weights = weights * 2 ** (k - 1) / k
    volumes = signature.volumes(formula, k)
    dropped = float(np.sum(weights * volumes))
    count = min(int(TENSOR_BUDGET ** (1 / k) / groups), MOST_POLYNOMIALS)
    if not (keeps and count):
        return Level(np.zeros(0), 0.0, 0.0, dropped)
    # The brackets within one group are those of one pair, whose layers add up to the whole step.
    weights[(np.arange(groups),) * k] = 0
    terms = signature.defects(formula, k, count) * weights.reshape((groups, 1) * k)
    swing = sum(np.sum(weights.sum(axis=i) * signature.volumes(formula, k - 1)) for i in range(k))
    kept = terms.sum(axis=tuple(range(0, 2 * k, 2)))
    return Level(kept, k * float(np.sum(weights * volumes)), float(swing), dropped)


def _rough_spread(coefficients: FloatArray) -> FloatArray:
    """An upper bound on ``spread`` that takes no eigenvalues."""
    squares = np.einsum("...w,...w->...", coefficients, coefficients)
    return np.minimum(np.abs(coefficients).sum(axis=-1), np.sqrt(2 * squares))


def _later_sums(terms: FloatArray, last: FloatArray) -> FloatArray:
    """Entry d is ``last`` plus the terms from d on."""
    return np.cumsum(np.c_[terms, last][:, ::-1], axis=1)[:, ::-1]
