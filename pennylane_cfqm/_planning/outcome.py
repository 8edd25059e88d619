"""The best circuit over one interval: which jumps get edges, which words go, and which search."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from .._bounds.by_simulation import simulator_of
from .._bounds.judges import judge_of
from .._bounds.setting import Setting
from .._common.error_bound import ErrorBound
from .._common.pauli import Word
from .._reading.edges import as_raw_corners, equal_edges
from .._reading.problem import Problem
from .budget import StepwiseBudget
from .candidates import Family, families
from .compare import compare
from .dropping import dropped_error, weak_words, without
from .option import Option, Search
from .request import Request
from .search import OutOfReachError
from .setting import setting_of
from .simulated import SimulatedBudget, SimulatedSearch
from .stepwise import StepwiseSearch
from .trials import Trials

# With fewer steps than this for each piece, the corners may be what the steps are spent on.
FEW_STEPS = 2
# A simulated error changes by about this factor with where the jumps fall in the steps.
RAGGED = 4
# Where equal steps would be this many times as many as fitted ones, H is a narrow pulse.
PULSED = 3
# Errors are then tried in place of a budget: the best bound so far over each of these factors. The
# cost of such a plan is ragged in the error, so one that fails does not rule out a smaller one.
PULSE_FACTORS = (8, 2.5, 1.6, 1.25)
PULSE_TRIALS = 12


@dataclass(frozen=True)
class Outcome:
    """The options compared, the chosen one first, and the search that found them."""

    options: tuple[Option, ...]
    search: Search
    dropped: frozenset[Word] = frozenset()

    @property
    def chosen(self) -> Option:
        return self.options[0]

    @property
    def bound(self) -> ErrorBound:
        assert self.chosen.bound is not None
        return self.chosen.bound

    @property
    def count(self) -> int:
        return self.search.cost.count(self.chosen.layout, self.chosen.whole_steps)

    def beats(self, other: "Outcome", request: Request) -> bool:
        return self.count < other.count if request.budget is None else self.bound < other.bound

    def with_chosen(self, chosen: Option) -> "Outcome":
        return replace(self, options=(chosen, *self.options[1:]))


def best_outcome(problem: Problem, request: Request) -> Outcome:
    """With an edge on every jump that is found, unless they are so mild that fewer steps do."""
    cut = problem.with_jumps()
    if cut is problem:
        return _dropping(problem, request)
    try:
        outcome = _dropping(cut, request)
    except OutOfReachError:
        if request.budget is None:
            raise
        return _dropping(problem, request)
    chosen = outcome.chosen
    if chosen.steps < FEW_STEPS * (len(cut.corners) - 1) and _may_step_over(problem, outcome):
        with suppress(OutOfReachError):
            if (plain := _dropping(problem, request)).beats(outcome, request):
                return plain
    if isinstance(chosen.grid, int):
        # Only a plan's own edges know of these jumps. A count means what it does without them.
        chosen = replace(chosen, grid=equal_edges(as_raw_corners(cut.corners), chosen.grid))
    return outcome.with_chosen(chosen)


def _may_step_over(problem: Problem, outcome: Outcome) -> bool:
    """Whether one step fewer, with no edges on the jumps, is good enough or nearly so."""
    request, layout, setting = outcome.search.request, outcome.chosen.layout, setting_of(problem)
    fewer = max(outcome.chosen.whole_steps - 1, len(problem.corners) - 1)
    allowed = request.error or outcome.bound
    if request.method == "simulation":
        judge = simulator_of(setting, request.target, request.error).judge(layout)
        return Trials(judge, request).quick(fewer) <= RAGGED * allowed
    return judge_of(without(setting, outcome.dropped), layout).bound(fewer) <= allowed


def _dropping(problem: Problem, request: Request) -> Outcome:
    """Without the couplings that are not worth their gates."""
    setting = setting_of(problem)
    if not request.cost.counts_couplings or problem.given:
        return _searched(problem, setting, request)
    fixed = problem.hamiltonian.fixed_words
    if request.error is not None:
        weak = weak_words(setting, fixed, request.error / request.scale)
        return _searched(replace(problem, dropped=weak), setting, request)
    # What is weak depends on the error, which a budget does not tell beforehand.
    whole = _searched(problem, setting, request)
    error = whole.bound / request.scale
    if 0 < error < 1 and (weak := weak_words(setting, fixed, error)):
        thinned = _searched(replace(problem, dropped=weak), setting, request)
        return thinned if thinned.beats(whole, request) else whole
    return whole


def _searched(problem: Problem, whole: Setting, request: Request) -> Outcome:
    setting = without(whole, problem.dropped)
    if request.method == "simulation":
        # This comes first, since it refuses what is too large.
        simulator = simulator_of(whole, request.target, request.error)
        kind = SimulatedSearch if request.budget is None else SimulatedBudget
        search = kind(setting, request, simulator)
        outcome = Outcome(
            compare(search, families(problem, setting, request)), search, problem.dropped
        )
        if request.repetition or not _is_pulse(outcome):
            return outcome
        # Only a judge that adds up steps can place each of them about a narrow pulse.
        other = _searched(problem, whole, request.a_priori)
        return other if other.beats(outcome, request) else outcome
    lost = dropped_error(whole, problem.dropped)
    error = request.error and request.error / request.scale - lost
    outcome = _a_priori(
        setting, replace(request, error=error, target=None), families(problem, setting, request)
    )
    options = tuple(
        option
        if option.bound is None
        else replace(option, bound=completed(option.bound, lost, request.scale))
        for option in outcome.options
    )
    return Outcome(options, outcome.search, problem.dropped)


def _is_pulse(outcome: Outcome) -> bool:
    demand = outcome.chosen.demand
    return demand is not None and demand.equal > PULSED * demand.uneven


def completed(bound: ErrorBound, lost: float, scale: float) -> ErrorBound:
    """An all-states bound with what was dropped, as one for the state or the observables."""
    parts = bound.parts | ({"dropped": lost} if lost else {})
    return ErrorBound({name: scale * part for name, part in parts.items()}, bound.certified)


@lru_cache(maxsize=32)
def _a_priori(setting: Setting, request: Request, layouts: tuple[Family, ...]) -> Outcome:
    search = (StepwiseSearch if request.budget is None else StepwiseBudget)(setting, request)
    outcome = Outcome(compare(search, layouts), search)
    if request.budget is not None and _is_pulse(outcome):
        return _pulse_within_budget(outcome, layouts, request.budget)
    return outcome


def _pulse_within_budget(best: Outcome, layouts: tuple[Family, ...], budget: float) -> Outcome:
    """A grid closes in on a pulse by cutting and joining single steps, which needs an error to
    aim at. So smaller errors are tried, for as long as their plans fit into the budget."""
    setting, request = best.search.setting, best.search.request
    factors = list(PULSE_FACTORS)
    for _ in range(PULSE_TRIALS):
        aim = replace(request, error=min(best.bound, 1) / factors[0], budget=None)
        try:
            trial = _a_priori(setting, aim, layouts)
        except OutOfReachError:
            trial = None
        if trial and trial.count <= budget:
            best = trial
        elif not (factors := factors[1:]):
            break
    return best
