"""Cells on which ball arithmetic encloses one expression tightly, found by splitting."""

import numpy as np

from ..expression.nodes import Expr
from ..fits.numerics import EPS, ORDER, SLOP, TINY
from ..fits.table import Cells
from .balls import absolute, magnitude, outward
from .propagate import propagate

_FIRST_CELLS = 256
_BATCH = 4096
_SWITCHES = {"less", "less_equal", "equal", "where", "take", "floor", "trunc", "abs", "spline"}
_PLAIN = {"const", "time", "add", "sub", "neg", "mul", "div", "sin", "cos", "exp"}


class Refiner:
    """Encloses the last of the ordered ``nodes`` on the pieces between ``corners``."""

    def __init__(self, nodes: list[Expr], corners: np.ndarray, smoothed: bool = False) -> None:
        self.nodes, self.corners, self.smoothed = nodes, corners, smoothed
        self.span = float(corners[-1] - corners[0])
        self.ops = {expr.op for expr in nodes}
        # Intervals do not overestimate one function of a line, so it needs no centred form.
        self.plain = (
            self.ops <= _PLAIN
            and all(sum(arg.timed for arg in expr.args) < 2 for expr in nodes)
            and not any(expr.op == "div" and expr.args[1].timed for expr in nodes)
            and sum(expr.op in ("sin", "cos", "exp") for expr in nodes) < 2
        )

    def enclose(self, starts: np.ndarray, stops: np.ndarray) -> Cells:
        if len(starts) > _BATCH:
            batches = [slice(i, i + _BATCH) for i in range(0, len(starts), _BATCH)]
            return Cells.gathered([self.enclose(starts[some], stops[some]) for some in batches])
        count, centres = len(starts), starts + (stops - starts) / 2
        ends = (starts, stops) if self.plain else (np.r_[starts, centres], np.r_[stops, centres])
        jet = propagate(self.nodes, ends[0], ends[1], self.span, self.smoothed)
        lo, hi = jet.series.padded(ORDER + 1).ends()
        lo[0], hi[0] = jet.lo, jet.hi
        missing = np.logical_or.accumulate(~np.isfinite(hi - lo), axis=0)[1:]
        lo[1:][missing], hi[1:][missing] = -np.inf, np.inf
        error = jet.error[:count]
        slack = error if "spline" in self.ops else np.zeros(count)
        if not self.plain:
            radius = np.maximum(centres - starts, stops - centres) / self.span * (1 + SLOP)
            for k in reversed(range(ORDER)):
                # The mean value theorem, from the top order down.
                swing = (k + 1) * radius * magnitude(lo[k + 1, :count], hi[k + 1, :count])
                swing += TINY if k else slack + TINY
                below, above = outward(lo[k, count:] - swing, hi[k, count:] + swing)
                lo[k, :count] = np.where(below > lo[k, :count], below, lo[k, :count])
                hi[k, :count] = np.where(above < hi[k, :count], above, hi[k, :count])
        return Cells(starts, stops, lo[:, :count], hi[:, :count], error, slack)

    def narrowest(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Cells are not split below the spacing of the floats, nor without end towards t = 0."""
        return EPS * np.maximum(4 * magnitude(starts, stops), self.span / 16)

    def cells(self, budget: int) -> Cells:
        """At most about ``budget`` cells, beyond those that the breakpoints need."""
        edges = self._first_edges()
        cells = self.enclose(edges[:-1], edges[1:])
        budget += 2 * len(edges)
        done: list[Cells] = []
        scale = 0.0
        while True:
            budget -= len(cells.starts)
            least = absolute(cells.lo[0], cells.hi[0])[0]
            scale = max(scale, least[np.isfinite(least)].max(initial=0))
            widths = cells.stops - cells.starts
            # The knots of a cubic spline are too mild, and too many, to be hunted down.
            mild = np.isfinite(cells.hi[3]) & np.isinf(cells.hi[4])
            tolerance = np.where(mild, 1e-11, 1e-16) * scale + 1e20 * TINY
            excess = widths / (cells.reach(tolerance) * self.span)
            wanted = ~(excess <= 1) & (widths > 4 * self.narrowest(cells.starts, cells.stops))
            wanted &= ~np.isnan(cells.lo[0]) & ~(cells.hi[0] - cells.lo[0] <= tolerance)
            parts = 2 ** np.ceil(np.log2(np.clip(np.nan_to_num(excess, nan=8), 2, 8))).astype(int)
            parts[widths < 16 * self.narrowest(cells.starts, cells.stops)] = 2
            if parts[wanted].sum() > budget / 2:
                parts[:] = 2
                worst = np.argsort(-(cells.hi[0] - cells.lo[0]) * widths * wanted, kind="stable")
                wanted[worst[max(budget, 0) // 2 :]] = False
            done.append(cells.chosen(~wanted))
            if not wanted.any():
                return Cells.gathered(done)
            cells = self.enclose(*split(cells.starts[wanted], cells.stops[wanted], parts[wanted]))

    def _first_edges(self) -> np.ndarray:
        starts, stops = self.corners[:-1], self.corners[1:]
        parts = np.ceil((stops - starts) / self.span * _FIRST_CELLS * (1 - 1e-9)).astype(int)
        edges = [split(starts, stops, parts)[0], self.corners]
        if self.ops & _SWITCHES:
            # This is where splitting would end for a switch at a breakpoint.
            sliver = np.minimum(8 * EPS * magnitude(starts, stops), (stops - starts) / 2)
            edges += [starts + sliver, stops - sliver]
        return np.unique(np.concatenate(edges))


def split(
    starts: np.ndarray, stops: np.ndarray, parts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of equal parts of each cell."""
    owner = np.repeat(np.arange(len(starts)), parts)
    place = np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]
    left = starts[owner] + (stops - starts)[owner] * (place / parts[owner])
    return left, np.where(place + 1 == parts[owner], stops[owner], np.roll(left, -1))
