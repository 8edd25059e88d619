"""The circuits for ``error=``: one plan, and for each time the cheapest branch that is proved.

The plan's bound is a sum over its steps, so it covers the circuit up to any edge. Each time has at
most one branch, so every branch may use all the error that the plan leaves.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._bounds.judges import judge_of
from .._bounds.setting import Setting
from .._circuit.compile import check_size, layout_of
from .._circuit.layout import Layout
from .._common.progress import progress
from .._common.types import Array, IntArray
from .._common.word_operators import as_operator
from .._planning.planner import make_plan
from .._planning.rebuild import planned_steps
from .._planning.request import read_request
from .._planning.search import OutOfReachError
from .._planning.setting import setting_of
from .._reading.groups import GivenGroups
from .._reading.problem import Problem
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from .tree import Branching, Tree, branched, cut, grow, plain, stems_of

# The rest is for a branch. At order 4 this costs 7% more steps, and lets most branches be cheap.
MAIN_SHARE = 0.75
# Up to here a layer takes well under a millisecond, and comparing circuits takes longer than
# running a dearer one. This scheme is seldom more than twice as dear as the best.
FEW_WIRES, USUAL_SCHEME = 14, "split6"
# A branch is tried with these first, if they have fewer layers than the plan's scheme.
CHEAP_SCHEMES = ("CF2:1", "split4", "split6")
# One part errs about as much as a step, so only a plan of very few steps needs more.
PARTS = (1, 2, 4, 16)
# Bounding fewer branches at once takes hardly less time.
FIRST_BATCH = 8


def planned_tree(
    problem: Problem,
    times: Array,
    error: float,
    scale: float,
    scheme: Scheme | None,
    width: int | None,
) -> Tree:
    """``scale`` is the most that an expectation value magnifies an error of the state by.

    ``width`` is the wires of the state vector that will run the circuits, or None for a device.
    """
    allowed, request = error / scale, read_request(MAIN_SHARE * error / scale, scheme=scheme)
    if width is not None and width <= FEW_WIRES:
        usual = scheme or get_scheme(USUAL_SCHEME)
        problem, request = _with_usual_groups(problem, usual), replace(request, scheme=usual)
    try:
        plan = make_plan(problem, request)._blueprint
    except OutOfReachError as refusal:
        least = refusal.least * scale / MAIN_SHARE
        raise OutOfReachError(error, least, refusal.shortfall) from None
    layout = plan.layout
    check_size(layout, plan.steps)
    steps, edges = planned_steps(plan, problem), plan.edges()
    indices = branched(problem.edges(steps), times)
    # From the nearest edge a branch is half as long, but on a device it may cost a step more.
    stems = stems_of(edges, times, nearest=width is not None)
    starts, stops = np.sort([edges[stems], plain(times)], axis=0)[:, indices]
    spans = tuple(zip(starts, stops, strict=True))
    branchings = []
    if spans:
        setting = setting_of(problem.with_jumps(among=edges))
        options = _options(layout, fixed=scheme is not None)
        with progress("Bounding the steps to the times"):
            chosen = _cheapest(setting, options, spans, plan.steps, allowed - plan.bound)
        if (chosen < 0).any():
            raise ValueError(
                f"error={error:.3g} is out of reach at t = {stops[chosen.argmin()]:.12g}, "
                "where rounding is what is left of it. Allow a larger error."
            )
        for number in np.unique(chosen).tolist():
            own, parts = options[number]
            branchings.append(Branching(indices[chosen == number], own.scheme, parts))
    return grow(problem, layout.scheme, steps, layout.groups, times, stems, branchings)


def _with_usual_groups(problem: Problem, scheme: Scheme) -> Problem:
    """The problem with its groups chosen, so that the planner compares no others."""
    hamiltonian = problem.hamiltonian
    if hamiltonian.untraced:
        return problem  # It may yet show more words.
    groups = [as_operator(group, hamiltonian.wires) for group in layout_of(problem, scheme).groups]
    return replace(problem, given=GivenGroups(groups, hamiltonian))


def _options(layout: Layout, fixed: bool) -> tuple[tuple[Layout, int], ...]:
    """Layouts for a branch, with their steps, the cheapest first."""
    others = [] if fixed else [replace(layout, scheme=get_scheme(name)) for name in CHEAP_SCHEMES]
    layers = layout.count("layers", 1, "rotations")
    cheaper = [(other, 1) for other in others if other.count("layers", 1, "rotations") < layers]
    return (*cheaper, *((layout, parts) for parts in PARTS))


@lru_cache(maxsize=8)
def _cheapest(
    setting: Setting,
    options: tuple[tuple[Layout, int], ...],
    spans: tuple[tuple[float, float], ...],
    steps: int,
    allowed: float,
) -> IntArray:
    """For each span, the first option whose bound is within what is allowed, or −1."""
    starts, stops = np.transpose(spans)
    chosen = np.where(starts == stops, 0, -1)
    for number, (layout, parts) in enumerate(options):
        judge = judge_of(setting, layout)
        # The error grows with the length, so once most of a batch fail, longer ones are not tried.
        waiting = np.flatnonzero(chosen < 0)
        waiting = waiting[np.argsort((stops - starts)[waiting], kind="stable")]
        is_last_resort = layout is options[-1][0]
        for batch in _batches(waiting, whole=is_last_resort):
            begins, lengths = cut(starts[batch], stops[batch], parts)
            errors = judge.single(begins, begins + lengths, max(steps, len(spans)), quick=False)
            is_met = errors.rows.reshape(-1, parts).sum(axis=1) <= allowed
            chosen[batch[is_met]] = number
            if is_met.mean() < 0.5:
                break
    return chosen


def _batches(indices: IntArray, whole: bool) -> list[IntArray]:
    """Runs that double in length, or with ``whole`` a single one."""
    ends = [] if whole else [FIRST_BATCH << k for k in range(len(indices).bit_length())]
    return [batch for batch in np.split(indices, ends) if len(batch)]
