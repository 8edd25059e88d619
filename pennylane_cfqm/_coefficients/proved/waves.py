"""Long sums of sines and cosines of linear functions of t, enclosed all at once.

Node by node, a Fourier series could be followed on far fewer cells than its top frequency needs.
Here its Taylor coefficients at the centres of the cells are one product of matrices.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common.types import FloatArray
from ..expression.nodes import TIME, Expr, node, ordered
from ..fits.numerics import EPS, LIBRARY_ULPS, ORDER, SLOP, TINY
from .balls import Series, outward
from .jets import Jet, jet

# Fewer are quick node by node, where the rounding of their sum is bounded more tightly.
_FEWEST_WAVES = 100
WAVES_PER_NODE = 64  # this many take as long as one other node
_MOST_ENTRIES = 2**19  # waves times cells, at once
_ORDERS = np.arange(ORDER + 2)[:, None]
_FACTORIALS = np.array([[float(math.factorial(k))] for k in range(ORDER + 2)])


class _Line(NamedTuple):
    """slope·t + offset. The sizes are what these would be if nothing had cancelled."""

    slope: float
    offset: float
    slope_size: float
    offset_size: float
    roundings: int


class Waves:
    """The sum that ``root`` computes, from the ``lines`` below it."""

    def __init__(self, root: Expr, lines: dict[Expr, _Line]) -> None:
        terms, pending, deepest = [], [(root, 1.0, 0)], 0
        while pending:
            expr, weight, depth = pending.pop()
            deepest = max(deepest, depth)
            if expr.op == "const":
                terms.append((weight * expr.payload, False, *_Line(0, 0, 0, 0, 0)))
            elif expr.op in ("sin", "cos"):
                terms.append((weight, expr.op == "sin", *lines[expr.args[0]]))
            else:
                pending += [(arg, weight * factor, depth + 1) for arg, factor in _linear(expr)]
        self.count, self.roundings = len(terms), 2 * deepest
        weights, is_sine, self.slopes, self.offsets, *sizes, roundings = np.array(terms).T
        self.cosines, self.sines = weights * (1 - is_sine), weights * is_sine
        # These bound both how far the line is from the exact one, and what evaluating either loses.
        self.slope_errors, self.offset_errors = np.array(sizes) * (roundings + 2) * 2 * EPS

    def jet(self, time: Jet) -> Jet:
        unit = time.series.mid[1, 0]
        (centres,), (radii,) = Series.between(time.lo, time.hi)
        # Row k of ``most`` bounds each wave's Taylor coefficient k everywhere.
        speeds = (np.abs(self.slopes) + self.slope_errors) * unit
        powers = (self.slopes * unit) ** _ORDERS / _FACTORIALS
        weights = np.abs(self.cosines + self.sines)
        sum_error = (self.roundings + 2 * self.count + LIBRARY_ULPS) * EPS + SLOP
        most = weights * speeds**_ORDERS / _FACTORIALS * (1 + sum_error)
        # A phase that is off by δ moves a wave by at most δ times its size.
        missed = (most * (1 + sum_error) - weights * np.abs(powers)).sum(axis=1)[:, None]
        missed = missed + (most @ self.offset_errors)[:, None] + TINY
        missed = (missed + (most @ self.slope_errors)[:, None] * time.size) * (1 + sum_error)

        mid, rad = self._coefficients(centres, powers), missed.copy()
        ceiling = most.sum(axis=1) * (1 + sum_error) + TINY
        reach = np.full(len(centres), ceiling[-1])
        for k in reversed(range(ORDER + 1)):  # The mean value theorem, from the top order down.
            rad[k] = (rad[k] + (k + 1) * reach * radii / unit) * (1 + SLOP)
            wide = ~(rad[k] < ceiling[k])
            mid[k, wide], rad[k, wide] = 0, ceiling[k]
            reach = np.minimum(np.abs(mid[k]) + rad[k], ceiling[k])
        swing = (rad[0] + missed[0]) * (1 + SLOP)
        lo, hi = outward(mid[0] - swing, mid[0] + swing)
        return jet(lo, hi, Series(mid[:-1], rad[:-1]), missed[0], time.flat)

    def _coefficients(self, times: FloatArray, powers: FloatArray) -> FloatArray:
        """The Taylor coefficients ``[order, time]``."""
        cycle = np.array([self.cosines, self.sines, -self.cosines, -self.sines])
        of_cos, of_sin = (cycle[(_ORDERS[:, 0] + shift) % 4] * powers for shift in (0, 1))
        distinct, where = np.unique(times, return_inverse=True)
        found = []
        for some in np.array_split(distinct, 1 + len(distinct) * self.count // _MOST_ENTRIES):
            phases = self.slopes[:, None] * some + self.offsets[:, None]
            found.append(of_cos @ np.cos(phases) + of_sin @ np.sin(phases))
        return np.hstack(found)[:, where]


def with_waves(root: Expr) -> Expr:
    """The same function, with each long sum of waves as one node, whose payload is ``Waves``."""
    nodes = ordered([root])
    lines: dict[Expr, _Line] = {TIME: _Line(1, 0, 1, 0, 0)}
    counts: dict[Expr, int] = {}
    for expr in nodes:
        parts = _linear(expr)
        if expr.op == "const":
            lines[expr], counts[expr] = _Line(0, expr.payload, 0, abs(expr.payload), 0), 1
        elif expr.op in ("sin", "cos") and expr.args[0] in lines:
            counts[expr] = 1
        elif parts and all(arg in lines for arg, _ in parts):
            lines[expr] = _combined([(lines[arg], factor) for arg, factor in parts])
        elif parts and all(arg in counts for arg, _ in parts):
            count = sum(counts[arg] for arg, _ in parts)
            if count <= len(nodes):  # A sum that reuses its parts could have any number of terms.
                counts[expr] = count
    outermost = {root, *(arg for expr in nodes if expr not in counts for arg in expr.args)}
    new: dict[Expr, Expr] = {}
    for expr in nodes:
        if expr in outermost and counts.get(expr, 0) >= _FEWEST_WAVES:
            new[expr] = node("waves", TIME, payload=Waves(expr, lines))
        elif any(arg in new for arg in expr.args):
            args = [new.get(arg, arg) for arg in expr.args]
            new[expr] = node(expr.op, *args, payload=expr.payload)
    return new.get(root, root)


def _linear(expr: Expr) -> list[tuple[Expr, float]]:
    """The arguments with their factors, if the node is their linear combination."""
    if expr.op in ("add", "sub"):
        return [(expr.args[0], 1.0), (expr.args[1], 1.0 if expr.op == "add" else -1.0)]
    if expr.op == "neg":
        return [(expr.args[0], -1.0)]
    if expr.op == "mul" and _is_moderate(expr.args[0]):
        return [(expr.args[1], expr.args[0].payload)]
    if expr.op == "div" and _is_moderate(expr.args[1]) and abs(expr.args[1].payload) > 1e-50:
        return [(expr.args[0], 1 / expr.args[1].payload)]
    return []


def _is_moderate(expr: Expr) -> bool:
    """Whether it is a number far from overflow, which would not be the same in another order."""
    return expr.op == "const" and abs(expr.payload) < 1e50


def _combined(parts: list[tuple[_Line, float]]) -> _Line:
    return _Line(
        sum(line.slope * factor for line, factor in parts),
        sum(line.offset * factor for line, factor in parts),
        sum(line.slope_size * abs(factor) for line, factor in parts),
        sum(line.offset_size * abs(factor) for line, factor in parts),
        max(line.roundings for line, _ in parts) + 1,
    )
