"""The exact depth of a circuit that repeats some gates, for any number of repeats."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from hashlib import blake2b
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .._common.types import IntArray

Positions = tuple[int, ...]  # the wires of a gate

# The level of a wire that does not matter. Half the range leaves room for sums.
_DROPPED = np.iinfo(np.int64).min // 2
# With more gates than this side by side, arrays are faster than a walk through the gates.
_WIDE_STAGE = 12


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

    wires: IntArray
    starts: IntArray
    stack_of_wire: IntArray
    heights: IntArray


def growth(
    opening: Iterable[Positions],
    body: Iterable[Positions],
    width: int,
    closing: Sequence[Positions] = (),
) -> Growth:
    """How the depth grows when ``body`` runs over and over between ``opening`` and ``closing``.

    A gate lifts its wires to one level above the highest of them. The levels themselves may never
    settle, since separate parts of a circuit grow at different rates. So two copies are followed.
    Wires that trail the highest by more than a window are lifted to its edge in one, and dropped
    in the other. The true levels lie between the two, which have finitely many shapes and so become
    periodic. If their highest levels agree until then, that is the depth for good. They do agree
    once the window is wide enough, as a longest path never trails by more than a fixed amount.
    """
    first = np.array([walk(opening, [0] * width)] * 2, np.int64).T
    # The longest chain of the closing gates that starts at each wire.
    tails = np.array(walk(reversed(closing), [0] * width))
    body = list(body)
    run = _runner(body, width)
    window = 1 + 2 * max(walk(body, [0] * width)) + int(tails.max())
    while not (found := _follow(run, first.copy(), tails, window)):
        window *= 4
    return found


def walk(gates: Iterable[Positions], levels: list[int]) -> list[int]:
    """Lift the level of each wire, in place, by one gate after another."""
    for gate in gates:
        if len(gate) == 2:
            a, b = gate
            levels[a] = levels[b] = 1 + max(levels[a], levels[b])
        else:
            level = 1 + max(map(levels.__getitem__, gate))
            for wire in gate:
                levels[wire] = level
    return levels


def _follow(
    run: Callable[[IntArray], None], levels: IntArray, tails: IntArray, window: int
) -> Growth | None:
    """The growth, or None if the window is too narrow to tell."""
    upper, lower = levels.T
    depths: list[int] = []
    # Digests, since a disturbance can take as many repeats as there are wires to cross them all.
    seen: dict[bytes, int] = {}
    depth = 0
    while (top := int((upper + tails).max())) == (lower + tails).max():
        depth += top
        depths.append(depth)
        levels -= top
        np.maximum(upper, -window, out=upper)
        lower[lower < -window] = _DROPPED
        shape = blake2b(levels.tobytes()).digest()
        if shape in seen:
            return Growth(tuple(depths), seen[shape])
        seen[shape] = len(seen)
        run(levels)
    return None


def _runner(body: list[Positions], width: int) -> Callable[[IntArray], None]:
    """What lifts ``levels[wire, copy]`` by one run of the body."""
    if len(body) > _WIDE_STAGE * max(walk(body, [0] * width)):
        return partial(_apply, _stages(body, width))

    def run(levels: IntArray) -> None:
        for copy in levels.T:
            copy[:] = walk(body, copy.tolist())

    return run


def _apply(stages: list[_Stage], levels: IntArray) -> None:
    for wires, starts, stack_of_wire, heights in stages:
        reached = np.maximum.reduceat(levels.take(wires, axis=0), starts) + heights
        levels[wires] = reached.take(stack_of_wire, axis=0)


def _stages(gates: Iterable[Positions], width: int) -> list[_Stage]:
    """The gates, each as early as it can go, in arrays."""
    ready = [0] * width
    found: dict[int, list[tuple[Positions, int]]] = {}
    for wires, stack in groupby(gates):
        stage = max(map(ready.__getitem__, wires))
        found.setdefault(stage, []).append((wires, len(list(stack))))
        for wire in wires:
            ready[wire] = stage + 1
    return [_as_arrays(stacks) for stacks in found.values()]


def _as_arrays(stacks: list[tuple[Positions, int]]) -> _Stage:
    sizes = np.array([len(wires) for wires, _ in stacks])
    return _Stage(
        np.array([wire for wires, _ in stacks for wire in wires]),
        sizes.cumsum() - sizes,
        np.arange(len(stacks)).repeat(sizes),
        np.array([[height] for _, height in stacks]),
    )
