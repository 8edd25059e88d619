"""Propositions 1, 2 and 3 of Casares, Zini and Arrazola (arXiv:2403.13889), in closed form.

Each is a sum of positive terms here. Subtracting the head of a series from its closed form would
lose every digit at small steps.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from .._schemes import conditions
from .._schemes.quadrature import moment_matrix
from .._schemes.scheme import Scheme

# Near a pole or a large exponent, the rounding of an argument is magnified. This errs upwards.
_ROUND_UP = 1 + 2.0**-50


def propositions(scheme: Scheme, h: ArrayLike, c: ArrayLike) -> dict[str, np.ndarray]:
    """Bound the distance of one step's product of exponentials from the exact propagator.

    The three parts add up to the bound. They leave out the Trotter error of a CF scheme.

    Args:
        scheme: A CF or GS scheme, of any order and with any number of nodes.
        h: The length of the step, at least 0.
        c: A bound on the norm of every Taylor coefficient of H about the midpoint, in the time
            unit of ``h``. The series must sum to H on the whole step. For a GS scheme, ``c``
            must bound the coefficients of T, of V, and also of T + V.

    Returns:
        Arrays of the broadcast shape, infinite past the radius of convergence.
    """
    h, c = np.broadcast_arrays(np.asarray(h, dtype=float), np.asarray(c, dtype=float))
    table = _table_constants(scheme)
    with np.errstate(all="ignore"):
        # The product ch is moderate wherever the bound is finite, however extreme its factors.
        ch = c * h
        parts = {
            "Proposition 1": _propagator_tail(h, ch, scheme.order),
            "Proposition 2": _product_tail(h, ch, scheme.order, table),
            "Proposition 3": _quadrature_error(h, ch, table),
        }
    return {
        name: np.where(h == 0, 0.0, np.where(np.isnan(part), np.inf, part))
        for name, part in parts.items()
    }


@dataclass(frozen=True)
class _TableConstants:
    """What the propositions need to know of a scheme."""

    growth: float  # m · max|x̄[i, j]|
    column_norms: np.ndarray  # Σ_i |y[i, g]|
    nodes: int
    residuals: np.ndarray  # by grade: how far a user's table is from its order conditions


@lru_cache(maxsize=128)
def _table_constants(scheme: Scheme) -> _TableConstants:
    y = scheme.y
    # Column j of x̄ falls as 2^−j, so the largest entry is never further out than this.
    extended = y @ moment_matrix(y.shape[1], 128)
    residuals = np.zeros(0)
    if scheme._residual:
        residuals = conditions.residuals(extended, scheme.order)
    return _TableConstants(
        len(y) * np.abs(extended).max(), np.abs(y).sum(axis=0), len(scheme.nodes), residuals
    )


def _propagator_tail(h: np.ndarray, ch: np.ndarray, order: int) -> np.ndarray:
    """Proposition 1: the terms of 1 / (1 − u) past ``order``, where u = −2c·log(1 − h/2).

    With P the head of that series, the tail is (the terms of u·P past ``order``) / (1 − u).
    """
    u_terms = [ch * (h / 2) ** k / (k + 1) for k in range(order)]
    head = [np.ones_like(h)]
    for _ in range(order):
        head.append(np.sum([u * f for u, f in zip(u_terms, head[::-1], strict=False)], axis=0))
    u_tail = ch * _logarithm_tail(h / 2, order)
    numerator = u_tail
    for u, f in zip(u_terms[::-1], head[1:], strict=True):
        u_tail = u_tail + u
        numerator = numerator + f * u_tail
    gap = 1 - u_tail * _ROUND_UP
    return np.where((h < 2) & (gap > 0), numerator / gap, np.inf)


def _logarithm_tail(x: np.ndarray, start: int) -> np.ndarray:
    """Σ x^k / (k + 1) over k ≥ ``start``, for 0 ≤ x < 1."""
    small = x < 0.8
    largest = np.max(x, where=small, initial=1e-3)
    count = math.ceil(-39 / math.log(largest))
    series = x**start * polyval(x, 1 / (start + 1 + np.arange(count)))
    return np.where(small, series, -np.log1p(-x) / x - polyval(x, 1 / np.arange(1, start + 1)))


def _product_tail(h: np.ndarray, ch: np.ndarray, order: int, table: _TableConstants) -> np.ndarray:
    """Proposition 2: the terms of exp(w) past ``order``, where w = m·c̄·h / (1 − h)."""
    if len(table.column_norms) == 1:
        # The factors commute and multiply to exp(Ω₁), whose terms Proposition 1 has counted.
        if not table.residuals.any():
            return np.zeros_like(h)
        return np.where(h < 2, table.residuals[0] * ch / (1 - h / 2), np.inf)
    w = table.growth * ch / (1 - h) * _ROUND_UP
    tail, share = _exponential_tail(w, order + 1), np.zeros_like(h)
    for k in range(order):
        # The share of w^(k+1) that lies past the order is a binomial distribution function.
        share = share + math.comb(order, k) * (1 - h) ** k * h ** (order - k)
        tail = tail + share * w ** (k + 1) / math.factorial(k + 1)
    for below, residual in enumerate(table.residuals):
        # The words of grade n have norms that add up to at most c (1 + c)^(n−1) h^n.
        tail = tail + residual * ch * (h + ch) ** below
    return np.where(h < 1, tail, np.inf)


def _exponential_tail(w: np.ndarray, start: int) -> np.ndarray:
    """Σ w^k / k! over k ≥ ``start``, for w ≥ 0."""
    inverse_factorials = 1 / np.cumprod(np.r_[1.0, 1 : start + 40])
    series = w**start * polyval(w, inverse_factorials[start:])
    return np.where(w < start, series, np.exp(w) - polyval(w, inverse_factorials[:start]))


def _quadrature_error(h: np.ndarray, ch: np.ndarray, table: _TableConstants) -> np.ndarray:
    """Proposition 3: the remainder of the Gauss rule, over every integral of every row."""
    q = table.nodes
    constant = 1 / ((2 * q + 1) * math.comb(2 * q, q) ** 2)
    powers = sum(norm * h ** (2 * q - g) for g, norm in enumerate(table.column_norms))
    return np.where(h < 2, constant * ch * powers / (1 - h / 2) ** (2 * q + 1), np.inf)
