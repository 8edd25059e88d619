"""The multi-product formula as users see it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._common import frameworks
from ..._common.checks import exactly_one, positive_integer, positive_number
from ..._common.error_bound import ErrorBound
from ..._planning.search import fewest_steps
from ..._reading.problem import Problem, read_problem
from ..._schemes.catalogue import get_scheme
from ..._schemes.scheme import Scheme
from .bound import Bounder
from .runs import compile_runs, evolutions
from .weights import MAX_RUNS, Combination, checked_counts, conditioned_counts, even_order

MAX_STEPS = 2**22


class MultiProduct(Combination):
    """A weighted sum of runs of one scheme, whose leading errors cancel.

    All runs share a grid of ``steps`` steps, and run j cuts each into ``counts[j]`` equal parts.
    The methods take ``hamiltonian``, ``time``, ``steps``, ``params``, ``groups``, ``breakpoints``
    and ``wires`` as :class:`CFQMEvolution` does.

    Args:
        scheme: A symmetric scheme, as all the named ones are.
        counts: Distinct whole numbers. Each after the first raises the order by 2.
        order: In place of ``counts``, the least order wanted. The counts are then chosen to keep
            the product of Σ|weights| and Σ counts small.

    Attributes:
        scheme, counts, weights, order: Those of the formula.

    Example:
        >>> MultiProduct("midpoint", order=4)
        MultiProduct('CF2:1', counts=(1, 2))
    """

    def __init__(self, scheme: str | Scheme, counts: Any = None, *, order: int | None = None):
        scheme = get_scheme(scheme)
        base = even_order(scheme)
        exactly_one(counts=counts, order=order)
        if order is not None:
            runs = max(positive_integer(order, "order") - base + 1, 0) // 2 + 1
            if runs > MAX_RUNS:
                highest = base + 2 * (MAX_RUNS - 1)
                raise ValueError(f"order must be at most {highest} for {scheme}, got {order}.")
            counts = conditioned_counts(base, runs)
        super().__init__(scheme, checked_counts(counts, "counts"))

    def __repr__(self) -> str:
        return f"MultiProduct({self.scheme.name!r}, counts={self.counts})"

    def extrapolate(
        self,
        circuit: Callable[[Any], Any],
        hamiltonian: Any,
        time: Any,
        steps: Any,
        *,
        params: Any = None,
        groups: Any = None,
        breakpoints: Any = (),
        wires: Any = None,
    ) -> Any:
        """The weighted sum of ``circuit(evolution)`` over the runs. It is differentiable.

        Args:
            circuit: A QNode, or any function, that takes a :class:`CFQMEvolution` and applies it
                with ``qml.apply``. It returns expectation values, probabilities or states.
        """
        if not callable(circuit):
            raise TypeError(f"circuit must be a function of an evolution, got {circuit!r}.")
        problem = read_problem(hamiltonian, time, params, groups, breakpoints, steps)
        runs = evolutions(self.counts, *compile_runs(self, problem, steps, wires))
        return _weighted(self.weights.tolist(), [circuit(run) for run in runs])

    def error_bound(
        self,
        hamiltonian: Any,
        time: Any,
        steps: Any,
        *,
        expectation: bool = False,
        params: Any = None,
        groups: Any = None,
        breakpoints: Any = (),
    ) -> ErrorBound:
        """Bound the spectral-norm distance of the weighted sum from the exact propagator.

        Args:
            expectation: Bound instead the error of an extrapolated expectation value, for an
                observable of norm 1.
        """
        problem = read_problem(hamiltonian, time, params, groups, breakpoints, steps)
        steps = problem.steps(steps)
        if isinstance(steps, int) and steps > MAX_STEPS:
            raise ValueError(f"steps must be at most {MAX_STEPS:,}, got {steps:,}.")
        return self._bounder(problem, expectation)(steps)

    def required_steps(
        self,
        hamiltonian: Any,
        time: Any,
        error: float,
        *,
        expectation: bool = False,
        params: Any = None,
        groups: Any = None,
        breakpoints: Any = (),
    ) -> int:
        """The count of steps at which :meth:`error_bound` falls within ``error``."""
        problem = read_problem(hamiltonian, time, params, groups, breakpoints)
        return self._required_steps(problem, error, expectation)

    def _required_steps(self, problem: Problem, error: float, expectation: bool) -> int:
        error = positive_number(error, "error")
        bound = self._bounder(problem, expectation)

        def bound_or_refusal(steps: int) -> float:
            found = bound(steps)
            # Rounding only grows with more steps, once the polynomials follow H.
            stuck = found.parts["rounding"] > max(error, 0.9 * found)
            if found > error and (stuck or steps >= MAX_STEPS):
                raise ValueError(
                    f"error={error:g} is out of reach: at {steps:,} steps the bound is "
                    f"{found:.2g}, mostly {max(found.parts, key=found.parts.__getitem__)}. Allow a "
                    "larger error, raise the order, or declare the breakpoints."
                )
            return found

        least = problem.steps(1)
        most = max(MAX_STEPS, least)
        steps = fewest_steps(bound_or_refusal, error, self.order, least, most, growth=2)
        assert steps is not None
        return steps

    def _bounder(self, problem: Problem, expectation: bool) -> Callable[[Any], ErrorBound]:
        if problem.is_empty or not problem.hamiltonian.words:
            rounding = abs(1 - self.weights.sum()) + 2.0**-49 * np.abs(self.weights).sum()
            return lambda steps: ErrorBound({"rounding": rounding}, True)
        bounder = Bounder(self, problem, bool(expectation))
        return lambda steps: bounder(np.asarray(frameworks.concrete(problem.edges(steps))))


def _weighted(weights: list[float], results: list[Any]) -> Any:
    if isinstance(results[0], list | tuple):
        return type(results[0])(_weighted(weights, [*part]) for part in zip(*results, strict=True))
    if not frameworks.is_array(results[0]):
        raise TypeError(
            f"circuit must return expectation values, probabilities or states, got {results[0]!r}."
        )
    return sum(weight * result for weight, result in zip(weights, results, strict=True))
