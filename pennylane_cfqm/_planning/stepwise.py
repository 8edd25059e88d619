"""The search for an error, with a judge that adds up the errors of the steps."""

import math
from dataclasses import replace

from .._bounds.judges import judge_of
from .._circuit.layout import Layout
from . import spacing
from .option import CLOSE, Option, Search

# A first grid with more steps than this says no more about how many are needed.
MAX_FIRST_STEPS = 2_048
# A step of pairs is bounded cell by cell, all at once, so a first grid has no more to a step than
# this, up to a number of steps.
FIRST_CELLS, FIRST_PAIR_STEPS = 4, 64
# Past so many words, and steps times words, a bound in full takes seconds. Such a plan may have this
# share of steps to spare, and no rival that is about as good is proved too.
MANY_WORDS, COSTLY_SIZE, COSTLY_LEEWAY = 60, 3_000, 0.02


class StepwiseSearch(Search):
    def estimate(self, layout: Layout, leader: Option | None) -> Option:
        """Start from the grid on which the layout would tie with the leader."""
        judge = judge_of(self.setting, layout, self.request.method)
        edges, enough = judge.corners, math.inf
        tie = self.cost.steps_at(layout, self.price(leader)) if leader else None
        if leader and leader.demand and tie is not None:
            enough = max(tie, 1)
            steps = min(math.ceil(enough), MAX_FIRST_STEPS, judge.most_steps)
            edges = spacing.regrid(judge, leader.demand, steps)
        elif layout.layers != "words" and len(layout.groups) > 1:
            steps = min(len(judge.enclosure.cells) // FIRST_CELLS, FIRST_PAIR_STEPS)
            edges = judge.equal_edges(max(steps, judge.least_steps))
        assert self.request.error is not None
        demand = spacing.survey(judge, edges, self.request.error, enough)
        return Option(layout, demand.uneven, demand, at_least=demand.saturated)

    def prove(self, option: Option) -> Option:
        judge = judge_of(self.setting, option.layout, self.request.method)
        assert option.demand is not None and self.request.error is not None
        leeway = COSTLY_LEEWAY if _is_costly(option) else 0
        grid, errors = spacing.best_grid(judge, option.demand, self.request.error, leeway)
        steps = int(errors.counts.sum())
        return Option(option.layout, steps, option.demand, grid, judge.result(errors))

    def at_best(self, option: Option) -> Option:
        return (
            replace(option, steps=option.steps * CLOSE)
            if _is_costly(option)
            else super().at_best(option)
        )


def _is_costly(option: Option) -> bool:
    words = sum(map(len, option.layout.groups))
    return words > MANY_WORDS and option.steps * words > COSTLY_SIZE
