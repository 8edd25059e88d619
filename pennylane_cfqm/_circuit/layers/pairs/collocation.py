"""Y′ = A(x)·Y on −1 ≤ x ≤ 1 with Y(0) = 1, by Picard's iteration at Gauss nodes.

``docs/pairs.md`` derives the bounds on its error. They need the coefficients of A, and no solution.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial
from pennylane import math

from ...._common import frameworks
from ...._common.rounding import UNIT_ROUNDOFF
from ...._common.types import Array, FloatArray

# With fewer nodes, a drive that is both strong and fast needs far shorter cells.
NODE_COUNT = 20
NODES, WEIGHTS = legendre.leggauss(NODE_COUNT)
# Interpolation at these nodes magnifies an error by at most this.
LEBESGUE = 8.0
# Values at the nodes ↦ Chebyshev coefficients, of the interpolant and of its integral from 0.
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, NODE_COUNT - 1))
TO_INTEGRAL = chebyshev.chebint(TO_SERIES, lbnd=0)
# Bounds the sum of the sizes of the weights that integrate from 0 to any x.
INTEGRAL_NORM = 1.01
# This many iterations reach rounding where ‖A‖ ≤ 2.5. Cells are cut for ‖A‖ ≤ 1.
MOST_ITERATIONS = 24

_DEGREES = np.arange(NODE_COUNT)
# The logarithms of the sizes ρ of the Bernstein ellipses that are tried.
_WIDTHS = np.log([1.3, 1.7, 2.2, 3, 4, 5.5, 8, 12])


def constant(array: np.ndarray, like: Array) -> Array:
    """A NumPy array that can be multiplied with ``like``."""
    return like.new_tensor(array) if math.get_interface(like) == "torch" else array


def as_complex(values: Array) -> Array:
    return values * (1 + 0j)


def adjoint(matrices: Array) -> Array:
    xp = frameworks.namespace(frameworks.framework(matrices))
    return xp.conj(xp.swapaxes(matrices, -1, -2))


def integration_weights(places: Array) -> Array:
    """``[place, node]``: weights that integrate the interpolant from 0 to each place."""
    polynomials = [places * 0 + 1, places]
    while len(polynomials) <= NODE_COUNT:
        polynomials.append(2 * places * polynomials[-1] - polynomials[-2])
    table = frameworks.stack(polynomials, 1)
    return table @ constant(TO_INTEGRAL, table)


NODE_INTEGRALS = integration_weights(NODES)
END_INTEGRALS = integration_weights(np.array([-1.0, 1.0]))


def integrated(weights: Array, slopes: Array) -> Array:
    """Y as ``[..., place, i, j]``, from ``weights[..., place, node]`` and Y′ at the nodes."""
    size = slopes.shape[-1]
    flat = slopes.reshape((*slopes.shape[:-2], size * size))
    if isinstance(weights, np.ndarray):
        weights = constant(weights, slopes)
    if name := frameworks.framework(flat):
        sums = frameworks.namespace(name).matmul(as_complex(weights), flat)
    else:
        # The weights are real, so this takes half the work.
        sums = (weights @ np.ascontiguousarray(flat).view(float)).view(complex)
    return sums.reshape((*sums.shape[:-1], size, size)) + constant(np.eye(size), slopes)


def slopes_of(generators: Array, iterations: int) -> Array:
    """Y′ at the nodes, for ``generators[..., node, i, j]``."""
    slopes = generators
    for _ in range(iterations):
        slopes = generators @ integrated(NODE_INTEGRALS, slopes)
    return slopes


def _unfinished(angles: Array, iterations: int) -> Array:
    """The rest of Dyson's series, after the iterations and the last integration."""
    return angles ** (iterations + 2) / float(factorial(iterations + 2))


def iterations_for(angle: float) -> int:
    """Enough to leave less than a rounding, where ‖A‖ ≤ ``angle``."""
    # Two at the least, so that derivatives up to the third are right where H vanishes.
    counts = range(2, MOST_ITERATIONS)
    return next((n for n in counts if _unfinished(angle, n) <= UNIT_ROUNDOFF), MOST_ITERATIONS)


@cache
def _ellipses() -> tuple[FloatArray, FloatArray]:
    """``[degree, ellipse]``: the most that |T_k| is there, and its integral from the real axis."""
    degrees = _DEGREES[:, None]
    lower = np.sinh((degrees - 1) * _WIDTHS) / np.where(degrees == 1, 1, degrees - 1)
    lower[1] = _WIDTHS
    upper = np.sinh((degrees + 1) * _WIDTHS) / (degrees + 1)
    return np.cosh(degrees * _WIDTHS), (lower + upper) / 2


def growth(series: Array) -> Array:
    """``[..., ellipse]``: bounds log ‖Y‖. ``series[..., k]`` bounds A's Chebyshev coefficients."""
    return series @ _ellipses()[1]


def interpolation_error(series: Array, logarithms: Array) -> Array:
    """Of a product of a polynomial and of factors whose norms are at most exp(``logarithms``)."""
    xp = frameworks.namespace(frameworks.framework(series))
    tails = 2 * (1 + LEBESGUE) * np.exp(-NODE_COUNT * _WIDTHS) / -np.expm1(-_WIDTHS)
    # The cap keeps 0·∞ away. What it cuts is far past the distance of any two unitaries.
    largest = (series @ _ellipses()[0]) * xp.exp(xp.minimum(logarithms, 80))
    return xp.min(largest * tails, axis=-1)


def truncation(series: Array) -> Array:
    """What one interpolation adds to the error, and what the most iterations leave undone."""
    xp = frameworks.namespace(frameworks.framework(series))
    angles = xp.sum(series, axis=-1)
    missed = interpolation_error(series, growth(series) + angles[..., None])
    return missed + _unfinished(xp.minimum(angles, 20), MOST_ITERATIONS)


@cache
def _contractions() -> FloatArray:
    """Entry j bounds what j iterations leave of an error, in units of ‖A‖ʲ."""
    errors, found = np.ones(NODE_COUNT), []
    for _ in range(MOST_ITERATIONS):
        found.append(errors.max())
        errors = np.abs(NODE_INTEGRALS) @ errors
    return np.array(found)


def solution_error(series: FloatArray) -> FloatArray:
    """Bounds ‖computed Y(x) − Y(x)‖ for every x."""
    angles = series.sum(axis=-1)
    carried = 1 + INTEGRAL_NORM * angles * polynomial.polyval(angles, _contractions())
    # A product of matrices, a sum over nodes and the constants' errors are in proportion to ‖A‖.
    rounding = UNIT_ROUNDOFF * (3 + 100 * angles * np.cosh(np.minimum(angles, 20)))
    return carried * (truncation(series) + rounding)
