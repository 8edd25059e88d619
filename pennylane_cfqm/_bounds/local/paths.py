"""The layers of a step, as the two paths from its ends to its middle."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from ..._common.types import FloatArray, IntArray
from ..._schemes.formula import StepFormula
from ..common import halves


@dataclass(frozen=True, eq=False)
class Path:
    """Layer l is the flow, for s from 0 to 1, of Σ_k p_lk(s) λ^(k+1) A_k.

    A_k is the coefficient of u^k in ``generators[l]``, and ``rates[k][l]`` holds the k + 1
    Bernstein coefficients of p_lk. ``sign`` is 1 from the start of the step, and −1 from its end.
    """

    sign: int
    generators: IntArray
    rates: list[FloatArray]
    _products: dict[tuple[int, int], FloatArray] = field(default_factory=dict)

    @cached_property
    def peaks(self) -> FloatArray:
        """[layer, k]: bounds |p_lk|."""
        return np.column_stack([np.abs(rates).max(axis=1) for rates in self.rates])

    @cached_property
    def sizes(self) -> FloatArray:
        """|p_lk| is at most ``sizes[l] * reach[k]``."""
        return (self.peaks * 2.0 ** np.arange(len(self.rates))).max(axis=1)

    @cached_property
    def reach(self) -> FloatArray:
        return (self.peaks / np.where(self.sizes > 0, self.sizes, 1)[:, None]).max(axis=0)

    def product(self, degree: int, k: int) -> FloatArray:
        """[layer, i, 1 + j]: from the Bernstein coefficients i of y(s) to those j of ±p_lk y(s)."""
        if (degree, k) not in self._products:
            table = np.zeros((len(self.generators), degree + 1, degree + k + 2))
            i, j = np.indices((degree + 1, k + 1))
            factors = _binomials(degree)[i] * _binomials(k)[j] / _binomials(degree + k)[i + j]
            table[:, i, 1 + i + j] = self.sign * factors * self.rates[k][:, j]
            self._products[degree, k] = table
        return self._products[degree, k]


def _binomials(n: int) -> FloatArray:
    return np.array([math.comb(n, i) for i in range(n + 1)], dtype=float)


@lru_cache(maxsize=64)
def word_paths(formula: StepFormula, degree: int) -> tuple[Path, ...]:
    """For layers of words, whose rates are constant. A symmetric formula needs one path."""
    moments, paths = formula.moments(degree + 1), []
    for sign, layers, shares in halves(formula)[: 1 if formula.symmetric else 2]:
        rates = [np.outer(moments[layers, k] * shares, np.ones(k + 1)) for k in range(degree + 1)]
        paths.append(Path(sign, formula.groups[layers], rates))
    return tuple(paths)


def clock_path(sign: int, flows: tuple[IntArray, FloatArray, FloatArray], degree: int) -> Path:
    """For layers that are exact propagators from u = ``before`` to ``after``."""
    generators, before, after = flows
    entry, leaving = (before, after)[::sign]
    powers = (np.arange(k + 1) for k in range(degree + 1))
    rates = [
        (after - before)[:, None] * entry[:, None] ** j[::-1] * leaving[:, None] ** j
        for j in powers
    ]
    return Path(sign, generators, rates)
