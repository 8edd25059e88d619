"""Periodic drives: a block of periods is planned and bounded, and then repeated.

docs/planning.md derives the bound. Nothing here encloses H beyond the first block.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .._bounds.by_simulation import simulator_of
from .._bounds.judges import judge_of
from .._circuit.compile import MAX_DATA
from .._circuit.layers.words import WordLayout
from .._circuit.layout import Layout
from .._coefficients.proved.period import find_period
from .._common.error_bound import ErrorBound
from .._common.types import FloatArray
from .._reading.edges import as_raw_corners, equal_edges, starts_and_lengths
from .._reading.problem import Problem
from .angles import angle_distance
from .candidates import families, schemes_for, with_scheme
from .dropping import dropped_error, without
from .outcome import Outcome, best_outcome, completed
from .repeated import Repeated, shortest_block
from .request import Request
from .search import OutOfReachError
from .setting import setting_of
from .stepwise import StepwiseSearch
from .trials import FloorError

# A block has about this many steps of order 4. A whole number of them then wastes 2%, or 4% at
# higher orders.
BLOCK_STEPS = 32
# With fewer blocks than this, the whole interval is planned about as quickly.
LEAST_REPEATS = 4
# The share of the error that is kept for the rounding in later blocks, in the first try and then
# in the second.
RESERVES = (0.002, 0.3)
# The coefficient values of later blocks that are compared at once.
CHUNK = 2**21
# Another framework may round the coefficients by as much again as NumPy does, either way.
ROUNDINGS = 3


@dataclass(frozen=True)
class Periodicity:
    """H repeats after ``length``, but for a ``drift`` that bounds ∫‖H − its periodic copy‖."""

    problem: Problem
    length: float
    drift: float

    @classmethod
    def of(cls, problem: Problem) -> "Periodicity | None":
        expressions = problem.hamiltonian.expressions
        if expressions is None or problem.is_empty:
            return None
        period = find_period(expressions, *sorted((problem.start, problem.stop)))
        return None if period is None else cls(problem, period.length, float(period.drift.sum()))

    @property
    def count(self) -> float:
        """The periods in the interval, less a hair so that rounding adds none."""
        return abs(self.problem.stop - self.problem.start) / self.length * (1 - 1e-12)

    def block(self, periods: int) -> Problem:
        """The problem of the first so many periods."""
        start, stop = self.problem.start, self.problem.stop
        return self.until(start + math.copysign(periods * self.length, stop - start))

    def until(self, end: float) -> Problem:
        corners = self.problem.corners
        return replace(self.problem, raw_corners=np.r_[corners[0], end, corners[1:-1]])


def repeated_outcome(problem: Problem, request: Request) -> Outcome | None:
    """The plan that repeats a block, or None if the whole interval has to be planned."""
    periodic = Periodicity.of(problem)
    if periodic is None or periodic.count < LEAST_REPEATS - 1:
        return None
    if request.method == "simulation":
        simulator = simulator_of(setting_of(periodic.block(1).with_jumps()), request.target)
        if not simulator.repeats_cheaply:
            return None
    try:
        periods = _block_periods(periodic, request)
        for reserve in RESERVES if periods else ():
            outcome = _repeating(periodic, periods, request, reserve)
            if outcome is None or request.error is None or outcome.bound <= request.error:
                return outcome
    except FloorError:
        raise
    except OutOfReachError:
        pass  # The refusal is to speak of the whole interval.
    return None


def bound_if_repeated(
    problem: Problem, layout: Layout, edges: FloatArray, method: str
) -> ErrorBound | None:
    """The bound of a grid that repeats with H, as a periodic plan's does."""
    periodic = Periodicity.of(problem) if isinstance(layout, WordLayout) else None
    grid = periodic and shortest_block(edges, periodic.length)
    if not periodic or not grid or grid.repeats < LEAST_REPEATS - 1:
        return None
    return _bound(periodic, layout, grid, method, edges)


def _block_periods(periodic: Periodicity, request: Request) -> int:
    """The periods for a block, or 0 if a block would be much of the interval."""
    periods = 1
    while periods * (LEAST_REPEATS - 1) < periodic.count:
        steps = _rough_steps(periodic, periods, request)
        if steps >= BLOCK_STEPS / 2:
            # A last block that is cut short is allowed as much error, or budget, as a whole one.
            longer = range(periods, 2 * periods if steps < 2 * BLOCK_STEPS else periods + 1)
            return min(longer[:1000], key=lambda n: n * math.ceil(periodic.count / n))
        periods = math.ceil(periods * BLOCK_STEPS / max(steps, 1))
    return 0


def _rough_steps(periodic: Periodicity, periods: int, request: Request) -> float:
    """The steps for a block of so many periods, with the first layout that would be compared."""
    block = periodic.block(periods).with_jumps()
    setting, share = setting_of(block), periods / periodic.count
    family = families(block, setting, request)[0]
    layout = next(
        layout for scheme in schemes_for(family, request) for layout in with_scheme(family, scheme)
    )
    if request.cost.steps_at(layout, 1) is None:
        return math.inf  # Steps are free, so none is wasted.
    if request.error is None:
        assert request.budget is not None
        return (request.cost.steps_at(layout, request.budget) or 0) * share
    rough = replace(request.a_priori, error=request.error / request.scale * share)
    return StepwiseSearch(setting, rough).estimate(layout, None).steps


def _repeating(
    periodic: Periodicity, periods: int, request: Request, reserve: float
) -> Outcome | None:
    problem, block = periodic.problem, periodic.block(periods)
    blocks = math.ceil(periodic.count / periods)
    error = request.error and request.error * (1 - reserve) - 2 * request.scale * periodic.drift
    if error is not None and error <= 0:
        return None
    budget = request.budget and request.budget / blocks
    simulating = request.method == "simulation"
    if simulating:
        share = replace(request, error=error, repetition=(periodic.length, problem.stop))
    else:
        share = replace(request, error=error and error / blocks)
    outcome = best_outcome(block, replace(share, budget=budget))
    chosen = outcome.chosen
    edges = chosen.grid
    if isinstance(edges, int):
        if edges > CHUNK:
            return None
        edges = equal_edges(as_raw_corners(block.corners), edges)
    assert isinstance(edges, np.ndarray)
    # As error_bound would find it.
    shortest = None if simulating else shortest_block(edges, periodic.length)
    grid = Repeated(shortest.block if shortest else edges, periodic.length, problem.stop)
    if (
        request.budget is not None
        and request.cost.count(chosen.layout, grid.steps) > request.budget
    ):
        return None
    breakpoints = problem.corners[1:-1]
    buildable = chosen.layout.entries(grid.steps) <= MAX_DATA
    all_edges = grid.edges(breakpoints) if buildable else None
    if len(breakpoints) and (all_edges is None or not np.isin(breakpoints, all_edges).all()):
        return None
    periodic = replace(periodic, problem=replace(problem, dropped=outcome.dropped))
    if simulating:
        lost = _drift(periodic, block, grid) + _later_angles(block, chosen.layout, grid, all_edges)
        parts = outcome.bound.parts | {"repetition": request.scale * lost}
        bound = ErrorBound(parts, outcome.bound.certified)
    else:
        bound = _bound(periodic, chosen.layout, grid, request.method, all_edges)
        bound = completed(bound, 0, request.scale)
    rivals = (
        replace(option, steps=option.steps * periodic.count / periods, grid=None, bound=None)
        for option in outcome.options[1:]
    )
    chosen = replace(chosen, steps=grid.steps, grid=grid, bound=bound)
    return replace(outcome, options=(chosen, *rivals))


def _bound(
    periodic: Periodicity, layout: Layout, grid: Repeated, method: str, edges: FloatArray | None
) -> ErrorBound:
    """``edges`` are those of the whole circuit, unless it is too long to build."""
    block = periodic.until(grid.block[-1]).with_jumps(among=grid.block)
    whole = setting_of(block)
    judge = judge_of(without(whole, block.dropped), layout, method)
    one = judge.bound(grid.block)
    parts = {name: grid.repeats * part for name, part in one.parts.items()}
    if (tail := grid.tail) is not None:
        last = judge.result(judge.single(tail[:-1], tail[1:], len(grid.block) - 1, quick=False))
        parts = {name: part + last.parts.get(name, 0) for name, part in parts.items()}
    if block.dropped:
        parts["dropped"] = (grid.repeats + (tail is not None)) * dropped_error(whole, block.dropped)
    parts["repetition"] = _drift(periodic, block, grid) + _later_angles(block, layout, grid, edges)
    total = sum(parts.values())
    # Scaled down to just over the ceiling, which no error passes.
    shrink = judge.ceiling * (1 + 1e-9) / total if judge.ceiling < total < math.inf else 1
    return ErrorBound({name: part * shrink for name, part in parts.items()}, one.certified)


def _drift(periodic: Periodicity, block: Problem, grid: Repeated) -> float:
    """How far the exact propagator is from that of the first block, repeated, and the tail."""
    problem, blocks = periodic.problem, grid.repeats + 1
    # The periodic copy is made of the period at the lower end, and the block drifts from it too.
    own = periodic.drift
    if grid.span > 0 and grid.periods == 1:
        own = 0.0
    elif grid.span > 0 and (first := Periodicity.of(block)) and first.length == periodic.length:
        own = min(own, first.drift)
    # The ends of the block and of the tail are rounded, so the pieces miss or repeat slivers.
    start, span = Fraction(problem.start), Fraction(periodic.length) * grid.periods
    end = start if grid.tail is None else Fraction(grid.tail[-1])
    slivers = blocks * abs(abs(Fraction(grid.block[-1]) - start) - span) + abs(
        abs(Fraction(problem.stop) - start) - grid.repeats * span - abs(end - start)
    )
    return periodic.drift + blocks * own + 2 * float(slivers) * _peak(block)


def _peak(block: Problem) -> float:
    """Bounds the Pauli 1-norm of H."""
    enclosure = setting_of(block).enclosure
    starts, stops = enclosure.cells[:-1], enclosure.cells[1:]
    fit = enclosure.envelopes(starts, stops, stops - starts, 0)
    sizes = (fit.coefficients[:, 0] + fit.remainder).max(axis=0)
    return float(np.abs(enclosure.scales) @ sizes[enclosure.shapes])


def _later_angles(
    block: Problem, layout: Layout, grid: Repeated, edges: FloatArray | None
) -> float:
    """How far the circuit is from its first block, repeated. Pairs repeat their very matrices,
    but words are evaluated at every step, so that the grid alone rebuilds them."""
    if edges is None or not isinstance(layout, WordLayout):
        return 0.0
    drive, length = setting_of(block).drive, len(grid.block) - 1

    def data(edges: FloatArray) -> FloatArray:
        return layout.data(drive, *starts_and_lengths(edges))

    first, end = data(grid.block), grid.repeats * length
    gaps, sizes = np.zeros(first.shape[1:]), np.abs(first).sum(axis=0) * (grid.repeats + 1)
    stride = length * max(CHUNK // max(first.size, 1), 1)
    for start in range(0, end, stride):
        later = data(edges[start : min(start + stride, end) + 1])
        gaps += np.abs(later.reshape(len(later) // length, *first.shape) - first).sum(axis=(0, 1))
    if grid.tail is not None:
        gaps += np.abs(data(edges[end:]) - data(grid.tail)).sum(axis=0)
    return angle_distance(layout, ROUNDINGS * gaps, sizes, grid.steps)
