"""Which outcomes of a comparison are still possible, given those of the comparisons before it.

A comparison with a number, such as ``abs(t - 3) / 2 < 1``, is solved for its innermost part that
cannot be undone: for t, or for the like of ``t % period``. Solutions are rounded outwards, so an
outcome that some time has is never ruled out. What cannot be solved has both outcomes.
"""

import math
from typing import NamedTuple

from ..._coefficients.expression.evaluate import value_of
from ..._coefficients.expression.nodes import TIME, Expr, parameters
from ..._common.rounding import UNIT_ROUNDOFF

# Closed intervals.
Region = list[tuple[float, float]]

_EVERYWHERE: Region = [(-math.inf, math.inf)]
# A region within this share of its place is one instant, widened by rounding.
_INSTANT = 32 * UNIT_ROUNDOFF


class Solution(NamedTuple):
    """The values of ``base`` at which a comparison may be true, and those where it may be false."""

    base: Expr
    true: Region
    false: Region


class Solver:
    """Remembers its solutions, since every path meets the same comparisons."""

    def __init__(self, span: tuple[float, float] | None) -> None:
        self.times = _EVERYWHERE if span is None else [span]
        self._solutions: dict[Expr, Solution | None] = {}

    @property
    def was_asked(self) -> bool:
        return bool(self._solutions)

    def solution(self, test: Expr) -> Solution | None:
        if test not in self._solutions:
            self._solutions[test] = _solved(test)
        return self._solutions[test]


class Reach:
    """What one path has learnt about the time."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._regions = {TIME: solver.times}
        self._not_nan: set[Expr] = set()

    @property
    def is_instant(self) -> bool:
        return all(_is_instant(*interval) for interval in self._regions[TIME])

    def outcomes(self, test: Expr) -> list[bool]:
        solution = self._solver.solution(test)
        if solution is None:
            return [True, False]
        base = solution.base
        region = self._regions.get(base, _EVERYWHERE)
        true, false = _common(region, solution.true), _common(region, solution.false)
        # H is not called at the very ends. But `t == 0` guards a formula that fails there.
        is_open = base is TIME and test.op != "equal" and true and false
        if is_open and self._is_at_an_end(true) != self._is_at_an_end(false):
            return [self._is_at_an_end(false)]
        may_be_false = false or (base.may_be_nan and base not in self._not_nan)
        return [outcome for outcome, may in ((True, true), (False, may_be_false)) if may]

    def assume(self, test: Expr, outcome: bool) -> None:
        if (solution := self._solver.solution(test)) is not None:
            base, true, false = solution
            region = self._regions.get(base, _EVERYWHERE)
            self._regions[base] = _common(region, true if outcome else false)
            if outcome:
                self._not_nan.add(base)

    def _is_at_an_end(self, region: Region) -> bool:
        start, stop = self._solver.times[0]
        return all(_is_instant(lo, hi) and (lo == start or hi == stop) for lo, hi in region)


def _is_instant(lo: float, hi: float) -> bool:
    return hi - lo <= max(_INSTANT * max(abs(lo), abs(hi)), 1e-300) < math.inf


def _common(one: Region, other: Region) -> Region:
    if len(one) == len(other) == 1:
        lo, hi = max(one[0][0], other[0][0]), min(one[0][1], other[0][1])
        return [(lo, hi)] if lo <= hi else []
    overlaps = ((max(a, c), min(b, d)) for a, b in one for c, d in other)
    found: Region = []
    for lo, hi in sorted(overlap for overlap in overlaps if overlap[0] <= overlap[1]):
        if found and lo <= found[-1][1]:
            found[-1] = (found[-1][0], max(hi, found[-1][1]))
        else:
            found.append((lo, hi))
    return found


def _solved(test: Expr) -> Solution | None:
    if test.op not in ("less", "less_equal", "equal") or (split := _with_number(test)) is None:
        return None
    expr, level = split
    below, above = math.nextafter(level, -math.inf), math.nextafter(level, math.inf)
    if test.op == "equal":
        true, false = [(level, level)], [(-math.inf, below), (above, math.inf)]
    else:
        is_left = expr is test.args[0]
        below, above = (below, level) if (test.op == "less") == is_left else (level, above)
        low, high = [(-math.inf, below)], [(above, math.inf)]
        true, false = (low, high) if is_left else (high, low)
    while (inner := _inner(expr)) is not None:
        true, false = (_undone(expr, *inner, region) for region in (true, false))
        expr = inner[0]
    return Solution(expr, true, false)


def _with_number(expr: Expr) -> tuple[Expr, float] | None:
    """Of two arguments, the one that depends on time and the finite value of the other."""
    timed, fixed = expr.args if expr.args[0].timed else expr.args[::-1]
    if fixed.timed or any(parameter.abstract for parameter in parameters([fixed])):
        return None
    number = value_of(fixed)
    return (timed, number) if math.isfinite(number) else None


def _inner(expr: Expr) -> tuple[Expr, float] | None:
    """The argument and the number of an operation that can be undone."""
    if expr.op in ("neg", "abs"):
        return expr.args[0], 0.0
    if expr.op in ("add", "sub"):
        return _with_number(expr)
    if expr.op == "mul" or (expr.op == "div" and not expr.args[1].timed):
        found = _with_number(expr)
        return found if found is not None and found[1] != 0 else None
    return None


def _undone(expr: Expr, argument: Expr, number: float, region: Region) -> Region:
    """The values of its argument at which ``expr`` may lie in the region."""
    mirrored = [(-hi, -lo) for lo, hi in region]
    if expr.op == "neg":
        return mirrored
    if expr.op == "abs":
        return _common(mirrored, [(-math.inf, 0)]) + _common(region, [(0, math.inf)])
    # The operation rounds its result, and its inverse rounds too.
    region = [_widened(*interval) for interval in region]
    if expr.op == "mul":
        ends = [(lo / number, hi / number) for lo, hi in region]
    elif expr.op == "div":
        ends = [(lo * number, hi * number) for lo, hi in region]
    elif expr.op == "add":
        ends = [(lo - number, hi - number) for lo, hi in region]
    elif argument is expr.args[0]:
        ends = [(lo + number, hi + number) for lo, hi in region]
    else:
        ends = [(number - lo, number - hi) for lo, hi in region]
    return [_widened(*sorted(pair)) for pair in ends]


def _widened(lo: float, hi: float) -> tuple[float, float]:
    return math.nextafter(lo, -math.inf), math.nextafter(hi, math.inf)
