"""What can be known before a circuit runs: its error, its steps, its gates, and the best plan."""

from collections.abc import Sequence
from typing import Any

from .._bounds.judges import judge_of
from .._circuit.compile import layout_of
from .._circuit.resources import Resources
from .._common import frameworks
from .._common.checks import positive_number
from .._common.error_bound import ErrorBound
from .._common.progress import progress
from .._reading.edges import step_count
from .._reading.problem import read_problem
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from .equal import fewest_equal_steps
from .plan import Plan
from .setting import best_options, setting_of


def error_bound(
    hamiltonian: Any,
    time: Any,
    steps: Any,
    *,
    scheme: str | Scheme = "CF4:2",
    method: str = "commutator",
    params: Any = None,
    groups: Sequence[Any] | None = None,
    breakpoints: Any = (),
) -> ErrorBound:
    """Bound the spectral-norm error of the circuit that :class:`CFQMEvolution` makes of these.

    Args:
        method: ``"commutator"``, which is tight, or ``"taylor"``, the paper's bound, which covers
            the CF and GS schemes and is infinite for long steps.

    The other arguments are those of :class:`CFQMEvolution`.

    Warns:
        UserWarning: If H cannot be enclosed, so that the result is an estimate from samples.

    Example:
        >>> H = [qml.Z(0), [qml.X(0), np.cos]]
        >>> bound = error_bound(H, 3.0, 20)
        >>> bound < 1e-4, bound.certified
        (True, True)
    """
    chosen = _checked(scheme, method)
    problem = read_problem(hamiltonian, time, params, groups, breakpoints)
    steps = problem.steps(steps)
    if problem.is_empty:
        return ErrorBound({"rounding": 0.0}, True)
    steps = steps if isinstance(steps, int) else frameworks.concrete(steps)
    with progress("Bounding the error"):
        problem = problem if isinstance(steps, int) else problem.with_jumps(among=steps)
        bound = judge_of(setting_of(problem), layout_of(problem, chosen), method)
        return bound.result(bound.errors(steps))


def required_steps(
    hamiltonian: Any,
    time: Any,
    error: float,
    *,
    scheme: str | Scheme = "CF4:2",
    method: str = "commutator",
    params: Any = None,
    groups: Sequence[Any] | None = None,
    breakpoints: Any = (),
) -> int:
    """The fewest equal steps whose :func:`error_bound` is at most ``error``.

    Raises:
        ValueError: If rounding puts the error out of reach. The message gives the least there is.
    """
    chosen, error = _checked(scheme, method), positive_number(error, "error")
    problem = read_problem(hamiltonian, time, params, groups, breakpoints)
    if problem.is_empty:
        return 1
    with progress("Finding the steps"):
        return fewest_equal_steps(
            judge_of(setting_of(problem), layout_of(problem, chosen), method), error
        )


def resources(
    hamiltonian: Any,
    time: Any,
    steps: Any,
    *,
    scheme: str | Scheme = "CF4:2",
    params: Any = None,
    groups: Sequence[Any] | None = None,
    breakpoints: Any = (),
) -> Resources:
    """Count the gates of the circuit that :class:`CFQMEvolution` makes, without building any.

    It takes as long for 10⁹ steps as for 10.
    """
    chosen = get_scheme(scheme)
    problem = read_problem(hamiltonian, time, params, groups, breakpoints)
    steps = problem.steps(steps)
    return layout_of(problem, chosen).resources(
        step_count(steps), len(problem.hamiltonian.wires), "rotations"
    )


def plan(
    hamiltonian: Any,
    time: Any,
    error: float,
    *,
    scheme: str | Scheme | None = None,
    params: Any = None,
    groups: Sequence[Any] | None = None,
    breakpoints: Any = (),
) -> Plan:
    """Choose the scheme, groups and grid with the fewest rotations whose bound meets ``error``.

    A given ``scheme`` or ``groups`` is kept. Trainable values count at their present values.

    Raises:
        ValueError: If rounding puts the error out of reach, or under ``jit``, where there are no
            present values.

    Example:
        >>> H = [qml.Z(0), [qml.X(0), np.cos]]
        >>> best = plan(H, 3.0, 1e-6)
        >>> op = CFQMEvolution(H, 3.0, best.grid, scheme=best.scheme, groups=best.groups)
    """
    chosen = None if scheme is None else get_scheme(scheme)
    error = positive_number(error, "error")
    problem = read_problem(hamiltonian, time, params, groups, breakpoints)
    options, setting = best_options(problem, error, chosen)
    return Plan(options, problem.hamiltonian.wires, problem.corners, setting)


def _checked(scheme: str | Scheme, method: Any) -> Scheme:
    if not isinstance(method, str) or method not in ("commutator", "taylor"):
        raise ValueError(f"method must be 'commutator' or 'taylor', got {method!r}.")
    return get_scheme(scheme)
