"""What can be known before a circuit runs: its error, its steps, its gates, and the best plan."""

from .._bounds.judges import judge_of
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
    ParamsLike,
    StepsLike,
    TimeLike,
)
from .._reading.edges import step_count
from .._reading.problem import read_problem
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from .periodic import bound_if_repeated
from .plan import Plan
from .planner import make_plan
from .request import GATES, LAYERS, read_method, read_request
from .search import fewest_equal_steps
from .setting import NO_ERROR, setting_of

# Up to this many steps, a grid that repeats with H is also bounded as a whole, and the less counts.
MANY_STEPS = 1_000


def error_bound(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    steps: StepsLike,
    *,
    scheme: str | Scheme = "CF4:2",
    method: str | None = None,
    layers: str = "words",
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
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
    chosen, method = get_scheme(scheme), read_method(method, None, None)
    layers = one_of(layers, "layers", LAYERS)
    problem = read_problem(hamiltonian, time, params, groups, breakpoints, steps)
    grid = problem.steps(steps)
    if problem.is_empty:
        return NO_ERROR
    with progress("Bounding the error"):
        repeated = None
        if not isinstance(grid, int):
            grid = frameworks.concrete(grid)
            repeated = bound_if_repeated(
                problem, layout_of(problem, chosen, None, layers), grid, method
            )
            if repeated is not None and len(grid) > MANY_STEPS:
                return repeated
            problem = problem.with_jumps(among=grid)
        bound = judge_of(
            setting_of(problem), layout_of(problem, chosen, None, layers), method
        ).bound(grid)
        return bound if repeated is None else min(repeated, bound)


def required_steps(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    error: float,
    *,
    scheme: str | Scheme = "CF4:2",
    method: str | None = None,
    layers: str = "words",
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
) -> int:
    """The fewest equal steps whose :func:`error_bound` is at most ``error``.

    Raises:
        ValueError: If rounding puts the error out of reach. The message gives the least there is.
    """
    chosen, method = get_scheme(scheme), read_method(method, None, None)
    error = positive_number(error, "error")
    layers = one_of(layers, "layers", LAYERS)
    problem = read_problem(hamiltonian, time, params, groups, breakpoints)
    if problem.is_empty:
        return 1
    with progress("Finding the steps"):
        judge = judge_of(setting_of(problem), layout_of(problem, chosen, None, layers), method)
        return fewest_equal_steps(judge, error)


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
    request = read_request(error, budget, cost, read_method(method, None, None), scheme, layers)
    return make_plan(read_problem(hamiltonian, time, params, groups, breakpoints), request)
