"""Rearrangements of expressions: shared shapes, degrees, and forms that intervals handle well."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._common.types import IntArray
from ..expression.nodes import COMPARISONS, ONE, Expr, const, node, ordered
from ..expression.spline import DEGREES
from ..fits.numerics import NOT_POLYNOMIAL
from .waves import with_waves

_FOLDS = {
    ("arcsin", "sin"): (None, "cos"),
    ("arcsin", "cos"): ("neg", "sin"),
    ("arccos", "cos"): (None, "sin"),
    ("arccos", "sin"): ("neg", "cos"),
    ("arctan", "tan"): ("abs", "cos"),
}


class Peeled(NamedTuple):
    """An expression as ``scale * core``, which rounds differently by ``ulps`` of its value."""

    scale: float
    core: Expr
    ulps: int


def peel(roots: Sequence[Expr]) -> dict[Expr, Peeled]:
    """Every node below the roots, with its constant factors and signs taken out."""
    found: dict[Expr, Peeled] = {}
    for expr in ordered(roots):
        found[expr] = Peeled(1.0, expr, 0)
        if expr.op == "const":
            found[expr] = Peeled(expr.payload, ONE, 0)
        elif expr.op == "neg":
            scale, core, ulps = found[expr.args[0]]
            found[expr] = Peeled(-scale, core, ulps)
        elif expr.op in ("mul", "div"):
            x, y = (found[arg] for arg in expr.args)
            scale = x.scale * y.scale if expr.op == "mul" else x.scale / (y.scale or math.nan)
            core = node(expr.op, x.core, y.core)
            if core is not expr and 1e-250 < abs(scale) < 1e250:
                found[expr] = Peeled(scale, core, x.ulps + y.ulps + 1)
    return found


class Sum(NamedTuple):
    """An expression as Σ weight·term. It rounds by at most ``ulps`` of Σ magnitudes·|term|."""

    weights: dict[Expr, float]
    magnitudes: dict[Expr, float]
    ulps: int


def as_sum(root: Expr, peeled: dict[Expr, Peeled], limit: int) -> Sum | None:
    """The terms of an expression, or None if there are more than ``limit``."""
    weights: dict[Expr, float] = {}
    magnitudes: dict[Expr, float] = {}
    pending, deepest = [(root, 1.0, 0)], 0
    for visits, (expr, weight, depth) in enumerate(pending):
        scale, core, ulps = peeled.get(expr, Peeled(1.0, expr, 0))
        weight, depth = weight * scale, depth + ulps + 1
        if visits > limit:
            return None
        if core.op in ("add", "sub"):
            sign = 1 if core.op == "add" else -1
            pending += [(core.args[0], weight, depth), (core.args[1], sign * weight, depth)]
        else:
            weights[core] = weights.get(core, 0.0) + weight
            magnitudes[core] = magnitudes.get(core, 0.0) + abs(weight)
            deepest = max(deepest, depth)
    return Sum(weights, magnitudes, deepest + len(pending) // 2)


def degrees(roots: Sequence[Expr]) -> IntArray:
    """The degree of each expression between its switches, or ``NOT_POLYNOMIAL``."""
    found: dict[Expr, float] = {}
    for expr in ordered(roots):
        op, args = expr.op, [found[arg] for arg in expr.args]
        degree: float = NOT_POLYNOMIAL
        if op == "time":
            degree = 1
        elif op in (*COMPARISONS, "floor", "trunc") or not any(args):
            degree = 0
        elif op in ("add", "sub", "neg", "abs") or (op == "div" and not args[1]):
            degree = max(args)
        elif op == "mul":
            degree = sum(args)
        elif op in ("where", "take"):
            degree = max(args[1:])
        elif op == "spline" and expr.payload.kind != "cubic":
            # A step across many knots of a cubic spline is better off with a higher degree.
            degree = DEGREES[expr.payload.kind] * args[0]
        elif op == "pow" and expr.args[1].op == "const":
            exponent = expr.args[1].payload
            degree = exponent * args[0] if exponent >= 0 and exponent.is_integer() else degree
        found[expr] = min(degree, NOT_POLYNOMIAL)
    return np.array([found[root] for root in roots], dtype=int)


def prepared(root: Expr) -> list[Expr]:
    """The ordered nodes of the form of a function that is enclosed."""
    return ordered([_with_folds(with_waves(tamed(root)))])


def fold_direction(expr: Expr) -> Expr | None:
    """For a triangle wave or sawtooth such as arcsin(sin x), a function with its slope's sign."""
    inner = expr.args[0] if expr.args else expr
    if (expr.op, inner.op) not in _FOLDS:
        return None
    sign, wave = _FOLDS[expr.op, inner.op]
    direction = node(wave, inner.args[0])
    return node(sign, direction) if sign else direction


def _with_folds(root: Expr) -> Expr:
    """Intervals cannot tell that such a wave is ±x + constant right up to its corners."""
    new: dict[Expr, Expr] = {}
    for expr in ordered([root]):
        made = (
            node(expr.op, *map(new.__getitem__, expr.args), payload=expr.payload)
            if expr.args
            else expr
        )
        direction = fold_direction(made)
        new[expr] = node("fold", made, made.args[0].args[0], direction) if direction else made
    return new[root]


def tamed(root: Expr) -> Expr:
    """The same function, without the quotients whose parts overflow or vanish together.

    Each new form is charged at least the rounding of the one that it replaces.
    """
    new: dict[Expr, Expr] = {}
    for expr in ordered([root]):
        args = [new[arg] for arg in expr.args]
        better = None
        if expr.op == "div":
            inverse = _inverse(args[1])
            better = node("mul", args[0], inverse) if inverse else _cardinal_sine(*args)
        elif expr.op == "pow" and args[1].op == "const" and args[1].payload < 0:
            inverse = _inverse(args[0])
            better = inverse and node("pow", inverse, const(-args[1].payload))
        elif expr.op == "mul" and args[0] is args[1]:
            better = node("pow", args[0], const(2))
        new[expr] = better or (node(expr.op, *args, payload=expr.payload) if args else expr)
    return new[root]


def _inverse(expr: Expr) -> Expr | None:
    """1 / expr, if that stays small where expr overflows."""
    if expr.op == "cosh":
        return node("sech", expr.args[0])
    if expr.op == "add" and ONE in expr.args:
        other = expr.args[expr.args[0] is ONE]
        return node("fermi", other.args[0]) if other.op == "exp" else None
    if expr.op == "pow" and expr.args[1].op == "const" and expr.args[1].payload > 0:
        inverse = _inverse(expr.args[0])
        return inverse and node("pow", inverse, expr.args[1])
    if expr.op == "mul" and (inverse := _inverse(expr.args[1])):
        first = _inverse(expr.args[0])
        return node("mul", first, inverse) if first else node("div", inverse, expr.args[0])
    return None


def _cardinal_sine(top: Expr, bottom: Expr) -> Expr | None:
    """top / bottom, if that is a multiple of sin(x) / x."""
    if top.op == "mul":
        for one, other in (top.args, top.args[::-1]):
            if one.op == "sin" and (quotient := _cardinal_sine(one, bottom)):
                return node("mul", other, quotient)
    if top.op != "sin":
        return None
    angle = top.args[0]
    if angle is bottom:
        return node("sinx", angle)
    if angle.op in ("mul", "div"):
        factor, rest = angle.args if angle.op == "mul" else angle.args[::-1]
        if factor.op == "const" and (quotient := _cardinal_sine(node("sin", rest), bottom)):
            # sin(c·x) / y = c · sinx(c·x) · x / y, whatever x / y turns out to be.
            scaled = _replace_cardinal(quotient, angle)
            return node(angle.op, scaled, factor)
    return None


def _replace_cardinal(expr: Expr, angle: Expr) -> Expr:
    if expr.op == "sinx":
        return node("sinx", angle)
    return node(expr.op, *(_replace_cardinal(a, angle) if a.timed else a for a in expr.args))
