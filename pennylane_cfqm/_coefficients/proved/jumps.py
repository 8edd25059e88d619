"""Where traced coefficients jump or have a kink, besides the times that they declare.

Intervals show which cells may hold a switch, so that no narrow pulse is missed, and bisection in
floating point finds it. The times are only hints: no bound relies on their being right.
"""

from functools import lru_cache

import numpy as np

from ..._common.types import FloatArray
from ..expression.evaluate import evaluate
from ..expression.nodes import COMPARISONS, ZERO, Expr, node, ordered
from ..fits.numerics import MAX_JUMPS
from ..fits.table import apart, sliver_limit
from . import algebra
from .refine import INSIDE, Refiner, split
from .shapes import shapes_of

# The search goes on while it finds jumps. One takes about 10 cells, or 100 without bisection.
_FREE_CELLS, _CELLS_PER_JUMP = 2**15, 128
_MOST_VALUES = 2**22  # of switches, held at once
_SINGULAR = {"sqrt", "log", "log1p", "tan", "arcsin", "arccos", "arccosh", "arctanh", "arctan2"}


@lru_cache(maxsize=16)
def find_jumps(
    expressions: tuple[Expr, ...], start: float, stop: float, breakpoints: tuple[float, ...]
) -> tuple[float, ...]:
    """Rising times apart from the ``breakpoints``, or none if there are over ``MAX_JUMPS``."""
    if not _may_hide_a_jump(ordered(expressions)):
        return ()
    corners = np.array([start, *breakpoints, stop], dtype=float)
    found = np.zeros(0)
    for function in shapes_of(expressions).functions:
        nodes = algebra.prepared(function)
        if _may_hide_a_jump(nodes):
            with np.errstate(all="ignore"):
                zones = _zones(Refiner(nodes, corners), _States(ordered([function])))
            found = np.r_[found, apart(_times(zones, corners), np.sort(np.r_[corners, found]))]
            if zones.shape[1] > 2 * MAX_JUMPS or len(found) > MAX_JUMPS:
                return ()
    return tuple(np.sort(found).tolist())


def _may_hide_a_jump(nodes: list[Expr]) -> bool:
    """Whether anything can switch but an inequality, ``abs`` or spline of a linear function."""
    linear: set[Expr] = set()
    for expr in nodes:
        op, timed = expr.op, [arg for arg in expr.args if arg.timed]
        of_lines = all(arg in linear for arg in timed)
        last = expr.args[-1] if expr.args else expr
        if not expr.timed:
            continue
        if op == "pow" and not (last.op == "const" and last.payload >= 0 and last.payload % 1 == 0):
            return True
        if op in _SINGULAR or op in ("equal", "floor", "trunc") or (op == "div" and last.timed):
            return True
        if op in ("less", "less_equal", "abs", "spline") and not of_lines:
            return True
        is_sum = op in ("time", "add", "sub", "neg")
        if of_lines and (is_sum or (op in ("mul", "div") and len(timed) == 1)):
            linear.add(expr)
    return False


def _zones(refiner: Refiner, states: "_States") -> FloatArray:
    """The start, the stop and a central time, ``[3, zone]``, of cells that stay undecided."""
    starts, stops, slivers = refiner.first_cells()
    starts, stops = starts[~slivers], stops[~slivers]
    zones, count, budget = [np.zeros((3, 0))], 0, _FREE_CELLS + len(starts)
    while 0 < len(starts) <= budget + _CELLS_PER_JUMP * count and count <= 2 * MAX_JUMPS:
        budget -= len(starts)
        broken = refiner.may_break(starts, stops)
        starts, stops = starts[broken], stops[broken]

        # Splitting does not help a cell in which even single times are undecided.
        tied = np.arange(len(starts))
        for share in INSIDE:
            points = starts[tied] + share * (stops - starts)[tied]
            tied = tied[refiner.may_break(points, points)]
        final = stops - starts <= 4 * refiner.narrowest(starts, stops)
        final[tied] = True
        zones.append(np.array([starts, stops, (starts + stops) / 2])[:, final])
        starts, stops = starts[~final], stops[~final]

        changes = states(starts) != states(stops)
        times = _bisected(states, refiner, starts[changes], stops[changes])
        widths = refiner.clearance(np.tile(times, 2), np.repeat([-1, 1], len(times)))
        before, after = times - widths[: len(times)], times + widths[len(times) :]
        # A switch in a branch that is not selected changes the state, but not the function.
        zones.append(np.array([before, after, times])[:, refiner.may_break(before, after)])
        count += zones[-2].shape[1] + zones[-1].shape[1]

        parts = np.repeat([4, 2], [np.sum(~changes), 2 * len(times)])
        starts, stops = (
            np.r_[starts[~changes], starts[changes], after],
            np.r_[stops[~changes], before, stops[changes]],
        )
        left = starts < stops
        starts, stops = split(starts[left], stops[left], parts[left])
    return np.hstack(zones)


class _States:
    """A number for each time, which changes when any switch of an expression does."""

    def __init__(self, nodes: list[Expr]) -> None:
        self.splines = [expr for expr in nodes if expr.op == "spline"]
        self.switches: list[Expr] = []
        for expr in filter(lambda expr: expr.timed, nodes):
            if expr.op in (*COMPARISONS, "floor", "trunc"):
                self.switches.append(expr)
            if expr.op == "equal":
                self.switches.append(node("less", *expr.args))
            if expr.op == "tan":
                self.switches.append(node("less", node("cos", expr.args[0]), ZERO))
            if direction := algebra.fold_direction(expr):
                self.switches.append(node("less", direction, ZERO))
            if expr.op in ("abs", "div", "pow", "sqrt", "log", "arctan2"):
                self.switches.append(node("less", expr.args[int(expr.op == "div")], ZERO))
        # Whole weights make the sums exact, and random ones keep two changes from cancelling.
        count = len(self.switches) + len(self.splines)
        self.weights = np.random.default_rng(0).integers(1, 2**20, count).astype(float)

    def __call__(self, times: FloatArray) -> FloatArray:
        roots = [*self.switches, *(expr.args[0] for expr in self.splines)]
        found = []
        for some in np.array_split(times, 1 + len(times) * len(roots) // _MOST_VALUES):
            values = evaluate(roots, some)
            for column, expr in enumerate(self.splines, len(self.switches)):
                corners = expr.payload.corners
                values[:, column] = np.searchsorted(corners, values[:, column], side="right")
            found.append(np.nan_to_num(values, nan=0.5, posinf=0.25, neginf=0.75) @ self.weights)
        return np.concatenate(found)


def _bisected(
    states: _States, refiner: Refiner, starts: FloatArray, stops: FloatArray
) -> FloatArray:
    """In each cell, a time at which the state has just changed."""
    first = states(starts)
    # Away from t = 0, this ends on neighbouring floats.
    while (stops - starts > refiner.narrowest(starts, stops) / 4).any():
        middles = starts + (stops - starts) / 2
        same = states(middles) == first
        starts, stops = np.where(same, middles, starts), np.where(same, stops, middles)
    return stops


def _times(zones: FloatArray, corners: FloatArray) -> FloatArray:
    """A time for each run of zones, or its two ends if it is too long to count as a sliver."""
    if not zones.size:
        return np.zeros(0)
    starts, stops, centres = zones[:, np.argsort(zones[0])]
    stops, limit = np.maximum.accumulate(stops), sliver_limit(corners)
    firsts = np.flatnonzero(np.r_[True, starts[1:] > stops[:-1] + limit / 4])
    lasts = np.r_[firsts[1:], len(starts)] - 1
    starts, stops, centres = starts[firsts], stops[lasts], centres[(firsts + lasts) // 2]
    short = np.maximum(stops - centres, centres - starts) < limit
    return np.r_[centres[short], starts[~short], stops[~short]]
