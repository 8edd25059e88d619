"""Gate counts of a circuit, from its layout alone."""

from dataclasses import dataclass

from .layout import Layout


@dataclass(frozen=True)
class Resources:
    """What a circuit costs."""

    rotations: int
    layers: int
    two_qubit_gates: int
    depth: int
    fourier_transforms: int = 0


def count(layout: Layout, steps: int, width: int) -> Resources:
    counts = layout.layer_counts(steps)
    ladders = [sum(2 * (len(w.positions) - 1) for w in group) for group in layout.groups]
    levels = [0] * width
    for group in layout.layers(steps):
        for word in layout.groups[group]:
            level = max(levels[i] for i in word.positions) + 1
            for i in word.positions:
                levels[i] = level
    return Resources(
        layout.rotations(steps),
        sum(counts),
        sum(n * cost for n, cost in zip(counts, ladders, strict=True)),
        max(levels, default=0) + layout.phase,
    )
