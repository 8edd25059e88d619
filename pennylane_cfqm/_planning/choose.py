"""The scheme, groups and grid with the fewest rotations."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._bounds.evaluator import Evaluator, evaluator
from .._bounds.grouped import shape_sizes
from .._circuit.layout import Layout
from .._enclosure import Enclosure
from .._error_bound import ErrorBound
from .._grouping import Groups, best_groups, candidate_groups, two_groups
from .._pauli import IDENTITY, Word
from .._progress import advance
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from . import uneven
from .equal import OutOfReachError

# The likeliest winners first. The rest of the catalogue cannot win: suzuki2 is CF2:1, and the
# others have 2.5 to 80 times the layers of a scheme here of the same order.
CONTENDERS = ("split6", "split4", "GS10-6", "GS6-4", "split8", "CF4:2", "suzuki4", "CF2:1")
# With one group all schemes make one layer, and only their quadrature differs.
ONE_GROUP = ("split8", "CF2:1")
# An estimate within this factor of the best is worth a closer look.
CLOSE = 1.04
MAX_WORDS_FOR_ALL_GROUPINGS = 1_000
MAX_FIRST_STEPS = 2_048


@dataclass(frozen=True)
class Setting:
    """A problem as the search sees it. It is hashable, so that a plan is made only once."""

    enclosure: Enclosure
    columns: tuple[Word, ...]
    pieces: tuple[float, ...]

    def evaluator(self, layout: Layout, method: str = "commutator") -> Evaluator:
        parts = (self.enclosure, self.columns, layout.groups, self.pieces)
        return evaluator(*parts, layout.scheme, method)


@dataclass(frozen=True, eq=False)
class Option:
    """A scheme with its groups. Until ``grid`` and ``bound`` are set, ``steps`` is an estimate."""

    layout: Layout
    steps: float
    demand: uneven.Demand | None = None
    grid: int | np.ndarray | None = None
    bound: ErrorBound | None = None

    @property
    def cost(self) -> float:
        """Rotations. Among equals, the one that evaluates H the least often is cheaper."""
        return self.layout.rotations(math.ceil(self.steps)) + 1 - 1 / (1 + self._evaluations)

    @property
    def _evaluations(self) -> float:
        return self.steps * len(self.layout.scheme.nodes)


@lru_cache(maxsize=32)
def choose(
    setting: Setting, error: float, scheme: Scheme | None, given: Groups | None
) -> tuple[Option, ...]:
    """The best option of each scheme compared, with the chosen one first."""
    groupings = [given] if given is not None else _groupings(setting)
    names = CONTENDERS if groupings[0][1:] else ONE_GROUP
    schemes = [scheme] if scheme else [get_scheme(name) for name in names]
    search = _Search(setting, error)

    def layouts(scheme: Scheme) -> list[Layout]:
        fitting = [g for g in groupings if len(g) <= (scheme._max_groups or len(g))]
        return [Layout(scheme, groups, IDENTITY in setting.columns) for groups in fitting]

    for candidate in schemes:
        search.survey(layouts(candidate)[:1])
    if not search.options:
        raise min(search.refusals, key=lambda refusal: refusal.least)
    leader = search.best.cost
    for option in [option for option in search.options if option.cost <= CLOSE**3 * leader]:
        search.survey(layouts(option.layout.scheme)[1:])
    chosen = search.settle()
    by_scheme = {chosen.layout.scheme: chosen}
    for option in sorted(search.options, key=lambda option: option.cost):
        by_scheme.setdefault(option.layout.scheme, option)
    return tuple(by_scheme.values())


def _groupings(setting: Setting) -> list[Groups]:
    enclosure = setting.enclosure
    sizes = np.abs(enclosure.scales) * shape_sizes(enclosure)[enclosure.shapes]
    turning = [word != IDENTITY for word in setting.columns]
    words = tuple(word for word in setting.columns if word != IDENTITY)
    if len(words) > MAX_WORDS_FOR_ALL_GROUPINGS or not words:
        found = [best_groups(words)]
    else:
        found = candidate_groups(words, sizes[turning])
    pair = two_groups(words)
    return list(dict.fromkeys([*found, *([pair] if pair else [])]))


class _Search:
    def __init__(self, setting: Setting, error: float) -> None:
        self.setting, self.error = setting, error
        self.options: list[Option] = []
        self.refusals: list[OutOfReachError] = []

    @property
    def best(self) -> Option:
        return min(self.options, key=lambda option: option.cost)

    def survey(self, layouts: list[Layout]) -> None:
        """Estimate the steps of each, starting from the grid on which it would tie with the best."""
        for layout in layouts:
            advance(note=str(layout.scheme))
            bound = self.setting.evaluator(layout)
            edges, enough = bound.pieces, math.inf
            if self.options and (known := self.best.demand):
                per_step = layout.rotations(2) - layout.rotations(1)
                enough = self.best.cost / per_step if per_step else self.best.steps
                edges = uneven.regrid(bound, known, min(math.ceil(enough), MAX_FIRST_STEPS))
            try:
                found = uneven.survey(bound, edges, self.error, enough)
            except OutOfReachError as refusal:
                self.refusals.append(refusal)
            else:
                self.options.append(Option(layout, found.uneven, found))

    def settle(self) -> Option:
        """Find valid grids for the leading options, and return the cheapest."""
        self.options.sort(key=lambda option: option.cost)
        chosen = None
        for index, option in enumerate(self.options):
            hoped = replace(option, steps=option.steps / CLOSE)
            if chosen and hoped.cost >= chosen.cost:
                continue
            advance(note=str(option.layout.scheme))
            bound = self.setting.evaluator(option.layout)
            assert option.demand is not None
            grid, errors = uneven.best_grid(bound, option.demand, self.error)
            steps = int(errors.counts.sum())
            self.options[index] = Option(option.layout, steps, None, grid, bound.result(errors))
            if chosen is None or self.options[index].cost < chosen.cost:
                chosen = self.options[index]
        assert chosen is not None
        return chosen
