"""A bound on one step, summed over a grid."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._coefficients.fits.enclosure import Enclosure
from .._common.error_bound import ErrorBound
from .._common.pauli import Word
from .._common.progress import advance
from .._reading.edges import COINCIDENT, as_raw_corners, equal_edges, steps_per_piece
from .._schemes.scheme import Scheme
from .common import MARGIN
from .commutator import CommutatorBound
from .grouped import Fits, Grouped
from .taylor import TaylorBound

# Starts, stops, the longest step in each, and the number of steps.
Windows = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

METHODS: dict[str, type[CommutatorBound | TaylorBound]] = {
    "commutator": CommutatorBound,
    "taylor": TaylorBound,
}
MAX_FIT_ENTRIES = 4_000_000
MAX_SINGLE_STEPS = 16_384
# Windows are cut in floating point, which counts exactly up to here.
MAX_STEPS = 2**53
WINDOWS = 512
# A quick result fits about this many polynomials, and interpolates between them.
QUICK_FITS = 8_000


@dataclass(frozen=True)
class Errors:
    """The parts of the bound, by row. Row i stands for ``counts[i]`` consecutive steps."""

    parts: dict[str, np.ndarray]
    counts: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        return np.sum(list(self.parts.values()), axis=0)

    @property
    def total(self) -> float:
        return float(self.rows @ self.counts)


class Evaluator:
    """One bound of one scheme on one grouping. ``corners`` are start, breakpoints and stop."""

    def __init__(self, bound: CommutatorBound | TaylorBound, corners: np.ndarray) -> None:
        self.bound, self.corners = bound, corners
        self.enclosure, self.order = bound.grouped.enclosure, bound.scheme.order
        entries = max(len(self.enclosure.degrees), len(bound.grouped.groups)) * (bound.degree + 1)
        # More steps than this are bounded a window at a time.
        self.single_steps = min(max(MAX_FIT_ENTRIES // entries, 64), MAX_SINGLE_STEPS)

    def equal_edges(self, steps: int) -> np.ndarray:
        return equal_edges(as_raw_corners(self.corners), steps)

    def errors(self, steps: int | np.ndarray, quick: bool = False) -> Errors:
        """For a count of equal steps, or edges. A ``quick`` result is an estimate, for searches."""
        if isinstance(steps, int):
            if steps > MAX_STEPS:
                raise ValueError(
                    f"steps={steps:,} is more than double precision tells apart. Use at most "
                    f"{MAX_STEPS:,}."
                )
            if steps > self.single_steps:
                return self._evaluate(*self._equal_windows(steps), quick)
            steps = self.equal_edges(steps)
        lengths = np.diff(steps)
        if len(lengths) <= self.single_steps:
            return self.single(steps[:-1], steps[1:], len(lengths), quick)
        if np.array_equal(steps, self.equal_edges(len(lengths))):
            return self.errors(len(lengths), quick)
        return self._evaluate(*self._windows(steps), quick)

    def single(self, starts: np.ndarray, stops: np.ndarray, total: int, quick: bool) -> Errors:
        """For some of the steps of a circuit that has ``total`` of them."""
        counts, enough = np.ones(len(starts), int), QUICK_FITS // len(self.enclosure.degrees) + 32
        if not quick or len(starts) <= enough:
            return self._evaluate(starts, stops, None, counts, quick, total)
        rows = np.linspace(0, len(starts) - 1, enough).astype(int)
        parts = self._evaluate(starts[rows], stops[rows], None, counts[rows], quick, total).parts
        everywhere = np.arange(len(starts))
        return Errors({name: np.interp(everywhere, rows, parts[name]) for name in parts}, counts)

    def result(self, errors: Errors) -> ErrorBound:
        parts = {name: float(part @ errors.counts) for name, part in errors.parts.items()}
        capped = _capped(
            {name: np.array([part]) for name, part in parts.items()}, self.bound.ceiling
        )
        return ErrorBound({n: p.item() for n, p in capped.items()}, self.enclosure.certified)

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

    def _evaluate(
        self,
        starts: np.ndarray,
        stops: np.ndarray,
        lengths: np.ndarray | None,
        counts: np.ndarray,
        quick: bool,
        total: int = 0,
    ) -> Errors:
        chunks = []
        for first in range(0, len(starts), self.single_steps):
            rows = slice(first, first + self.single_steps)
            with np.errstate(all="ignore"):
                fits = self._fits(
                    starts[rows], stops[rows], None if lengths is None else lengths[rows]
                )
                chunks.append(self.bound(fits, total, quick))
            advance(len(fits.remainder))
        parts = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
        parts = {name: np.where(part >= 0, part * MARGIN, np.inf) for name, part in parts.items()}
        return Errors(_capped(parts, self.bound.ceiling), counts)

    def _fits(self, starts: np.ndarray, stops: np.ndarray, lengths: np.ndarray | None) -> Fits:
        lows, highs = np.minimum(starts, stops), np.maximum(starts, stops)
        degree, signed = self.bound.degree, lengths is None and self.bound.uses_signs
        lengths = highs - lows if lengths is None else lengths
        if signed:
            fit = self.enclosure.polynomials(lows, highs, degree)
            # Backwards, both u and h change sign.
            turned = np.sign(stops - starts)[:, None] ** np.arange(1, degree + 2)
            fit = fit._replace(coefficients=fit.coefficients * turned[:, :, None])
        else:
            fit = self.enclosure.envelopes(lows, highs, lengths, degree)
        h = lengths[:, None]
        return Fits(fit.coefficients * h[:, None], fit.remainder * h, fit.rounding * h, signed)


def _capped(parts: dict[str, np.ndarray], ceiling: float) -> dict[str, np.ndarray]:
    """The parts, scaled down where they add up to more than the ceiling."""
    if ceiling == np.inf:
        return parts
    finite = {name: np.minimum(part, 1e100) for name, part in parts.items()}
    scale = ceiling * MARGIN / np.maximum(sum(finite.values()), ceiling * MARGIN)
    return {name: part * scale for name, part in finite.items()}


_grouped = lru_cache(maxsize=8)(Grouped)


@lru_cache(maxsize=24)
def evaluator(
    enclosure: Enclosure,
    columns: tuple[Word, ...],
    groups: tuple[tuple[Word, ...], ...],
    corners: tuple[float, ...],
    scheme: Scheme,
    method: str,
) -> Evaluator:
    bound = METHODS[method](scheme, _grouped(enclosure, columns, groups))
    return Evaluator(bound, np.array(corners))
