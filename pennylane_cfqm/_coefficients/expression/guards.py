"""Keeps a formula that is not selected from spoiling a gradient.

In ``where(t > 1, a * sqrt(t − 1), 0)`` the derivative by a is 0 · NaN before t = 1. So at the times
at which nothing uses it, a function that can fail is given a harmless argument.
"""

from collections.abc import Sequence

from .nodes import COMPARISONS, ONE, RESTRICTED, ZERO, Expr, const, node, ordered

# These can also overflow, or have no derivative at a point that the user's branch avoids.
_HARMLESS = RESTRICTED | dict.fromkeys(
    ("div", "pow", "exp", "expm1", "sinh", "cosh", "arctan2"), 1.0
)


def guarded(roots: Sequence[Expr]) -> Sequence[Expr]:
    """Expressions with the same values."""
    nodes = ordered(roots)
    if not any(expr.op == "where" for expr in nodes) or not any(map(_can_fail, nodes)):
        return roots
    is_used = _uses(roots, nodes)
    new: dict[Expr, Expr] = {}
    for expr in filter(is_used.__contains__, nodes):
        args = [new.get(arg, arg) for arg in expr.args]
        if expr.op == "where":
            args[0] = expr.args[0]
        if _can_fail(expr):
            harmless = const(_HARMLESS[expr.op])
            args = [
                a if a.op == "const" else node("where", is_used[expr], a, harmless) for a in args
            ]
        if expr.op not in COMPARISONS and args != list(expr.args):
            new[expr] = node(expr.op, *args, payload=expr.payload)
    return [new.get(root, root) for root in roots]


def _can_fail(expr: Expr) -> bool:
    if expr.op in ("div", "pow") and expr.args[1].op == "const":
        number = expr.args[1].payload
        return expr.op == "pow" and not (number >= 0 and number.is_integer())
    return expr.op in _HARMLESS


def _uses(roots: Sequence[Expr], nodes: list[Expr]) -> dict[Expr, Expr]:
    """For each node on which a gradient can depend, a function that is 0 when it does not."""
    is_used = dict.fromkeys(roots, ONE)
    for expr in reversed(nodes):
        if expr not in is_used or expr.op in COMPARISONS:
            continue
        used = is_used[expr]
        shares = [(arg, used) for arg in expr.args]
        if expr.op == "where":
            test, yes, no = expr.args
            shares = [(yes, node("where", test, used, ZERO)), (no, node("where", test, ZERO, used))]
        for arg, share in shares:
            before = is_used.get(arg, share)
            is_used[arg] = share if before is share else node("where", before, ONE, share)
    return is_used
