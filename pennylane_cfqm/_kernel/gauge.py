"""S gates around the whole circuit that make its matrices real, which halves their arithmetic.

exp(−iθP) is real if P has an odd number of Ys, and an S gate swaps X and Y on its wire. Transverse
fields and hopping on a bipartite lattice can all be made so at once.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._common.pauli import Word
from .._common.types import ComplexArray, FloatArray
from . import binary
from .layer import Layer, layers_of


class Gauge:
    """The layers S† L S, with an S on each position of ``mask``."""

    def __init__(self, layers: tuple[Layer, ...], mask: int) -> None:
        wires, groups = layers[0].wires, [layer.words for layer in layers]
        turned = tuple(tuple(w._replace(z=w.z ^ (w.x & mask)) for w in words) for words in groups)
        self.layers = layers_of(turned, wires) if mask else layers
        # S† X S = −Y and S† Y S = X.
        self._signs = [
            np.array([(-1) ** binary.parity(w.x & ~w.z & mask) for w in g]) for g in groups
        ]
        index_mask = binary.extract(mask, range(wires - 1, -1, -1))
        half = wires // 2
        high, low = np.arange(1 << (wires - half))[:, None] << half, np.arange(1 << half)
        quarter_turns = np.array([1, 1j, -1, -1j])
        self._factors = [quarter_turns[np.bitwise_count(i & index_mask) % 4] for i in (high, low)]

    def signed(self, rows: Sequence[FloatArray]) -> list[FloatArray]:
        """Angles in the gauge from those outside it, or gradients the other way."""
        return [part * signs for part, signs in zip(rows, self._signs, strict=True)]

    def turn(self, state: ComplexArray, entering: bool) -> ComplexArray:
        """Apply S† on entering and S on leaving, in place."""
        view = state.reshape(len(state), len(self._factors[0]), -1)
        for factor in self._factors:
            view *= factor.conj() if entering else factor
        return state


@lru_cache(maxsize=16)
def gauge_of(layers: tuple[Layer, ...]) -> Gauge:
    """The gauge that makes as many whole groups real as a greedy choice can."""
    if any(word.frame for layer in layers for word in layer.words):
        return Gauge(layers, 0)
    equations: list[int] = []
    for layer in sorted(layers, key=lambda layer: -len(layer.words)):
        joined = binary.echelon([*equations, *map(_equation, layer.words)])
        # The equation 0 = 1 would be the first.
        if joined[0] != 1:
            equations = joined
    return Gauge(layers, sum((row & 1) << (row.bit_length() - 2) for row in equations))


def _equation(word: Word) -> int:
    """mask · x = 1 + the number of Ys, with its right side in bit 0."""
    return word.x << 1 | 1 - binary.parity(word.x & word.z)
