"""A bound on the defect from the norms of the groups alone, for any number of groups."""

import math

import numpy as np

from .._schemes.formula import StepFormula
from .common import halves

# No built-in formula misses an order condition by more than this. The tests measure it.
TABLE_RESIDUAL = 1e-13


def majorant(
    formula: StepFormula,
    order: int,
    residual: float,
    norms: np.ndarray,
    local: np.ndarray,
    span: int,
) -> np.ndarray:
    """For each step, a bound on all the brackets of two operands or more.

    Args:
        residual: How far the formula is from the conditions of its ``order``.
        norms: ``[step, k, group]``, the 1-norm of h times the coefficient of u^k.
        local: The same for the weight that can anticommute with one letter of a string.
        span: The length of the longest Pauli word.
    """
    powers = np.arange(norms.shape[1])
    moments = np.abs(formula.moments(len(powers)))
    # A string that has been through i commutators has at most this many letters.
    lengths = span + (span - 1) * np.arange(order)
    total, angles = np.zeros((2, len(norms)))
    for _, layers, shares in halves(formula):
        weights = np.zeros((norms.shape[2], len(powers)))
        np.add.at(weights, formula.groups[layers], moments[layers] * np.array(shares)[:, None])
        sizes = np.einsum("skg,gk->sk", norms, weights)
        sources = sizes * (powers + 1) + norms.sum(axis=2) * 0.5 ** (powers + 1)
        by_site = np.einsum("skg,gk->sk", local, weights)
        total += np.minimum(
            _past_order(sources, 2 * sizes, np.ones(order)),
            _past_order(sources, 2 * by_site, lengths),
        )
        angles += sizes.sum(axis=1)
    operands = norms.sum(axis=(1, 2))
    unmet = sum(
        operands ** (length - j) * angles**j / math.factorial(j)
        for length in range(2, order + 1)
        for j in range(length)
    )
    return total + (order + 1) * max(residual, TABLE_RESIDUAL) * unmet


def _past_order(sources: np.ndarray, growth: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Σ_i factors[0]…factors[i−1] · sources · growth^i / i!, over the grades past the order.

    Column k of either series has grade k + 1. ``head`` holds the grades up to the order.
    """
    order = len(factors)
    padding = ((0, 0), (0, order))
    sources, growth = np.pad(sources, padding), np.pad(growth, padding)
    beyond = np.cumsum(growth[:, ::-1], axis=1)[:, ::-1]
    head, tail = sources[:, :order], sources[:, order:].sum(axis=1)
    total = np.zeros(len(sources))
    for count, factor in enumerate(factors, start=1):
        tail = tail * beyond[:, 0] + (head * beyond[:, order - 1 :: -1]).sum(axis=1)
        product = np.zeros_like(head)
        for k in range(order - 1):
            product[:, k + 1 :] += growth[:, k, None] * head[:, : order - 1 - k]
        head, tail = product * (factor / count), tail * (factor / count)
        total += tail
    return total / (order + 1)
