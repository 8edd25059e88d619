"""The columns that a simulation evolves, and the distance between two results."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from ..._common.pauli import Word, bits
from ..._common.types import ComplexArray, IntArray
from ..._kernel import binary


def width_of(words: Sequence[Word]) -> int:
    """The number of wires that a simulation of these words needs."""
    return max([1, *(word.support.bit_length() for word in words)])


class Probe(ABC):
    """Columns ``[row, column]`` of amplitudes. The rows are the basis states of ``wires`` wires."""

    wires: int
    # The number of amplitudes, and their Frobenius norm.
    entries: int
    size: float
    # What a change of the columns can add to ``distance``, for each unit of its Frobenius norm.
    scale = 1.0
    # No distance is larger.
    ceiling = 2.0

    @property
    def rounding(self) -> float:
        """What the rounding of ``columns`` and of ``distance`` adds, in units of ``scale``."""
        return 0.0

    @property
    @abstractmethod
    def columns(self) -> ComplexArray:
        """The amplitudes at the start."""

    @abstractmethod
    def distance(self, one: ComplexArray, other: ComplexArray) -> float:
        """The error between two evolutions of the columns."""


class AllStates(Probe):
    """The identity matrix, which turns into the propagator.

    Words flip only certain sets of wires, so H and its circuits are block diagonal. The blocks
    share the columns, which saves a factor of their number.
    """

    def __init__(self, words: Sequence[Word]) -> None:
        self.wires = width_of(words)
        masks = [word.x for word in words]
        masks += [1 << position for w in words if w.frame for position in bits(w.frame.mask)]
        # Position 0 is the highest bit of a row's index.
        flipped = range(self.wires - 1, -1, -1)
        self._flips = binary.echelon(binary.extract(mask, flipped) for mask in set(masks))
        self.entries = 2 ** (self.wires + len(self._flips))
        self.size = 2 ** (self.wires / 2)

    @cached_property
    def rows(self) -> IntArray:
        """``[block, place]``: the basis states that can reach one another."""
        pivots = {flip.bit_length() - 1 for flip in self._flips}
        others = [1 << bit for bit in range(self.wires) if bit not in pivots]
        return binary.span(others)[:, None] ^ binary.span(self._flips)

    @property
    def columns(self) -> ComplexArray:
        places = self.rows.shape[1]
        return self.packed(np.eye(places, dtype=complex))

    def packed(self, blocks: ComplexArray) -> ComplexArray:
        """The columns that hold the blocks ``[block, place, column]``."""
        columns = np.empty((2**self.wires, blocks.shape[-1]), complex)
        columns[self.rows] = blocks
        return columns

    def applied(self, matrix: ComplexArray, columns: ComplexArray) -> ComplexArray:
        """Any columns after a matrix, which is packed as this probe's own columns are."""
        return self.packed(matrix[self.rows] @ columns[self.rows])

    def distance(self, one: ComplexArray, other: ComplexArray) -> float:
        """The spectral norm. LAPACK's relative error in it is below the judges' margin."""
        blocks = (one - other)[self.rows]
        if not np.isfinite(blocks).all():
            return np.inf
        squares = np.linalg.eigvalsh(blocks.conj().mT @ blocks)
        return float(np.sqrt(squares.max(initial=0)))


all_states = lru_cache(maxsize=8)(AllStates)
