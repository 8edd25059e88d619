"""The times at which a trace is compared with real calls."""

from collections.abc import Sequence

import numpy as np

from ..._coefficients.expression.evaluate import evaluate
from ..._coefficients.expression.nodes import RESTRICTED, ZERO, Expr, node, ordered
from ..._coefficients.expression.switches import switch_times
from ..._common.types import FloatArray
from ..edges import corner_order

# Fractions of an interval, unrelated to one another and to any round number.
_FRACTIONS = np.array([0.1381966011, 0.5352331347, 0.8660254038])
_OFFSET = 0.4142135624
_GOLDEN = 0.6180339887
# The trace alone is evaluated at this many times, or at fewer if times by nodes pass the work,
# which takes about 10 ms.
SURVEY, LEAST_SURVEY, SURVEY_WORK = 4096, 256, 1_000_000
# In a piece narrower than this share of the times, rounding decides on which side a call falls.
SLIVER = 1e-11


def spread(raw_corners: FloatArray) -> FloatArray:
    return raw_corners[0] + (raw_corners[1] - raw_corners[0]) * _FRACTIONS


def scan(raw_corners: FloatArray, count: int) -> FloatArray:
    """A time in each of ``count`` equal cells. They are uneven, so no period hides between them."""
    cells = np.arange(count)
    shares = (cells + 0.25 + (_OFFSET + _GOLDEN * cells) % 1 / 2) / count
    return raw_corners[0] + (raw_corners[1] - raw_corners[0]) * shares


def in_pieces(raw_corners: FloatArray) -> FloatArray:
    """A time in each piece, the shortest first."""
    corners = raw_corners[corner_order(raw_corners)]
    lengths = np.abs(np.diff(corners))
    order = np.argsort(lengths, kind="stable")
    order = order[lengths[order] > SLIVER * np.abs(corners).max()]
    return (corners[:-1] + _OFFSET * np.diff(corners))[order]


def in_every_case(
    parts: Sequence[Expr], watched: Sequence[Expr], raw_corners: FloatArray, count: int
) -> FloatArray:
    """Up to ``count`` times at which the watched expressions differ, the rarest cases first.

    A misreading is of a case, such as two comparisons that hold at once, a negative index or a NaN.
    """
    nodes = [expr for expr in ordered([*parts, *watched]) if expr.timed]
    cases = [*watched, *(case for expr in nodes for case in _special_cases(expr))]
    cases = [case for case in dict.fromkeys(cases) if case.timed]
    if not cases:
        return np.zeros(0)
    pieces = in_pieces(np.r_[raw_corners, switch_times([*parts, *cases], detached=True)])
    most = int(np.clip(SURVEY_WORK // len(nodes), LEAST_SURVEY, SURVEY))
    times = np.r_[pieces[:most], scan(raw_corners, most)]
    states = np.nan_to_num(evaluate(cases, times, detached=True), nan=0.5, posinf=0.25, neginf=0.75)
    # Random weights give each row a number of its own.
    keys = (states * np.random.default_rng(0).uniform(1, 2, len(cases))).sum(axis=1)
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    rarest = firsts[np.argsort(counts, kind="stable")]
    # Each case's least and greatest value come before the combinations, which may be too many.
    extremes = np.r_[states.argmin(axis=0), states.argmax(axis=0)]
    extremes = extremes[np.argsort(counts[np.searchsorted(keys[firsts], keys[extremes])])]
    return times[list(dict.fromkeys([*extremes.tolist(), *rarest.tolist()]))[:count]]


def _special_cases(expr: Expr) -> list[Expr]:
    """Comparisons that show where a node is NaN, or turns on the sign of a zero."""
    cases = []
    if expr.op in RESTRICTED or (expr.op in ("div", "pow") and expr.may_be_nan):
        cases.append(node("equal", expr, expr))
    if expr.op in ("sqrt", "log"):
        cases.append(node("less", expr.args[0], ZERO))
    if expr.op in ("div", "arctan2"):
        cases.append(node("equal", expr.args[expr.op == "div"], ZERO))
    if expr.op == "arctan2":
        cases.append(node("less", expr.args[1], ZERO))
    return cases
