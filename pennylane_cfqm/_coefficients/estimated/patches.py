"""Piecewise Chebyshev fits to sampled functions, cut where they jump or have a kink."""

import heapq
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..fits.approximation import nodes, transform
from ..fits.enclosure import refusal
from ..fits.numerics import EPS

_FIRST_PATCHES = 8
_MOST_NODES = 32


class Patch(NamedTuple):
    """Chebyshev coefficients ``[order, column]``, and how far each column was seen from them.

    A ``gap`` is the last bracket of a bisection, about a jump or a kink.
    """

    start: float
    stop: float
    series: np.ndarray
    misfit: np.ndarray
    excess: float  # the worst misfit that rounding does not explain, over its column's size
    gap: bool = False


class Sampler:
    """Samples ``sample(times) -> [time, column]`` strictly inside the pieces between corners."""

    def __init__(
        self,
        sample: Callable[[np.ndarray], np.ndarray],
        corners: np.ndarray,
        budget: int,
        noise: Callable[[np.ndarray], np.ndarray] = np.zeros_like,
    ) -> None:
        self.sample, self.corners, self.budget, self.noise = sample, corners, budget, noise
        self.span = float(corners[-1] - corners[0])
        self.count = int(np.clip(budget // (2 * len(corners)), 8, _MOST_NODES))
        self.times, self.size = np.zeros(0), np.zeros(0)
        self._rows: list[np.ndarray] = []
        self._halves: dict[tuple[float, float], list[Patch]] = {}

    @property
    def values(self) -> np.ndarray:
        """Every sample so far."""
        return self._gather(np.arange(len(self.times)))

    def _gather(self, indices: np.ndarray) -> np.ndarray:
        found = np.zeros((len(indices), len(self.size)))
        for row, index in zip(found, indices.tolist(), strict=True):
            row[: len(self._rows[index])] = self._rows[index]
        return found

    def take(self, times: np.ndarray) -> np.ndarray:
        values = np.asarray(self.sample(times), dtype=float)
        broken = ~np.isfinite(values).all(axis=1)
        if broken.any():
            raise refusal("not finite", times[broken][0])
        self.size = np.pad(self.size, (0, values.shape[1] - len(self.size)))
        self.size = np.maximum(self.size, np.abs(values).max(axis=0, initial=0))
        self.times = np.r_[self.times, times]
        self._rows += list(values)
        return values

    def covers(self) -> list[list[Patch]]:
        """The finest rising patches that cover the interval, and then some coarser ones.

        Long steps do better with a coarse fit, which takes many mild kinks for a small misfit.
        """
        first = self._first_patches()
        self.budget = max(self.budget, len(self.times) + self.budget // 2)
        self._refine(first)
        found: list[list[Patch]] = []
        for tolerance in (-1, 1e-6, 1e-3):
            cover, pending = [], first[::-1]
            while pending:
                patch = pending.pop()
                patch = patch if patch.gap else self._judged(*patch[:3])
                if patch.excess > tolerance and patch[:2] in self._halves:
                    pending += self._halves[patch[:2]][::-1]
                else:
                    cover.append(self._chopped(patch))
            if not found or len(cover) < 0.8 * len(found[-1]):
                found.append(cover)
        self._check_bounded(found[0])
        return found

    def _check_bounded(self, patches: list[Patch]) -> None:
        """Refuse values that tower over the rest in a spike that splitting does not resolve."""
        spikes = [p for p in patches if p.excess > 1e-3 and p.stop - p.start < 1e-8 * self.span]
        wide = [p for p in patches if p.stop - p.start > 1e-3 * self.span]
        for patch in spikes if wide else []:
            peak = np.abs(self._within(patch.start, patch.stop)[1]).max(axis=0)
            usual = np.max([np.abs(p.series[0]) for p in wide if not p.gap], axis=0)
            if np.any((peak > 1e4 * usual) & (usual > 0)):
                raise refusal("unbounded", patch.start)

    def _first_patches(self) -> list[Patch]:
        first = []
        for start, stop in pairwise(self.corners):
            parts = int(np.ceil((stop - start) / self.span * _FIRST_PATCHES * (1 - 1e-9)))
            # Uneven cuts miss the round times at which formulas switch or are undefined.
            shares = (np.arange(1, parts) + 0.1 * np.sin(np.arange(1, parts))) / parts
            edges = np.r_[start, start + (stop - start) * shares, stop]
            inset = max(1e-7 * (stop - start), 64 * EPS * max(-start, stop))
            if 8 * inset < stop - start:
                self.take(np.r_[start + inset, edges[1:-1], stop - inset])
            first += [self._fit(a, b) for a, b in pairwise(edges)]

        return first

    def _refine(self, first: list[Patch]) -> None:
        """Split the worst patch until all fit or the samples run out."""
        pending = [(-p.excess * (p.stop - p.start), p.start, p) for p in first]
        heapq.heapify(pending)
        while pending and len(self.times) + 2 * self.count + 60 <= self.budget:
            # Samples that were taken since may have changed the verdict.
            patch = self._judged(*heapq.heappop(pending)[2][:3])
            if not patch.excess or patch.stop - patch.start < 2**12 * self._resolution(*patch[:2]):
                continue
            left, right = self._cut(patch)
            halves = [self._fit(patch.start, left), self._fit(right, patch.stop)]
            gap = [Patch(left, right, halves[0].series[:1], halves[0].misfit, 0, True)]
            self._halves[patch[:2]] = [halves[0], *gap, halves[1]] if right > left else halves
            # Halving does not help against noise, such as that of single precision.
            if patch.excess > 1e-5 or min(half.excess for half in halves) <= patch.excess / 2:
                for p in halves:
                    heapq.heappush(pending, (-p.excess * (p.stop - p.start), p.start, p))

    def _resolution(self, start: float, stop: float) -> float:
        return EPS * max(4 * abs(start), 4 * abs(stop), self.span)

    def _fit(self, start: float, stop: float) -> Patch:
        values = self.take(start + (stop - start) * (0.5 + nodes(self.count)))
        series = transform(self.count).T @ (values - values[0])
        series[0] += values[0]
        return self._judged(start, stop, series)

    def _within(self, start: float, stop: float) -> tuple[np.ndarray, np.ndarray]:
        inside = np.flatnonzero((start <= self.times) & (self.times <= stop))
        times, first = np.unique(self.times[inside], return_index=True)
        return times, self._gather(inside[first])

    def _judged(self, start: float, stop: float, series: np.ndarray) -> Patch:
        """Compare a fit with its own last terms, and with every sample ever taken in the patch."""
        times, values = self._within(start, stop)
        series = np.pad(series, ((0, 0), (0, len(self.size) - series.shape[1])))
        x = 2 * (times - start) / (stop - start) - 1
        fitted = chebyshev.chebvander(x, len(series) - 1) @ series
        tail = np.abs(series[-max(2, self.count // 8) :]).sum(axis=0)
        misses = np.abs(fitted - values) - self.noise(times)[:, None]
        misfit = np.maximum(misses.max(axis=0, initial=0), tail)
        slope = np.arange(len(series)) @ np.abs(series) * 2 / (stop - start)
        noise = 32 * EPS * self.size + 8 * EPS * slope * max(-start, stop)
        noise += 4 * self.noise(start + (stop - start) * (0.5 + nodes(self.count))).max()
        excess = (misfit / np.where(misfit > noise, self.size, np.inf)).max(initial=0)
        return Patch(start, stop, series, misfit, float(excess))

    def _chopped(self, patch: Patch) -> Patch:
        """Without the last terms, which are noise and would swamp the high derivatives."""
        size = self.size[: len(patch.misfit)]
        floor = np.maximum(patch.misfit, 2 * EPS * size)
        kept = np.logical_or.accumulate(np.abs(patch.series[::-1]) > floor, axis=0)[::-1]
        kept[0] = True
        misfit = floor + np.abs(patch.series * ~kept).sum(axis=0) / 2
        return patch._replace(series=patch.series * kept, misfit=misfit)

    def _cut(self, patch: Patch) -> tuple[float, float]:
        """A tight bracket about a lone jump or kink, if there is one, or else the middle twice."""
        middle = patch.start + 0.4991 * (patch.stop - patch.start)
        column = int(np.argmax(patch.misfit / np.where(self.size > 0, self.size, np.inf)))
        times, values = self._within(patch.start, patch.stop)
        bracket = self._bisect(times, values[:, column], column)
        least = 2**8 * self._resolution(patch.start, patch.stop)
        if bracket and min(bracket[0] - patch.start, patch.stop - bracket[1]) > least:
            return bracket
        self.take(np.array([middle]))
        return middle, middle

    def _bisect(
        self, times: np.ndarray, values: np.ndarray, column: int
    ) -> tuple[float, float] | None:
        """Follow the gap across which the samples on neither side predict those on the other."""
        points = list(zip(times.tolist(), values.tolist(), strict=True))
        sides = [
            (points[max(i - 4, 0) : i], points[i : i + 4][::-1]) for i in range(1, len(points))
        ]
        surprise = np.array(
            [min(_surprise(left, right[-1]), _surprise(right, left[-1])) for left, right in sides]
        )
        best = int(np.argmax(surprise))
        if surprise[best] <= 4 * np.median(surprise):
            return None
        left, right = sides[best]
        unclear = 0
        while right[-1][0] - left[-1][0] > self._resolution(left[-1][0], right[-1][0]):
            time = left[-1][0] + 0.4991 * (right[-1][0] - left[-1][0])
            point = time, float(self.take(np.array([time]))[0, column])
            misses = _surprise(left, point), _surprise(right, point)
            (left if misses[0] <= misses[1] else right).append(point)
            if max(misses) < 16 * EPS * self.size[column]:
                # A kink is found once the two sides agree to rounding. So is a smooth point.
                return time, time
            unclear += min(misses) > max(misses) / 10
            if unclear > 3:
                found = right[-1][0] - left[-1][0] < 1e-6 * (times[-1] - times[0])
                return (time, time) if found else None
        return left[-1][0], right[-1][0]


def _surprise(known: list[tuple[float, float]], point: tuple[float, float]) -> float:
    """How far a point is from the polynomial through the last four of some others (Neville)."""
    times, values = map(list, zip(*known[-4:], strict=True))
    for gap in range(1, len(times)):
        values = [
            b + (b - a) * (point[0] - times[i + gap]) / (times[i + gap] - times[i])
            for i, (a, b) in enumerate(pairwise(values))
        ]
    return abs(values[0] - point[1])
