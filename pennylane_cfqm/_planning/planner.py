"""From a problem and a request to a plan."""

from dataclasses import replace

from .._bounds.by_simulation import UnsettledError
from .._circuit.compile import layout_of
from .._common.callers import warn_user
from .._common.pauli import Word
from .._common.progress import progress
from .._reading.problem import Problem
from .._schemes.catalogue import catalogue, get_scheme
from . import printing
from .blueprint import Blueprint, Row
from .cost import Cost
from .dropping import sampled_size
from .option import Option
from .outcome import Outcome, best_outcome
from .periodic import repeated_outcome
from .plan import Plan
from .plots import Plots
from .request import Request
from .setting import NO_ERROR
from .trials import FloorError


def make_plan(problem: Problem, request: Request) -> Plan:
    if problem.is_empty:
        layout = layout_of(
            problem, request.scheme or get_scheme("CF2:1"), None, request.layers or "words"
        )
        return Plan(_blueprint(problem, request, (Option(layout, 1, None, 1, NO_ERROR),)))
    with progress("Planning"):
        try:
            outcome = _outcome(problem, request)
        except (FloorError, UnsettledError) as refusal:
            if isinstance(refusal, UnsettledError):
                warn_user(str(refusal))
            outcome = _outcome(problem, request.a_priori)
    request = replace(request, method=outcome.search.request.method)
    blueprint = _blueprint(problem, request, outcome.options, outcome.dropped)
    scale = 1.0 if request.method == "simulation" else request.scale
    if request.budget is not None and blueprint.says_nothing:
        warn_user(f"At budget={request.budget:,.0f}: {printing.uninformative(blueprint)}")
    return Plan(blueprint, Plots(outcome.search, outcome.options, scale))


def _outcome(problem: Problem, request: Request) -> Outcome:
    return repeated_outcome(problem, request) or best_outcome(problem, request)


def _blueprint(
    problem: Problem,
    request: Request,
    options: tuple[Option, ...],
    dropped: frozenset[Word] = frozenset(),
) -> Blueprint:
    chosen, hamiltonian = options[0], problem.hamiltonian
    assert chosen.grid is not None and chosen.bound is not None
    listed = tuple(word for word in hamiltonian.words if word in dropped)
    return Blueprint(
        chosen.layout,
        hamiltonian.wires,
        problem.corners,
        chosen.grid,
        listed,
        sampled_size(hamiltonian, listed, problem.corners),
        chosen.bound,
        request.cost,
        request.method,
        request.measure,
        tuple(_row(option, request.cost) for option in options),
        hamiltonian.dormant_words,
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
