"""Chebyshev series that follow functions to rounding, on intervals that are halved as needed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._coefficients.fits.approximation import nodes, transform
from ..._common.callers import warn_user
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import BoolArray, FloatArray

NODES = 24
_SPACING = 2 * UNIT_ROUNDOFF  # of the floats at 1
# Just off the middle, so that a cut does not fall on a jump at a round time.
_CUT = 0.4991
# What exact_evolution promises.
_ACCURACY = 1e-10

# The values ``[time, column]`` at some times.
Sampler = Callable[[FloatArray], FloatArray]


class _Fits(NamedTuple):
    """Series ``[interval, order, column]``, and how far each interval's H may be from them."""

    starts: FloatArray
    stops: FloatArray
    series: FloatArray
    misfits: FloatArray

    def chosen(self, mask: BoolArray) -> "_Fits":
        return _Fits(*(field[mask] for field in self))


class Fitter:
    """Fits columns whose operators have these ``norms``.

    A series must also meet the values at the ``witnesses``, rising times between its own nodes. A
    pulse that one of them sees is then followed down, however short it is.
    """

    def __init__(
        self, sample: Sampler, norms: FloatArray, corners: FloatArray, witnesses: FloatArray
    ) -> None:
        self.sample, self.norms, self.corners = sample, norms, corners
        self.witnesses, self.witnessed = witnesses, sample(witnesses)

    def fit(self, cells: FloatArray, budget: int) -> tuple[FloatArray, FloatArray]:
        """The lengths of rising intervals and the series on them, from at most so many samples."""
        starts, stops = cells[:-1], cells[1:]
        done: list[_Fits] = []
        parents: _Fits | None = None
        noise_integral = 0.0
        while len(starts):
            budget -= (NODES + 2) * len(starts)
            if budget < 0:
                raise ValueError(
                    f"hamiltonian changes too often for exact_evolution near t = {starts[0]:.9g}. "
                    "Declare its jumps as breakpoints, write it with NumPy functions so that it "
                    "can be traced, or evolve over a shorter time."
                )
            fits = self._interpolated(starts, stops)
            sizes = np.abs(fits.series).sum(axis=1) @ self.norms
            is_settled = self._is_settled(fits, sizes, cells[-1] - cells[0])
            is_kept = np.ones(len(starts), bool)
            if parents is not None:
                is_noise = self._is_noise(
                    parents, fits.misfits.reshape(2, -1), sizes.reshape(2, -1)
                )
                done.append(parents.chosen(is_noise))
                noise_integral += float(done[-1].misfits @ (done[-1].stops - done[-1].starts))
                is_kept = ~np.tile(is_noise, 2)
            done.append(fits.chosen(is_kept & is_settled))
            parents = fits.chosen(is_kept & ~is_settled)
            cuts = parents.starts + _CUT * (parents.stops - parents.starts)
            starts, stops = np.r_[parents.starts, cuts], np.r_[cuts, parents.stops]
        if noise_integral > _ACCURACY:
            warn_user(
                "The values of hamiltonian are rough, so exact_evolution may be off by "
                f"{noise_integral:.0e}. Compute them in double precision, and without cancellation."
            )
        starts, stops, series, _ = (np.concatenate(fields) for fields in zip(*done, strict=True))
        order = np.argsort(starts)
        return (stops - starts)[order], series[order]

    def _is_settled(self, fits: _Fits, sizes: FloatArray, span: float) -> BoolArray:
        """Whether the misfit is rounding, or adds a thousandth of the accuracy at most."""
        lengths, farthest = fits.stops - fits.starts, np.maximum(-fits.starts, fits.stops)
        slopes = np.arange(NODES) @ np.abs(fits.series) @ self.norms * 2 / lengths
        # The rounding of the times shows as noise in the values, though never as much as a jump.
        noise = 16 * _SPACING * sizes + np.minimum(4 * _SPACING * farthest * slopes, 1e-4 * sizes)
        is_negligible = (fits.misfits <= noise + 1e-13 / span) | (fits.misfits * lengths < 1e-15)
        return is_negligible | (lengths < 4 * _SPACING * farthest)

    def _is_noise(self, parents: _Fits, misfits: FloatArray, sizes: FloatArray) -> BoolArray:
        """Which intervals gained nothing from being halved, given the misfits of both halves."""
        starts, stops, _, before = parents
        is_faint, is_cheap = before < 1e-6 * sizes.max(axis=0), before * (stops - starts) < 1e-9
        # The knots of an interpolator look like noise too, until the intervals are as many as they.
        is_everywhere = (misfits.min(axis=0) > 0.3 * before) & (len(starts) >= 128)
        # Cancellation, as in (1 − cos t) / t², gets worse towards an end.
        is_growing = misfits.max(axis=0) > 1.5 * before
        is_growing &= np.isin(starts, self.corners) | np.isin(stops, self.corners)
        return (is_everywhere & (is_faint | is_cheap)) | (is_growing & is_faint & is_cheap)

    def _interpolated(self, starts: FloatArray, stops: FloatArray) -> _Fits:
        lengths = stops - starts
        # A jump could hide outside the outer nodes, so the ends are checked too. At the ends of a
        # piece H may be undefined, and the enclosure has looked there.
        inset = np.minimum(4 * _SPACING * np.maximum(-starts, stops) / lengths, 0.25)[:, None]
        inset = np.where(np.isin(np.c_[starts, stops], self.corners), 1e-3, inset)
        x = np.c_[np.tile(nodes(NODES), (len(starts), 1)), (inset - 0.5) * [1, -1]]
        times = starts[:, None] + lengths[:, None] * (0.5 + x)
        values = self.sample(times.ravel()).reshape(*x.shape, -1)
        middle = values[:, NODES // 2, None]
        series = transform(NODES).T @ (values[:, :NODES] - middle)
        series[:, :1] += middle
        ends = chebyshev.chebvander(2 * x[:, NODES:], NODES - 1) @ series
        misses = np.abs(ends - values[:, NODES:]).max(axis=1)
        misses = np.maximum(misses, self._misses_at_witnesses(starts, stops, series))
        tails = np.abs(series[:, -4:]).max(axis=1)
        # Terms that are only noise would lengthen every recurrence.
        floor = np.maximum(_SPACING * np.abs(values).max(axis=1), tails)
        is_needed = np.logical_or.accumulate(np.abs(series[:, ::-1]) > floor[:, None], axis=1)
        is_needed[:, -1] = True
        # A single value carries some four times the noise of a coefficient.
        misfits = np.maximum(tails, misses / 4) @ self.norms
        return _Fits(starts, stops, series * is_needed[:, ::-1], misfits)

    def _misses_at_witnesses(
        self, starts: FloatArray, stops: FloatArray, series: FloatArray
    ) -> FloatArray:
        """``[interval, column]``: the largest distance of a series from the values."""
        order = np.argsort(starts)
        owners = order[np.searchsorted(starts[order], self.witnesses) - 1]
        is_inside = (starts[owners] < self.witnesses) & (self.witnesses < stops[owners])
        owners, times = owners[is_inside], self.witnesses[is_inside]
        x = 2 * (times - starts[owners]) / (stops - starts)[owners] - 1
        fitted = np.einsum("wk,wkc->wc", chebyshev.chebvander(x, NODES - 1), series[owners])
        misses = np.zeros(series[:, 0].shape)
        np.maximum.at(misses, owners, np.abs(fitted - self.witnessed[is_inside]))
        return misses
