"""What a search asks of a judge of error."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._coefficients.fits.enclosure import Enclosure
from .._common.error_bound import ErrorBound
from .._common.progress import advance
from .._reading.edges import as_raw_corners, equal_edges
from .common import MARGIN

Parts = dict[str, np.ndarray]


class Judge(ABC):
    """Bounds the error of one layout's circuit. ``corners`` are start, breakpoints and stop."""

    # Two unitaries are never further apart than this.
    ceiling = 2.0
    # Whether each step adds its own rounding, however short it is, so that some count is the best.
    rounding_grows = False
    # Whether even an estimate takes about a second, however few the words are.
    is_slow = False

    def __init__(self, enclosure: Enclosure, corners: np.ndarray, order: int) -> None:
        self.enclosure, self.corners, self.order = enclosure, corners, order

    @property
    def least_steps(self) -> int:
        """One for each piece."""
        return len(self.corners) - 1

    @property
    def most_steps(self) -> int:
        """Past this many, the edges of a step are no longer well apart in double precision."""
        span = abs(self.corners[-1] - self.corners[0]) / np.abs(self.corners).max()
        return max(2 ** max(math.floor(math.log2(span) + 42.5), 0), self.least_steps)

    def equal_edges(self, steps: int) -> np.ndarray:
        return equal_edges(as_raw_corners(self.corners), steps)

    @abstractmethod
    def bound(self, steps: int | np.ndarray, quick: bool = False) -> ErrorBound:
        """For a count of equal steps, or edges. A ``quick`` result is an estimate, for searches."""


@dataclass(frozen=True)
class Errors:
    """The parts of the bound, by row. Row i stands for ``counts[i]`` consecutive steps."""

    parts: Parts
    counts: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        return np.sum(list(self.parts.values()), axis=0)

    @property
    def total(self) -> float:
        return float(self.rows @ self.counts)


class StepJudge(Judge):
    """Adds up the errors of the steps, and so can tell where they should be short."""

    # The most steps that ``step_errors`` is given at once.
    single_steps = 16_384
    # A quick result bounds this many steps, and interpolates between them.
    quick_steps = 32

    @abstractmethod
    def step_errors(self, starts: np.ndarray, stops: np.ndarray, total: int, quick: bool) -> Parts:
        """The parts of the bound on each of these steps, of a circuit that has ``total``."""

    def bound(self, steps: int | np.ndarray, quick: bool = False) -> ErrorBound:
        return self.result(self.errors(steps, quick))

    def errors(self, steps: int | np.ndarray, quick: bool = False) -> Errors:
        """The bound of ``bound``, step by step."""
        count = steps if isinstance(steps, int) else len(steps) - 1
        if count > self.most_steps:
            raise ValueError(
                f"steps={count:,} is more than the {self.most_steps:,} whose error can be bounded "
                "for these layers. Use fewer steps, or layers='words'."
            )
        edges = self.equal_edges(steps) if isinstance(steps, int) else steps
        return self.single(edges[:-1], edges[1:], count, quick)

    def single(self, starts: np.ndarray, stops: np.ndarray, total: int, quick: bool) -> Errors:
        """For some of the steps of a circuit that has ``total`` of them."""
        everywhere = np.arange(len(starts))
        sampled = quick and len(starts) > self.quick_steps
        rows = self._samples(len(starts)) if sampled else everywhere
        chunks = []
        for first in range(0, len(rows), self.single_steps):
            chunk = rows[first : first + self.single_steps]
            with np.errstate(all="ignore"):
                chunks.append(self.step_errors(starts[chunk], stops[chunk], total, quick))
            advance(len(chunk))
        parts = self._joined(chunks)
        if sampled:
            parts = {name: np.interp(everywhere, rows, part) for name, part in parts.items()}
        return Errors(parts, np.ones(len(starts), int))

    def result(self, errors: Errors) -> ErrorBound:
        parts = {name: np.array([part @ errors.counts]) for name, part in errors.parts.items()}
        totals = {name: part.item() for name, part in _capped(parts, self.ceiling).items()}
        return ErrorBound(totals, self.enclosure.certified)

    def _samples(self, count: int) -> np.ndarray:
        """Very few are best inside, since pulses and anneals have next to no error at the ends."""
        if self.is_slow:
            return (count * (np.arange(self.quick_steps) + 0.5) / self.quick_steps).astype(int)
        return np.linspace(0, count - 1, self.quick_steps).astype(int)

    def _joined(self, chunks: list[Parts]) -> Parts:
        """The chunks as one, with the margin for rounding. A NaN counts as infinite."""
        parts = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
        with np.errstate(over="ignore"):
            parts = {name: np.where(p >= 0, p * MARGIN, np.inf) for name, p in parts.items()}
        return _capped(parts, self.ceiling)


def _capped(parts: Parts, ceiling: float) -> Parts:
    """The parts, scaled down where they add up to more than the ceiling."""
    if ceiling == np.inf:
        return parts
    finite = {name: np.minimum(part, 1e100) for name, part in parts.items()}
    scale = ceiling * MARGIN / np.maximum(sum(finite.values()), ceiling * MARGIN)
    return {name: part * scale for name, part in finite.items()}
