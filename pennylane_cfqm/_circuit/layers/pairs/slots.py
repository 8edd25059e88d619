"""Which layers of each pair merge into one gate, and in which order those gates come."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._common.types import FloatArray, IntArray
from ...._schemes.formula import StepFormula
from .terms import Pair


class Slot(NamedTuple):
    """One unitary on one or two wires, of the Lie group that ``words`` generate, times a phase.

    A word is given by its letters on ``positions``, such as ``"XX"``, ``"ZI"`` or ``"Y"``.
    """

    positions: tuple[int, ...]
    words: frozenset[str]


class Clocks(NamedTuple):
    """Layer l takes its group from ``times[before[l]]`` to ``times[after[l]]``.

    The times are shares of the step. The first two are 0 and 1.
    """

    times: FloatArray
    before: list[int]
    after: list[int]

    @property
    def overshoot(self) -> float:
        """The share of the step by which a clock leaves it."""
        return float(max(-self.times.min(), self.times.max() - 1))

    def passes(self, groups: IntArray) -> int:
        """The most layers of one group that cover one time. ``groups`` holds each layer's."""
        ends = np.sort([self.times[self.before], self.times[self.after]], axis=0)
        covers = (ends[0][:, None] >= ends[0]) & (ends[0][:, None] < ends[1])
        return int((covers & (groups[:, None] == groups)).sum(axis=1).max())


class Run(NamedTuple):
    """Layers of one pair, within a step, between which no other pair touches its wires.

    ``before`` and ``after`` index the clocks' times. ``closes`` tells for each of its wires
    whether this is the step's last gate there.
    """

    pair: int
    before: int
    after: int
    closes: tuple[bool, bool]


def clocks_of(formula: StepFormula) -> Clocks:
    """Each group keeps its own clock, which a layer advances by the sum of its weights."""
    index = {0.0: 0, 1.0: 1}
    now: defaultdict[int, float] = defaultdict(float)
    groups = formula.groups.tolist()
    last = {group: layer for layer, group in enumerate(groups)}
    before, after = [], []
    for layer, weight in enumerate(formula.weights.sum(axis=1).tolist()):
        group = groups[layer]
        before.append(index[now[group]])
        now[group] = 1.0 if layer == last[group] else now[group] + weight
        after.append(index.setdefault(now[group], len(index)))
    return Clocks(np.array(list(index)), before, after)


def runs_of(groups: Sequence[Sequence[Pair]], formula: StepFormula, clocks: Clocks) -> list[Run]:
    """The gates of one step, in order. Pairs are numbered through all the groups."""
    first_pair = np.cumsum([0, *map(len, groups)]).tolist()
    found: list[tuple[int, Pair, int]] = []
    afters: list[int] = []
    latest: dict[int, int] = {}
    for layer, group in enumerate(formula.groups.tolist() if groups else []):
        for number, (left, right) in enumerate(groups[group], first_pair[group]):
            if left not in latest or latest[left] != latest.get(right):
                latest[left] = latest[right] = len(found)
                found.append((number, (left, right), clocks.before[layer]))
                afters.append(0)
            afters[latest[left]] = clocks.after[layer]
    return [
        Run(number, before, afters[run], (latest[left] == run, latest[right] == run))
        for run, (number, (left, right), before) in enumerate(found)
    ]


class Joins(NamedTuple):
    """How the runs of all steps make the circuit, by their indices within a step.

    The runs in ``whole`` merge over all steps. The others make the circuit ``opening``, and then
    ``repeated`` for each step. Entry i of ``repeated`` takes in the run ``follows[i]`` of the next
    step, if that is not −1.
    """

    whole: list[int]
    opening: list[int]
    repeated: list[int]
    follows: list[int]


def joins_of(runs: Sequence[Run], pairs: Sequence[Pair], lone_wires: int) -> Joins:
    """The runs of the wires in no pair come after ``runs``."""
    first: dict[int, int] = {}
    for index, run in enumerate(runs):
        for wire in pairs[run.pair]:
            first.setdefault(wire, index)
    leads = {}
    for index, run in enumerate(runs):
        left, right = pairs[run.pair]
        if all(run.closes) and first[left] == first[right]:
            leads[index] = first[left]
    whole = [index for index, lead in leads.items() if index == lead]
    opening = sorted(lead for index, lead in leads.items() if index != lead)
    taken = {*whole, *opening}
    repeated = [index for index in range(len(runs)) if index not in taken]
    whole += range(len(runs), len(runs) + lone_wires)
    return Joins(whole, opening, repeated, [leads.get(index, -1) for index in repeated])
