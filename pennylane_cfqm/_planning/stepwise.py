"""The search for an error, with a judge that adds up the errors of the steps."""

import math

from .._bounds.judges import judge_of
from .._circuit.layout import Layout
from . import spacing
from .option import Option, Search

# A first grid with more steps than this says no more about how many are needed.
MAX_FIRST_STEPS = 2_048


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
        assert self.request.error is not None
        demand = spacing.survey(judge, edges, self.request.error, enough)
        return Option(layout, demand.uneven, demand, at_least=demand.saturated)

    def prove(self, option: Option) -> Option:
        judge = judge_of(self.setting, option.layout, self.request.method)
        assert option.demand is not None and self.request.error is not None
        grid, errors = spacing.best_grid(judge, option.demand, self.request.error)
        steps = int(errors.counts.sum())
        return Option(option.layout, steps, option.demand, grid, judge.result(errors))
