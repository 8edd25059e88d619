"""What can be known before a circuit runs: its error, its steps, its gates, and the best plan."""

from dataclasses import replace

import numpy as np

from .._circuit.compile import layout_of
from .._circuit.resources import Resources
from .._common import frameworks
from .._common.checks import one_of, positive_number
from .._common.error_bound import ErrorBound
from .._common.progress import progress
from .._common.types import (
    BreakpointsLike,
    GroupsLike,
    HamiltonianLike,
    ObservablesLike,
    ParamsLike,
    StateLike,
    StepsLike,
    TimeLike,
)
from .._reading.edges import step_count
from .._reading.problem import Problem, read_problem
from .._reading.target import Target, read_target
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from .one_layout import bound_of, steps_for
from .plan import Plan
from .planner import make_plan
from .request import GATES, LAYERS, read_method, read_request
from .setting import NO_ERROR


def error_bound(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    steps: StepsLike,
    *,
    scheme: str | Scheme = "CF4:2",
    method: str | None = None,
    layers: str = "words",
    state: StateLike | None = None,
    observables: ObservablesLike | None = None,
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
) -> ErrorBound:
    """Bound the error of the circuit that :class:`CFQMEvolution` makes of these.

    Args:
        method: ``"commutator"``, which is tight at any size; ``"taylor"``, the paper's bound, which
            covers the CF and GS schemes and is infinite for long steps; or ``"simulation"``, which
            holds the circuit against a proved reference. The default is ``"simulation"`` with a
            ``state``, and otherwise ``"commutator"``.
        state: What prepares the initial state from |0…0⟩: an operator, a list of them, or a quantum
            function. The error is then the distance of the final vectors, and otherwise that of
            the propagators in the spectral norm.
        observables: With ``state``, the error is the largest of their expectation values' errors.

    The other arguments are those of :class:`CFQMEvolution`.

    Warns:
        UserWarning: If H cannot be enclosed, so that the result is an estimate from samples.

    Example:
        >>> H = [qml.Z(0), [qml.X(0), np.cos]]
        >>> bound = error_bound(H, 3.0, 20)
        >>> bound < 1e-4, bound.certified
        (True, True)
    """
    chosen, method = get_scheme(scheme), read_method(method, state)
    layers = one_of(layers, "layers", LAYERS)
    problem = read_problem(hamiltonian, time, params, groups, breakpoints, steps)
    grid, target = problem.steps(steps), _target(problem, state, observables)
    if problem.is_empty:
        return NO_ERROR
    grid = grid if isinstance(grid, int) else np.asarray(frameworks.concrete(grid))
    with progress("Bounding the error"):
        return bound_of(problem, chosen, layers, grid, method, target)


def required_steps(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    error: float,
    *,
    scheme: str | Scheme = "CF4:2",
    method: str | None = None,
    layers: str = "words",
    state: StateLike | None = None,
    observables: ObservablesLike | None = None,
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
) -> int:
    """The fewest equal steps whose :func:`error_bound` is at most ``error``.

    With a ``state``, the count's finer neighbours meet the error too, so that it is not luck.

    Raises:
        ValueError: If rounding puts the error out of reach. The message gives the least there is.
    """
    request = read_request(
        positive_number(error, "error"),
        method=read_method(method, state),
        scheme=get_scheme(scheme),
        layers=one_of(layers, "layers", LAYERS),
    )
    problem = read_problem(hamiltonian, time, params, groups, breakpoints)
    request = replace(request, target=_target(problem, state, observables))
    if problem.is_empty:
        return 1
    with progress("Finding the steps"):
        return steps_for(problem, request)


def resources(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    steps: StepsLike,
    *,
    scheme: str | Scheme = "CF4:2",
    layers: str = "words",
    gates: str = "rotations",
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
) -> Resources:
    """Count the gates of the circuit that :class:`CFQMEvolution` makes, without building any.

    It takes as long for 10⁹ steps as for 10.
    """
    chosen, gates = get_scheme(scheme), one_of(gates, "gates", GATES)
    layers = one_of(layers, "layers", LAYERS)
    problem = read_problem(hamiltonian, time, params, groups, breakpoints, steps)
    count = step_count(problem.steps(steps))
    return layout_of(problem, chosen, None, layers).resources(
        count, len(problem.hamiltonian.wires), gates
    )


def plan(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    error: float | None = None,
    *,
    budget: float | None = None,
    cost: str = "rotations",
    method: str | None = None,
    state: StateLike | None = None,
    observables: ObservablesLike | None = None,
    scheme: str | Scheme | None = None,
    layers: str | None = None,
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
) -> Plan:
    """Choose the cheapest circuit whose bound meets ``error``, or the best within ``budget``.

    A given ``scheme``, ``layers`` or ``groups`` is kept. Trainable values count at their present
    values.

    Args:
        budget: In place of ``error``, the most that the cost may be.
        cost: The field of :class:`Resources` to make least: ``"rotations"``, ``"two_qubit_gates"``,
            ``"two_qubit_depth"`` or ``"two_qubit_rotations"``.

    The other arguments are those of :class:`CFQMEvolution` and :func:`error_bound`.

    Raises:
        ValueError: If rounding puts the error out of reach, if the budget is below one step, or
            under ``jit``, where there are no present values.

    Warns:
        UserWarning: If the bound says nothing at that budget, or is an estimate from samples.

    Example:
        >>> H = [qml.Z(0), [qml.X(0), np.cos]]
        >>> best = plan(H, 3.0, 1e-6)
        >>> op = CFQMEvolution(H, 3.0, plan=best)
    """
    request = read_request(error, budget, cost, read_method(method, state), scheme, layers)
    problem = read_problem(hamiltonian, time, params, groups, breakpoints)
    return make_plan(problem, replace(request, target=_target(problem, state, observables)))


def _target(
    problem: Problem, state: StateLike | None, observables: ObservablesLike | None
) -> Target | None:
    if state is not None and problem.hamiltonian.untraced and not problem.is_empty:
        problem.enclosure()  # Its samples can show further wires.
    return read_target(state, observables, problem.hamiltonian.wires)
