"""The one search for the fewest steps that meet an error, whoever judges it."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

from .._bounds.judge import Judge

# An error below this may be out of reach, which is quicker to ask than to find out by searching.
# Pairs round by some 1e-12 each in every step.
NEAR_ROUNDING, NEAR_GROWING_ROUNDING = 1e-10, 1e-6
# Their floor is found from estimates, which can be too low by up to this factor.
FLOOR_MARGIN = 1.3
# An estimate is good to about this share of the steps, so its search stops there.
ESTIMATE_LEEWAY = 0.02


class OutOfReachError(ValueError):
    """No number of steps brings the bound down to the error.

    ``shortfall`` is the enclosure's. Without one, rounding is the cause.
    """

    def __init__(self, error: float, least: float, shortfall: str | None = None) -> None:
        super().__init__(error, least, shortfall)  # Pickle rebuilds an exception from these.
        self.error, self.least, self.shortfall = error, least, shortfall

    def __str__(self) -> str:
        refusal, least = f"error={self.error:.3g} is out of reach", self.least * 1.01
        # No two unitaries are further than 2 apart, so such an error is no advice.
        useful = least < 2
        if self.shortfall:
            rest = f" As it stands, the least that can be had is {least:.3g}." if useful else ""
            return f"{refusal}. {self.shortfall}{rest}"
        if useful:
            return (
                f"{refusal}: with rounding allowed for, the least that can be had is {least:.3g}. "
                "Ask for that or more."
            )
        return (
            f"{refusal}, and so is any other: in double precision, the rounding of the angles and "
            "times can spoil the whole evolution. Evolve over a shorter time, move it nearer to "
            "t = 0, or take the largest terms out by a change of frame."
        )


def fewest_steps(
    bound: Callable[[int], float],
    error: float,
    order: int,
    low: int,
    high: int,
    *,
    guess: int | None = None,
    leeway: float = 0.0,
    growth: float = math.inf,
) -> int | None:
    """A count from ``low`` to ``high`` that meets the error, where one step fewer does not.

    It takes secant steps on the log-log curve, between two counts that bisection keeps bringing
    together. The result is None if not even ``high`` meets the error.

    Args:
        order: The power of the steps with which the bound is expected to fall.
        leeway: The share of the count by which the nearest one that fails may lie below it.
        growth: The most that one trial multiplies the count by, for a bound whose work or
            rounding grows with the steps.
    """
    failed, met = low - 1, high + 1
    steps = low if guess is None else min(max(guess, low), high)
    slope, previous, stalls = float(order), None, 0
    while met - failed > (max(1, leeway * failed) if met <= high else 1):
        value, width = float(bound(steps)), math.log(met / max(failed, 0.5))
        failed, met = (failed, steps) if value <= error else (steps, met)
        # Near the ceiling of 2, or at infinity, the size of a bound says little.
        if 0 < value < max(1, 2 * error):
            if previous and previous[1] != value and steps / previous[0] != 1:
                measured = math.log(previous[1] / value) / math.log(steps / previous[0])
                slope = min(max(measured, 0.25), 3 * order)
            previous = (steps, value)
            factor = math.exp(min((math.log(value) - math.log(error)) / slope, math.log(2 * high)))
            # A long jump stops short: a bound on very many steps is looser, and would mislead.
            if factor > 4:
                factor /= 2
        else:
            previous, factor = None, 0 if value <= error else 4
        stalls = stalls + 1 if math.log(met / max(failed, 0.5)) >= width / 2 else 0
        steps = math.ceil(min(steps * min(factor, growth), high))
        if stalls > 3 and met <= high:
            steps, stalls = math.isqrt(max(failed, 1) * met), 0
        elif stalls > 6:
            steps = max(steps, 2 * failed)
        steps = min(max(steps, failed + 1), met - 1)
    return met if met <= high else None


@lru_cache(maxsize=8)
def rounding_floor(judge: Judge) -> tuple[float, int]:
    """The least bound that any count of equal steps has, and that count."""
    if not judge.rounding_grows:
        return float(judge.bound(judge.most_steps)), judge.most_steps
    steps, best = judge.least_steps, (math.inf, judge.least_steps)
    while True:
        bound = judge.bound(steps, quick=True)
        best = min(best, (float(bound), steps))
        if steps == judge.most_steps or (bound < 1 and bound.parts["rounding"] > best[0] / 2):
            return FLOOR_MARGIN * best[0], best[1]
        steps = min(2 * steps, judge.most_steps)


def fewest_equal_steps(judge: Judge, error: float, quick: bool = False, leeway: float = 0) -> int:
    """For a bound that falls until it meets rounding. A ``quick`` result is an estimate."""
    most = judge.most_steps
    if error < (NEAR_GROWING_ROUNDING if judge.rounding_grows else NEAR_ROUNDING):
        least, most = rounding_floor(judge)
        if not least <= error:
            raise OutOfReachError(error, least, judge.enclosure.shortfall)
    search = partial(fewest_steps, error=error, order=judge.order, low=judge.least_steps, high=most)
    steps = search(partial(judge.bound, quick=True), leeway=max(leeway, ESTIMATE_LEEWAY))
    if not quick and (steps or not judge.rounding_grows):
        steps = search(judge.bound, guess=steps or most, leeway=leeway)
    if steps is None:
        raise OutOfReachError(
            error, max(rounding_floor(judge)[0], error), judge.enclosure.shortfall
        )
    return steps
