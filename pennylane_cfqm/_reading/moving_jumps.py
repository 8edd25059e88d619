"""Jumps of H that move against the steps as a trainable value changes, and that H does not declare.

The nodes on either side of a jump see no change when it moves, so the gradient by its time is 0
unless an edge moves with it. An edge that lies on such a jump is made to, and any other case warns.
A fixed jump is one too, if the steps stretch with a trainable time.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._coefficients.expression.evaluate import evaluate
from .._coefficients.expression.nodes import ZERO, Expr, node, ordered, parameters
from .._coefficients.expression.switches import switch_times
from .._common import frameworks
from .._common.types import Array, BoolArray, FloatArray, IntArray

LOOSE_JUMP = (
    "hamiltonian has a jump whose time depends on a trainable value, and no edge of a step moves "
    "with it. So the gradient leaves out the effect of moving the jump. Pass its time, computed "
    "from the trainable values, in breakpoints."
)
PASSED_JUMP = (
    "The steps stretch with a trainable time, and hamiltonian has a jump at which no edge is known "
    "to rest. So the gradient by that time may be wrong. Pass the times of the jumps in "
    "breakpoints."
)

# A pulse that is narrower than one of these cells is missed by most circuits too.
CELLS = 4096
# The most changes that are looked at closely. One jump among them is enough.
MAX_CHANGES = 64
# Five rounds leave 2⁻⁴² of the interval, over which even a square root rises by under 10⁻⁶.
PARTS, ROUNDS = 64, 5
# The least jump, as a share of the coefficient's largest size.
LEAST_JUMP = 1e-4
# An edge within this share of the interval is on the jump. Single precision is within it.
SLACK = 1e-6
# Each step of Newton's method, with a fixed slope, makes one more order of derivative right.
NEWTON_STEPS = 3


class Switch(NamedTuple):
    """``choice`` is constant in pieces, and changes where ``level`` passes a threshold."""

    choice: Expr
    level: Expr


class MovingJumps:
    """The trainable jumps of traced coefficients between two times, or else the ``fixed`` ones."""

    def __init__(
        self, coefficients: Sequence[Expr], start: float, stop: float, fixed: bool = False
    ) -> None:
        self.coefficients = [expr for expr in coefficients if expr.timed and (fixed or expr.live)]
        self.switches = _switches(self.coefficients, fixed) if start != stop else []
        self.low, self.high = sorted((start, stop))
        self.slack = SLACK * (self.high - self.low)

    def under(self, edges: FloatArray) -> list[Array]:
        """Those of the edges that lie on a jump, as arrays that have the jump's derivatives."""
        if not self.switches:
            return []
        # Far more than the rounding of a jump's time, and far less than a step.
        reach = 2.0**-44 * max(abs(self.low), abs(self.high))
        edges = edges[~is_near(edges, switch_times(self.coefficients, detached=True), reach)]
        found = []
        for choice, level in self.switches if len(edges) else ():
            times = edges[_at(choice, edges - reach) != _at(choice, edges + reach)]
            slopes, is_steady = self._slopes(level, times)
            if is_steady.any():
                found.append(_following(level, times[is_steady], slopes[is_steady]))
        return found

    def has_loose(self, followed: FloatArray, knows_interval: bool = True) -> bool:
        """Whether one moves that is neither declared by H nor at one of the ``followed`` times."""
        if not self.switches:
            return False
        followed = np.r_[switch_times(self.coefficients, detached=True), followed]
        beside = np.r_[followed - self.slack, followed + self.slack]
        beside = beside[(self.low < beside) & (beside < self.high)]
        times = np.union1d(np.linspace(self.low, self.high, CELLS + 1), beside)
        choices = [switch.choice for switch in self.switches]
        changes = np.diff(np.nan_to_num(evaluate(choices, times, detached=True)), axis=0) != 0
        if not knows_interval or any(parameter.abstract for parameter in parameters(choices)):
            # Under jit the values are stand-ins, and with the real ones a choice may well change.
            steady = (choices[index] for index in np.flatnonzero(~changes.any(axis=0)))
            if not all(map(self._is_declared, steady)):
                return True
        changes[is_near((times[1:] + times[:-1]) / 2, followed, self.slack)] = False
        chosen = np.random.default_rng(0).permutation(np.argwhere(changes))[:MAX_CHANGES]
        if not len(chosen):
            return False
        cells, columns = chosen.T
        before, after = _narrowed(choices, columns, times[cells], times[cells + 1])
        levels = [self.switches[column].level for column in columns]
        moves = _jumps(self.coefficients, before, after, times[::16]).any(axis=1)
        # A level that jumps over its threshold, as t % 1 does, is not what decides the time.
        return bool((moves & ~np.diag(_jumps(levels, before, after, times[::16]))).any())

    def _is_declared(self, choice: Expr) -> bool:
        """Whether H's own breakpoints cover this choice, as they do the index into a table."""
        tables = (expr for expr in ordered(self.coefficients) if expr.op == "take")
        if choice in ordered(table.args[0] for table in tables):
            return True
        return len(switch_times([choice], detached=True)) > 0

    def _slopes(self, level: Expr, times: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The level's derivative by t, and whether it has one that is not 0."""
        wide, narrow = (
            (_at(level, times + h) - _at(level, times - h)) / (2 * h)
            for h in (self.slack, self.slack / 4)
        )
        return narrow, np.abs(wide - narrow) < 1e-3 * np.abs(narrow)


def is_near(times: FloatArray, others: FloatArray, slack: float) -> BoolArray:
    others = np.sort(others)
    return np.searchsorted(others, times - slack) < np.searchsorted(others, times + slack)


def _at(expr: Expr, times: FloatArray) -> FloatArray:
    return np.nan_to_num(evaluate([expr], times, detached=True)[:, 0])


def _following(level: Expr, times: FloatArray, slopes: FloatArray) -> Array:
    """The same times, with the derivatives that keep the level at its present value."""
    moved = times
    for _ in range(NEWTON_STEPS):
        values = evaluate([level], moved)[:, 0]
        name = frameworks.framework(values)
        excess = values - frameworks.adopt(frameworks.concrete(values), name)
        moved = frameworks.adopt(moved, name) - excess / frameworks.adopt(slopes, name)
    return moved


def _jumps(
    functions: Sequence[Expr], before: FloatArray, after: FloatArray, survey: FloatArray
) -> BoolArray:
    """``[interval, function]``: whether it changes much, beside its size at the survey's times."""
    values = evaluate(list(functions), np.r_[before, after, survey], detached=True)
    values, count = np.where(np.isfinite(values), values, 0), len(before)
    changes = np.abs(values[:count] - values[count : 2 * count])
    return changes > LEAST_JUMP * np.abs(values).max(axis=0)


def _switches(roots: Sequence[Expr], fixed: bool) -> list[Switch]:
    """Everything trainable, or else everything ``fixed``, through which the roots can jump."""
    nodes = [expr for expr in ordered(roots) if expr.timed and (fixed or expr.live)]
    # A comparison that only chooses between the two things compared is a maximum or a minimum.
    uses = Counter([*roots, *(arg for expr in nodes for arg in expr.args)])
    uses.subtract(
        expr.args[0]
        for expr in nodes
        if expr.op == "where" and set(expr.args[0].args) == set(expr.args[1:])
    )
    found = []
    for expr in nodes:
        if expr.op in ("floor", "trunc"):
            found.append(Switch(expr, expr.args[0]))
        elif expr.op in ("less", "less_equal") and uses[expr]:
            found.append(Switch(expr, node("sub", *expr.args)))
        elif expr.op == "arctan2":
            found.append(Switch(node("less", expr.args[0], ZERO), expr.args[0]))
        elif expr.op == "spline" and expr.payload.kind == "step":
            numbered = expr.payload.through(np.arange(len(expr.payload.knots)))
            found.append(Switch(node("spline", expr.args[0], payload=numbered), expr.args[0]))
    return [switch for switch in found if switch.choice.timed and switch.choice.live != fixed]


def _narrowed(
    choices: Sequence[Expr], columns: IntArray, before: FloatArray, after: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Close in on the first change of ``choices[columns[i]]`` in each interval i."""
    used, columns = np.unique(columns, return_inverse=True)
    rows = np.arange(len(columns))
    for _ in range(ROUNDS):
        times = np.linspace(before, after, PARTS + 1, axis=1)
        values = evaluate([choices[index] for index in used], times.ravel(), detached=True)
        values = np.nan_to_num(values).reshape(*times.shape, -1)[rows, :, columns]
        first = (values[:, 1:] != values[:, :-1]).argmax(axis=1)
        before, after = times[rows, first], times[rows, first + 1]
    return before, after
