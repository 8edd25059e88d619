"""Order conditions of a product of exponentials, in the free algebra of the α_j.

A word α_j1 α_j2 … is the tuple (j1, j2, …), and its grade is the sum. A product has order p when
it agrees with the propagator on every word up to grade p.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

MAX_ORDER = 8

Words = tuple[tuple[int, ...], ...]


@cache
def words(grade: int) -> Words:
    """Every word up to a grade, the empty one first, by rising grade."""
    levels: list[list[tuple[int, ...]]] = [[()]]
    for total in range(1, grade + 1):
        levels.append([(j, *rest) for j in range(1, total + 1) for rest in levels[total - j]])
    return tuple(word for level in levels for word in level)


@cache
def _structure(grade: int, only: Words | None) -> tuple[np.ndarray, ...]:
    """How the wanted words are built from their suffixes, which are listed by rising length.

    Returns the first letter of each suffix less 1, the position of the rest of it, the position at
    which each length from 1 up starts, and the positions of the wanted words.
    """
    wanted = only or words(grade)
    suffixes = sorted({word[i:] for word in wanted for i in range(len(word) + 1)}, key=len)
    position = {word: i for i, word in enumerate(suffixes)}
    return (
        np.array([word[0] - 1 if word else 0 for word in suffixes]),
        np.array([position[word[1:]] for word in suffixes]),
        np.flatnonzero(np.diff([len(word) for word in suffixes])) + 1,
        np.array([position[word] for word in wanted]),
    )


@cache
def propagator(grade: int, only: Words | None = None) -> np.ndarray:
    """Coefficients of the exact propagator of one step: the Dyson series about the midpoint.

    They are those of ``words(grade)``, or of the words in ``only``.
    """
    first, rest, _, wanted = _structure(grade, only)
    integrals: list[np.ndarray] = [np.ones(1)]
    for degree, inner in zip(first[1:], rest[1:], strict=True):
        integrals.append(polynomial.polyint(np.r_[np.zeros(degree), integrals[inner]], lbnd=-0.5))
    return np.array([polynomial.polyval(0.5, integrals[i]) for i in wanted])


def product(rows: np.ndarray, grade: int, only: Words | None = None) -> np.ndarray:
    """Coefficients of Π_i exp(Σ_j rows[..., i, j−1] α_j), row 0 leftmost, for j up to ``grade``.

    They are on the same words as those of :func:`propagator`.
    """
    first, rest, starts, wanted = _structure(grade, only)
    total = np.zeros((len(first), *rows.shape[:-2]), dtype=np.result_type(rows, float))
    total[0] = 1
    for row in np.moveaxis(rows, (-2, -1), (0, 1))[::-1]:
        letters, term, offset = row[first], total, 0
        # A power of the exponent reaches only words at least that long.
        for power, start in enumerate(starts, 1):
            term, offset = term[rest[start:] - offset], start
            term *= letters[start:]
            term *= 1 / power
            total[start:] += term
    return np.moveaxis(total[wanted], 0, -1)


def residuals(rows: np.ndarray, grade: int) -> np.ndarray:
    """The largest violation of an order condition at each grade 1, 2, …."""
    gap = np.abs(product(rows, grade) - propagator(grade))
    return np.maximum.reduceat(gap, 2 ** np.arange(grade))
