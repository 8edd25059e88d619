"""The error bound of a multi-product formula. docs/multi-product.md derives it."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._circuit.compile import layout_of
from ..._common.error_bound import ErrorBound
from ..._common.pauli import IDENTITY
from ..._reading.problem import Problem
from .weights import Combination

WINDOWS = 48
MAX_DEGREE = 15
EPS = 2.0**-52
# The relative error of an angle, from the finite digits of the tables and from arithmetic.
DIGITS = 2.0**-43
# A user's table that misses its order conditions by more than this is more than rounded.
ROUNDED_TABLE = 1e-14
# The radii σ of the inner Schwarz lemma. Each gives a bound, and the best counts.
_SIGMAS = 2 ** (np.arange(24) / 2)


@dataclass(frozen=True)
class _Windows:
    """Runs of steps. Polynomials are ``[power, window]``, and include the step's length."""

    steps: np.ndarray
    exact: np.ndarray  # m(r), which bounds h‖H̃(u)‖ for |u| ≤ r
    formula: np.ndarray  # the same with each group counted as often as the formula passes it


class Bounder:
    """Bounds the error of one formula on one problem, for any grid. The interval is not empty."""

    def __init__(self, formula: Combination, problem: Problem, expectation: bool) -> None:
        self.formula, self.problem = formula, problem
        # An expectation value has the evolution on both sides of the observable.
        self.sides = 2 if expectation else 1
        self.enclosure = problem.enclosure()
        words = problem.hamiltonian.words
        layout = layout_of(problem, formula.scheme)
        self.identity = np.array([word == IDENTITY for word in words])
        homes = {word: index for index, group in enumerate(layout.groups) for word in group}
        # κ of each word
        self.travel = layout.formula.travel[[homes.get(word, 0) for word in words]]

    def __call__(self, edges: np.ndarray) -> ErrorBound:
        edges = np.sort(edges)
        cuts = np.linspace(0, len(edges) - 1, WINDOWS + 1).round().astype(int)
        cuts = np.unique(np.r_[cuts, np.searchsorted(edges, self.problem.breakpoints)])
        starts, stops, steps = edges[cuts[:-1]], edges[cuts[1:]], np.diff(cuts)
        h = np.maximum.reduceat(np.diff(edges), cuts[:-1])
        degree = min(self.formula.order, MAX_DEGREE)
        fit = self.enclosure.envelopes(starts, stops, h, degree)

        def summed(by_shape: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
            scales = np.abs(self.enclosure.scales) * weights
            return by_shape @ np.bincount(self.enclosure.shapes, scales, by_shape.shape[-1])

        def norms(weights: np.ndarray | float) -> np.ndarray:
            found = summed(fit.coefficients, weights)
            # A constant on the identity is a phase that every run gets right.
            found[:, 0] = summed(fit.coefficients[:, 0], weights * ~self.identity)
            return found.T * h

        a, k = np.abs(self.formula.weights), np.array(self.formula.counts, dtype=float)
        with np.errstate(all="ignore"):
            truncation = self._truncation(_Windows(steps, norms(1.0), norms(self.travel)))
            missed = (steps * h) @ summed(fit.remainder, 1 + a.sum() * self.travel)
            size = summed(
                0.5 ** np.arange(degree + 1) @ fit.coefficients + fit.remainder, self.travel
            )
            digits = DIGITS + 100 * self.formula.scheme._residual
            # Cutting a step rounds the edges of its parts, and moves their nodes a second time.
            slip = EPS * (np.maximum(-starts, stops) + 4 * h) * (a @ k)
            rounding = steps @ (
                size * (a.sum() * digits * h + slip)
                + 2 * a.sum() * h * summed(fit.rounding, self.travel)
            )
        parts = {
            "truncation": truncation,
            "polynomial fit": self.sides * missed,
            "rounding": self.sides * rounding + 8 * EPS * a.sum(),
        }
        proved = self.enclosure.certified and self.formula.scheme._residual <= ROUNDED_TABLE
        return ErrorBound({n: np.inf if np.isnan(v) else v for n, v in parts.items()}, proved)

    def _truncation(self, windows: _Windows) -> float:
        """The least of the bounds at some radii ρ ≥ 1, searched from coarse to fine."""
        best, powers = np.inf, np.arange(0.0, 40, 3)
        for width in (2.0, 0.5, 0.125, 0.0):
            found = self._at_radii(windows, 2**powers)
            best = min(best, found.min())
            powers = np.maximum(powers[found.argmin()] + width * np.linspace(-1, 1, 5), 0)
        # The runs are unitary, so the sum is never further off than this.
        return min(best * (1 + 1e-9), 1 + np.abs(self.formula.weights).sum())

    def _at_radii(self, windows: _Windows, rho: np.ndarray) -> np.ndarray:
        p = self.formula.order - 2 * (len(self.formula.counts) - 1)
        growth = rho * polyval(rho / 2, windows.exact)
        total = np.zeros(len(rho))
        for a, k in zip(self.formula.weights, map(float, self.formula.counts), strict=True):
            radius, length = np.outer(k + _SIGMAS - 1, rho) / (2 * k), np.outer(_SIGMAS, rho) / k
            both = sum(
                np.expm1(length * polyval(radius, m)) for m in (windows.exact, windows.formula)
            )
            local = np.fmin.reduce(both / _SIGMAS[:, None] ** (p + 1), axis=1)
            delta = np.exp(growth) * np.expm1(k * np.log1p(local * np.exp(-growth / k)))
            total += abs(a) * np.expm1(self.sides * windows.steps @ np.log1p(delta / rho))
        total *= np.maximum(rho**-self.formula.order, 1e-300)
        return np.where(np.isnan(total), np.inf, total)
