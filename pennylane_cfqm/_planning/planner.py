"""From a problem and a request to a plan."""

from dataclasses import dataclass, replace
from functools import lru_cache

from .._bounds.judges import judge_of
from .._bounds.setting import Setting
from .._circuit.compile import layout_of
from .._common.callers import warn_user
from .._common.error_bound import ErrorBound
from .._common.progress import progress
from .._reading.edges import as_raw_corners, equal_edges
from .._reading.problem import Problem
from .._schemes.catalogue import catalogue, get_scheme
from . import printing
from .blueprint import Blueprint, Row
from .budget import StepwiseBudget
from .candidates import Family, families
from .compare import compare
from .cost import Cost
from .option import Option, Search
from .plan import Plan
from .plots import Plots
from .request import Request
from .search import OutOfReachError
from .setting import NO_ERROR, setting_of
from .stepwise import StepwiseSearch

# With fewer steps than this for each piece, the corners may be what the steps are spent on.
FEW_STEPS = 2


@dataclass(frozen=True)
class _Outcome:
    """The options compared, the chosen one first, and the search that found them."""

    options: tuple[Option, ...]
    search: Search

    @property
    def chosen(self) -> Option:
        return self.options[0]

    @property
    def rank(self) -> tuple[float, ...]:
        return self.search.rank(self.chosen)


def make_plan(problem: Problem, request: Request) -> Plan:
    if problem.is_empty:
        layout = layout_of(problem, request.scheme or get_scheme("CF2:1"))
        return Plan(_blueprint(problem, request, (Option(layout, 1, None, 1, NO_ERROR),)))
    with progress("Planning"):
        outcome = _with_jumps(problem, request)
    blueprint = _blueprint(problem, request, outcome.options)
    if request.budget is not None and blueprint.says_nothing:
        warn_user(f"At budget={request.budget:,.0f}: {printing.uninformative(blueprint)}")
    return Plan(blueprint, Plots(outcome.search, outcome.options))


def _with_jumps(problem: Problem, request: Request) -> _Outcome:
    """With an edge on every jump that is found, unless they are so mild that fewer steps do."""
    cut = problem.with_jumps()
    if cut is problem:
        return _compared(problem, request)
    try:
        outcome = _compared(cut, request)
    except OutOfReachError:
        if request.budget is None:
            raise
        return _compared(problem, request)
    chosen = outcome.chosen
    if chosen.steps < FEW_STEPS * (len(cut.corners) - 1) and _may_step_over(
        problem, request, chosen
    ):
        plain = _compared(problem, request)
        if plain.rank < outcome.rank:
            return plain
    if isinstance(chosen.grid, int):
        # Only a plan's own edges know of these jumps. A count means what it does without them.
        chosen = replace(chosen, grid=equal_edges(as_raw_corners(cut.corners), chosen.grid))
    return replace(outcome, options=(chosen, *outcome.options[1:]))


def _may_step_over(problem: Problem, request: Request, chosen: Option) -> bool:
    judge = judge_of(setting_of(problem), chosen.layout)
    fewer = max(chosen.whole_steps - 1, judge.least_steps)
    assert chosen.bound is not None
    return judge.bound(fewer) <= (request.error or chosen.bound)


def _compared(problem: Problem, request: Request) -> _Outcome:
    setting = setting_of(problem)
    return _a_priori(setting, request, families(problem, setting, request))


@lru_cache(maxsize=32)
def _a_priori(setting: Setting, request: Request, layouts: tuple[Family, ...]) -> _Outcome:
    search = (StepwiseSearch if request.budget is None else StepwiseBudget)(setting, request)
    return _Outcome(compare(search, layouts), search)


def _blueprint(problem: Problem, request: Request, options: tuple[Option, ...]) -> Blueprint:
    chosen = options[0]
    assert chosen.grid is not None and isinstance(chosen.bound, ErrorBound)
    return Blueprint(
        chosen.layout,
        problem.hamiltonian.wires,
        problem.corners,
        chosen.grid,
        (),
        chosen.bound,
        request.cost,
        request.method,
        "propagator",
        tuple(_row(option, request.cost) for option in options),
        problem.hamiltonian.dormant_words if chosen.layout.layers == "words" else (),
    )


def _row(option: Option, cost: Cost) -> Row:
    layout, steps = option.layout, option.whole_steps
    name, nodes = layout.scheme.name, len(layout.scheme.nodes)
    if name in catalogue() and nodes != len(catalogue()[name].nodes):
        name += f" with {nodes} nodes"
    # Within a budget the steps are exact, and it is the bound that may be an estimate.
    mark = "" if option.bound is not None else ">" if option.at_least else "~"
    bound = None if option.bound is None else float(option.bound)
    count = cost.count(layout, steps)
    return Row(
        name, layout.scheme.order, layout.layers, len(layout.groups), steps, count, bound, mark
    )
