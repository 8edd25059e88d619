"""Grids whose steps are short where H is hard and long where it is easy.

Everything here is a search. Only ``StepJudge.errors`` on a whole grid decides that it is valid.
"""

import math
from typing import NamedTuple

import numpy as np

from .._bounds.common import MARGIN
from .._bounds.judge import Errors, Judge, StepJudge
from .._common.types import FloatArray
from .._reading.edges import COINCIDENT, steps_per_piece
from .search import fewest_equal_steps, rounding_floor

# Past this many, steps are equal: a list of their edges would be too long to bound and to store.
MAX_STEPS = 1_000_000
# A step's error above this is too near the ceiling to follow the scheme's order.
SATURATED = 0.5
# Once rounding takes this share of the error, the errors of steps follow no order.
FLOOR_SHARE = 0.1
# There the bound is so flat that the steps are only found to within this share.
FLOOR_LEEWAY = 0.05
# A grid settles in two or three rounds, unless it has to close in on a narrow pulse.
ROUNDS = 8
# A repair halves the steps at a jump. Some fifty halvings reach rounding, at each of a few.
MAX_REPAIRS = 200
# Equal steps are kept unless fitted ones lessen the error by this share.
LEAST_GAIN = 0.02


class Demand(NamedTuple):
    """How many steps each step of a grid should become, if errors follow the scheme's order."""

    edges: FloatArray
    needs: FloatArray
    # The steps that meet the error in all, if they are fitted to the needs, and if they are equal.
    uneven: float
    equal: float
    # Whether some step is so long that its error says only that it needs to be cut.
    saturated: bool
    # Whether the grid is near enough to what it asks for that the two counts can be believed.
    settled: bool
    # Whether rounding takes so much of the error that no order holds.
    at_floor: bool

    @classmethod
    def like(cls, edges: FloatArray) -> "Demand":
        """The demand for steps that are spaced as these are."""
        steps = len(edges) - 1
        return cls(edges, np.ones(steps), steps, math.inf, False, True, False)


def demand_of(
    judge: StepJudge, edges: FloatArray, errors: Errors, error: float, enough: float = math.inf
) -> Demand:
    """The total is least, for a given count, when all steps have the same error.

    A count far over ``enough`` is of no use, so it is not asked whether rounding would allow it.
    """
    order, shares = judge.order, np.diff(edges) / (edges[-1] - edges[0])
    floor = _floor(errors, shares)
    left = max(error - floor.sum(), error / 2)
    # The paper's bound has no ceiling, and is infinite for long steps.
    each = (np.repeat(errors.rows, errors.counts) - floor).clip(0, max(2 * MARGIN, error))
    if error > 1.001 * judge.ceiling:
        each[:] = 0
    roots = (each / left) ** (1 / (order + 1))
    needs = roots * roots.sum() ** (1 / order)
    saturated = each > SATURATED
    needs[saturated] = np.maximum(needs[saturated], 4)
    equal = max((each / left / shares**order).sum() ** (1 / order), judge.least_steps)
    # A step with no error says nothing of how far it may grow.
    padded = np.maximum(needs, 0.25 * min(needs.mean(), 1) + 1e-12)
    count = np.maximum(np.diff(_levels(judge, edges, padded)[1]), 1).sum()
    typical = np.mean(needs[needs >= np.median(needs)])
    settled = not saturated.any() and needs.max() < 2.5 * max(typical, 1)
    # Near the floor only a search over equal steps is reliable. Where those are far dearer, as for
    # a pulse, they are the last resort.
    share = 0.5 if equal > 3 * count else FLOOR_SHARE / 2
    near_floor = floor.sum() > FLOOR_SHARE * error and count < 1.5 * enough
    at_floor = near_floor and rounding_floor(judge)[0] > share * error
    return Demand(
        edges, padded, float(count), float(equal), bool(saturated.any()), settled, at_floor
    )


def _floor(errors: Errors, shares: FloatArray) -> FloatArray:
    """The part of each step's error that shorter steps would not lessen.

    That is rounding, and a remainder of its size. At a jump, though, rounding can pick the wrong
    side, and that does shrink with the step, so none counts for much more than the usual rate.
    """
    rounding = errors.parts["rounding"]
    floor = np.repeat(rounding + np.minimum(errors.parts["remainder"], 3 * rounding), errors.counts)
    usual = np.quantile(floor / shares, 0.5, weights=shares, method="inverted_cdf")
    return np.minimum(floor, 16 * usual * shares)


def _levels(judge: Judge, edges: FloatArray, needs: FloatArray) -> tuple[FloatArray, ...]:
    """The steps needed up to each edge, and up to each end of a piece."""
    levels = np.r_[0, np.cumsum(needs)]
    sign = np.sign(edges[-1] - edges[0])
    return levels, np.interp(sign * judge.corners, sign * edges, levels)


def regrid(judge: Judge, demand: Demand, steps: int) -> FloatArray:
    """That many steps, each with an equal share of what the old steps of its piece need."""
    old = demand.edges
    levels, corners = _levels(judge, old, demand.needs)
    counts = steps_per_piece(corners, steps)
    firsts = np.r_[0, np.cumsum(counts)]
    edges = np.interp(np.interp(np.arange(firsts[-1] + 1), firsts, corners), levels, old)
    edges[firsts] = judge.corners
    # Steps that rounding cannot tell apart become one, and the breakpoints stay.
    apart = np.abs(np.diff(edges)) > 4 * COINCIDENT * np.abs(edges).max()
    keep = np.r_[True, apart[:-1] & apart[1:], True]
    keep[firsts] = True
    return edges[keep]


def survey(judge: StepJudge, edges: FloatArray, error: float, enough: float) -> Demand:
    """Refit the grid with quick bounds until it settles, or plainly needs over ``enough`` steps."""
    for _ in range(3 * ROUNDS):
        demand = demand_of(judge, edges, judge.errors(edges, quick=True), error, enough)
        steps = len(edges) - 1
        if demand.at_floor:
            equal = fewest_equal_steps(judge, error, quick=True)
            return demand._replace(uneven=equal, equal=equal, saturated=False)
        close = abs(demand.uneven - steps) <= max(1, 0.25 * steps)
        hopeless = min(steps, demand.uneven) >= enough
        # Many steps follow their order well, so the count can be left to that.
        plenty = min(steps, demand.uneven) >= min(judge.single_steps, judge.most_steps)
        if (demand.settled and (close or hopeless)) or plenty or (hopeless and steps > 4 * enough):
            break
        steps = min(math.ceil(demand.uneven), 16 * steps, judge.single_steps, judge.most_steps)
        edges = regrid(judge, demand, steps)
    return demand


def best_grid(
    judge: StepJudge, demand: Demand, error: float, leeway: float
) -> tuple[int | FloatArray, Errors]:
    """A count of equal steps, or edges if they are fewer, and the errors that prove it valid.

    It may have the share ``leeway`` more steps than it needs, which saves bounds in full.
    """
    best: tuple[int | FloatArray, Errors] | None = None
    fewest, least, spare = math.inf, judge.least_steps, 1 + leeway / 2
    # The most steps that have failed, with equal lengths and with fitted ones.
    failed_equal = failed_fitted = least - 1
    for _ in range(ROUNDS):
        equal = max(math.ceil(spare * demand.equal), failed_equal + 1)
        fitted = max(math.ceil(spare * demand.uneven), failed_fitted + 1)
        is_equal, steps = equal <= fitted, min(equal, fitted)
        if (
            steps >= fewest * (1 - leeway)
            or steps > min(MAX_STEPS, judge.most_steps)
            or demand.at_floor
        ):
            break
        edges = judge.equal_edges(steps) if is_equal else regrid(judge, demand, steps)
        errors = judge.errors(edges)
        demand = demand_of(judge, edges, errors, error)
        if not judge.result(errors) <= error:
            if is_equal:
                failed_equal = steps
                continue
            if not _is_ragged(errors):
                failed_fitted = steps
                continue
            edges, errors = _repaired(judge, edges, errors, error)
        if judge.result(errors) <= error and len(edges) - 1 < fewest:
            best, fewest = (steps if is_equal else edges, errors), len(edges) - 1
    if best is None:
        steps = fewest_equal_steps(judge, error, leeway=FLOOR_LEEWAY if demand.at_floor else leeway)
        return steps, judge.errors(steps)
    if isinstance(best[0], np.ndarray) and _is_ragged(best[1]):
        return _thinned(judge, best[0], best[1], error)
    return best


def _is_ragged(errors: Errors) -> bool:
    """Whether single steps stand out, as beside a pulse or at a jump, where no order holds."""
    return bool(errors.counts.max() == 1 and errors.rows.max() > 3 * errors.rows.mean())


def _repaired(
    judge: StepJudge, edges: FloatArray, errors: Errors, error: float
) -> tuple[FloatArray, Errors]:
    """Halve the worst steps until the error is met."""
    each = errors.rows
    shortest = 8 * COINCIDENT * np.abs(edges).max()
    for _ in range(MAX_REPAIRS):
        if (excess := each.sum() - 0.99 * error) <= 0:
            break
        worst = np.argsort(-each, kind="stable")
        worst = worst[: np.searchsorted(np.cumsum(each[worst]), excess) + 1]
        worst = np.sort(worst[each[worst] >= each.max() / 4])
        if np.abs(np.diff(edges)[worst]).min() < shortest:
            break
        middles = (edges[worst] + edges[worst + 1]) / 2
        starts, stops = np.r_[edges[worst], middles], np.r_[middles, edges[worst + 1]]
        first, second = np.split(judge.single(starts, stops, len(each), False).rows, 2)
        each[worst] = first
        edges, each = np.insert(edges, worst + 1, middles), np.insert(each, worst + 1, second)
    return edges, judge.errors(edges)


def _thinned(
    judge: StepJudge, edges: FloatArray, errors: Errors, error: float
) -> tuple[FloatArray, Errors]:
    """Join neighbouring steps, the cheapest first, while the error is still met."""
    each, thinned = errors.rows, edges
    for _ in range(2 * ROUNDS):
        slack = 0.99 * error - each.sum()
        inner = np.flatnonzero(~np.isin(thinned, judge.corners))
        inner = inner[each[inner - 1] + each[inner] < slack]
        if not len(inner):
            break
        joined = judge.single(thinned[inner - 1], thinned[inner + 1], len(each), False).rows
        costs = joined - each[inner - 1] - each[inner]
        removed: set[int] = set()
        for index in np.argsort(costs, kind="stable"):
            edge = inner[index]
            if costs[index] <= slack and not removed & {edge - 1, edge + 1}:
                slack -= costs[index]
                removed.add(edge)
                each[edge - 1] = joined[index]
        if not removed:
            break
        thinned, each = np.delete(thinned, sorted(removed)), np.delete(each, sorted(removed))
    if len(thinned) < len(edges) and judge.result(after := judge.errors(thinned)) <= error:
        return thinned, after
    return edges, errors


def least_error_grid(
    judge: StepJudge, steps: int, demand: Demand | None, quick: bool
) -> tuple[int | FloatArray, Errors, Demand | None]:
    """So many steps, equal or fitted, whichever has the less error; and what they ask for."""
    grid: int | FloatArray = steps
    errors = judge.errors(steps, quick=True)
    if steps <= MAX_STEPS:
        latest, edges = errors, judge.equal_edges(steps)
        for attempt in range(ROUNDS):
            if attempt > 0 or demand is None:
                demand = demand_of(judge, edges, latest, min(latest.total, 1) or 1, enough=0)
            edges = regrid(judge, demand, steps)
            previous, latest = latest, judge.errors(edges, quick=True)
            if latest.total < (1 - LEAST_GAIN) * errors.total:
                grid, errors = edges, latest
            if attempt > 0 and not demand.saturated and latest.total > 0.9 * previous.total:
                break
    return grid, errors if quick else judge.errors(grid), demand
