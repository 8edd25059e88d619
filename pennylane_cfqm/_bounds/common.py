"""What every bound pays besides its own terms: the fits' remainders, and rounding."""

import numpy as np

from .._schemes.formula import StepFormula
from .grouped import UNIT_ROUNDOFF, Fits, Grouped

# Covers the rounding of sums and products of positive numbers within the bounds themselves.
MARGIN = 1 + 2.0**-30


def by_group(grouped: Grouped, values: np.ndarray) -> np.ndarray:
    """``Grouped.norms``, with the identity counted in group 0."""
    norms = grouped.norms(values) if grouped.groups else np.zeros((*values.shape[:-1], 1))
    norms[..., 0] += np.abs(values) @ grouped.phase_weights
    return norms


def overheads(formula: StepFormula, grouped: Grouped, fits: Fits) -> dict[str, np.ndarray]:
    """For each step, the cost of replacing H by its fit, and of computing angles in floats."""
    weights = np.bincount(formula.groups, np.abs(formula.weights).sum(axis=1))
    powers = np.arange(fits.coefficients.shape[1])
    largest = 0.5**powers @ np.abs(fits.coefficients) + fits.remainder
    # The sum over nodes, the merging of layers, the factor h, and the moments in these bounds.
    arithmetic = UNIT_ROUNDOFF * (2 * len(formula.nodes) + 24)
    rounding = by_group(grouped, fits.rounding + arithmetic * largest) @ weights
    if formula.symmetric:
        # The direct sweep takes the formula to be its own mirror image.
        skew = np.abs(formula.weights - formula.weights[::-1, ::-1]).sum(axis=1)
        rounding += by_group(grouped, largest) @ np.bincount(formula.groups, skew)
    return {"remainder": by_group(grouped, fits.remainder) @ (1 + weights), "rounding": rounding}


def quadrature_defects(formula: StepFormula, count: int) -> np.ndarray:
    """[k, group]: by how much a group's layers together miss the integral of u^k."""
    powers = np.arange(count)
    exact = np.where(powers % 2, 0, 0.5**powers / (powers + 1))
    moments = formula.moments(count).T
    groups = range(formula.groups.max() + 1)
    # A contiguous sum is taken pairwise, so thousands of layers round as little as a dozen.
    sums = [np.ascontiguousarray(moments[:, formula.groups == g]).sum(axis=1) for g in groups]
    return np.abs(np.transpose(sums) - exact[:, None])
