"""The scheme, groups and grid with the fewest rotations."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._bounds.grouped import shape_sizes
from .._bounds.judges import judge_of
from .._bounds.setting import Setting
from .._circuit.grouping import Groups, best_groups, candidate_groups, two_groups
from .._circuit.layers.words import WordLayout
from .._common.error_bound import ErrorBound
from .._common.pauli import IDENTITY
from .._common.progress import advance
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
GROUPING_BUDGET = 1_100
MAX_FIRST_STEPS = 2_048


@dataclass(frozen=True, eq=False)
class Option:
    """A scheme with its groups. Until ``grid`` and ``bound`` are set, ``steps`` is an estimate."""

    layout: WordLayout
    steps: float
    demand: uneven.Demand | None = None
    grid: int | np.ndarray | None = None
    bound: ErrorBound | None = None

    @property
    def cost(self) -> float:
        """Rotations. Among equals, the one that evaluates H the least often is cheaper."""
        return self.layout.rotations(math.ceil(self.steps)) + 1 - 1 / (1 + self._evaluations)

    @property
    def rough_cost(self) -> float:
        """The cost if a fraction of a step could be had, which tells near ties apart."""
        whole = math.ceil(self.steps)
        return self.cost * (self.steps / whole if self.layout.groups[1:] else 1)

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

    def layouts(scheme: Scheme) -> list[WordLayout]:
        fitting = [g for g in groupings if len(g) <= (scheme._max_groups or len(g))]
        return [WordLayout(scheme, groups, IDENTITY in setting.columns) for groups in fitting]

    for candidate in schemes:
        search.survey(layouts(candidate)[:1])
    if not search.options:
        raise min(search.refusals, key=lambda refusal: refusal.least)
    leader = search.best.rough_cost
    for option in [o for o in search.options.values() if o.rough_cost <= CLOSE**3 * leader]:
        search.survey(layouts(option.layout.scheme)[1:])
    # Groups that suit the leader so much better are likely to suit its two rivals too.
    leading = search.best.layout
    for option in sorted(search.options.values(), key=lambda option: option.cost)[1:3]:
        if option.layout.groups != leading.groups and option.layout.scheme._max_groups is None:
            search.survey([replace(option.layout, groups=leading.groups)])
    chosen = search.settle()
    others = [option for option in search.options.values() if option is not chosen]
    return (chosen, *sorted(others, key=lambda option: option.cost))


def _groupings(setting: Setting) -> list[Groups]:
    enclosure = setting.enclosure
    sizes = np.abs(enclosure.scales) * shape_sizes(enclosure)[enclosure.shapes]
    turning = [word != IDENTITY for word in setting.columns]
    words = tuple(word for word in setting.columns if word != IDENTITY)
    few = 0 < len(words) < GROUPING_BUDGET
    found = candidate_groups(words, sizes[turning]) if few else []
    pair = two_groups(words)
    pairs = [pair, pair[::-1]] if pair else []
    # Each grouping has its own commutator norms, which cost the more the more words there are.
    others = [groups for groups in found if groups != best_groups(words)]
    return list(
        dict.fromkeys([best_groups(words), *others[: GROUPING_BUDGET // (len(words) + 1)], *pairs])
    )


class _Search:
    def __init__(self, setting: Setting, error: float) -> None:
        self.setting, self.error = setting, error
        self.options: dict[Scheme, Option] = {}
        self.refusals: list[OutOfReachError] = []
        self._surveyed: set[WordLayout] = set()

    @property
    def best(self) -> Option:
        return min(self.options.values(), key=lambda option: option.cost)

    def survey(self, layouts: list[WordLayout]) -> None:
        """Estimate the steps of each, from the grid on which it would tie with the best."""
        for layout in layouts:
            if layout in self._surveyed:
                continue
            self._surveyed.add(layout)
            advance(note=str(layout.scheme))
            bound = judge_of(self.setting, layout)
            edges, enough = bound.corners, math.inf
            if self.options and (known := self.best.demand):
                per_step = layout.rotations(2) - layout.rotations(1)
                enough = self.best.cost / per_step if per_step else self.best.steps
                edges = uneven.regrid(
                    bound, known.edges, known.needs, min(math.ceil(enough), MAX_FIRST_STEPS)
                )
            try:
                found = uneven.survey(bound, edges, self.error, enough)
            except OutOfReachError as refusal:
                self.refusals.append(refusal)
                continue
            new, old = Option(layout, found.uneven, found), self.options.get(layout.scheme)
            # Other groups than the first must be better by more than an estimate can be off.
            if old is None or new.rough_cost * CLOSE < old.rough_cost:
                self.options[layout.scheme] = new

    def settle(self) -> Option:
        """Find valid grids for the leading options, and return the cheapest."""
        chosen = None
        for option in sorted(self.options.values(), key=lambda option: option.cost):
            hoped = replace(option, steps=option.steps / CLOSE)
            if chosen and hoped.cost >= chosen.cost:
                continue
            advance(note=str(option.layout.scheme))
            bound = judge_of(self.setting, option.layout)
            assert option.demand is not None
            grid, errors = uneven.best_grid(bound, option.demand, self.error)
            steps = int(errors.counts.sum())
            proved = Option(option.layout, steps, None, grid, bound.result(errors))
            self.options[option.layout.scheme] = proved
            chosen = proved if chosen is None or proved.cost < chosen.cost else chosen
        assert chosen is not None
        return chosen
