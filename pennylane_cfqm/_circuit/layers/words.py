"""Layers of commuting Pauli words: how their angles follow from the data, and how they merge."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pennylane import math

from ..._common import frameworks
from ..._common.pauli import IDENTITY, Word
from ..._reading.edges import node_times
from .. import counting
from .. import gates as word_gates
from ..layout import Drive, Layout
from ..resources import Resources


def _pairwise_sum(values: Any) -> Any:
    """The sum over the first axis. A running sum rounds by more than the error bounds allow."""
    while (count := values.shape[0]) > 1:
        half = count // 2
        values = math.concatenate([values[:half] + values[half : 2 * half], values[2 * half :]])
    return values[0]


def _plain_sum(values: Any) -> Any:
    """One operation for any number of steps. It rounds less than a simulation does."""
    return math.sum(values, axis=0)


@dataclass(frozen=True)
class WordLayout(Layout):
    """A circuit whose layers are commuting groups.

    ``data[step, node, column]`` holds h·c(t), the step's length times
    a word's coefficient. The columns are the words of ``groups``, in order, and then the identity
    if ``phase`` is set. A word P with the angle θ stands for exp(−iθP).
    """

    phase: bool

    @property
    def layers(self) -> str:
        return "words"

    @cached_property
    def words(self) -> tuple[Word, ...]:
        """The word of each column."""
        return (*(word for group in self.groups for word in group), *[IDENTITY] * self.phase)

    @cached_property
    def columns(self) -> tuple[slice, ...]:
        """The columns of each group."""
        edges = np.cumsum([0, *map(len, self.groups)]).tolist()
        return tuple(map(slice, edges[:-1], edges[1:]))

    def moved(self, target: Mapping[int, int] | Sequence[int]) -> "WordLayout":
        groups = tuple(tuple(word.moved(target) for word in group) for group in self.groups)
        return WordLayout(self.scheme, groups, self.phase)

    def sequence(self, steps: int) -> np.ndarray:
        """The group of each layer of the whole circuit, in the order of application."""
        if len(self.groups) <= 1:
            return np.zeros(len(self.groups), dtype=int)
        groups, shared = self.formula.groups, int(self.formula.wraps)
        return np.r_[groups[:shared], np.tile(groups[shared:], steps)]

    def layer_counts(self, steps: int) -> list[int]:
        """How often each group occurs in ``sequence(steps)``."""
        counts = [int(n) * steps for n in np.bincount(self.formula.groups)[: len(self.groups)]]
        if counts and self.formula.wraps:
            counts[self.formula.groups[0]] -= steps - 1
        return counts

    def rotations(self, steps: int) -> int:
        return sum(n * len(g) for n, g in zip(self.layer_counts(steps), self.groups, strict=True))

    def entries(self, steps: int) -> int:
        return steps * len(self.scheme.nodes) * max(len(self.words), 1)

    def data(self, drive: Drive, starts: Any, lengths: Any) -> Any:
        values = drive(node_times(starts, lengths, self.scheme.nodes), self.words)
        name = frameworks.common_framework([values, lengths])
        shape = (len(lengths), len(self.scheme.nodes), len(self.words))
        values = frameworks.adopt(values, name).reshape(shape)
        return values * frameworks.adopt(lengths, name)[:, None, None]

    def emit(self, data: Any, wires: Sequence[Hashable], gates: str) -> list[Any]:
        return word_gates.emit(self, data, wires, gates)

    def resources(self, steps: int, width: int, gates: str) -> Resources:
        return counting.count(self, steps, width)

    def count(self, field: str, steps: int, gates: str) -> int:
        if field == "rotations":
            return self.rotations(steps)
        width = max((word.support.bit_length() for word in self.words), default=0)
        return getattr(self.resources(steps, width, gates), field)

    def evolve(self, data: Any, state: Any, inverse: bool = False) -> Any:
        # The simulator loads only when it is needed.
        from ..._kernel.evolve import evolve_words

        if math.get_interface(state, data) == "torch":
            data = frameworks.adopt(data, "torch")
            state = math.convert_like(state, data)
        angles = [self.angles(data, group, _plain_sum) for group in range(len(self.groups))]
        if self.groups:
            state = evolve_words(self.groups, self.sequence(len(data)), angles, state, inverse)
        if self.phase:
            sign = -1 if inverse else 1
            state = state * math.exp(-1j * sign * self.phase_angle(data, _plain_sum))
        return state

    def step_angles(self, data: Any, group: int) -> Any:
        """``angles[step, occurrence, word]`` of one group, before layers merge across steps."""
        weights = self.formula.weights[self.formula.groups == group]
        return math.matmul(_like(weights, data), data[:, :, self.columns[group]])

    def angles(self, data: Any, group: int, total: Callable[[Any], Any] = _pairwise_sum) -> Any:
        """``angles[occurrence, word]`` of one group, for its layers in ``sequence(steps)``."""
        angles = self.step_angles(data, group)
        size = len(self.groups[group])
        if len(self.groups) == 1:
            return total(angles)
        if not (self.formula.wraps and group == self.formula.groups[0]):
            return math.reshape(angles, (-1, size))
        first, inner, last = angles[:, :1], angles[:, 1:-1], angles[:, -1:]
        last = math.concatenate([last[:-1] + first[1:], last[-1:]])
        rest = math.reshape(math.concatenate([inner, last], axis=1), (-1, size))
        return math.concatenate([first[0], rest])

    def phase_angle(self, data: Any, total: Callable[[Any], Any] = _pairwise_sum) -> Any:
        """φ of the circuit's factor exp(−iφ). The identity counts as a word of group 0."""
        weights = _pairwise_sum(self.formula.weights[self.formula.groups == 0])
        return total(math.reshape(data[:, :, -1] * _like(weights, data), (-1,)))


def _like(constant: np.ndarray, data: Any) -> Any:
    return data.new_tensor(constant) if math.get_interface(data) == "torch" else constant
