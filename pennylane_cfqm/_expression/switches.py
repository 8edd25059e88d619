"""The times at which an expression visibly switches from one formula to another."""

from collections.abc import Sequence

from .nodes import ONE, TIME, ZERO, Expr, const, node, ordered

Line = tuple[Expr, Expr]  # slope and intercept, neither of which depends on time


def switch_times(roots: Sequence[Expr]) -> list[Expr]:
    """Where a comparison, ``abs``, table look-up or spline of a linear function of t switches.

    The times are expressions, so they move with the parameters and can be differentiated.
    """
    nodes = [expr for expr in ordered(roots) if expr.timed]
    lines: dict[Expr, Line] = {TIME: (ONE, ZERO)}
    found: dict[Expr, None] = {}

    def line(expr: Expr) -> Line | None:
        return lines.get(expr) if expr.timed else (ZERO, expr)

    def crossing(expr: Expr, level: Expr) -> None:
        if expr.op == "abs":
            crossing(expr.args[0], level)
            crossing(expr.args[0], node("neg", level))
        elif (one := line(expr)) and (other := line(level)):
            slope = node("sub", one[0], other[0])
            if slope is not ZERO:
                found[node("div", node("sub", other[1], one[1]), slope)] = None

    for expr in nodes:
        parts = [line(arg) for arg in expr.args]
        if expr.args and all(parts) and (result := _combine(expr.op, [p for p in parts if p])):
            lines[expr] = result

    # |x| is no kink of H if it only feeds a comparison, as in |t − centre| < width.
    compared = ("less", "less_equal")
    valued = {*roots, *(arg for expr in nodes if expr.op not in compared for arg in expr.args)}
    for expr in nodes:
        if expr.op in compared:
            crossing(*sorted(expr.args, key=lambda arg: arg.op != "abs"))
        elif expr.op == "abs" and expr in valued:
            crossing(expr.args[0], ZERO)
        elif expr.op == "spline" and expr.args[0] in lines:
            for corner in expr.payload.corners:
                crossing(expr.args[0], const(corner))
        elif expr.op == "take":
            for part in ordered(expr.args[:1]):
                if part.op in ("floor", "trunc"):
                    for whole in range(len(expr.args)):
                        crossing(part.args[0], const(whole))
    return list(found)


def _combine(op: str, parts: list[Line]) -> Line | None:
    first, last = parts[0], parts[-1]
    if op in ("add", "sub", "neg"):
        return node(op, *(part[0] for part in parts)), node(op, *(part[1] for part in parts))
    if op == "mul" and first[0] is ZERO:
        first, last = last, first
    if op in ("mul", "div") and last[0] is ZERO:
        return node(op, first[0], last[1]), node(op, first[1], last[1])
    return None
