"""The weights of a multi-product formula, and step counts that keep them small."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from ..._common.checks import positive_integer
from ..._schemes.catalogue import get_scheme
from ..._schemes.scheme import Scheme, step_formula

MAX_RUNS = 16


@dataclass(frozen=True)
class Combination:
    """Runs of one scheme, of which number j cuts every step into ``counts[j]`` parts."""

    scheme: Scheme
    counts: tuple[int, ...]

    @property
    def order(self) -> int:
        """The error falls as ``steps ** -order``."""
        return even_order(self.scheme) + 2 * (len(self.counts) - 1)

    @property
    def weights(self) -> np.ndarray:
        """The weight of each run. They add up to 1."""
        return np.array(_weights(even_order(self.scheme), self.counts))


def multi_product_weights(scheme: str | Scheme, steps: Any) -> np.ndarray:
    """The weights a_j that cancel the leading errors of runs with ``steps[j]`` equal steps.

    With M runs of a scheme of order p, both Σ a_j S_j and the same sum of expectation values have
    order p + 2(M − 1). If H has breakpoints, use :class:`MultiProduct`: a count of steps is not
    shared among the pieces in proportion, and then nothing cancels.

    Args:
        scheme: A symmetric scheme, as all the named ones are.
        steps: Distinct step counts, in any order.

    Example:
        >>> multi_product_weights("midpoint", [1, 2])
        array([-0.33333333,  1.33333333])
    """
    return Combination(get_scheme(scheme), checked_counts(steps, "steps")).weights


def even_order(scheme: Scheme) -> int:
    """The order of a symmetric scheme, which is even whatever its table was said to have."""
    if not step_formula(scheme, 2).symmetric:
        raise ValueError(
            f"scheme {scheme} is not symmetric in time, so its error has odd powers of the step "
            "that these weights leave in. Use a named scheme, or a table that mirrors."
        )
    return scheme.order + scheme.order % 2


def checked_counts(counts: Any, name: str) -> tuple[int, ...]:
    if isinstance(counts, str) or not np.iterable(counts):
        raise TypeError(f"{name} must be a sequence of step counts like [1, 2], got {counts!r}.")
    found = tuple(positive_integer(count, f"Each of {name}") for count in counts)
    if not 0 < len(found) <= MAX_RUNS or len(set(found)) < len(found):
        raise ValueError(f"{name} must hold 1 to {MAX_RUNS} distinct step counts, got {counts!r}.")
    return found


def _weights(order: int, counts: tuple[int, ...], one: Any = Fraction(1)) -> tuple[float, ...]:
    # With x = 1/k², a_j·x_j^(p/2) must annihilate polynomials of degree M − 2. Up to a factor,
    # only the weights of a divided difference do.
    x = [one / (k * k) for k in counts]
    raw = [1 / (a ** (order // 2) * math.prod(a - b for b in x if b != a)) for a in x]
    total = sum(raw)
    return tuple(float(weight / total) for weight in raw)


@cache
def conditioned_counts(order: int, runs: int) -> tuple[int, ...]:
    """Counts with a small ‖a‖₁·‖k‖₁, which is the cost after amplitude amplification."""

    def cost(counts: tuple[int, ...]) -> float:
        return np.abs(_weights(order, counts, 1.0)).sum() * sum(counts)

    # The best sets are short runs and a long one or two, so this descends from 1, 2, …, M.
    best = tuple(range(1, runs + 1))
    while True:
        moved = (
            {*best} - {old} | {new}
            for old in best
            for new in (old - 1, old + 1, old + old // 4, best[-1] + 1, 2 * best[-1])
        )
        near = [tuple(sorted(counts)) for counts in moved if len(counts) == runs and min(counts)]
        if (found := min([best, *near], key=cost)) == best:
            return best
        best = found
