"""The search for the least error within a budget."""

from abc import abstractmethod
from dataclasses import replace

from .._bounds.judges import judge_of
from .._circuit.layout import Layout
from .._common.error_bound import ErrorBound
from . import spacing
from .cost import Cost
from .option import CLOSE, TYPICAL_ORDER, Option, Search
from .search import OutOfReachError

# A budget may be far more than rounding lets a circuit use, so the steps climb to it: from a count
# that takes no time to bound, by a factor that keeps the earlier bounds a small part of the work.
FIRST_STEPS = 64
CLIMB = 8
# Once a bound is this small, a rung that does not halve it has come to the rounding floor.
NEAR_FLOOR = 1e-6
# Bounds below this differ by rounding only, so the shorter circuit wins.
AS_GOOD_AS_EXACT = 1e-11
# Where steps cost no gate, as with one group, they still take time and memory to compute.
MOST_FREE_STEPS = 2**15


class BudgetError(OutOfReachError):
    """Not even one step for each piece fits into the budget."""

    def __init__(self, budget: float, least: float, cost: Cost) -> None:
        super().__init__(budget, least)
        self.args, self.cost = (budget, least, cost), cost

    def __str__(self) -> str:
        return (
            f"budget={self.error:g} is below the shortest circuit. The least that works is "
            f"{self.least:.0f}, in {self.cost.label}."
        )


class BudgetSearch(Search):
    """Every layout gets the steps that the budget allows, and the least bound wins."""

    margin = 1.01

    @abstractmethod
    def fitted(self, layout: Layout, steps: int, like: Option | None, quick: bool) -> Option:
        """The best grid of so many steps, starting from the spacing of another option."""

    def estimate(self, layout: Layout, leader: Option | None) -> Option:
        judge, budget = self.judge(layout), self.request.budget
        assert budget is not None
        free = self.cost.steps_at(layout, budget) is None
        limit = (
            min(judge.most_steps, max(MOST_FREE_STEPS, judge.least_steps))
            if free
            else judge.most_steps
        )
        most = self.cost.most_steps(layout, budget, limit)
        if most < judge.least_steps:
            raise BudgetError(budget, self.cost.count(layout, judge.least_steps), self.cost)
        steps = min(max(1 if free else FIRST_STEPS, judge.least_steps), most)
        if leader and _bound(leader) > NEAR_FLOOR and not free:
            steps = most  # The leader has shown that the budget does not reach the floor.
        best = self.fitted(layout, steps, leader, quick=True)
        while steps < most:
            steps = min(CLIMB * steps, most)
            finer = self.fitted(layout, steps, best, quick=True)
            if _bound(best) < NEAR_FLOOR and _bound(finer) > _bound(best) / 2:
                best = min(best, finer, key=_bound) if steps == most else best
                break
            best = finer
        return replace(best, grid=None)

    def prove(self, option: Option) -> Option:
        return self.fitted(option.layout, option.whole_steps, option, quick=False)

    def price(self, option: Option) -> float:
        return _bound(option) ** (1 / TYPICAL_ORDER)

    def rank(self, option: Option) -> tuple[float, ...]:
        """Among bounds at the ceiling, the one that the fewest further gates would bring down."""
        ceiling, needed = self.judge(option.layout).ceiling, 0.0
        if _bound(option) >= ceiling:
            steps = option.demand.uneven if option.demand else option.steps
            needed = self.cost.price(option.layout, steps)
        return min(max(_bound(option), AS_GOOD_AS_EXACT), ceiling), needed, *super().rank(option)

    def at_best(self, option: Option) -> Option:
        hoped = _bound(option) / CLOSE**option.layout.scheme.order
        says_nothing = _bound(option) >= self.judge(option.layout).ceiling
        return (
            option
            if says_nothing
            else replace(option, bound=ErrorBound({"hoped": hoped}, False), worst=0)
        )


class StepwiseBudget(BudgetSearch):
    def fitted(self, layout: Layout, steps: int, like: Option | None, quick: bool) -> Option:
        judge = judge_of(self.setting, layout, self.request.method)
        grid, errors, demand = spacing.least_error_grid(
            judge, steps, like.demand if like else None, quick
        )
        return Option(layout, int(errors.counts.sum()), demand, grid, judge.result(errors))


def _bound(option: Option) -> float:
    assert option.bound is not None
    return max(float(option.bound), option.worst)
