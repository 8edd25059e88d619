"""A diagonal as a sum of Z words. Bit i of a word's mask is bit i of the index of the diagonal."""

import math
from collections import Counter
from functools import reduce

import numpy as np
import pennylane as qml

from ..._coefficients.expression.nodes import ONE, ZERO, Expr, const, node, ordered
from ..._common import frameworks
from ..._common.types import Array, FloatArray
from ..symbolic.recording import current
from ..symbolic.symbol import Symbol, symbols

# A coefficient below this share of the largest value is what rounding left of an exact zero.
RESIDUE = 2.0**-50
# Past these, multiplying a value out costs more than the gates that it could save.
MAX_MONOMIALS = 64
MAX_POWER = 8

# The weight of each product of factors. A factor is its index in a list of expressions.
Polynomial = dict[tuple[int, ...], float]


def expand(values: Array) -> dict[int, Array]:
    """The coefficient of each mask, for 2ⁿ values: numbers, symbols, or an array being trained."""
    if frameworks.framework(values) or frameworks.is_grad_flagged(values):
        # Every word stays, since a coefficient that is 0 still has a gradient.
        return dict(enumerate(_transform(values)))
    if values.dtype != object:
        return _numbers(values)
    current().mixes_words = True
    entries = symbols(values).tolist()
    real, imaginary = _expressions([s.re for s in entries]), _expressions([s.im for s in entries])
    return {m: Symbol(real.get(m, ZERO), imaginary.get(m, ZERO)) for m in real | imaginary}


def _transform(values: Array) -> Array:
    """The Walsh–Hadamard transform, divided by the length."""
    size = len(values)
    for bit in range(size.bit_length() - 1):
        pairs = qml.math.reshape(values, (-1, 2, 1 << bit))
        low, high = pairs[:, 0], pairs[:, 1]
        values = qml.math.stack([low + high, low - high], axis=1)
    return qml.math.reshape(values, (size,)) / size


def _numbers(values: FloatArray) -> dict[int, float]:
    series = _transform(values)
    # Written so that a value that is not finite is kept, and refused where H is read.
    masks = np.flatnonzero(~(np.abs(series) - RESIDUE * np.abs(values).max() <= 0))
    return dict(zip(masks.tolist(), series[masks].tolist(), strict=True))


def _expressions(values: list[Expr]) -> dict[int, Expr]:
    """Rounding residue shows only in numbers, so write V = Σ f(x)·g(t) and transform each f."""
    below = ordered(values)
    # A reciprocal is a factor of its own, so that x/g(t) separates as x·g(t) does.
    divisors = [expr.args[1] for expr in below if expr.op == "div"]
    factors = ordered([*(node("div", ONE, divisor) for divisor in divisors), *values])
    polynomials = _polynomials(values, factors)
    monomials = dict.fromkeys(monomial for terms in polynomials for monomial in terms)
    if len(monomials) > MAX_MONOMIALS + 2 * math.isqrt(len(values)):
        return _butterfly(values)
    found: dict[int, Expr] = {}
    for monomial in monomials:
        product = reduce(lambda total, i: node("mul", total, factors[i]), monomial, ONE)
        weights = np.array([terms.get(monomial, 0.0) for terms in polynomials])
        for mask, weight in _numbers(weights).items():
            found[mask] = node("add", found.get(mask, ZERO), node("mul", const(weight), product))
    return found


def _butterfly(values: list[Expr]) -> dict[int, Expr]:
    scale = const(1 / len(values))
    for bit in (1 << i for i in range(len(values).bit_length() - 1)):
        values = [
            node("sub" if i & bit else "add", values[i & ~bit], values[i | bit])
            for i in range(len(values))
        ]
    return {mask: node("mul", scale, c) for mask, c in enumerate(values) if c is not ZERO}


def _polynomials(values: list[Expr], factors: list[Expr]) -> list[Polynomial]:
    """Each value multiplied out, as far as that separates the position from all else."""
    points = Counter(expr for value in values for expr in ordered([value]))
    indices = {expr: index for index, expr in enumerate(factors)}
    found: dict[Expr, Polynomial] = {}
    for expr, index in indices.items():
        # A sum that most points share, such as t − t₀, is free of x. Expanding it would cancel.
        shared = expr.op in ("add", "sub") and 2 * points[expr] > len(values)
        terms = None if shared else _combined(expr, [found[arg] for arg in expr.args])
        if expr.op == "div" and terms is None:
            terms = _product(found[expr.args[0]], {(indices[node("div", ONE, expr.args[1])],): 1.0})
        found[expr] = {(index,): 1.0} if terms is None or len(terms) > MAX_MONOMIALS else terms
    return [found[value] for value in values]


def _combined(expr: Expr, args: list[Polynomial]) -> Polynomial | None:
    if expr.op == "const":
        return {(): expr.payload}
    if expr.op == "neg":
        return _product(args[0], {(): -1.0})
    if expr.op in ("add", "sub"):
        a, b, sign = *args, 1 if expr.op == "add" else -1
        return {m: a.get(m, 0.0) + sign * b.get(m, 0.0) for m in a | b}
    if expr.op == "mul":
        return _product(*args)
    if expr.op in ("div", "pow") and expr.args[1].op == "const":
        number = expr.args[1].payload
        if expr.op == "div" and number:
            return _product(args[0], {(): 1 / number})
        small = number in range(1, MAX_POWER + 1)
        if small and math.comb(len(args[0]) + int(number) - 1, int(number)) <= MAX_MONOMIALS:
            return reduce(_product, [args[0]] * int(number))
    return None


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for left, x in a.items():
        for right, y in b.items():
            monomial = tuple(sorted(left + right))
            total[monomial] = total.get(monomial, 0.0) + x * y
    return total
