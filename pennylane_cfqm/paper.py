"""The numbers of Casares, Zini and Arrazola (arXiv:2403.13889), for their Heisenberg chain.

The chain of n spins is H(t) = (Σ σ_i·σ_(i+1) + Σ cos(φ_i + ω_i t) Z_i) / 4n, with frequencies low
enough that c = 1 bounds every Taylor coefficient. Costs count fast-forwardable exponentials, the
way the paper does. For any other Hamiltonian, use :func:`pennylane_cfqm.error_bound`.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ._bounds.propositions import propositions
from ._common.checks import positive_integer, positive_number
from ._common.error_bound import ErrorBound
from ._planning.search import fewest_steps
from ._schemes.catalogue import get_scheme
from ._schemes.scheme import CommutatorFree, Scheme, TwoPart

__all__ = ["cost", "dyson_scaling", "qdrift_cost", "required_steps", "step_error", "suzuki_cost"]

# Past this, floats no longer tell one count of steps from the next.
_MAX_STEPS = 2**53
_MAX_SUZUKI_ORDER = 100


def step_error(scheme: str | Scheme, h: float, spins: int) -> ErrorBound:
    """The paper's bound on the error of one step.

    Args:
        scheme: A CF or GS scheme, or its name.
        h: The length of the step.
        spins: The length of the chain. Only the Trotter error depends on it.

    Returns:
        The sum of Propositions 1, 2 and 3 and the Trotter error, which is infinite past their
        radius of convergence. It is not ``certified`` for a GS scheme, because the chain lacks the
        two self-commuting parts that the paper assumes.

    Example:
        >>> step_error("CF4:2", 1 / 16, 128)
        ErrorBound(7.439e-06, certified=True)
    """
    scheme = _analysed_scheme(scheme)
    parts = _parts(scheme, np.array(positive_number(h, "h")), positive_integer(spins, "spins"))
    return ErrorBound(
        {name: float(part) for name, part in parts.items()}, isinstance(scheme, CommutatorFree)
    )


def required_steps(scheme: str | Scheme, time: float, error: float, spins: int) -> int:
    """The fewest equal steps over ``time`` whose bounds add up to at most ``error``.

    Raises:
        ValueError: If that takes more than 2⁵³ steps.

    Example:
        >>> required_steps("CF4:2", 1024, 1e-3, 128)
        55125
    """
    scheme = _analysed_scheme(scheme)
    time, error = positive_number(time, "time"), positive_number(error, "error")
    spins = positive_integer(spins, "spins")

    def bound(steps: int) -> float:
        return steps * float(sum(_parts(scheme, np.array(time / steps), spins).values()))

    steps = fewest_steps(bound, error, scheme.order, 1, _MAX_STEPS)
    if steps is None:
        raise ValueError(
            f"error={error!r} over time={time!r} needs more than 2**53 steps of {scheme}. "
            "Allow a larger error, or use a shorter time or a scheme of higher order."
        )
    return steps


def cost(scheme: str | Scheme, time: float, error: float, spins: int) -> int:
    """The exponentials in :func:`required_steps` steps of a CF or GS scheme.

    A step of a CF scheme of order 2s with m rows counts as 4·m·5^(s−1). One of a GS scheme counts
    as its rows less one, since the last row merges with the first of the next step.
    """
    scheme = _analysed_scheme(scheme)
    rows = len(scheme.x)
    per_step = rows - 1 if isinstance(scheme, TwoPart) else 2 * rows * _stages(scheme)
    return per_step * required_steps(scheme, time, error, spins)


def suzuki_cost(order: int, time: float, error: float) -> int:
    """The exponentials that Suzuki's method of order 2s needs, by the formula of Wiebe et al.

    That is ⌈3qΛTs (25/3)^s (ΛT/ε)^(1/2s)⌉, with q = 2 parts and Λ = 1.

    Raises:
        ValueError: Outside the formula's range of validity, ε ≤ (9/10) (5/3)^s ΛT.
    """
    order = positive_integer(order, "order")
    if order % 2 or order > _MAX_SUZUKI_ORDER:
        raise ValueError(f"order must be even and at most {_MAX_SUZUKI_ORDER}, got {order}.")
    time, error = positive_number(time, "time"), positive_number(error, "error")
    s = order // 2
    largest = 0.9 * (5 / 3) ** s * time
    if error > largest:
        raise ValueError(
            f"error must be at most {largest:.6g} for Wiebe's formula to hold at order {order} "
            f"and time {time!r}, got {error!r}."
        )
    per_time = 6 * s * (25 / 3) ** s * time ** (1 / order)
    # Fractions cannot overflow.
    return math.ceil(Fraction(per_time) * Fraction(time) / Fraction(error ** (1 / order)))


def qdrift_cost(time: float, error: float) -> int:
    """The exponentials that continuous qDRIFT samples: 4⌈T²/ε⌉.

    The norms of the chain's parts add up to at most 1, so T bounds their integral. The error is
    that of the averaged channel, in the diamond norm.
    """
    time, error = positive_number(time, "time"), positive_number(error, "error")
    return 4 * math.ceil(Fraction(str(time)) ** 2 / Fraction(str(error)))


def dyson_scaling(time: float, error: float, spins: int) -> float:
    """How the oracle calls of the Dyson series grow. This is a scaling only, and not a count.

    The paper gives O(λ·log(λ/ε) / log log(λ/ε)), with no constant, so only ratios of these values
    mean anything. Here λ = T(4n − 3)/4n: the number of Pauli words, times the integral of the
    largest coefficient.
    """
    time, error = positive_number(time, "time"), positive_number(error, "error")
    weight = time * (1 - 3 / (4 * positive_integer(spins, "spins")))
    # Below its minimum, at log = e, the asymptotic form would rise again as the task gets easier.
    logarithm = max(math.log(weight) - math.log(error), math.e)
    return weight * logarithm / math.log(logarithm)


def _analysed_scheme(scheme: str | Scheme) -> Scheme:
    scheme = get_scheme(scheme)
    if not isinstance(scheme, CommutatorFree | TwoPart):
        raise ValueError(
            f"scheme must be a CF or GS scheme, such as 'CF4:2', got '{scheme}'. The paper bounds "
            "no other; for Suzuki's method, use suzuki_cost."
        )
    return scheme


def _parts(scheme: Scheme, h: np.ndarray, spins: int) -> dict[str, np.ndarray]:
    trotter = np.zeros_like(h)
    if isinstance(scheme, CommutatorFree):
        constant, power = _trotter_term(scheme)
        with np.errstate(over="ignore"):
            trotter = constant * h / 4 * (h * (1 / (4 * spins))) ** power
    return propositions(scheme, h, 1.0) | {"Trotter": trotter}


def _stages(scheme: Scheme) -> int:
    """The stages of the Trotter–Suzuki formula, whose order is the scheme's, rounded up to even."""
    return 2 * 5 ** ((scheme.order - 1) // 2)


@lru_cache(maxsize=128)
def _trotter_term(scheme: Scheme) -> tuple[float, int]:
    """C and p such that the paper's Trotter error, over all rows, is C·n·(h/4n)^(p+1)."""
    p = scheme.order + scheme.order % 2
    over_stages = sum(
        k * (((2 * k - 1) * (4 * k - 4)) ** p + ((2 * k + 1) * 4 * k) ** p)
        for k in range(1, _stages(scheme) + 1)
    )
    over_rows = np.sum(np.abs(scheme.z).sum(axis=1) ** (p + 1))
    return over_stages / math.factorial(p + 1) * float(over_rows), p
