"""Iterated integrals along the circuit's clocks, less those along time itself.

In a tensor of level k, axis 0 is the latest of k times, and so the outermost in a bracket.
"""

from functools import lru_cache
from math import factorial

import numpy as np
from numpy.polynomial import legendre

from ..._circuit.layers.pairs.slots import clocks_of
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from ..._schemes.formula import StepFormula


def legendre_table(shares: FloatArray, count: int) -> FloatArray:
    """``[..., j]``: the first Legendre polynomials of the step, at these shares of it."""
    return np.asarray(legendre.legvander(2 * shares - 1, count - 1), dtype=float)


@lru_cache(maxsize=48)
def defects(formula: StepFormula, level: int, count: int) -> FloatArray:
    """``[group, j] * level``: bounds on what the circuit misses of each bracket's weight.

    The innermost bracket is antisymmetric, so only that part of the weight counts.
    """
    clocks, groups = clocks_of(formula), int(formula.groups.max()) + 1
    ends = zip(clocks.times[clocks.before], clocks.times[clocks.after], strict=True)
    layers = [_segment(start, stop, level, count) for start, stop in ends]
    exact = _segment(0.0, 1.0, level, count)[-1].reshape((1, count) * level)
    missed = (_chained(formula, layers, count) - exact).reshape(-1, groups * count, groups * count)
    missed = np.abs(missed - missed.transpose(0, 2, 1)) / 2

    # No integral, and no partial sum of one, exceeds the product of its factors' total variations.
    largest = legendre_table(np.array([1 + clocks.overshoot]), count)[0]
    variations = np.outer(travels(formula), largest).ravel()
    scale = UNIT_ROUNDOFF * level * (len(layers) + 4 * level * count)
    rounding = np.array(scale)
    for _ in range(level):
        rounding = np.multiply.outer(rounding, variations)
    return (missed + rounding.reshape(missed.shape)).reshape((groups, count) * level)


@lru_cache(maxsize=128)
def volumes(formula: StepFormula, level: int) -> FloatArray:
    """``[group] * level``: the measure of the ordered times, in the circuit plus in the step."""
    sizes = np.abs(_advances(formula))
    layers = [[np.array([size**k / factorial(k)]) for k in range(level + 1)] for size in sizes]
    found = _chained(formula, layers, 1) + 1 / factorial(level)
    return found.reshape(found.shape[::2])


def travels(formula: StepFormula) -> FloatArray:
    """How far each group's clock moves in a step, forwards and backwards."""
    return np.bincount(formula.groups, np.abs(_advances(formula))).astype(float)


def _advances(formula: StepFormula) -> FloatArray:
    clocks = clocks_of(formula)
    return clocks.times[clocks.after] - clocks.times[clocks.before]


@lru_cache(maxsize=64)
def _quadrature(count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Gauss nodes and weights on (0, 1), and the matrix that integrates from 0 to each node."""
    nodes, weights = legendre.leggauss(count)
    to_series = (legendre.legvander(nodes, count - 1) * weights[:, None] * np.arange(0.5, count)).T
    integrals = legendre.legvander(nodes, count) @ legendre.legint(to_series, lbnd=-1)
    return (nodes + 1) / 2, weights / 2, integrals / 2


def _segment(start: float, stop: float, level: int, count: int) -> list[FloatArray]:
    """The iterated integrals of the polynomials from start to stop, flat, for each level."""
    nodes, weights, integrals = _quadrature(level * count)
    slopes = legendre_table(start + (stop - start) * nodes, count) * (stop - start)
    running, found = np.ones((len(nodes), 1)), [np.ones(1)]
    for done in range(level):
        found.append(((slopes.T * weights) @ running).ravel())
        if done + 1 < level:
            running = integrals @ (slopes[:, :, None] * running[:, None]).reshape(len(nodes), -1)
    return found


def _chained(formula: StepFormula, layers: list[list[FloatArray]], count: int) -> FloatArray:
    """The top level along all the layers, by Chen's identity."""
    groups, level = int(formula.groups.max()) + 1, len(layers[0]) - 1
    total = [np.ones(()), *(np.zeros((groups, count) * k) for k in range(1, level + 1))]
    for group, segment in zip(formula.groups.tolist(), layers, strict=True):
        for k in range(level, 0, -1):
            for own in range(1, k + 1):
                latest = segment[own].reshape((count,) * own)
                total[k][(group, slice(None)) * own] += np.multiply.outer(latest, total[k - own])
    return total[level]
