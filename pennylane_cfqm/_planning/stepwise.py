"""The search for an error, with a judge that adds up the errors of the steps."""

import math
from dataclasses import replace

from .._bounds.judges import judge_of
from .._circuit.layout import Layout
from . import spacing
from .option import Option, Search

# A first grid with more steps than this says no more about how many are needed.
MAX_FIRST_STEPS = 2_048
# A step of pairs is bounded cell by cell, all at once, so a first grid has no more to a step than
# this, up to a number of steps.
FIRST_CELLS, FIRST_PAIR_STEPS = 4, 64
# A costly plan may have this share of steps to spare.
COSTLY_LEEWAY = 0.02
# Its estimates come from a patch, and are all too low by up to this factor.
COSTLY_LEAD = 1.12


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
        leeway = COSTLY_LEEWAY if self.is_costly(option) else 0
        grid, errors = spacing.best_grid(judge, option.demand, self.request.error, leeway)
        steps = int(errors.counts.sum())
        return Option(option.layout, steps, option.demand, grid, judge.result(errors))

    def at_best(self, option: Option) -> Option:
        """A costly rival is proved only if it is plainly better."""
        if self.is_costly(option):
            return replace(option, steps=option.steps * COSTLY_LEAD)
        return super().at_best(option)
