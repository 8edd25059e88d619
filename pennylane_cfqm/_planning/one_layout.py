"""The bound and the fewest equal steps of a circuit whose scheme and layers the user has chosen."""

from .._bounds.by_simulation import UnsettledError, simulator_of
from .._bounds.judges import judge_of
from .._circuit.compile import layout_of
from .._common.callers import warn_user
from .._common.error_bound import ErrorBound
from .._common.types import FloatArray
from .._reading.problem import Problem
from .._reading.target import Target
from .._schemes.scheme import Scheme
from .outcome import completed
from .periodic import bound_if_repeated
from .request import Request
from .search import fewest_equal_steps
from .setting import setting_of
from .trials import Trials

# A grid that repeats with H is also bounded as a whole, and the less counts; unless it has many
# steps, and the allowance for repeating them is a negligible share of the bound.
MANY_STEPS, NEGLIGIBLE = 1_000, 0.01


def bound_of(
    problem: Problem,
    scheme: Scheme,
    layers: str,
    grid: int | FloatArray,
    method: str,
    target: Target | None,
) -> ErrorBound:
    scale, repeated = target.scale if target else 1.0, None
    if not isinstance(grid, int):
        if method != "simulation":
            layout = layout_of(problem, scheme, None, layers)
            repeated = bound_if_repeated(problem, layout, grid, method)
        tight = repeated is not None and repeated.parts["repetition"] <= NEGLIGIBLE * repeated
        if repeated is not None and tight and len(grid) > MANY_STEPS:
            return completed(repeated, 0, scale)
        problem = problem.with_jumps(among=grid)
    # The samples of an untraced H can show words, so the setting comes before the layout.
    setting = setting_of(problem)
    layout = layout_of(problem, scheme, None, layers)
    if method == "simulation":
        try:
            return simulator_of(setting, target).judge(layout).bound(grid)
        except UnsettledError as refusal:
            warn_user(str(refusal))
            method = "commutator"
    bound = judge_of(setting, layout, method).bound(grid)
    return completed(bound if repeated is None else min(repeated, bound), 0, scale)


def steps_for(problem: Problem, request: Request) -> int:
    assert request.scheme and request.layers and request.error
    setting = setting_of(problem)
    layout = layout_of(problem, request.scheme, None, request.layers)
    if request.method == "simulation":
        try:
            judge = simulator_of(setting, request.target, request.error).judge(layout)
            return Trials(judge, request).fewest(request.error)[0]
        except UnsettledError as refusal:
            warn_user(str(refusal))
    judge_of_steps = judge_of(setting, layout, request.a_priori.method)
    return fewest_equal_steps(judge_of_steps, request.error / request.scale)
