"""Order conditions of a product of exponentials, in the free algebra of the α_j.

A word α_j1 α_j2 … is the tuple (j1, j2, …), and its grade is the sum. A product has order p when
it agrees with the propagator on every word up to grade p.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

MAX_ORDER = 8


@cache
def words(grade: int) -> tuple[tuple[int, ...], ...]:
    """Every word up to a grade, the empty one first, by rising grade."""
    levels: list[list[tuple[int, ...]]] = [[()]]
    for total in range(1, grade + 1):
        levels.append([(j, *rest) for j in range(1, total + 1) for rest in levels[total - j]])
    return tuple(word for level in levels for word in level)


@cache
def _structure(grade: int) -> tuple[np.ndarray, np.ndarray]:
    """The first letter of each non-empty word, less 1, and the position of the rest."""
    position = {word: i for i, word in enumerate(words(grade))}
    first = np.array([word[0] - 1 for word in words(grade)[1:]])
    return first, np.array([position[word[1:]] for word in words(grade)[1:]])


@cache
def propagator(grade: int) -> np.ndarray:
    """Coefficients of the exact propagator of one step: the Dyson series about the midpoint."""
    integrals = [np.ones(1)]
    for first, rest in zip(*_structure(grade), strict=True):
        integrals.append(polynomial.polyint(np.r_[np.zeros(first), integrals[rest]], lbnd=-0.5))
    return np.array([polynomial.polyval(0.5, integral) for integral in integrals])


def product(rows: np.ndarray, grade: int) -> np.ndarray:
    """Coefficients of Π_i exp(Σ_j rows[..., i, j−1] α_j), row 0 leftmost, for j up to ``grade``."""
    first, rest = _structure(grade)
    total = np.zeros((*rows.shape[:-2], len(first) + 1), dtype=rows.dtype)
    total[..., 0] = 1
    for i in reversed(range(rows.shape[-2])):
        term = total.copy()
        for power in range(1, grade + 1):
            term[..., 1:] = rows[..., i, first] * term[..., rest] / power
            term[..., 0] = 0
            total += term
    return total


def residuals(rows: np.ndarray, grade: int) -> np.ndarray:
    """The largest violation of an order condition at each grade 1, 2, …."""
    gap = np.abs(product(rows, grade) - propagator(grade))
    return np.maximum.reduceat(gap, 2 ** np.arange(grade))
