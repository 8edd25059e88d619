"""The fewest equal steps that meet an error."""

import math
from collections.abc import Callable

from .._bounds.judge import StepJudge

SUSPICIOUS = 1e-10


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


def least_error(judge: StepJudge) -> float:
    """What is left of the bound with the shortest steps."""
    return judge.errors(judge.most_steps).total


def fewest_equal_steps(
    judge: StepJudge, error: float, quick: bool = False, leeway: float = 0
) -> int:
    """A count that meets the error, where one step fewer, or the share ``leeway``, does not.

    A ``quick`` result is an estimate.
    """
    low, high = len(judge.corners) - 1, judge.most_steps

    def search(guess: int, quick: bool) -> int | None:
        def bound(steps: int) -> float:
            return float(judge.result(judge.errors(steps, quick)))

        return _crossing(bound, error, guess, low, high, judge.order, max(leeway, 0.02 * quick))

    # The search would come to the same refusal, but slowly.
    if error < SUSPICIOUS and not (least := least_error(judge)) <= error:
        raise OutOfReachError(error, least, judge.enclosure.shortfall)
    steps = search(low, quick=True)
    steps = steps if quick else search(steps or high, quick=False)
    if steps is None:
        raise OutOfReachError(error, least_error(judge), judge.enclosure.shortfall)
    return steps


def _crossing(
    bound: Callable[[int], float],
    error: float,
    steps: int,
    low: int,
    high: int,
    order: int,
    leeway: float,
) -> int | None:
    """Secant steps on the log-log curve, within a bracket that bisection keeps shrinking."""
    failed, met = low - 1, high + 1
    slope, previous, stalls = float(order), None, 0
    while met - failed > (max(1, leeway * failed) if met <= high else 1):
        value, width = bound(steps), math.log(met / max(failed, 0.5))
        failed, met = (failed, steps) if value <= error else (steps, met)
        # Near the ceiling of 2, or at infinity, the size of a bound says little.
        informative = 0 < value < max(1, 2 * error)
        if informative and previous and previous[1] != value:
            measured = math.log(previous[1] / value) / math.log(steps / previous[0])
            slope = min(max(measured, 0.25), 3 * order)
        previous = (steps, value) if informative else None
        factor = (value / error) ** (1 / slope) if informative else 4 if value > error else 0
        # A long jump stops short: past its budget of steps a bound is looser, and would mislead.
        factor /= 2 if informative and factor > 4 else 1
        stalls = stalls + 1 if math.log(met / max(failed, 0.5)) > width / 2 else 0
        steps = math.ceil(min(steps * factor, high))
        if stalls > 3 and met <= high:
            steps, stalls = round(math.sqrt(max(failed, 1) * met)), 0
        elif stalls > 6:
            steps = max(steps, 2 * failed)
        steps = min(max(steps, failed + 1), met - 1)
    return met if met <= high else None
