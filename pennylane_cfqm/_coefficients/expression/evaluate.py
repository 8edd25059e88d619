"""Evaluation of expressions at all times at once, in NumPy or in the framework that trains them."""

import importlib
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from ..._common import frameworks
from ..._common.types import Array, FloatArray
from .guards import guarded
from .nodes import Expr, ordered, parameters

_ARITHMETIC: dict[str, Callable[..., Array]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
}
_COMPARISONS = {"less": operator.lt, "less_equal": operator.le, "equal": operator.eq}
_SPECIAL = {
    None: "scipy.special",
    "autograd": "autograd.scipy.special",
    "jax": "jax.scipy.special",
    "torch": "torch.special",
}


def evaluate(
    roots: Sequence[Expr],
    times: Array,
    detached: bool = False,
    adjust: Callable[[Expr, FloatArray], FloatArray] | None = None,
) -> Array:
    """The values as an array ``[time, root]``, for a one-dimensional array of times.

    With ``detached``, the parameters count as the plain numbers that they hold. ``adjust`` may
    change each node's values before they are used.
    """
    trained = [] if detached else [p.live for p in parameters(roots) if p.framework]
    name = frameworks.common_framework([times, *trained])
    moving = frameworks.framework(times) is not None
    roots = guarded(roots) if name else roots
    nodes = ordered(roots)
    uses = Counter([*roots, *(arg for expr in nodes for arg in expr.args)])
    values: dict[Expr, Array] = {}
    with np.errstate(all="ignore"):
        for expr in nodes:
            # What no framework follows stays in NumPy: that is faster, and in double precision.
            followed = (expr.live and not detached) or (expr.timed and moving)
            args = [values[arg] for arg in expr.args]
            values[expr] = _apply(expr, args, times, name if followed else None)
            if adjust is not None:
                values[expr] = adjust(expr, values[expr])
            for arg in expr.args:
                uses[arg] -= 1
                if not uses[arg]:
                    del values[arg]
    return _columns(roots, values, len(times), name)


def _apply(expr: Expr, args: list[Array], times: Array, name: str | None) -> Array:
    op = expr.op
    if op == "const":
        return np.float64(expr.payload)
    if op == "time":
        return times
    if op == "leaf":
        parameter, index = expr.payload
        return (parameter.live if name else parameter.plain)[index]
    if op == "spline":
        return expr.payload(args[0], frameworks.stack(args[1:]) if len(args) > 1 else None)
    if op == "take":
        return _take(args[0], args[1:], name)
    if op == "pow" and expr.args[1].op == "const":
        # A whole exponent has a derivative at 0 and at negative numbers.
        exponent = expr.args[1].payload
        return args[0] ** (int(exponent) if exponent.is_integer() and exponent < 99 else exponent)
    xp = frameworks.namespace(name)
    if name in ("jax", "torch"):
        args = [frameworks.adopt(arg, name) for arg in args]
    if op in _ARITHMETIC:
        return _ARITHMETIC[op](*args)
    if op in _COMPARISONS:
        return frameworks.adopt(_COMPARISONS[op](*args), name)
    if op == "where":
        # Autograd differentiates ``where`` wrongly if it has to broadcast.
        ones = xp.ones_like(args[0]) * xp.ones_like(args[1]) * xp.ones_like(args[2])
        return xp.where(args[0] * ones != 0, args[1] * ones, args[2] * ones)
    if op in ("erf", "erfc"):
        return getattr(importlib.import_module(_SPECIAL[name]), op)(*args)
    if op == "sinc" and name == "autograd":
        # Autograd's own derivative is 0/0 at the origin.
        away = frameworks.adopt(args[0] != 0, None)
        return away * xp.sinc(args[0] + (1 - away)) + (1 - away)
    return getattr(xp, op)(*args)


def _take(index: Array, entries: list[Array], name: str | None) -> Array:
    xp = frameworks.namespace(name)
    plain = frameworks.concrete(index)
    if plain is None:
        index = xp.clip(index, 0, len(entries) - 1)
    else:
        index = np.clip(np.nan_to_num(plain), 0, len(entries) - 1)
    index = index.astype(int)
    shape = np.broadcast_shapes(*(entry.shape for entry in entries))
    table = frameworks.adopt(frameworks.stack([_widen(entry, shape) for entry in entries]), name)
    return table[index, np.arange(shape[0])] if shape else table[index]


def _widen(value: Array, shape: tuple[int, ...]) -> Array:
    if tuple(value.shape) == shape:
        return value
    return value + frameworks.adopt(np.zeros(shape), frameworks.framework(value))


def _columns(
    roots: Sequence[Expr], values: dict[Expr, Array], count: int, name: str | None
) -> Array:
    plain = np.zeros((len(roots), count))
    followed = set()
    for row, root in enumerate(roots):
        if frameworks.framework(values[root]):
            followed.add(row)
        else:
            plain[row] = frameworks.concrete(values[root])
    if not followed:
        return frameworks.adopt(plain.T, name)
    # Runs of rows are joined, since Catalyst's autodiff crashes on indexing by an array.
    blocks = [
        frameworks.stack([_widen(values[roots[row]], (count,)) for row in rows])
        if is_followed
        else frameworks.adopt(plain[list(rows)], name)
        for is_followed, rows in groupby(range(len(roots)), followed.__contains__)
    ]
    return frameworks.namespace(name).concatenate(blocks).T


def value_of(expr: Expr) -> float:
    """The present value of an expression that does not depend on time."""
    return expr.payload if expr.op == "const" else evaluate([expr], np.zeros(1), True).item()
