"""The times at which an expression visibly switches from one formula to another."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from ..._common import frameworks
from ..._common.types import Array
from .evaluate import evaluate, value_of
from .nodes import ONE, TIME, ZERO, Expr, const, node, ordered

Line = tuple[Expr, Expr]  # slope and intercept, neither of which depends on time
MAX_LINES = 8  # enough for a trapezoid. Each sum or clip can multiply their number.


def switch_times(roots: Sequence[Expr], detached: bool = False) -> Array:
    """Where a comparison, ``abs``, table look-up or spline of a linear function of t switches.

    The times move with the parameters and can be differentiated, unless ``detached`` is set.
    """
    nodes = [expr for expr in ordered(roots) if expr.timed]
    # The lines of which a piecewise linear expression, such as a clipped ramp, is made.
    lines: dict[Expr, list[Line]] = {TIME: [(ONE, ZERO)]}
    found: dict[Expr, None] = {}
    fixed = [np.zeros(0)]

    def lines_of(expr: Expr) -> list[Line]:
        return lines.get(expr, []) if expr.timed else [(ZERO, expr)]

    def crossing(expr: Expr, level: Expr) -> None:
        for one, other in product(lines_of(expr), lines_of(level)):
            if (slope := node("sub", one[0], other[0])) is not ZERO:
                found[node("div", node("sub", other[1], one[1]), slope)] = None

    for expr in nodes:
        if expr.args and len(made := _lines(expr.op, map(lines_of, expr.args))) <= MAX_LINES:
            lines[expr] = made

    # |x| is no kink of H if it only feeds a comparison, as in |t − centre| < width.
    compared = ("less", "less_equal")
    valued = {*roots, *(arg for expr in nodes if expr.op not in compared for arg in expr.args)}
    for expr in nodes:
        if expr.op in compared:
            crossing(*expr.args)
        elif expr.op == "abs" and expr in valued:
            crossing(expr.args[0], ZERO)
        elif expr.op == "spline":
            if any(part.live for line in lines_of(expr.args[0]) for part in line):
                for corner in expr.payload.corners:
                    crossing(expr.args[0], const(corner))
            else:  # All corners at once, since a table can be long.
                numbers = [tuple(map(value_of, line)) for line in lines_of(expr.args[0])]
                fixed += [(expr.payload.corners - at) / slope for slope, at in numbers if slope]
        elif expr.op == "take":
            for part in ordered(expr.args[:1]):
                if part.op in ("floor", "trunc"):
                    for whole in range(len(expr.args)):
                        crossing(part.args[0], const(whole))
    times = evaluate(list(found), np.zeros(1), detached)[0]
    name = frameworks.framework(times)
    parts = [times, np.unique(np.concatenate(fixed))]
    return frameworks.namespace(name).concatenate([frameworks.adopt(part, name) for part in parts])


def _lines(op: str, arguments: Iterable[list[Line]]) -> list[Line]:
    """The lines of an operation's result, or none if it is not piecewise linear."""
    if op not in ("add", "sub", "neg", "mul", "div", "abs", "where"):
        return []
    parts = list(arguments)
    if op == "where":
        return list(dict.fromkeys(parts[1] + parts[2])) if parts[1] and parts[2] else []
    if op == "abs":
        return parts[0] + _lines("neg", parts)
    made = [_combine(op, choice) for choice in product(*parts)]
    return list(dict.fromkeys(filter(None, made))) if all(made) else []


def _combine(op: str, parts: Sequence[Line]) -> Line | None:
    first, last = parts[0], parts[-1]
    if op in ("add", "sub", "neg"):
        return node(op, *(part[0] for part in parts)), node(op, *(part[1] for part in parts))
    if op == "mul" and first[0] is ZERO:
        first, last = last, first
    if op in ("mul", "div") and last[0] is ZERO:
        return node(op, first[0], last[1]), node(op, first[1], last[1])
    return None
