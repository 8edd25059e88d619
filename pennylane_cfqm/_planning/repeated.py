"""A grid that repeats one block of steps, as that of a periodic drive does."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.types import FloatArray
from .._reading.edges import COINCIDENT


@dataclass(frozen=True, eq=False)
class Repeated:
    """The edges of a ``block`` of whole periods, again and again until ``stop`` cuts them short.

    ``period`` is a positive length.
    """

    block: FloatArray
    period: float
    stop: float

    @cached_property
    def periods(self) -> int:
        """The periods in a block."""
        return round(abs(self.block[-1] - self.block[0]) / self.period)

    @cached_property
    def span(self) -> float:
        """The signed length of a block."""
        return math.copysign(self.periods * self.period, self.stop - self.block[0])

    @cached_property
    def slack(self) -> float:
        """Times closer than this are told apart by rounding only."""
        return 2 * COINCIDENT * max(abs(self.block[0]), abs(self.stop))

    @cached_property
    def repeats(self) -> int:
        """The whole blocks."""
        return math.floor((abs(self.stop - self.block[0]) + self.slack) / abs(self.span))

    @cached_property
    def tail(self) -> FloatArray | None:
        """The edges of what follows the whole blocks, if anything does, moved into the first."""
        end = self.stop - self.repeats * self.span
        before = self.block[:-1][(end - self.block[:-1]) * np.sign(self.span) > self.slack]
        if not len(before):
            return None
        # An edge may be on a jump, which rounding must not put inside the last step.
        edge = self.block[len(before)]
        return np.r_[before, edge if abs(edge - end) <= self.slack else end]

    @property
    def parts(self) -> list[FloatArray]:
        """The block, and the tail if there is one."""
        return [self.block] if self.tail is None else [self.block, self.tail]

    def tiled(self, times: FloatArray) -> FloatArray:
        """Times of the first block, with their copies in the others, rising."""
        copies = np.unique(times + self.span * np.arange(self.repeats + 1)[:, None])
        return copies[np.diff(copies, prepend=-np.inf) > self.slack]

    @property
    def steps(self) -> int:
        return self.repeats * (len(self.block) - 1) + (
            0 if self.tail is None else len(self.tail) - 1
        )

    def edges(self, breakpoints: FloatArray) -> FloatArray:
        """All the edges. One that lies on a breakpoint takes its value."""
        shifts = self.span * np.arange(self.repeats + 1)
        edges = (self.block[:-1] + shifts[:, None]).ravel()[: self.steps]
        edges = np.r_[edges, self.stop]
        sign = np.sign(self.span)
        nearest = np.searchsorted(sign * (edges[:-1] / 2 + edges[1:] / 2), sign * breakpoints)
        lies_on = (np.abs(edges[nearest] - breakpoints) <= self.slack) & (nearest % self.steps > 0)
        edges[nearest[lies_on]] = breakpoints[lies_on]
        return edges


def shortest_block(edges: FloatArray, period: float) -> Repeated | None:
    """The edges as repeats of the fewest periods, if they are that to within rounding."""
    turns = np.abs(edges - edges[0]) / period
    slack = 4 * COINCIDENT * np.abs(edges).max()
    for length in np.flatnonzero((np.abs(turns - turns.round()) * period <= slack) & (turns > 0.5)):
        # The second step of the next block rules out most at once.
        sample = edges[length : length + 2] - edges[length] - (edges[:2] - edges[0])
        if length < len(edges) - 1 and np.abs(sample).max() > slack:
            continue
        grid = Repeated(edges[: length + 1], period, float(edges[-1]))
        if grid.steps == len(edges) - 1 and np.abs(grid.edges(edges[:0]) - edges).max() <= slack:
            return grid
    return None
