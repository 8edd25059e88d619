"""Chebyshev fits to sampled functions on patches of time, and how well they fit."""

from typing import NamedTuple

import numpy as np

from ..._common.types import BoolArray, FloatArray, IntArray
from ..fits.approximation import nodes, transform
from ..fits.numerics import EPS
from .samples import Samples


class Patches(NamedTuple):
    """Fits, and how far each column was seen from them."""

    starts: FloatArray
    stops: FloatArray
    series: FloatArray  # [patch, order, column]
    misfit: FloatArray  # [patch, column]
    excess: FloatArray  # the worst misfit that rounding does not explain, over its column's size

    @property
    def widths(self) -> FloatArray:
        return self.stops - self.starts

    def chosen(self, which: IntArray | BoolArray) -> "Patches":
        return Patches(*(field[which] for field in self))

    @classmethod
    def joined(cls, parts: list["Patches"]) -> "Patches":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, owners: IntArray, times: FloatArray) -> FloatArray:
        """The values ``[time, column]`` of these patches' fits, by Clenshaw's recurrence."""
        x = (2 * (times - self.starts[owners]) / self.widths[owners] - 1)[:, None]
        last = before = np.zeros((len(times), self.series.shape[2]))
        for order in range(self.series.shape[1] - 1, 0, -1):
            last, before = self.series[owners, order] + 2 * x * last - before, last
        return self.series[owners, 0] + x * last - before


def fitted(samples: Samples, starts: FloatArray, stops: FloatArray, count: int) -> Patches:
    """Interpolate at ``count`` nodes in each patch."""
    times = starts[:, None] + (stops - starts)[:, None] * (0.5 + nodes(count))
    values = samples.take(times.ravel()).reshape(*times.shape, -1)
    series = transform(count).T @ (values - values[:, :1])
    series[:, 0] += values[:, 0]
    return judged(samples, Patches(starts, stops, series, series[:, 0], starts))


def judged(samples: Samples, patches: Patches) -> Patches:
    """Compare each fit with its own last terms, and with every sample ever taken in its patch."""
    starts, stops, sizes = patches.starts, patches.stops, np.abs(patches.series)
    count = sizes.shape[1]
    owners, times, values = samples.within(starts, stops)
    misses = np.abs(patches.at(owners, times) - values) - samples.noise(times)[:, None]
    misfit = sizes[:, -max(2, count // 8) :].sum(axis=1)
    np.maximum.at(misfit, owners, misses)

    # The values are rounded, and so are their times.
    slopes = np.arange(count) @ sizes * (2 * np.maximum(-starts, stops) / patches.widths)[:, None]
    own = starts[:, None] + patches.widths[:, None] * (0.5 + nodes(count))
    declared = samples.noise(own.ravel()).reshape(own.shape).max(axis=1, keepdims=True)
    noise = 32 * EPS * samples.size + 8 * EPS * slopes + 4 * declared
    excess = (misfit / np.where(misfit > noise, samples.size, np.inf)).max(axis=1, initial=0)
    return patches._replace(misfit=misfit, excess=excess)


def chopped(patches: Patches, size: FloatArray) -> Patches:
    """Without the last terms, which are noise and would swamp the high derivatives."""
    floor = np.maximum(patches.misfit, 2 * EPS * size)
    is_large = np.abs(patches.series) > floor[:, None]
    kept = np.logical_or.accumulate(is_large[:, ::-1], axis=1)[:, ::-1]
    kept[:, 0] = True
    misfit = floor + np.abs(patches.series * ~kept).sum(axis=1) / 2
    return patches._replace(series=patches.series * kept, misfit=misfit)
