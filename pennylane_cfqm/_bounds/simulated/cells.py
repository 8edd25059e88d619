"""A polynomial Hamiltonian P(t), on cells so short that its Taylor series are well behaved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy import sparse

from ..._coefficients.fits.numerics import ORDER
from ..._common.pauli import IDENTITY, Word
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray, IntArray
from ..setting import Setting

# About the most ∫‖P‖ of a cell. Longer cells take fewer terms in all, but the terms grow to
# e^REACH, and their rounding with them.
REACH = 4.0
# ∫‖P‖ is taken on a complex disc this much larger than the cell, so that the terms die out soon.
DISC = 1.3
# The most polynomial coefficients that are held, at 8 bytes each.
MAX_COEFFICIENTS = 2**24
# Halving a cell about halves its ∫‖P‖, so few rounds of cutting are ever needed. A cell that is
# left too long is no fault: its series reports a large error.
ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Cells:
    """length·P = Σ_k τᵏ (phases[cell, k] + Σ_s powers[cell, k, s]·A_s), for τ from 0 to 1.

    A_s = Σ_j weights[s, j]·words[j] has a Pauli 1-norm of at most 1. The edges are in order of
    passing, and a length is negative backwards. All that follows is by cell.

    Attributes:
        remainders: Bounds ∫‖H − P‖.
        peaks: Bounds the Pauli 1-norm of H.
        phase_peaks: Bounds the identity's part of that.
        noise: Bounds the Pauli 1-norm of what rounding changes in a computed value of H.
    """

    edges: FloatArray
    powers: FloatArray
    phases: FloatArray
    weights: sparse.csr_array
    words: tuple[Word, ...]
    remainders: FloatArray
    peaks: FloatArray
    phase_peaks: FloatArray
    noise: FloatArray

    def __len__(self) -> int:
        return len(self.powers)

    def locate(self, times: FloatArray) -> tuple[IntArray, FloatArray]:
        """The cell of each time, and its τ there."""
        sign = np.sign(self.edges[-1] - self.edges[0])
        cells = np.searchsorted(sign * self.edges[1:-1], sign * times, side="right")
        return cells, (times - self.edges[cells]) / np.diff(self.edges)[cells]

    def restricted(self, indices: Sequence[int], words: Sequence[Word]) -> "Cells":
        """Only these of the words, under new names and without the phase."""
        weights = self.weights[:, indices]
        norms = abs(weights).sum(axis=1)
        # Shape 0 is the constant, and keeps its place.
        shapes = np.union1d([0], np.flatnonzero(norms))
        norms = np.where(norms > 0, norms, 1)[shapes]
        return replace(
            self,
            powers=self.powers[:, :, shapes] * norms,
            phases=0 * self.phases,
            weights=sparse.diags_array(1 / norms, format="csr") @ weights[shapes],
            words=tuple(words),
        )

    def touched(self, starts: FloatArray, stops: FloatArray) -> IntArray:
        """``[2, step]``: the first and the last of the cells that each step touches."""
        return np.sort([self.locate(starts)[0], self.locate(stops)[0]], axis=0)


@lru_cache(maxsize=8)
def cells_of(setting: Setting, tolerance: float = 0.0, reach: float = REACH) -> Cells | None:
    """The cells, or None if there would be too many.

    The degree is the lowest whose remainders add up to ``tolerance``, or else the highest.
    """
    edges = setting.enclosure.cells
    most = MAX_COEFFICIENTS // (ORDER * len(setting.enclosure.degrees))
    counts = np.ones(len(edges) - 1)
    edges = edges if setting.corners[0] < setting.corners[-1] else edges[::-1]
    for _ in range(ROUNDS):
        # This is false for a NaN too.
        if not counts.sum() <= most:
            return None
        firsts = np.r_[0, np.cumsum(counts)]
        edges = np.interp(np.arange(firsts[-1] + 1), firsts, edges)
        edges = edges[np.r_[True, np.diff(edges) != 0]]
        cells = _fitted(setting, edges, ORDER - 1)
        orders = np.arange(1, cells.powers.shape[1] + 1)
        reaches = np.abs(cells.powers).sum(axis=2) @ (DISC**orders / orders) / (DISC * reach)
        if (reaches <= 1).all():
            break
        # The high powers shrink far faster than the length, so the first cut follows the size of H.
        sizes = np.abs(cells.powers).sum(axis=2)[:, :2].max(axis=1) / reach
        real = np.minimum(sizes, cells.peaks * np.abs(np.diff(edges)) / reach)
        counts = np.where(reaches <= 1, 1, np.maximum(np.ceil(1.1 * real), 2))
    if tolerance > 0:
        for degree in range(3, ORDER - 1, 2):
            lower = _fitted(setting, edges, degree)
            if lower.remainders.sum() <= tolerance:
                return lower
    return cells


@cache
def _shift(degree: int) -> FloatArray:
    """Entry [k, j] is the coefficient of τʲ in (τ − ½)ᵏ. It is exact."""
    orders = range(degree + 1)
    return np.array([[math.comb(k, j) * (-0.5) ** (k - j) for j in orders] for k in orders])


def _fitted(setting: Setting, edges: FloatArray, degree: int) -> Cells:
    enclosure, lengths = setting.enclosure, np.diff(edges)
    lows, highs = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    fit = enclosure.polynomials(lows, highs, degree)
    turning = np.array([word != IDENTITY for word in setting.columns], dtype=bool)
    shapes, scales, count = enclosure.shapes, enclosure.scales, len(enclosure.degrees)
    norms = np.bincount(shapes[turning], np.abs(scales[turning]), count)
    offsets = np.bincount(shapes[~turning], scales[~turning], count)
    sizes = norms + np.abs(offsets)

    # Backwards, u = ½ − τ.
    centred = fit.coefficients * (np.sign(lengths[:, None]) ** np.arange(degree + 1))[:, :, None]
    shifted = _shift(degree).T @ centred
    magnitudes = np.abs(centred) @ sizes
    peaks = 0.5 ** np.arange(degree + 1) @ np.abs(centred) + fit.remainder
    # The sums of the shift, and the factors below: the length, the norm and the weight.
    rounding = (degree + 8) * UNIT_ROUNDOFF * (magnitudes @ np.abs(_shift(degree)))
    missed = fit.remainder @ sizes
    # Powers that no cell has would only be work.
    depth = np.flatnonzero(shifted.any(axis=(0, 2))).max(initial=0) + 1
    rows = shapes[turning]
    shares = scales[turning] / np.where(norms > 0, norms, 1)[rows]
    return Cells(
        edges,
        shifted[:, :depth] * norms * lengths[:, None, None],
        shifted[:, :depth] @ offsets * lengths[:, None],
        sparse.csr_array((shares, (rows, np.arange(len(rows)))), (count, len(rows))),
        tuple(word for word in setting.columns if word != IDENTITY),
        (missed + rounding @ (1 / np.arange(1, degree + 2))) * np.abs(lengths),
        peaks @ sizes,
        peaks @ np.abs(offsets),
        fit.rounding @ sizes,
    )
