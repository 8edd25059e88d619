"""Gate counts of a circuit, from its layout alone."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .._common.pauli import Fourier, Word, frames_of
from .depth import Gate, Growth, growth
from .resources import Resources

if TYPE_CHECKING:
    from .layers.words import WordLayout

# default.qubit decomposes a QFT on this many wires or more. It keeps an adjoint QFT whole.
_DECOMPOSED_QFT_WIRES = 6


def count(layout: "WordLayout", steps: int, width: int) -> Resources:
    """The resources of a circuit on ``width`` wires, in a time that does not depend on steps."""
    steps = int(steps)  # a NumPy integer would overflow
    occurrences = layout.layer_counts(steps)
    cnots = transforms = 0
    for times, group in zip(occurrences, layout.groups, strict=True):
        frames = frames_of(group)
        transforms += times * 2 * len(frames)
        cnots += times * 2 * sum(_transform_cnots(len(frame.positions)) for frame in frames)
        cnots += times * 2 * sum((word.x | word.z).bit_count() - 1 for word in group)
    # PennyLane puts a GlobalPhase with no wires on every wire.
    depth = _depth(layout, steps, width) + int(layout.phase)
    return Resources(layout.rotations(steps), sum(occurrences), cnots, depth, transforms)


def _transform_cnots(wires: int) -> int:
    return wires * (wires - 1) + 3 * (wires // 2)


def _depth(layout: "WordLayout", steps: int, width: int) -> int:
    if not layout.groups:
        return 0
    opening = layout.sequence(0)
    step = layout.sequence(1)[len(opening) :]
    # A step sweeps to and fro in the same way in every scheme, so all share one cached result.
    sizes = (size for size in range(1, len(step)) if len(step) % size == 0)
    size = next((n for n in sizes if np.array_equal(step[n:], step[:-n])), len(step))
    found = _growth(layout.groups, tuple(opening.tolist()), tuple(step[:size].tolist()), width)
    return found.after(steps * len(step) // max(size, 1))


@lru_cache(maxsize=16)
def _growth(
    groups: tuple[tuple[Word, ...], ...],
    opening: tuple[int, ...],
    sweep: tuple[int, ...],
    width: int,
) -> Growth:
    gates = [list(_layer_gates(group)) for group in groups]
    before, block = ([gate for g in layers for gate in gates[g]] for layers in (opening, sweep))
    return growth(before, block, width)


def _layer_gates(group: tuple[Word, ...]) -> Iterator[Gate]:
    frames = frames_of(group)
    for frame in frames:
        yield from _transform_gates(frame, adjoint=frame.inverse)
    for word in group:
        yield word.positions
    for frame in frames:
        yield from _transform_gates(frame, adjoint=not frame.inverse)


def _transform_gates(frame: Fourier, adjoint: bool) -> Iterator[Gate]:
    wires = frame.positions
    if adjoint or len(wires) < _DECOMPOSED_QFT_WIRES:
        yield wires
        return
    for i, target in enumerate(wires):
        yield (target,)
        yield from ((control, target) for control in wires[i + 1 :])
    yield from zip(wires[: len(wires) // 2], wires[::-1], strict=False)
