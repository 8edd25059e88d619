"""The exact depth of a circuit that repeats one block of gates, for any number of repeats."""

from collections.abc import Iterable
from hashlib import blake2b
from itertools import groupby
from typing import NamedTuple

import numpy as np

Gate = tuple[int, ...]  # the wires of a gate

_DROPPED = np.iinfo(np.int64).min // 2


class Growth(NamedTuple):
    """Depths after 0, 1, 2, … repeats. From ``start`` on, they rise in a periodic pattern."""

    depths: tuple[int, ...]
    start: int

    def after(self, repeats: int) -> int:
        if repeats < self.start:
            return self.depths[repeats]
        periods, rest = divmod(repeats - self.start, len(self.depths) - 1 - self.start)
        gain = self.depths[-1] - self.depths[self.start]
        return self.depths[self.start + rest] + periods * gain


class _Stage(NamedTuple):
    """Stacks of gates on disjoint wires. Stack i has ``heights[i]`` gates on the same wires."""

    wires: np.ndarray
    starts: np.ndarray
    stack_of_wire: np.ndarray
    heights: np.ndarray


def growth(opening: Iterable[Gate], block: Iterable[Gate], width: int) -> Growth:
    """How the depth grows when ``opening`` is followed by ``block`` over and over.

    A gate lifts its wires to one level above the highest of them. The levels themselves may never
    settle, since separate parts of a circuit grow at different rates. So two copies are followed.
    Wires that trail the highest by more than a window are lifted to its edge in one, and dropped
    in the other. The true levels lie between the two, which have finitely many shapes and so become
    periodic. If their highest levels agree until then, that is the depth for good. They do agree
    once the window is wide enough, as a longest path never trails by more than a fixed amount.
    """
    first = np.zeros((width, 2), np.int64)
    _apply(_stages(opening, width), first)
    stages = _stages(block, width)
    window = 1 + 2 * sum(int(stage.heights.max()) for stage in stages)
    while not (found := _follow(stages, first.copy(), window)):
        window *= 4
    return found


def _follow(stages: list[_Stage], levels: np.ndarray, window: int) -> Growth | None:
    """The growth, or None if the window is too narrow to tell."""
    upper, lower = levels.T
    depths: list[int] = []
    # Digests, since a disturbance can take as many repeats as there are wires to cross them all.
    seen: dict[bytes, int] = {}
    depth = 0
    while (top := int(upper.max())) == lower.max():
        depth += top
        depths.append(depth)
        levels -= top
        np.maximum(upper, -window, out=upper)
        lower[lower < -window] = _DROPPED
        shape = blake2b(levels.tobytes()).digest()
        if shape in seen:
            return Growth(tuple(depths), seen[shape])
        seen[shape] = len(seen)
        _apply(stages, levels)
    return None


def _apply(stages: list[_Stage], levels: np.ndarray) -> None:
    for wires, starts, stack_of_wire, heights in stages:
        reached = np.maximum.reduceat(levels.take(wires, axis=0), starts) + heights
        levels[wires] = reached.take(stack_of_wire, axis=0)


def _stages(gates: Iterable[Gate], width: int) -> list[_Stage]:
    """The gates, each as early as it can go, in arrays."""
    ready = [0] * width
    found: dict[int, list[tuple[Gate, int]]] = {}
    for wires, stack in groupby(gates):
        stage = max(map(ready.__getitem__, wires))
        found.setdefault(stage, []).append((wires, len(list(stack))))
        for wire in wires:
            ready[wire] = stage + 1
    return [_as_arrays(stacks) for stacks in found.values()]


def _as_arrays(stacks: list[tuple[Gate, int]]) -> _Stage:
    sizes = np.array([len(wires) for wires, _ in stacks])
    return _Stage(
        np.array([wire for wires, _ in stacks for wire in wires]),
        sizes.cumsum() - sizes,
        np.arange(len(stacks)).repeat(sizes),
        np.array([[height] for _, height in stacks]),
    )
