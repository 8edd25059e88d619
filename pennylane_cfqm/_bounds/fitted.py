"""The judge for layers of words: a bound on the polynomials that fit each step."""

import numpy as np

from .._common.progress import advance
from .._reading.edges import COINCIDENT, steps_per_piece
from .commutator import CommutatorBound
from .grouped import Fits, signed_fits, window_fits
from .judge import Errors, Parts, StepJudge
from .taylor import TaylorBound

# Starts, stops, the longest step in each, and the number of steps.
Windows = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

MAX_FIT_ENTRIES = 4_000_000
MAX_SINGLE_STEPS = 16_384
# Windows are cut in floating point, which counts exactly up to here.
MAX_STEPS = 2**53
WINDOWS = 512
# A quick result fits about this many polynomials, and interpolates between them.
QUICK_FITS = 8_000


class FittedJudge(StepJudge):
    """One method of bounding, for one scheme on one grouping."""

    def __init__(self, method: CommutatorBound | TaylorBound, corners: np.ndarray) -> None:
        super().__init__(method.grouped.enclosure, corners, method.scheme.order)
        self.method, self.ceiling = method, method.ceiling
        shapes = len(self.enclosure.degrees)
        entries = max(shapes, len(method.grouped.groups)) * (method.degree + 1)
        # More steps than this are bounded a window at a time.
        self.single_steps = min(max(MAX_FIT_ENTRIES // entries, 64), MAX_SINGLE_STEPS)
        self.quick_steps = QUICK_FITS // shapes + 32

    def step_errors(self, starts: np.ndarray, stops: np.ndarray, total: int, quick: bool) -> Parts:
        return self.method(self._fits(starts, stops, None), total, quick)

    def errors(self, steps: int | np.ndarray, quick: bool = False) -> Errors:
        if isinstance(steps, int):
            if steps > MAX_STEPS:
                raise ValueError(
                    f"steps={steps:,} is more than double precision tells apart. Use at most "
                    f"{MAX_STEPS:,}."
                )
            if not self._one_by_one(steps):
                return self._evaluate(self._equal_windows(steps), quick)
            steps = self.equal_edges(steps)
        lengths = np.diff(steps)
        if self._one_by_one(len(lengths)):
            return self.single(steps[:-1], steps[1:], len(lengths), quick)
        if np.array_equal(steps, self.equal_edges(len(lengths))):
            return self.errors(len(lengths), quick)
        return self._evaluate(self._windows(steps), quick)

    def _one_by_one(self, steps: int) -> bool:
        if steps <= self.single_steps:
            return True
        return steps <= MAX_SINGLE_STEPS and self.method.wants_signs(steps)

    def _equal_windows(self, steps: int) -> Windows:
        """Runs of equal steps. Those about a breakpoint or a cell's edge are runs of their own."""
        counts = steps_per_piece(self.corners, steps)
        firsts = np.r_[0, np.cumsum(counts)]
        rising = slice(None, None, 1 if self.corners[0] < self.corners[-1] else -1)
        cells = self.enclosure.cells
        # The shortest cells hold the jumps and the pulses.
        shortest = np.argsort(np.diff(cells), kind="stable")[: 2 * WINDOWS]
        cells = cells[np.r_[shortest, shortest + 1]]
        marks = np.floor(np.interp(cells, self.corners[rising], firsts[rising]))
        marks = (marks[:, None] + np.arange(-1, 3)).ravel()
        cuts = np.r_[np.linspace(0, steps, WINDOWS + 1), marks].astype(int)
        cuts = np.unique(np.r_[cuts, firsts - 1, firsts, firsts + 1].clip(0, steps))
        edges = np.interp(cuts, firsts, self.corners)
        piece = np.searchsorted(firsts, cuts[:-1], side="right") - 1
        lengths = np.abs(np.diff(self.corners) / counts)[piece]
        # The circuit's own edges are rounded otherwise, so windows and lengths get some room.
        room = 8 * np.spacing(np.abs(self.corners).max())
        ends = np.sort([self.corners[piece], self.corners[piece + 1]], axis=0)
        lows, highs = np.sort([edges[:-1], edges[1:]], axis=0) + np.array([[-room], [room]])
        return lows.clip(*ends), highs.clip(*ends), lengths + room, np.diff(cuts)

    def _windows(self, edges: np.ndarray) -> Windows:
        """Runs of given steps, cut at breakpoints and wherever the length changes by 2%."""
        lengths = np.abs(np.diff(edges))
        sizes = np.floor(np.log(lengths / lengths.max()) / 0.02 + 0.5)
        sign = np.sign(edges[-1] - edges[0])
        slack = COINCIDENT * np.abs(self.corners).max()
        corners = np.searchsorted(sign * edges, sign * self.corners - slack)
        cuts = np.linspace(0, len(lengths), WINDOWS + 1).astype(int)
        cuts = np.unique(np.r_[cuts, corners, np.flatnonzero(np.diff(sizes)) + 1])
        longest = np.maximum.reduceat(lengths, cuts[:-1])
        return edges[cuts[:-1]], edges[cuts[1:]], longest, np.diff(cuts)

    def _evaluate(self, windows: Windows, quick: bool) -> Errors:
        starts, stops, lengths, counts = windows
        chunks = []
        for first in range(0, len(starts), self.single_steps):
            rows = slice(first, first + self.single_steps)
            with np.errstate(all="ignore"):
                fits = self._fits(starts[rows], stops[rows], lengths[rows])
                chunks.append(self.method(fits, 0, quick))
            advance(len(fits.remainder))
        return Errors(self._joined(chunks), counts)

    def _fits(self, starts: np.ndarray, stops: np.ndarray, lengths: np.ndarray | None) -> Fits:
        if lengths is None and self.method.uses_signs:
            return signed_fits(self.enclosure, starts, stops, self.method.degree)
        lengths = np.abs(stops - starts) if lengths is None else lengths
        return window_fits(self.enclosure, starts, stops, lengths, self.method.degree)
