"""The searches of ``method="simulation"``, for an error and for a budget."""

import math
from dataclasses import replace

import numpy as np

from .._bounds.judges import a_priori_judge
from .._bounds.setting import Setting
from .._bounds.whole import Simulator, WholeJudge
from .._circuit.layout import Layout
from .._reading.edges import step_count
from . import spacing
from .budget import BudgetSearch
from .option import Option, Search
from .request import Request
from .search import OutOfReachError
from .spacing import Demand
from .trials import Trials

# The a priori bound tells where steps should be short. If it saves the first of these factors,
# its spacing is tried for the winners, and from the second on it is used throughout.
WORTH_A_TRY, WORTH_USING = 1.02, 1.5
# That spacing hardly depends on the error, so a budget or a larger error takes the one for this.
TYPICAL_ERROR = 1e-3
# Past this share of its ceiling, the size of a bound says little.
SATURATED = 0.25


class _Simulating(Search):
    """``setting`` lacks the dropped words, and the simulator's has them."""

    def __init__(self, setting: Setting, request: Request, simulator: Simulator) -> None:
        super().__init__(setting, request)
        self.simulator = simulator
        self._demands: dict[str, Demand | None] = {}
        self._trials: dict[tuple[Layout, bool], Trials] = {}

    def judge(self, layout: Layout) -> WholeJudge:
        return self.simulator.judge(layout)

    def estimated_bound(self, layout: Layout, grid: int | np.ndarray, repeats: float) -> float:
        demand = None if isinstance(grid, int) else Demand.like(grid)
        return Trials(self.judge(layout), self.request, demand).quick(step_count(grid))

    def spacings(self, layout: Layout) -> list[Trials]:
        """The trials with equal and with fitted steps that are worth making, the likelier first."""
        demand = self._demand(layout)
        gain = demand.equal / demand.uneven if demand else 1
        fitted = [True, False] if gain > WORTH_USING else [False]
        # For an expectation value, a second spacing much like the first is a second try at luck.
        if WORTH_A_TRY < gain <= WORTH_USING and self.request.measure != "observables":
            fitted.append(True)
        for is_fitted in fitted:
            if (layout, is_fitted) not in self._trials:
                trials = Trials(self.judge(layout), self.request, demand if is_fitted else None)
                self._trials[layout, is_fitted] = trials
        return [self._trials[layout, is_fitted] for is_fitted in fitted]

    def _demand(self, layout: Layout) -> Demand | None:
        """One for each kind of layer, since all schemes find the same times hard."""
        if layout.layers not in self._demands:
            error = min((self.request.error or math.inf) / self.request.scale, TYPICAL_ERROR)
            judge = a_priori_judge(self.setting, layout)
            try:
                self._demands[layout.layers] = spacing.survey(judge, judge.corners, error, math.inf)
            except OutOfReachError:
                self._demands[layout.layers] = None
        return self._demands[layout.layers]


class SimulatedSearch(_Simulating):
    def estimate(self, layout: Layout, leader: Option | None) -> Option:
        """One trial at the leader's price shows most layouts to be behind."""
        trials, error = self.spacings(layout)[0], self.request.error
        assert error is not None
        judge = trials.judge
        tie = self.cost.steps_at(layout, self.price(leader)) if leader else None
        steps = None if tie is None else min(max(round(tie), judge.least_steps), judge.most_steps)
        if steps is None or trials.steady(steps, error, thorough=False) <= error:
            steps = trials.estimate(error, steps)
        value = trials.steady(steps, error, thorough=False)
        at_order = steps * (value / error) ** (1 / judge.order)
        if value <= error:
            return Option(layout, max(at_order, steps - 0.99, judge.least_steps), trials.demand)
        return Option(layout, at_order, trials.demand, at_least=value > SATURATED * judge.ceiling)

    def prove(self, option: Option) -> Option:
        error = self.request.error
        assert error is not None
        first, *others = self.spacings(option.layout)
        best, (steps, bound) = first, first.fewest(error, option.whole_steps)
        for trials in others:
            if steps > trials.judge.least_steps and trials.steady(steps - 1, error, True) <= error:
                found = trials.fewest(error, steps - 1)
                if found[0] < steps:
                    best, (steps, bound) = trials, found
        grid = best.grid(steps)
        return Option(option.layout, step_count(grid), best.demand, grid, bound)


class SimulatedBudget(_Simulating, BudgetSearch):
    def fitted(self, layout: Layout, steps: int, like: Option | None, quick: bool) -> Option:
        """Circuits are ranked by the worst of their finer neighbours, so that luck wins nothing."""
        spacings = self.spacings(layout)[: 1 if quick else 2]
        best = min(spacings, key=lambda trials: trials.steady(steps, math.inf, thorough=False))
        worst = best.steady(steps, math.inf, thorough=False)
        grid = best.grid(steps)
        option = Option(layout, step_count(grid), best.demand, grid, best.quick(steps), worst=worst)
        return option if quick else replace(option, bound=best.bound(steps))
