"""The judge that scales the couplings in place of time, and so needs no derivative of H."""

from functools import cached_property

import numpy as np

from ..._circuit.layers.pairs.cells import count_cells
from ..._circuit.layers.pairs.layout import PairLayout
from ..._common.types import FloatArray
from ..judge import Parts, StepJudge
from ..setting import Setting
from .areas import Areas, count_neighbours
from .levels import Levels
from .overheads import overheads, system_sums, word_bounds
from .paths import by_step, generator_systems, paths_of

# Work is counted in cells times pairs, each of which takes some ten kilobytes.
CHUNK_WORK = 2_000
# H is sampled for more steps at once, since each of its functions costs some Python.
SAMPLED_WORK = 80_000
QUICK_WORK = 2_500
# About a minute's work.
MOST_WORK = 2_000_000
# A step of more work gets no bound, and so a search goes on to shorter ones.
MOST_STEP_WORK = 100_000
# The brackets of two pairs keep their signs while a pair has at most this many neighbours on
# average. A cubic lattice has ten.
MOST_NEIGHBOURS = 24
PARTS = ("remainder", "rounding", "commutators", "truncation")


class PairJudge(StepJudge):
    """For a layout that is fitted to the setting."""

    rounding_grows = True

    def __init__(self, setting: Setting, layout: PairLayout) -> None:
        super().__init__(setting.enclosure, np.array(setting.corners), layout.scheme.order)
        self.setting, self.layout, self.cuts = setting, layout, np.frombuffer(layout.cuts)
        self.areas: Areas | None = None
        self.width = len(layout.pairs) + len(layout.lone_wires)
        neighbours = count_neighbours(layout) if layout.pairs else 0
        self.pairs_touch = neighbours > 0
        if self.pairs_touch:
            self.systems = generator_systems(layout)
            if 2 * neighbours <= MOST_NEIGHBOURS * len(layout.pairs):
                self.areas, self.width = Areas(layout), max(self.width, neighbours)
        # A step is also worked on at each of its clocks, at a third of a cell's cost.
        self.clock_work = len(layout.clocks.times) / 3
        self.quick_steps = int(np.clip(QUICK_WORK / (self.width * (1 + self.clock_work)), 4, 32))

    @cached_property
    def levels(self) -> Levels:
        """They take a while, and are never needed where the steps are simulated."""
        return Levels(self.layout, self._pair_sizes())

    @property
    def most_steps(self) -> int:
        """Each step is bounded by itself, so their number is limited."""
        affordable = int(MOST_WORK / (self.width * (1 + self.clock_work)))
        return max(min(super().most_steps, affordable), len(self.corners) - 1)

    def step_errors(self, starts: FloatArray, stops: FloatArray, total: int, quick: bool) -> Parts:
        lengths = stops - starts
        work = self.width * (count_cells(starts, lengths, self.cuts) + self.clock_work)
        errors = np.zeros((len(PARTS), len(starts)))
        affordable = (work <= MOST_STEP_WORK + 20 * self.width) | (not self.pairs_touch)
        errors[-1, ~affordable] = np.inf
        steps = np.flatnonzero(affordable)
        for batch in _batches(work[steps], SAMPLED_WORK):
            rows = steps[batch]
            errors[:, rows] = self._errors(starts[rows], lengths[rows], work[rows], quick)
        return dict(zip(PARTS, errors, strict=True))

    def _errors(
        self, starts: FloatArray, lengths: FloatArray, work: FloatArray, quick: bool
    ) -> FloatArray:
        """``[part, step]``."""
        layout, errors = self.layout, np.zeros((len(PARTS), len(starts)))
        every_cell = layout.cells(starts, lengths)
        samples = every_cell.samples(self.setting.drive, layout.words)
        errors[0], errors[1], drifts = overheads(self.setting, layout, every_cell, samples, quick)
        if not np.isfinite(errors).all():
            return np.full_like(errors, np.inf)
        if not self.pairs_touch:
            return errors
        passes = 1 + layout.clocks.passes(layout.formula.groups)
        for rows in _batches(work, CHUNK_WORK):
            cells = layout.cells(starts[rows], lengths[rows])
            own = slice(*np.searchsorted(every_cell.step, [rows.start, rows.stop]))
            paths = paths_of(layout, self.systems, cells, samples[own], drifts[rows])
            second = None if self.areas is None else self.areas.errors(paths.values, cells)
            errors[0, rows] += passes * by_step(paths.errors.sum(axis=1), cells.step)
            errors[2:, rows] = self.levels.errors(paths, cells, second)
        return errors

    def _pair_sizes(self) -> FloatArray:
        """In proportion to the largest that each pair's generator gets, and never 0."""
        ends = np.sort(self.corners)
        fit = self.enclosure.envelopes(ends[:-1], ends[1:], np.diff(ends), 0)
        largest = (fit.coefficients[:, 0] + fit.remainder).max(axis=0)
        sizes = system_sums(self.systems, word_bounds(self.setting, self.layout, largest))
        return np.maximum(sizes / (sizes.max() or 1), 1e-20)


def _batches(work: FloatArray, size: int) -> list[slice]:
    """Runs of steps, each of about that much work, or of one step."""
    cuts = [*np.flatnonzero(np.diff(np.cumsum(work) // size, prepend=-1)).tolist(), len(work)]
    return list(map(slice, cuts[:-1], cuts[1:]))
