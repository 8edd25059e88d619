"""The few functions of time that many coefficients are made of."""

from typing import NamedTuple

import numpy as np

from ..._common.types import FloatArray, IntArray
from ..expression.nodes import ONE, Expr
from ..fits.enclosure import Mixture
from ..fits.numerics import EPS
from . import algebra

# With so few shapes, enclosing each is quick, and tighter than adding up bounds on its terms.
_FEW_SHAPES = 8
_MOST_TERMS = 256  # of one shape; a longer sum is not worth taking apart


class Shapes(NamedTuple):
    """Coefficient j is ``scales[j]`` times shape ``numbers[j]``, a mixture of the ``functions``."""

    scales: FloatArray
    numbers: IntArray
    functions: list[Expr]
    mixture: Mixture


def shapes_of(expressions: tuple[Expr, ...]) -> Shapes:
    """Take the constant factors out of frozen expressions, and find the terms that they share."""
    peeled = algebra.peel(expressions)
    shapes, ulps = _cores(expressions, peeled)
    shared = _shared_terms(ulps, peeled)
    return shapes if shared is None else Shapes(shapes.scales, shapes.numbers, *shared)


def separate_shapes(expressions: tuple[Expr, ...]) -> Shapes:
    """The same, where each shape is a function of its own."""
    return _cores(expressions, algebra.peel(expressions))[0]


def _cores(
    expressions: tuple[Expr, ...], peeled: dict[Expr, algebra.Peeled]
) -> tuple[Shapes, dict[Expr, int]]:
    """The separate shapes, and by how many ulps each rounds differently from its coefficients."""
    scales = np.array([peeled[expr].scale for expr in expressions], dtype=float)
    ulps = {ONE: 0}
    for _, core, count in (peeled[expr] for expr in expressions):
        ulps[core] = max(ulps.get(core, 0), count)
    number_of = {core: number for number, core in enumerate(ulps)}
    numbers = np.array([number_of[peeled[expr].core] for expr in expressions], dtype=int)
    mixture = Mixture(EPS * np.array(list(ulps.values())))
    return Shapes(scales, numbers, list(ulps)[1:], mixture), ulps


def _shared_terms(
    ulps: dict[Expr, int], peeled: dict[Expr, algebra.Peeled]
) -> tuple[list[Expr], Mixture] | None:
    """The few terms that many shapes are sums of, as h + d·E(t) in a molecule, if there are any."""
    if len(ulps) <= _FEW_SHAPES:
        return None
    sums = [found for core in ulps if (found := algebra.as_sum(core, peeled, _MOST_TERMS))]
    terms = {term: i for i, term in enumerate(dict.fromkeys(t for s in sums for t in s.weights))}
    if len(sums) < len(ulps) or 2 * len(terms) > len(ulps):
        return None
    weights, magnitudes = np.zeros((2, len(terms), len(ulps)))
    for shape, found in enumerate(sums):
        rows = [terms[term] for term in found.weights]
        weights[rows, shape] = list(found.weights.values())
        magnitudes[rows, shape] = list(found.magnitudes.values())
    counts = np.array([found.ulps for found in sums]) + list(ulps.values())
    magnitudes[:, 1:] *= 1 + (counts[1:] + len(terms)) * EPS
    return list(terms)[1:], Mixture(EPS * counts * magnitudes, weights, magnitudes)
