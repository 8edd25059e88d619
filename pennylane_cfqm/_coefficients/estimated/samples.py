"""The values of some functions that have been asked for so far."""

from collections.abc import Callable

import numpy as np

from ..._common.progress import advance
from ..._common.types import FloatArray, IntArray
from ..fits.enclosure import refusal
from ..fits.numerics import EPS

Sample = Callable[[FloatArray], FloatArray]


class Samples:
    """Calls ``sample(times) -> [time, column]``, whose values are off by up to ``noise(times)``.

    ``size`` holds the largest |value| of each column.
    """

    def __init__(self, sample: Sample, corners: FloatArray, noise: Sample = np.zeros_like) -> None:
        self.sample, self.corners, self.noise = sample, corners, noise
        self.span = float(corners[-1] - corners[0])
        self.count, self.size = 0, np.zeros(1)
        self._taken: list[tuple[FloatArray, FloatArray]] = []

    def take(self, times: FloatArray) -> FloatArray:
        values = np.asarray(self.sample(times), dtype=float)
        broken = ~np.isfinite(values).all(axis=1)
        if broken.any():
            raise refusal("not finite", times[broken][0])
        self.size = np.maximum(self.size, np.abs(values).max(axis=0, initial=0))
        self.count += len(times)
        self._taken.append((times, values))
        advance(note=f"{self.count:,} samples")
        return values

    def rising(self) -> tuple[FloatArray, FloatArray]:
        """The distinct times, and their values ``[time, column]``."""
        if len(self._taken) > 1:
            times, values = map(np.concatenate, zip(*self._taken, strict=True))
            times, first = np.unique(times, return_index=True)
            self._taken = [(times, values[first])]
        return self._taken[0]

    def within(
        self, starts: FloatArray, stops: FloatArray
    ) -> tuple[IntArray, FloatArray, FloatArray]:
        """The rising samples in one closed interval after another, each with its interval."""
        times, values = self.rising()
        firsts = np.searchsorted(times, starts)
        counts = np.searchsorted(times, stops, side="right") - firsts
        owners = np.repeat(np.arange(len(starts)), counts)
        rows = np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]
        return owners, times[rows], values[rows]

    def resolution(self, starts: FloatArray, stops: FloatArray) -> FloatArray:
        """A few spacings of the floats, which do not count as finer towards t = 0."""
        return EPS * np.maximum(4 * np.maximum(np.abs(starts), np.abs(stops)), self.span)
