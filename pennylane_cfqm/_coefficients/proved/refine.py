"""Cells on which ball arithmetic encloses one expression tightly, found by splitting."""

from collections.abc import Iterator

import numpy as np

from ..._common.types import BoolArray, FloatArray, IntArray
from ..expression.nodes import COMPARISONS, Expr
from ..fits.numerics import EPS, ORDER, SLOP, TINY
from ..fits.table import Cells, sliver_limit
from .balls import absolute, magnitude, outward
from .jets import Jet
from .propagate import propagate

INSIDE = (0.2929, 0.7181)  # shares of a cell, on which no round time falls
_FIRST_CELLS = 256  # up to here, a round takes hardly longer than for one cell
# Cells are split until a polynomial follows a function to this share of its size. The knots of a
# cubic spline are too mild, and too many, to be hunted down that far.
_TOLERANCE, _MILD_TOLERANCE = 1e-16, 1e-11
_BATCH = 4096  # cells at once, whose series then fit in the processor's cache
# Beside a switch, intervals may overshoot until the cells are graded down to it, in some 16 rounds
# of 8 on either side. That is allowed for at every corner, up to a limit on the memory.
_CELLS_PER_CORNER, _MOST_CORNER_CELLS = 256, 2**18
# Only a switch, or a function that is singular somewhere, can break at a corner.
_SWITCHES = {*COMPARISONS, "where", "take", "floor", "trunc", "abs", "spline"}
_SMOOTH = {"const", "time", "add", "sub", "neg", "mul", "sin", "cos", "exp", "tanh", "erf"}
_PLAIN = {"const", "time", "add", "sub", "neg", "mul", "div", "sin", "cos", "exp"}


class Refiner:
    """Encloses the last of the ordered ``nodes`` on the pieces between ``corners``.

    The orders above its ``degree`` between switches share one row of the cells. ``capped`` says
    whether ``cells`` stopped short, at its budget or at a tie.
    """

    def __init__(
        self, nodes: list[Expr], corners: FloatArray, smoothed: bool = False, degree: int = ORDER
    ) -> None:
        self.rows = min(degree + 1, ORDER) + 1
        self.nodes, self.corners, self.smoothed = nodes, corners, smoothed
        self.span = float(corners[-1] - corners[0])
        self.ops = {expr.op for expr in nodes}
        self.capped = False
        # Intervals do not overestimate one function of a line, so it needs no centred form.
        self.plain = (
            self.ops <= _PLAIN
            and all(sum(arg.timed for arg in expr.args) < 2 for expr in nodes)
            and not any(expr.op == "div" and expr.args[1].timed for expr in nodes)
            and sum(expr.op in ("sin", "cos", "exp") for expr in nodes) < 2
        )

    def enclose(self, starts: FloatArray, stops: FloatArray, one_sided: bool = False) -> Cells:
        return self._enclose(starts, stops, one_sided)[0]

    def _enclose(
        self, starts: FloatArray, stops: FloatArray, one_sided: bool = False
    ) -> tuple[Cells, BoolArray]:
        """The cells, and whether the function may be NaN in each."""
        count = len(starts)
        lo, hi = np.empty((2, self.rows, count))
        error, may_be_nan = np.empty(count), np.empty(count, bool)
        for first in range(0, count, _BATCH):
            some = slice(first, first + _BATCH)
            found = self._batch(starts[some], stops[some], one_sided)
            lo[:, some], hi[:, some], error[some], may_be_nan[some] = found
        slack = error if "spline" in self.ops else np.zeros(count)
        return Cells(starts, stops, lo, hi, error, slack), may_be_nan

    def _batch(
        self, starts: FloatArray, stops: FloatArray, one_sided: bool
    ) -> tuple[FloatArray, FloatArray, FloatArray, BoolArray]:
        count, centres = len(starts), starts + (stops - starts) / 2
        ends = (starts, stops) if self.plain else (np.r_[starts, centres], np.r_[stops, centres])
        jet = propagate(self.nodes, ends[0], ends[1], self.span, self.smoothed, one_sided)
        lo, hi = jet.series.padded(ORDER + 1).ends()
        lo[0], hi[0] = jet.lo, jet.hi
        missing = np.logical_or.accumulate(~np.isfinite(hi - lo), axis=0)[1:]
        lo[1:][missing], hi[1:][missing] = -np.inf, np.inf
        top = self.rows - 1
        lo[top], hi[top] = lo[top:].min(axis=0), hi[top:].max(axis=0)
        lo, hi, error = lo[: self.rows], hi[: self.rows], jet.error[:count]
        slack = error if "spline" in self.ops else 0
        if not self.plain:
            radius = np.maximum(centres - starts, stops - centres) / self.span * (1 + SLOP)
            for k in reversed(range(top)):
                # The mean value theorem, from the top order down.
                swing = (k + 1) * radius * magnitude(lo[k + 1, :count], hi[k + 1, :count])
                swing += TINY if k else slack + TINY
                below, above = outward(lo[k, count:] - swing, hi[k, count:] + swing)
                lo[k, :count] = np.where(below > lo[k, :count], below, lo[k, :count])
                hi[k, :count] = np.where(above < hi[k, :count], above, hi[k, :count])
        return lo[:, :count], hi[:, :count], error, jet.decoration.nan[:count]

    def may_break(self, starts: FloatArray, stops: FloatArray) -> BoolArray:
        """Whether a jump, a kink or a singular point may lie in each cell."""
        found = [
            ~np.isfinite(jet.series.rad[:3]).all(axis=0) & ~np.isnan(jet.lo)
            for jet in self._jets(starts, stops)
        ]
        return np.concatenate([np.zeros(0, bool), *found])

    def errors(self, starts: FloatArray, stops: FloatArray) -> FloatArray:
        """Bounds on the distance between the computed and the exact values on each cell."""
        return np.concatenate([jet.error for jet in self._jets(starts, stops)])

    def _jets(self, starts: FloatArray, stops: FloatArray) -> Iterator[Jet]:
        for first in range(0, len(starts), _BATCH):
            some = slice(first, first + _BATCH)
            yield propagate(self.nodes, starts[some], stops[some], self.span)

    def narrowest(self, starts: FloatArray, stops: FloatArray) -> FloatArray:
        """Cells are not split below the spacing of the floats, nor without end towards t = 0."""
        return EPS * np.maximum(4 * magnitude(starts, stops), self.span / 16)

    def clearance(self, times: FloatArray, sides: IntArray) -> FloatArray:
        """How far to either side, ±1, rounding leaves a switch at each time undecided."""
        found = 2 * self.narrowest(times, times)
        unclear, most = np.arange(len(times)), sliver_limit(self.corners)
        while len(unclear := unclear[2 * found[unclear] < most]):
            points = times[unclear] + sides[unclear] * found[unclear] / 2
            unclear = unclear[self.may_break(points, points)]
            found[unclear] *= 2
        return found

    def first_cells(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Starts, stops, and which are the slivers in which a switch at a corner is undecided."""
        starts, stops = self.corners[:-1], self.corners[1:]
        parts = np.ceil((stops - starts) / self.span * _FIRST_CELLS * (1 - 1e-9)).astype(int)
        edges = np.r_[split(starts, stops, parts)[0], stops[-1]]
        inner_starts, inner_stops = starts, stops
        if self.ops & _SWITCHES or (len(starts) > 1 and self.ops - _SMOOTH):
            widths = self.clearance(np.r_[starts, stops], np.repeat([1, -1], len(starts)))
            widths = np.minimum(widths.reshape(2, -1), (stops - starts) / 2)
            inner_starts, inner_stops = starts + widths[0], stops - widths[1]
        edges = np.unique(np.r_[edges, inner_starts, inner_stops])
        piece = np.searchsorted(starts[1:], edges[:-1], side="right")
        slivers = (edges[1:] <= inner_starts[piece]) | (edges[:-1] >= inner_stops[piece])
        return edges[:-1], edges[1:], slivers

    def cells(self, budget: int) -> Cells:
        """At most about ``budget`` cells, beyond those that the breakpoints need."""
        starts, stops, slivers = self.first_cells()
        budget += 2 * len(starts)
        budget += min(_CELLS_PER_CORNER * (len(self.corners) - 2), _MOST_CORNER_CELLS)
        done: list[Cells] = []
        scale = 0.0
        while len(starts):
            cells, may_be_nan = self._enclose(starts, stops)
            budget -= len(starts)
            least = absolute(cells.lo[0], cells.hi[0])[0]
            scale = max(scale, least[least < 1e300].max(initial=0))
            parts = self._parts(cells, may_be_nan, scale)
            if not done:
                parts[slivers & np.isfinite(cells.hi[0] - cells.lo[0])] = 1
            tied = self._tied(cells, may_be_nan, parts > 1)
            self.capped |= bool(len(tied))
            parts[tied] = 1
            if parts[parts > 1].sum() > budget / 2:
                parts = np.minimum(parts, 2)
                areas = np.nan_to_num((cells.hi[0] - cells.lo[0]) * (stops - starts))
                worst = np.argsort(np.where(parts > 1, -areas, 1), kind="stable")
                denied = worst[max(budget, 0) // 2 :]
                self.capped |= bool((parts[denied] > 1).any())
                parts[denied] = 1
            wanted = parts > 1
            done.append(cells.chosen(~wanted) if wanted.any() else cells)
            starts, stops = split(starts[wanted], stops[wanted], parts[wanted])
        return self._with_limits_at_corners(Cells.gathered(done))

    def _parts(self, cells: Cells, may_be_nan: BoolArray, scale: float) -> IntArray:
        """Into how many parts each cell should be split, for a function of the size ``scale``."""
        widths, narrowest = cells.stops - cells.starts, self.narrowest(cells.starts, cells.stops)
        mild = cells.has_order(3) & ~cells.has_order(4)
        tolerance = np.where(mild, _MILD_TOLERANCE, _TOLERANCE) * scale + 1e20 * TINY
        excess = widths / (cells.reach(tolerance) * self.span)
        wanted = ~(excess <= 1) & ~(cells.hi[0] - cells.lo[0] <= tolerance)
        if "fold" in self.ops:  # It rounds badly near its corners, which its shape does not show.
            wanted |= cells.error > scale * np.maximum(
                _MILD_TOLERANCE, 10 * _TOLERANCE * self.span / widths
            )
        wanted = (wanted | may_be_nan) & (widths > 4 * narrowest) & ~np.isnan(cells.lo[0])
        parts = 2 ** np.ceil(np.log2(np.clip(np.nan_to_num(excess, nan=8), 2, 8))).astype(int)
        parts[may_be_nan] = 8
        parts[widths < 16 * narrowest] = 2
        return np.where(wanted, parts, 1)

    def _tied(self, cells: Cells, may_be_nan: BoolArray, wanted: BoolArray) -> IntArray:
        """The rough cells in which single times are hardly better known than the whole."""
        ranges = cells.hi[0] - cells.lo[0]
        tied = np.flatnonzero(wanted & np.isfinite(ranges) & (may_be_nan | ~cells.has_order(1)))
        if len(tied) < _FIRST_CELLS:  # A few are split sooner than they are tested.
            return tied[:0]
        for share in INSIDE:
            times = cells.starts[tied] + share * (cells.stops - cells.starts)[tied]
            at, nan_at = self._enclose(times, times)
            tied = tied[(at.hi[0] - at.lo[0] >= ranges[tied] / 2) & (nan_at == may_be_nan[tied])]
        return tied

    def _with_limits_at_corners(self, cells: Cells) -> Cells:
        """No node lies on a corner, so exp(1/t) is bounded up to 0, whatever it is at 0 itself."""
        unbounded = np.flatnonzero(~np.isfinite(cells.hi[0] - cells.lo[0]))
        starts, stops = cells.starts[unbounded], cells.stops[unbounded]
        chosen = np.isin(starts, self.corners) | np.isin(stops, self.corners)
        chosen &= stops - starts <= 4 * self.narrowest(starts, stops)
        limits, which = self.enclose(starts[chosen], stops[chosen], True), unbounded[chosen]
        cells.lo[0, which], cells.hi[0, which] = limits.lo[0], limits.hi[0]
        cells.error[which] = limits.hi[0] - limits.lo[0]
        cells.slack[which] = 0
        return cells


def split(starts: FloatArray, stops: FloatArray, parts: IntArray) -> tuple[FloatArray, FloatArray]:
    """The ends of equal parts of each cell."""
    owner = np.repeat(np.arange(len(starts)), parts)
    place = np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]
    left = starts[owner] + (stops - starts)[owner] * (place / parts[owner])
    return left, np.where(place + 1 == parts[owner], stops[owner], np.roll(left, -1))
