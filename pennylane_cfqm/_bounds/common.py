"""What every bound pays besides its own terms: the fits' remainders, and rounding."""

import math

import numpy as np

from .._common.rounding import UNIT_ROUNDOFF
from .._schemes.formula import StepFormula
from .grouped import Fits, Grouped

# Covers the rounding of sums and products of positive numbers within the bounds themselves.
MARGIN = 1 + 2.0**-30
# The phase, and the angles of a lone group, are sums over all layers, nodes and steps. Taken
# pairwise, no term of such a sum passes through more additions than this.
LONG_SUM = 48


def halves(formula: StepFormula) -> list[tuple[int, list[int], list[float]]]:
    """The two sweeps from the ends to the middle: sign of ad X, layers, and the share of each."""
    count = len(formula.groups)
    shares = [1.0] * (count // 2) + [0.5] * (count % 2)
    forwards = list(range(len(shares)))
    return [(1, forwards, shares), (-1, [count - 1 - layer for layer in forwards], shares)]


def by_group(grouped: Grouped, values: np.ndarray) -> np.ndarray:
    """``Grouped.norms``, with the identity counted in group 0."""
    norms = grouped.norms(values) if grouped.groups else np.zeros((*values.shape[:-1], 1))
    norms[..., 0] += np.abs(values) @ grouped.phase_weights
    return norms


def overheads(formula: StepFormula, grouped: Grouped, fits: Fits) -> dict[str, np.ndarray]:
    """For each step, the cost of replacing H by its fit, and of computing angles in floats."""
    weights = formula.travel
    powers = np.arange(fits.coefficients.shape[1])
    largest = 0.5**powers @ np.abs(fits.coefficients) + fits.remainder
    # The sum over nodes, the merging of layers, the factor h, and the moments in these bounds.
    arithmetic = UNIT_ROUNDOFF * (2 * len(formula.nodes) + 24)
    rounding = by_group(grouped, fits.rounding + arithmetic * largest) @ weights
    if len(grouped.groups) < 2:
        summed = by_group(grouped, largest)[:, 0]
    else:
        summed = largest @ grouped.phase_weights
        if formula.symmetric:
            skews = _skews(formula, len(powers))
            rounding += np.einsum("skg,gk->s", grouped.norms(fits.coefficients), skews)
    rounding += LONG_SUM * UNIT_ROUNDOFF * weights[0] * summed
    return {"remainder": by_group(grouped, fits.remainder) @ (1 + weights), "rounding": rounding}


def _skews(formula: StepFormula, count: int) -> np.ndarray:
    """[group, k]: how far the moments are from the mirror symmetry that the local sweep uses."""
    moments = formula.moments(count)
    skews = np.zeros((formula.groups.max() + 1, count))
    np.add.at(skews, formula.groups, np.abs(moments - moments[::-1] * (-1) ** np.arange(count)))
    return skews


def quadrature_defects(formula: StepFormula, count: int) -> np.ndarray:
    """[k, group]: by how much a group's layers together miss the integral of u^k."""
    powers = np.arange(count)
    exact = np.where(powers % 2, 0, 0.5**powers / (powers + 1))
    moments = formula.moments(count).T
    groups = range(formula.groups.max() + 1)
    sums = [list(map(math.fsum, moments[:, formula.groups == g].tolist())) for g in groups]
    return np.abs(np.transpose(sums) - exact[:, None])
