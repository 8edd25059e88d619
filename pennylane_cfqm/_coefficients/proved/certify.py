"""Rigorous enclosures of traced coefficients."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common.types import FloatArray
from ..expression.evaluate import evaluate
from ..expression.nodes import Expr
from ..fits.enclosure import Part, refusal
from ..fits.numerics import EPS, MAX_JUMPS
from ..fits.table import Cells, Table, sliver_limit
from . import algebra
from .balls import absolute, magnitude
from .refine import INSIDE, Refiner, split
from .splines import smooth_version
from .waves import WAVES_PER_NODE

# Cells for one function, which take 10 MB, and cells times nodes for all, which take seconds.
_LEAST_CELLS, _MOST_CELLS, _MOST_WORK = 2**10, 2**15, 2**21
_POOR = 1e-9  # an uncertainty above this share of a function is not put down to rounding


class Unproved(NamedTuple):
    """A function whose balls stay unbounded, though it shows no pole.

    Its cells still show where the pulses are, and where cancellation spoils the values.
    """

    values: Callable[[FloatArray], FloatArray]
    rounding: Callable[[FloatArray], FloatArray]  # bounds the error of the values at some times
    probes: FloatArray  # times that are dense where the function changes quickly


def certify(functions: list[Expr], corners: FloatArray) -> list[Part | Unproved]:
    """Tables of bounds on each function, between the first and the last of the ``corners``.

    Raises:
        ValueError: if one is unbounded or not real at some time.
    """
    graphs = [algebra.prepared(function) for function in functions]
    work = sum(expr.timed for nodes in graphs for expr in nodes)
    sums = [expr.payload for nodes in graphs for expr in nodes if expr.op == "waves"]
    work += sum(waves.count // WAVES_PER_NODE for waves in sums)
    budget = int(np.clip(_MOST_WORK // max(work, 1), _LEAST_CELLS, _MOST_CELLS))
    found = zip(functions, graphs, algebra.degrees(functions).tolist(), strict=True)
    return [_part(function, nodes, degree, corners, budget) for function, nodes, degree in found]


def _part(
    function: Expr, nodes: list[Expr], degree: int, corners: FloatArray, budget: int
) -> Part | Unproved:
    def values(times: FloatArray) -> FloatArray:
        return evaluate([function], times)

    refiner = Refiner(nodes, corners, degree=degree)
    cells = refiner.cells(budget)
    if not np.isfinite(cells.hi[0] - cells.lo[0]).all():
        _check_bounded(refiner, cells)
        centres = (cells.starts + cells.stops) / 2
        errors = np.where(np.isnan(cells.error), np.inf, cells.error)

        def rounding(times: FloatArray) -> FloatArray:
            return errors[np.searchsorted(cells.starts[1:], times, side="right")]

        return Unproved(values, rounding, centres[np.isfinite(errors)])
    tables, shortfall = [Table(cells, corners)], _shortfall(refiner, cells)
    if any(smooth_version(expr.payload) for expr in nodes if expr.op == "spline"):
        cells = Refiner(nodes, corners, smoothed=True).cells(budget // 4)
        if np.isfinite(cells.hi[0] - cells.lo[0]).all():
            tables.append(Table(cells, corners))
    return Part(tables, values, degree, True, shortfall)


def _shortfall(refiner: Refiner, cells: Cells) -> str | None:
    """Why no step, however short, would be followed to rounding on some of the cells."""
    wide = cells.stops - cells.starts > 64 * sliver_limit(refiner.corners)
    size = magnitude(cells.lo[0], cells.hi[0]).max()
    poor = np.flatnonzero(wide & (cells.error > _POOR * size))
    if not refiner.capped or not len(poor):
        return None
    worst = poor[np.argmax((cells.error * (cells.stops - cells.starts))[poor])]
    time = cells.starts[[worst]] + INSIDE[0] * (cells.stops - cells.starts)[worst]
    if refiner.may_break(time, time)[0]:
        return (
            f"Near t = {time[0]:.6g}, a comparison or a floor in a coefficient is tied within "
            "rounding for a while, so that either branch may be taken. Move its threshold off the "
            "tie, as in floor(x + 1e-9)."
        )
    if np.isinf(cells.hi[1, worst]):
        return (
            f"A coefficient jumps too often, as near t = {time[0]:.6g}. plan and "
            f"CFQMEvolution(error=) find up to {MAX_JUMPS:,} jumps. Give them as breakpoints, or "
            "evolve over a shorter time."
        )
    return (
        f"A coefficient changes too quickly, as near t = {time[0]:.6g}, for the work that its "
        "enclosure may take. Evolve over a shorter time, or write it with less cancellation."
    )


def _check_bounded(refiner: Refiner, cells: Cells) -> None:
    """Refuse a function that is not real or has a pole, but not one whose balls are just wide."""
    undefined = np.flatnonzero(np.isnan(cells.lo[0]))
    if len(undefined):
        raise refusal("not a real number", (cells.starts + cells.stops)[undefined[0]] / 2)
    huge = np.flatnonzero(absolute(cells.lo[0], cells.hi[0])[0] > 1e300)
    if len(huge):
        raise refusal("not finite", cells.stops[huge[0]])
    unbounded = ~np.isfinite(cells.hi[0] - cells.lo[0])
    runs = np.flatnonzero(unbounded & ~np.r_[False, unbounded[:-1]])
    for index in runs[:8]:
        cell = cells.chosen(np.array([index]))
        while len(cell.starts) and cell.stops - cell.starts > 16 * refiner.narrowest(*cell[:2]):
            cell = refiner.enclose(*split(cell.starts, cell.stops, np.array([16])))
            cell = cell.chosen(np.flatnonzero(~np.isfinite(cell.hi[0] - cell.lo[0]))[:1])
        if len(cell.starts) and _diverges(refiner, cell):
            time = cell.starts[0]
            raise refusal("unbounded", 0.0 if abs(time) < 64 * EPS * refiner.span else time)


def _diverges(refiner: Refiner, cell: Cells) -> bool:
    """Whether the values provably keep changing on the way to a cell, as a logarithm's do."""
    for side in (-1, 1):
        times = cell.starts + side * refiner.narrowest(*cell[:2]) * 32.0 ** np.arange(2, 5)
        if np.all((refiner.corners[0] <= times) & (times <= refiner.corners[-1])):
            at = refiner.enclose(times, times)
            lo, hi = at.lo[0], at.hi[0]
            near, far = max(lo[0] - hi[1], lo[1] - hi[0]), max(hi[1] - lo[2], hi[2] - lo[1])
            if near > 0.8 * far:
                return True
    return False
