"""A circuit under comparison, and what a search does with one."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from .._bounds.judge import Judge
from .._bounds.judges import judge_of
from .._bounds.setting import Setting
from .._circuit.layout import Layout
from .._common.error_bound import ErrorBound
from .._common.types import FloatArray
from .repeated import Repeated
from .request import Request
from .spacing import MAX_STEPS, Demand, regrid

# An estimate is off by up to about this factor, so one within it of the best gets a closer look.
CLOSE = 1.04
# Where errors have to be weighed against gates, a scheme is taken to have this order.
TYPICAL_ORDER = 4
# Past so many words, as on a lattice of nine spins, a bound of order 6 takes seconds.
MANY_WORDS = 44


@dataclass(frozen=True, eq=False)
class Option:
    """A layout with its steps. Until ``grid`` is set, ``steps`` and any ``bound`` are estimates.

    Attributes:
        demand: Where its steps should be short.
        grid: A count of equal steps, or edges.
        at_least: Whether the search gave up on it, so that it needs more than ``steps``.
        worst: The largest bound of its finer neighbours, where those count.
    """

    layout: Layout
    steps: float
    demand: Demand | None = None
    grid: int | FloatArray | Repeated | None = None
    bound: ErrorBound | None = None
    at_least: bool = False
    worst: float = 0.0

    @property
    def whole_steps(self) -> int:
        return math.ceil(self.steps)


class Search(ABC):
    """Finds the steps of one layout after another. By default, the cheaper is the better."""

    # The factor by which an estimate must beat another of its scheme to replace it.
    margin = CLOSE

    def __init__(self, setting: Setting, request: Request) -> None:
        self.setting, self.request, self.cost = setting, request, request.cost

    @abstractmethod
    def estimate(self, layout: Layout, leader: Option | None) -> Option:
        """A first look, which need only be rough if the layout is far behind the leader.

        Raises:
            OutOfReachError: If the layout cannot do what is asked.
        """

    @abstractmethod
    def prove(self, option: Option) -> Option:
        """The option with a grid, and the bound of that grid in full."""

    def judge(self, layout: Layout) -> Judge:
        return judge_of(self.setting, layout, self.request.method)

    def curve(self, layout: Layout, counts: list[int], like: Option) -> dict[int, float]:
        """Estimates of the bound, by steps, on grids that are spaced as another option's is."""
        judge, bounds = self.judge(layout), {}
        edges, repeats = like.grid, 1.0
        if isinstance(edges, Repeated):
            # The search knows the first block only.
            start, stop = judge.corners[[0, -1]]
            repeats = (edges.stop - start) / (stop - start)
            edges = replace(edges, stop=stop).edges(judge.corners[1:-1])
        for count in counts:
            steps = min(max(math.ceil(count / repeats), judge.least_steps), judge.most_steps)
            grid: int | FloatArray = steps
            if isinstance(edges, np.ndarray) and steps <= MAX_STEPS:
                grid = regrid(judge, Demand.like(edges), steps)
            bounds[math.ceil(steps * repeats)] = self.estimated_bound(layout, grid, repeats)
        return bounds

    def estimated_bound(self, layout: Layout, grid: int | FloatArray, repeats: float) -> float:
        """For all states, of a circuit that repeats the grid so many times."""
        judge = self.judge(layout)
        return min(repeats * judge.bound(grid, quick=True), judge.ceiling)

    def price(self, option: Option) -> float:
        """How poor the option is, on a scale on which ratios are ratios of gates."""
        return self.cost.price(option.layout, option.steps)

    def rank(self, option: Option) -> tuple[float, ...]:
        """The best option has the least. Among equals, it evaluates H the least often."""
        layout, steps = option.layout, option.whole_steps
        evaluations = option.steps * len(layout.scheme.nodes)
        return self.cost.count(layout, steps), self.cost.all_gates(layout, steps), evaluations

    def is_costly(self, option: Option) -> bool:
        """Whether its bounds take seconds, so that fewer rivals are tried."""
        return len(self.setting.columns) > MANY_WORDS or self.judge(option.layout).is_slow

    def at_best(self, option: Option) -> Option:
        """The most that a closer look may make of an estimate."""
        return replace(option, steps=option.steps / CLOSE)
