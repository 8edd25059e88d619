"""Polynomials on steps, from bounds on the Taylor coefficients.

Everything rests on Newton's form of the error of interpolation at n Chebyshev nodes:
f − p = f[x₁, …, xₙ, u]·ωₙ(u), where the divided difference lies in the range of the n-th Taylor
coefficient, and |ωₙ| ≤ 2·4⁻ⁿ.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..._common.types import FloatArray, IntArray
from .numerics import EPS, ORDER, SLOP
from .table import CHEBYSHEV, ORDERS, Bounds

# A lower degree has smaller brackets in the bounds, which is worth a somewhat larger remainder.
_NEARLY_BEST = 1.2
# Coefficients this far above the function's size swell those brackets, by about this share of them.
_HUGE, _PENALTY = 100, 1e-3


class Approximation(NamedTuple):
    """Coefficient k lies within ``radii[:, k]`` of ``centres[:, k]``."""

    centres: FloatArray
    radii: FloatArray
    remainder: FloatArray


def nodes(count: int) -> FloatArray:
    """The Chebyshev nodes in (−½, ½), rising."""
    return np.sin(np.pi * (np.arange(count) - (count - 1) / 2) / count) / 2


@cache
def transform(count: int) -> FloatArray:
    """Values at the nodes, times this matrix, are Chebyshev coefficients."""
    turns = np.outer(2 * np.arange(count)[::-1] + 1, np.arange(count)) % (4 * count)
    return np.cos(np.pi * turns / (2 * count)) * np.r_[1, [2] * (count - 1)] / count


@cache
def _monomials() -> FloatArray:
    """Row k holds the coefficients of T_k(2u). They are whole numbers, and exact."""
    rows = [chebyshev.cheb2poly(row) for row in np.eye(ORDER)]
    return np.array([np.pad(row, (0, ORDER - len(row))) for row in rows]) * 2.0 ** ORDERS[:-1]


@cache
def _newton() -> FloatArray:
    """Entry [n, i, k] bounds what divided difference i on n nodes adds to the coefficient of uᵏ.

    The nodes are taken from the centre outwards. The mean over that order and its mirror image has
    no terms with i − k odd.
    """
    table = np.zeros((ORDER + 1, ORDER + 1, ORDER + 1))
    for count in range(ORDER + 1):
        roots = np.array(sorted(nodes(count), key=abs))
        for i in range(count + 1):
            table[count, i, i % 2 : i + 1 : 2] = np.abs(polynomial.polyfromroots(roots[:i]))[
                i % 2 :: 2
            ]
    return table * (1 + 1e-12)


def _choose(remainders: FloatArray, weights: FloatArray, bounds: Bounds) -> IntArray:
    """The first candidate that is nearly the best. Huge coefficients count against one."""
    cost = remainders + _PENALTY * np.maximum(weights - _HUGE * bounds.size[:, :1], 0)
    cost[np.isnan(cost)] = np.inf
    return np.argmax(cost <= _NEARLY_BEST * cost.min(axis=1, keepdims=True), axis=1)


def _with_sliver(remainder: FloatArray, bounds: Bounds) -> FloatArray:
    # On a sliver, the polynomial strays from its last value by less than the jump plus remainder.
    return (remainder + 2 * bounds.sliver * (bounds.jump + remainder)) * (1 + SLOP)


def interpolant(
    bounds: Bounds, values: FloatArray, noise: FloatArray, degree: int
) -> Approximation:
    """One polynomial on each step, from ``values`` ``[step, node]`` that are off by ``noise``."""
    steps, count = values.shape
    lebesgue = 1 + 2 / np.pi * np.log(count)
    best = (bounds.spread[:, :count] * CHEBYSHEV[:count]).min(axis=1)
    missed = np.minimum(bounds.size[:, count] * CHEBYSHEV[count], (1 + lebesgue) * best)
    missed += (1 + lebesgue) * bounds.slack + lebesgue * noise

    # With the middle value taken out, the sums round in proportion to the change over the step.
    middle = values[:, count // 2]
    changes = values - middle[:, None]
    series = changes @ transform(count)
    sizes = np.abs(series)
    missed += (count + 8) * EPS * np.abs(changes).sum(axis=1) + EPS * np.abs(middle)
    tails = sizes @ (ORDERS[:count, None] > ORDERS[: degree + 1])
    growth = np.abs(_monomials()[:count]) @ 0.5 ** ORDERS[:-1]
    weights = sizes @ (growth[:, None] * (ORDERS[:count, None] <= ORDERS[: degree + 1]))
    remainders = missed[:, None] + tails + count * EPS * weights

    # Candidate 0 is the centre of the range, and candidate d + 1 the series cut at degree d.
    remainders = np.c_[bounds.spread[:, 0], remainders]
    choice = _choose(remainders, np.c_[np.zeros(steps), weights], bounds)
    series = np.where(ORDERS[: degree + 1] < choice[:, None], series[:, : degree + 1], 0)
    centres = series @ _monomials()[: degree + 1, : degree + 1]
    centres[:, 0] += np.where(choice > 0, middle, bounds.centre)
    remainder = _with_sliver(remainders[np.arange(steps), choice], bounds)
    return Approximation(centres, np.zeros_like(centres), remainder)


def envelope(bounds: Bounds, degree: int) -> Approximation:
    """Bounds that hold for a polynomial on every step that ``bounds`` covers."""
    # Candidate 2d interpolates at d nodes and adds ω_d times the centre of coefficient d's range.
    # Candidate 2d + 1 interpolates at d + 1 nodes.
    steps = len(bounds.centre)
    remainders = np.empty((steps, 2 * degree + 2))
    remainders[:, ::2] = (bounds.spread * CHEBYSHEV)[:, : degree + 1]
    remainders[:, 1::2] = (bounds.size * CHEBYSHEV)[:, 1 : degree + 2]
    remainders[:, 1:] += bounds.slack[:, None]
    size = bounds.size[:, : degree + 1]
    weights = np.cumsum(size * 0.5 ** ORDERS[: degree + 1], axis=1).repeat(2, axis=1)
    choice = _choose(remainders, weights, bounds)

    differences = np.where(ORDERS[: degree + 1] <= choice[:, None] // 2, size, 0)
    differences[:, 0] = np.where(choice > 0, bounds.spread[:, 0], 0)
    radii, centres = np.zeros((2, steps, degree + 1))
    counts = (choice + 1) // 2
    for count in np.unique(counts):
        rows = counts == count
        radii[rows] = differences[rows] @ _newton()[count, : degree + 1, : degree + 1]
    centres[:, 0] = bounds.centre
    return Approximation(centres, radii, _with_sliver(remainders[np.arange(steps), choice], bounds))
