"""Bounds on the Taylor coefficients of one function, cell by cell, and look-ups over steps."""

from typing import NamedTuple

import numpy as np

from ..._common.types import BoolArray, FloatArray, IntArray
from .numerics import EPS, ORDER, SLOP, range_maximum

ORDERS = np.arange(ORDER + 1)
# The largest value of the monic Chebyshev polynomial of each degree on an interval of length 1.
CHEBYSHEV = np.minimum(2 * 0.25**ORDERS, 1)
NODE_ULPS = 3  # how far a node that is computed in floats is from its place, in units of ε·|t|
_SLIVER_SHARE = 1e-3  # of a step: no node lies this close to its ends


def sliver_limit(corners: FloatArray) -> float:
    """A switch this close to a corner counts as lying on it, and rounding as the reason."""
    return 1024 * EPS * max(abs(corners[0]), abs(corners[-1]))


def apart(times: FloatArray, known: FloatArray) -> FloatArray:
    """The times inside the rising ``known`` ones that are not in the sliver of one of those."""
    after = np.searchsorted(known[1:-1], times) + 1
    distance = np.minimum(times - known[after - 1], known[after] - times)
    return times[distance > sliver_limit(known) / 4]


class Cells(NamedTuple):
    """A function f on closed cells. It is within ``slack`` of some g, and of floats by ``error``.

    ``lo`` and ``hi`` ``[order, cell]`` enclose the Taylor coefficients of g in units of the whole
    interval. Where they are finite for an order, g has that derivative across the cells too.
    Order 0 encloses f as well. The last row also serves the orders above it, up to ``ORDER``.
    """

    starts: FloatArray
    stops: FloatArray
    lo: FloatArray
    hi: FloatArray
    error: FloatArray
    slack: FloatArray

    def has_order(self, order: int) -> BoolArray:
        row = min(order, len(self.lo) - 1)
        return np.isfinite(self.hi[row] - self.lo[row])

    def chosen(self, which: IntArray | BoolArray) -> "Cells":
        return Cells(*(field[..., which] for field in self))

    @classmethod
    def gathered(cls, parts: list["Cells"]) -> "Cells":
        if len(parts) == 1 and (np.diff(parts[0].starts) > 0).all():
            return parts[0]
        whole = cls(*(np.concatenate(fields, axis=-1) for fields in zip(*parts, strict=True)))
        return whole.chosen(np.lexsort([whole.stops, whole.starts]))

    def reach(self, tolerance: FloatArray | float) -> FloatArray:
        """The share of the whole interval on which a polynomial would follow each cell's g."""
        spread = (self.hi - self.lo) / 2
        spread[-1] = np.maximum(-self.lo[-1], self.hi[-1])
        orders = ORDERS[1 : len(spread), None]
        lengths = (tolerance / (spread[1:] * CHEBYSHEV[orders])) ** (1 / orders)
        # A kink lies in a cell so short that it looks constant, and yet it limits the reach.
        still = (spread[0] <= tolerance) & self.has_order(4)
        return np.where(still, np.inf, lengths.max(axis=0))


class Bounds(NamedTuple):
    """What a table knows of some steps. ``size`` and ``spread`` are ``[step, order]``."""

    centre: FloatArray  # of the range of the values
    size: FloatArray  # bounds |Taylor coefficient|, in units of the step
    spread: FloatArray  # half the range of each coefficient
    slack: FloatArray
    rounding: FloatArray
    noise: FloatArray  # the rounding at a node that is computed as start + length·x
    sliver: FloatArray  # the share of the step that these bounds leave out
    jump: FloatArray  # the range of the values, with the sliver


class Table:
    """Cells that cover the pieces between ``corners``, which are the ends and the breakpoints."""

    def __init__(self, cells: Cells, corners: FloatArray) -> None:
        self.corners, self.span = corners, float(corners[-1] - corners[0])
        self.edges = np.r_[cells.starts, corners[-1]]
        self.rows = np.c_[-cells.lo.T, cells.hi.T, cells.error, cells.slack]
        self.rows[np.isnan(self.rows)] = np.inf
        self.values = self.rows[:, [0, len(cells.lo)]]
        self._row_of_order = np.minimum(ORDERS, len(cells.lo) - 1)

        # A switch at a breakpoint is only known to lie within rounding of it, on either side.
        piece = np.searchsorted(corners[1:-1], cells.starts, side="right")
        left, right = corners[piece], corners[piece + 1]
        near = np.minimum(sliver_limit(corners), (right - left) * _SLIVER_SHARE)
        broken = np.isinf(cells.hi[-1])
        self.inner_starts, self.inner_stops = corners[:-1].copy(), corners[1:].copy()
        early, late = broken & (cells.stops <= left + near), broken & (cells.starts >= right - near)
        np.maximum.at(self.inner_starts, piece[early], cells.stops[early])
        np.minimum.at(self.inner_stops, piece[late], cells.starts[late])
        self.slivers = bool(early.any() or late.any())

        skipped = (cells.stops <= self.inner_starts[piece]) | (
            cells.starts >= self.inner_stops[piece]
        )
        tolerance = 1e-12 * np.abs(self.values).max()
        self.reach = np.where(skipped, np.inf, cells.reach(tolerance) * self.span)

    def cells(self) -> Cells:
        below, above = np.split(self.rows[:, :-2].T, 2)
        return Cells(self.edges[:-1], self.edges[1:], -below, above, *self.rows[:, -2:].T)

    def breaks(self) -> FloatArray:
        """The starts of the slivers that hold a jump or a kink."""
        is_sliver = np.diff(self.edges) < sliver_limit(self.corners) / 4
        return self.edges[:-1][is_sliver & ~self.cells().has_order(2)]

    def _maximum(self, rows: FloatArray, starts: FloatArray, stops: FloatArray) -> FloatArray:
        first = np.searchsorted(self.edges[1:-1], starts, side="right")
        last = np.searchsorted(self.edges[1:-1], stops, side="left")
        return range_maximum(rows, np.minimum(first, last), np.maximum(first, last))

    def bounds(self, starts: FloatArray, stops: FloatArray, lengths: FloatArray) -> Bounds:
        """For every step of at most ``lengths`` between ``starts`` and ``stops``."""
        shift = NODE_ULPS * EPS * np.maximum(-starts, stops)
        # The nodes of a step that is only some ulps long can round to times outside it.
        margin = np.where(lengths * _SLIVER_SHARE < shift, shift, 0)
        left, right = starts - margin, stops + margin
        sliver, jump = np.zeros((2, len(starts)))
        if self.slivers:
            first = np.searchsorted(self.corners[1:-1], starts, side="right")
            last = np.searchsorted(self.corners[1:-1], stops, side="left")
            inner = (
                np.maximum(left, self.inner_starts[first]),
                np.minimum(right, self.inner_stops[last]),
            )
            early, late = np.maximum(inner[0] - starts, 0), np.maximum(stops - inner[1], 0)
            skip = np.maximum(np.maximum(early, late), shift) <= lengths * _SLIVER_SHARE
            sliver = np.where(skip, (early + late) / lengths, 0)
            jump = self._maximum(self.values, left, right).sum(axis=1)
            left, right = np.where(skip, inner[0], left), np.where(skip, inner[1], right)

        rows = self._maximum(self.rows, left, right)
        below, above = (half[:, self._row_of_order] for half in np.split(rows[:, :-2], 2, axis=1))
        error, slack = rows[:, -2], rows[:, -1]
        powers = np.ones(below.shape)
        powers[:, 1:] = (lengths / self.span * (1 + SLOP))[:, None]
        powers = np.maximum(np.cumprod(powers, axis=1), 1e-290) * (1 + SLOP)
        size, spread = np.maximum(below, above), (below + above) / 2
        shifts = np.array([shift, shift / (2 * NODE_ULPS) + 3 * EPS * lengths])
        moved = np.minimum(size[:, 1] * (shifts / self.span) + slack, 2 * spread[:, 0])
        centre = (above[:, 0] - below[:, 0]) / 2
        spread[:, 0] += np.where(spread[:, 0] > 0, EPS * np.abs(centre), 0)
        rounding, noise = (error + moved) * (1 + SLOP)
        return Bounds(centre, size * powers, spread * powers, slack, rounding, noise, sliver, jump)


def resolving_edges(functions: list[list[Table]], corners: FloatArray) -> FloatArray:
    """Few edges between which a polynomial follows each function, by one of its tables."""
    edges = np.unique(np.concatenate([corners, *(t.edges for ts in functions for t in ts)]))
    reach = np.full(len(edges) - 1, np.inf)
    for tables in functions:
        own = []
        for table in tables:
            cell = np.searchsorted(table.edges[1:-1], edges[:-1], side="right")
            # The later tables are smoother, and may have smoothed a small pulse away.
            faithful = table.rows[cell, -1] <= 1e-9 * np.abs(table.values).max()
            own.append(np.where(faithful | (table is tables[0]), table.reach[cell], 0))
        reach = np.minimum(reach, np.max(own, axis=0))
    kept, allowed = [float(edges[0])], np.inf
    forced = np.isin(edges[:-1], corners).tolist()
    ends = zip(edges[:-1].tolist(), edges[1:].tolist(), reach.tolist(), forced, strict=True)
    for start, stop, length, corner in ends:
        allowed = min(allowed, length)
        if start > kept[-1] and (corner or stop - kept[-1] > allowed):
            kept.append(start)
            allowed = length
    return np.array([*kept, edges[-1]])
