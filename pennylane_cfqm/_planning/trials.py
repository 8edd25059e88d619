"""The fewest steps by simulation, whose bound rises and falls with the steps."""

import math
from functools import cache, partial

from .._bounds.whole import WholeJudge
from .._common.error_bound import ErrorBound
from .._common.progress import advance
from .._common.types import FloatArray
from .repeated import Repeated
from .request import Request
from .search import ESTIMATE_LEEWAY, OutOfReachError, fewest_steps
from .spacing import Demand, regrid

# Where the allowances for rounding take this share of the error, an a priori bound does better.
FLOOR_SHARE = 0.3
# A trial takes a time in step with its count, so no trial overshoots by more than this factor.
GROWTH = 3
# The finer neighbours that must meet the error too, as further steps and as factors. The error of
# an expectation value can pass through 0 slowly, so it needs distant ones.
NEAR_NEIGHBOURS = (1, 2, 3)
FAR_NEIGHBOURS = (1.1, 1.25, 1.5, 2.0)
# Below a count that meets the error, a smaller one may meet it again. They are tried until this
# many in a row miss it by this factor, up to a number and to a time that is computed from sizes.
SCAN_MISSES, SCAN_FACTOR = 3, 2.0
SCAN_TRIALS, SCAN_SECONDS = 40, 2.0
# The share of the count between two such trials, if that is more than one step.
SCAN_STRIDE = 0.004


class FloorError(OutOfReachError):
    """The simulation's own rounding, or its limit on the steps, keeps it from the error."""

    def __str__(self) -> str:
        return (
            f"error={self.error:.3g} is out of reach of method='simulation': it takes more steps "
            "than can be simulated, or their rounding is too large. Use method='commutator'."
        )


class Trials:
    """The simulated bounds of one layout, by steps. They are equal, or follow ``demand``."""

    def __init__(self, judge: WholeJudge, request: Request, demand: Demand | None = None) -> None:
        self.judge, self.request, self.demand = judge, request, demand
        self.quick = cache(partial(self.bound, quick=True))

    def grid(self, steps: int) -> int | FloatArray:
        return steps if self.demand is None else regrid(self.judge, self.demand, steps)

    def bound(self, steps: int, quick: bool = False) -> ErrorBound:
        advance(steps)
        grid = self.grid(steps)
        if self.request.repetition is None:
            return self.judge.bound(grid, quick)
        edges = self.judge.equal_edges(grid) if isinstance(grid, int) else grid
        repeated = Repeated(edges, *self.request.repetition)
        return self.judge.repeated(edges, repeated.repeats, repeated.tail, quick)

    def steady(self, steps: int, error: float, thorough: bool) -> float:
        """The largest bound of this count and its finer neighbours, or the first over ``error``."""
        worst = 0.0
        for count in [steps, *self._neighbours(steps, thorough)]:
            if worst <= error and count <= self.judge.most_steps:
                worst = max(worst, self.quick(count))
        return worst

    def estimate(self, error: float, guess: int | None = None) -> int:
        """About the fewest steps that meet the error."""
        return self._crossing(error, guess, thorough=False)

    def fewest(self, error: float, guess: int | None = None) -> tuple[int, ErrorBound]:
        """The fewest steps that are found to meet the error, and their bound in full."""
        aim, steps = error, guess or self.estimate(error)
        while True:
            steps = self._scanned(self._crossing(aim, steps, thorough=True), aim)
            if (bound := self.bound(steps)) <= error:
                return steps, bound
            # A quick bound is a little low, and by about the same share at the next counts.
            aim = 0.999 * min(aim, error * self.quick(steps) / bound)
            if not aim > error / 100:
                raise FloorError(error, bound)

    def _neighbours(self, steps: int, thorough: bool) -> list[int]:
        target = self.request.target
        if target is None or not (thorough or target.observables):
            return []
        near = [steps + more for more in NEAR_NEIGHBOURS]
        far = [math.ceil(steps * factor) for factor in FAR_NEIGHBOURS if target.observables]
        return [*near, *far] if thorough else [max(near[0], far[1])]

    def _crossing(self, error: float, guess: int | None, thorough: bool) -> int:
        judge = self.judge

        def bound(steps: int) -> float:
            value = self.steady(steps, error, thorough)
            # Rounding only grows with the steps.
            if value > error and self.quick(steps).parts.get("rounding", 0) > FLOOR_SHARE * error:
                raise FloorError(error, value)
            return value

        steps = fewest_steps(
            bound,
            error,
            judge.order,
            judge.least_steps,
            judge.most_steps,
            guess=guess,
            leeway=0 if thorough else ESTIMATE_LEEWAY,
            growth=GROWTH,
        )
        if steps is None:
            raise FloorError(error, judge.ceiling)
        return steps

    def _scanned(self, steps: int, error: float) -> int:
        """The least count below this one that meets the error too, if any is found."""
        if self.request.target and self.request.target.observables:
            return steps  # It could only be luck.
        trials = min(int(SCAN_SECONDS / (steps * self.judge.quick_seconds)), SCAN_TRIALS)
        stride, misses, best = max(round(SCAN_STRIDE * steps), 1), 0, steps
        for count in range(steps - 1, self.judge.least_steps - 1, -stride)[:trials]:
            value = self.steady(count, error, thorough=True)
            best = count if value <= error else best
            misses = misses + 1 if value > SCAN_FACTOR * error else 0
            if misses == SCAN_MISSES:
                break
        while best > self.judge.least_steps and self.steady(best - 1, error, True) <= error:
            best -= 1
        return best
