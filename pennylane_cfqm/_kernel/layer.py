"""One group of commuting words, applied forwards and differentiated backwards."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from .._common.pauli import Word
from .._common.types import Array, IntArray
from .arrays import Arrays
from .lowering import lower
from .stages import Rotation, Stage


class Layer:
    """Π exp(−iθP) over a group. ``tables`` always has one entry for each of ``rotations``."""

    def __init__(self, words: Sequence[Word], wires: int) -> None:
        self.words, self.wires = words, wires

    @cached_property
    def stages(self) -> list[Stage]:
        return lower(self.words, self.wires)

    @cached_property
    def cost(self) -> float:
        return sum(stage.cost for stage in self.stages)

    @cached_property
    def rotations(self) -> list[Rotation]:
        return [stage for stage in self.stages if isinstance(stage, Rotation)]

    @cached_property
    def order(self) -> IntArray:
        """Where each word comes among the terms of ``rotations``."""
        return np.argsort(np.concatenate([stage.columns for stage in self.rotations]))

    @property
    def row_size(self) -> int:
        return len(self.words)

    def advance(self, state: Array, row: Array, arrays: Arrays) -> Array:
        return self.apply(state, self._tables(row, arrays), arrays)

    def retreat(self, stacked: Array, row: Array, arrays: Arrays) -> tuple[Array, Array]:
        return self.undo(stacked, self._tables(-row, arrays), arrays)

    def _tables(self, angles: Array, arrays: Arrays) -> Iterator[Array]:
        """The tables for one row of angles."""
        for stage in self.rotations:
            yield stage.tables(angles[arrays.constant(stage.columns)][None], arrays)[0]

    def apply(self, state: Array, tables: Iterable[Array], arrays: Arrays) -> Array:
        tables = iter(tables)
        for stage in self.stages:
            if isinstance(stage, Rotation):
                state = stage.apply(state, next(tables), arrays)
            else:
                state = stage.apply(state, arrays)
        return state

    def undo(self, stacked: Array, tables: Iterable[Array], arrays: Arrays) -> tuple[Array, Array]:
        """Take kets and as many bras back through the layer, and give Re⟨bra|P|ket⟩ for each word.

        The tables are those of the negated angles. A word commutes with the whole layer, so its
        element can be read at whichever stage has it in a convenient basis.
        """
        tables, half, elements = iter(tables), len(stacked) // 2, []
        for stage in self.stages:
            if isinstance(stage, Rotation):
                elements.append(stage.elements(stacked[half:], stacked[:half], arrays))
                stacked = stage.apply(stacked, next(tables), arrays)
            else:
                stacked = stage.apply(stacked, arrays)
        return stacked, arrays.xp.concatenate(elements)[arrays.constant(self.order)]


@lru_cache(maxsize=16)
def layers_of(groups: tuple[tuple[Word, ...], ...], wires: int) -> tuple[Layer, ...]:
    """The layer of each group. An optimiser asks for the same ones at every call."""
    return tuple(Layer(words, wires) for words in groups)
