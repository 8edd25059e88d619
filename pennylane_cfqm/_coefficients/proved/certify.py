"""Rigorous enclosures of traced coefficients."""

from functools import lru_cache

import numpy as np

from ..estimated.sampling import fitted_part
from ..expression.evaluate import evaluate
from ..expression.nodes import ONE, Expr, ordered
from ..fits.balls import EPS, absolute
from ..fits.enclosure import Enclosure, Mixture, Part, refusal
from ..fits.table import Cells, Table
from . import algebra
from .refine import Refiner, split
from .splines import smooth_version

_MOST_CELLS = 2**15  # for one function
_MOST_WORK = 2**21  # cells times nodes, for all functions


@lru_cache(maxsize=16)
def enclose(
    expressions: tuple[Expr, ...], start: float, stop: float, breakpoints: tuple[float, ...]
) -> Enclosure:
    """Enclose frozen expressions from ``start`` to a later ``stop``, with sorted breakpoints.

    Raises:
        ValueError: if one is unbounded or not real at some time.
    """
    corners = np.array([start, *breakpoints, stop], dtype=float)
    peeled = algebra.peel(expressions)
    scales = np.array([peeled[expr].scale for expr in expressions], dtype=float)
    if not np.isfinite(scales).all():
        raise refusal("not finite", start)
    ulps = {ONE: 0}
    for _, core, count in (peeled[expr] for expr in expressions):
        ulps[core] = max(ulps.get(core, 0), count)
    numbers = {core: number for number, core in enumerate(ulps)}
    shapes = np.array([numbers[peeled[expr].core] for expr in expressions], dtype=int)

    functions, mixture = _shared_terms(ulps, peeled) or (
        list(ulps)[1:],
        Mixture(EPS * np.array(list(ulps.values()))),
    )
    graphs = [ordered([algebra.tamed(function)]) for function in functions]
    work = sum(expr.timed for nodes in graphs for expr in nodes)
    budget = int(np.clip(_MOST_WORK // max(work, 1), 1024, _MOST_CELLS))
    found = zip(functions, graphs, algebra.degrees(functions), strict=True)
    with np.errstate(all="ignore"):
        parts = [_part(function, nodes, d, corners, budget) for function, nodes, d in found]
    return Enclosure(scales, shapes, parts, mixture, corners)


def _shared_terms(
    ulps: dict[Expr, int], peeled: dict[Expr, algebra.Peeled]
) -> tuple[list[Expr], Mixture] | None:
    """The few terms that many shapes are sums of, as h + d·E(t) in a molecule, if there are any."""
    if len(ulps) <= 8:
        return None
    sums = [found for core in ulps if (found := algebra.as_sum(core, peeled, 256))]
    terms = {term: i for i, term in enumerate(dict.fromkeys(t for s in sums for t in s.weights))}
    if len(sums) < len(ulps) or 2 * len(terms) > len(ulps):
        return None
    weights, gross = np.zeros((2, len(terms), len(ulps)))
    for shape, found in enumerate(sums):
        rows = [terms[term] for term in found.weights]
        weights[rows, shape] = list(found.weights.values())
        gross[rows, shape] = list(found.gross.values())
    counts = np.array([found.ulps for found in sums]) + list(ulps.values())
    gross[:, 1:] *= 1 + (counts[1:] + len(terms)) * EPS
    return list(terms)[1:], Mixture(EPS * counts * gross, weights, gross)


def _part(function: Expr, nodes: list[Expr], degree: int, corners: np.ndarray, budget: int) -> Part:
    def values(times: np.ndarray) -> np.ndarray:
        return evaluate([function], times)

    refiner = Refiner(nodes, corners)
    cells = refiner.cells(budget)
    if not np.isfinite(cells.hi[0] - cells.lo[0]).all():
        _check_bounded(refiner, cells)
        # The cells still show where the pulses are, and where cancellation spoils the values.
        centres = (cells.starts + cells.stops) / 2
        errors = np.where(np.isnan(cells.error), np.inf, cells.error)

        def noise(times: np.ndarray) -> np.ndarray:
            return errors[np.searchsorted(cells.starts[1:], times, side="right")]

        return fitted_part(values, noise, corners, centres[np.isfinite(errors)])
    tables = [Table(cells, corners)]
    if any(smooth_version(expr.payload) for expr in nodes if expr.op == "spline"):
        cells = Refiner(nodes, corners, smoothed=True).cells(budget // 4)
        if np.isfinite(cells.hi[0] - cells.lo[0]).all():
            tables.append(Table(cells, corners))
    return Part(tables, values, int(degree), True)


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
