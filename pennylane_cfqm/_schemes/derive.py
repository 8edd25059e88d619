"""Find commutator-free schemes by solving their order conditions: the paper's Algorithm 1."""

import math
import numbers
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import Legendre

from .._common.checks import positive_integer
from . import conditions
from .quadrature import gauss, legendre_to_x, x_to_y, y_to_z
from .scheme import Scheme

MAX_EXPONENTIALS = 16
MAX_ATTEMPTS = 1000
_ITERATIONS = 150
# Starts solved together, which caps the memory.
_BATCH = 32
_SOLVED = 1e-12
# Solutions far out lose digits and have a large Trotter error, so the search stays within this.
_LARGEST_ENTRY = 10.0


def derive_scheme(order: int, exponentials: int, *, seed: int = 0, attempts: int = 128) -> Scheme:
    """Solve the order conditions of a time-symmetric commutator-free scheme.

    The search is numerical, from random starts. Of the real solutions that it finds, it returns
    the one with the least product of leading error and size of coefficients.

    Args:
        order: 2, 4, 6 or 8.
        exponentials: The rows of the table, at most 16.
        seed: Fixes the starts. The same arguments give the same scheme.
        attempts: How many starts to try, at most 1000. The work on each is capped.

    Raises:
        ValueError: If no solution is found, which does not prove that there is none.

    Example:
        >>> derive_scheme(4, 2).x.round(4).tolist()
        [[0.5, 0.1667], [0.5, -0.1667]]
    """
    order = _at_most(order, "order", conditions.MAX_ORDER)
    if order % 2:
        raise ValueError(f"order must be even, as that of any symmetric scheme is; got {order}.")
    exponentials = _at_most(exponentials, "exponentials", MAX_EXPONENTIALS)
    attempts = _at_most(attempts, "attempts", MAX_ATTEMPTS)
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise TypeError(f"seed must be an integer from 0 up, got {seed!r}.")
    if seed < 0:
        raise ValueError(f"seed must be an integer from 0 up, got {seed!r}.")

    ansatz = _Ansatz(order, exponentials)
    generator = np.random.default_rng(seed)
    starts = np.array([ansatz.start(generator) for _ in range(attempts)])
    batches = np.split(starts, range(_BATCH, attempts, _BATCH))
    found = sorted(
        (point for some in batches for point in _solve(ansatz, some)), key=ansatz.penalty
    )
    if not found:
        raise ValueError(
            f"No solution was found for order={order} and exponentials={exponentials} in "
            f"{attempts} attempts. Try more exponentials, more attempts or another seed."
        )
    if ansatz.spare_unknowns > 0:
        found += [better for point in found[:5] for better in _improve(ansatz, point)]
    best = min(found, key=ansatz.penalty)
    return Scheme.from_table(ansatz.table(best), order, f"derived CF{order}:{exponentials}")


class _Ansatz:
    """Symmetric tables of one shape. A point holds their free Legendre coefficients.

    Unlike the columns of x, those are all of one size, which keeps the search well scaled.
    """

    def __init__(self, order: int, rows: int) -> None:
        s = order // 2
        free = [(i, j) for i in range(rows) for j in range(s) if 2 * i + j % 2 < rows]
        self._basis = np.zeros((len(free), rows, s))
        for table, (i, j) in zip(self._basis, free, strict=True):
            table[i, j], table[-1 - i, j] = 1, (-1) ** j
            table[:] = legendre_to_x(table)
        self._slices = np.array([Legendre.basis(j)(1 - (2 * i + 1) / rows) / rows for i, j in free])
        # Symmetry settles the even grades, and the change from x to y the letters past s. The
        # conditions on Lyndon words imply those on all other words.
        self._lyndon = tuple(
            word
            for word in conditions.words(order - 1)
            if sum(word) % 2
            and max(word) <= s
            and all(word < word[i:] for i in range(1, len(word)))
        )
        self._leading = tuple(word for word in conditions.words(order + 1) if sum(word) > order)
        # Without this, the search would hardly notice the small coefficients of high grades.
        self._scale = np.array(
            [math.factorial(len(word)) * 2 ** (sum(word) - len(word)) for word in self._lyndon]
        )
        self._grade = order + 1
        # Extends a row of x to the letters past s, as the s nodes see them.
        z = y_to_z(x_to_y(np.eye(s)), s)
        self._extension = z @ gauss(s)[0][:, None] ** np.arange(order + 1)
        self.spare_unknowns = len(free) - len(self._lyndon)

    def table(self, points: np.ndarray) -> np.ndarray:
        return np.tensordot(points, self._basis, 1)

    def start(self, generator: np.random.Generator) -> np.ndarray:
        """A random point, near the table whose rows each take an equal slice of the step."""
        return generator.normal(self._slices, 0.4 * generator.uniform())

    def residuals(self, points: np.ndarray) -> np.ndarray:
        return self._gap(points, self._lyndon) * self._scale

    def penalty(self, points: np.ndarray) -> np.ndarray:
        """The log of leading error times size. Large entries raise the Trotter error of a row."""
        leading = self._gap(points, self._leading)
        return np.log((leading**2).sum(-1) * (self.table(points) ** 2).sum((-2, -1))) / 2

    def _gap(self, points: np.ndarray, words: conditions.Words) -> np.ndarray:
        rows = self.table(points) @ self._extension
        exact = conditions.propagator(self._grade, words)
        return conditions.product(rows, self._grade, words) - exact


def _derivative(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    """Differentiate by a complex step, which has no cancellation, in all directions at once."""
    shifted = points[..., None, :] + 1e-30j * np.eye(points.shape[-1])
    return np.ascontiguousarray(np.moveaxis(function(shifted).imag * 1e30, points.ndim - 1, -1))


def _solve(ansatz: _Ansatz, starts: np.ndarray) -> list[np.ndarray]:
    """The solutions that Levenberg–Marquardt steps reach from each of ``starts``.

    SciPy's solvers take one start at a time, and crawl where there are unknowns to spare.
    """
    points, damping = starts.copy(), np.full(len(starts), 1e-2)
    gaps = ansatz.residuals(points)
    for _ in range(_ITERATIONS):
        live = np.flatnonzero((damping < 1e4) & (np.abs(gaps).max(axis=1) > _SOLVED / 1000))
        if not len(live):
            break
        u, sigma, vt = np.linalg.svd(_derivative(ansatz.residuals, points[live]), False)
        gains = sigma / (sigma**2 + damping[live, None])
        trial = points[live] - np.einsum("ae,aek,ak,aku->au", gaps[live], u, gains, vt)
        trial = trial.clip(-_LARGEST_ENTRY, _LARGEST_ENTRY)
        trial_gaps = ansatz.residuals(trial)
        better = (trial_gaps**2).sum(axis=1) < (gaps[live] ** 2).sum(axis=1) * (1 - 1e-6)
        points[live[better]], gaps[live[better]] = trial[better], trial_gaps[better]
        damping[live] *= np.where(better, 1 / 3, 4)
    return list(points[np.abs(gaps).max(axis=1) < _SOLVED])


def _improve(ansatz: _Ansatz, solution: np.ndarray) -> list[np.ndarray]:
    """Spend the spare unknowns on lowering the penalty. Empty if that loses the solution."""
    from scipy.optimize import minimize

    moved = minimize(
        ansatz.penalty,
        solution,
        jac=partial(_derivative, ansatz.penalty),
        method="SLSQP",
        bounds=[(-_LARGEST_ENTRY, _LARGEST_ENTRY)] * len(solution),
        constraints={
            "type": "eq",
            "fun": ansatz.residuals,
            "jac": partial(_derivative, ansatz.residuals),
        },
        options={"maxiter": 60, "ftol": 1e-10},
    ).x
    return _solve(ansatz, moved[None])


def _at_most(value: int, name: str, limit: int) -> int:
    value = positive_integer(value, name)
    if value > limit:
        raise ValueError(f"{name} must be at most {limit}, got {value}.")
    return value
