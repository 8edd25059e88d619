"""Stages, each one pass over the state: fixed changes of basis, and rotations by some words.

Masks count bits of the state's index. A cost is a rough time in nanoseconds, measured with
OpenBLAS on one AVX2 core. It only chooses among sequences of stages that give the same result.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from .._common.pauli import bits
from .._common.types import Array, ComplexArray, FloatArray, IntArray
from . import binary
from .arrays import Arrays

# On more wires, a matrix takes longer than a change of basis and a table of phases.
MAX_DENSE_WIRES = 5
# Of one call into NumPy with the Python around it, and of one complex exponential.
CALL_COST = 2000
EXP_COST = 30
# The share of a complex matrix's cost that a real one takes.
REAL_COST = 0.6
# An index array is kept up to this length. A longer one is rebuilt from its halves at each use.
_KEPT_INDICES = 1 << 12


class Term(NamedTuple):
    """A word times a sign, and the column of the layer's angles that belongs to it."""

    x: int
    z: int
    column: int
    sign: int = 1


class Window(NamedTuple):
    """``width`` neighbouring bits, from ``low`` upwards."""

    low: int
    width: int

    @classmethod
    def around(cls, mask: int) -> "Window":
        low = (mask & -mask).bit_length() - 1
        return cls(low, mask.bit_length() - low)

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.low

    def cost(self, wires: int) -> float:
        arithmetic = 2.0 + 0.22 * 2**self.width
        # NumPy calls BLAS once for each value of the bits above the window.
        calls = 150 / 2 ** (self.width + self.low) if self.low else 0
        return CALL_COST + 2**wires * (arithmetic + calls) + 8**self.width / 4


class Change:
    """A stage that does not depend on the angles."""

    cost: float

    def apply(self, state: Array, arrays: Arrays) -> Array:
        raise NotImplementedError


class Rotation:
    """A stage that applies exp(−iθP) for each of some commuting words."""

    cost: float
    # The number of complex entries that ``tables`` takes for each row of angles.
    table_size: int

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms
        self.columns = np.array([term.column for term in terms])

    def tables(self, angles: Array, arrays: Arrays) -> Array:
        """What ``apply`` needs, for each row of ``angles[row, term]``."""
        raise NotImplementedError

    def apply(self, state: Array, table: Array, arrays: Arrays) -> Array:
        raise NotImplementedError

    def elements(self, bra: Array, ket: Array, arrays: Arrays) -> Array:
        """Re⟨bra|P|ket⟩ for each term, summed over the batch."""
        raise NotImplementedError


class Dense(Rotation):
    """Words within one window, fused into one small matrix."""

    def __init__(self, terms: Sequence[Term], window: Window, wires: int) -> None:
        super().__init__(terms)
        self.window = window
        self.size, self.inner = 1 << window.width, 1 << window.low
        self.table_size = self.size**2
        imaginary = {binary.parity(term.x & term.z) for term in terms}
        # 1 if every word is a real matrix, i if every word is imaginary, and None for a mixture.
        self.unit = None if len(imaginary) > 1 else 1j ** imaginary.pop()
        # Imaginary words give a real matrix, which BLAS can use except on the lowest bits.
        self.real = self.unit == 1j and window.low > 0
        self.cost = window.cost(wires) * (REAL_COST if self.real else 1)

    @cached_property
    def _matrices(self) -> ComplexArray:
        low, basis = self.window.low, np.arange(self.size)
        values = binary.signs(np.array([term.z >> low for term in self.terms]), self.window.width)
        matrices = np.zeros((len(self.terms), self.size, self.size), dtype=complex)
        for matrix, row, (x, z, _, sign) in zip(matrices, values, self.terms, strict=True):
            matrix[basis ^ (x >> low), basis] = sign * 1j ** ((x & z).bit_count() % 4) * row
        return matrices

    @cached_property
    def _spectrum(self) -> tuple[FloatArray, ComplexArray]:
        """Each word's eigenvalue on each joint eigenspace, and the projectors, free of rounding."""
        projectors = np.eye(self.size, dtype=complex)[None]
        for matrix in self._matrices:
            products = projectors @ matrix
            projectors = np.concatenate([projectors + products, projectors - products]) / 2
            projectors = projectors[projectors.any(axis=(1, 2))]
        flat = projectors.reshape(len(projectors), -1)
        return np.sign((self._matrices.reshape(len(self.terms), -1) @ flat.conj().T).real), flat

    def tables(self, angles: Array, arrays: Arrays) -> Array:
        eigenvalues, projectors = map(arrays.constant, self._spectrum)
        phases = arrays.xp.exp(-1j * (angles @ eigenvalues))
        matrices = (phases @ projectors).reshape(-1, self.size, self.size)
        return matrices.real.copy() if self.real and arrays.xp is np else matrices

    def apply(self, state: Array, table: Array, arrays: Arrays) -> Array:
        return arrays.mix(state, table, self.size, self.inner)

    def elements(self, bra: Array, ket: Array, arrays: Arrays) -> Array:
        return self.traces(arrays.overlaps(bra, ket, self.size, self.inner, self.unit), arrays)[0]

    def traces(self, overlaps: Array, arrays: Arrays) -> Array:
        """``elements`` from the window's overlaps, with one row for each matrix of them."""
        matrices = arrays.constant(self._matrices.reshape(len(self.terms), -1).T)
        return arrays.xp.real(overlaps.reshape(-1, self.table_size) @ matrices)


class LinearIndex:
    """A linear map from basis states to integers, given by the image of each bit.

    It is tabulated for the low and the high half of the bits, and takes no state's worth of memory.
    """

    def __init__(self, images: Sequence[int]) -> None:
        half = len(images) // 2
        self.low, self.high = binary.span(images[:half]), binary.span(images[half:])
        small = len(self.low) * len(self.high) <= _KEPT_INDICES
        self._kept = binary.span(images) if small else None

    def images(self, arrays: Arrays) -> Array:
        """The image of each basis state."""
        if self._kept is not None:
            return arrays.constant(self._kept)
        return (arrays.constant(self.high)[:, None] ^ arrays.constant(self.low)).reshape(-1)


class Phases(Rotation):
    """Z words of any length. If r of them are independent, they take 2^r different phases."""

    def __init__(self, terms: Sequence[Term], wires: int) -> None:
        super().__init__(terms)
        self.wires = wires
        self.basis = binary.echelon(term.z for term in terms)
        rank, support = len(self.basis), reduce(int.__or__, self.basis)
        if Window.around(support).low < 4:
            # NumPy broadcasts slowly over a short last axis, so the window takes in the low bits.
            support |= (1 << min(wires, 6)) - 1
        self.window = Window.around(support)
        self.size, self.inner = 1 << self.window.width, 1 << self.window.low
        # Up to 2^10 phases come from one product with a matrix of signs, and more from two.
        self._low_rank = min(rank, max(10, rank // 2))
        self.table_size = max(1 << rank, len(terms) << (rank - self._low_rank))
        self.table_cost = 2**rank * (EXP_COST + len(terms) / 10)
        self.cost = CALL_COST + 2 * (2**wires + self.size) + self.table_cost

    def entries(self, states: IntArray) -> IntArray:
        """Where the table holds the phase of each of these basis states."""
        return self._index.images(Arrays(np))[states >> self.window.low & self.size - 1]

    def _split_signs(self, masks: list[int], low: int, width: int) -> tuple[FloatArray, FloatArray]:
        """The terms' eigenvalues, as factors ``[high bits, term]`` and ``[term, low bits]``."""
        own = np.array([term.sign for term in self.terms])
        array = np.array(masks)
        return binary.signs(array >> low, width - low).T * own, binary.signs(array, low)

    @cached_property
    def _table_signs(self) -> tuple[FloatArray, FloatArray]:
        pivots = [vector.bit_length() - 1 for vector in self.basis]
        masks = [binary.extract(term.z, pivots) for term in self.terms]
        return self._split_signs(masks, self._low_rank, len(pivots))

    @cached_property
    def _state_signs(self) -> tuple[FloatArray, FloatArray]:
        return self._split_signs([term.z for term in self.terms], self.wires // 2, self.wires)

    @cached_property
    def _index(self) -> LinearIndex:
        """From a basis state of the window to the entry of the table that holds its phase."""
        return LinearIndex(
            [
                sum((vector >> bit & 1) << j for j, vector in enumerate(self.basis))
                for bit in bits(self.window.mask)
            ]
        )

    def tables(self, angles: Array, arrays: Arrays) -> Array:
        high, low = map(arrays.constant, self._table_signs)
        exponents = (angles[:, None, :] * high).reshape(-1, len(self.terms)) @ low
        return arrays.xp.exp(-1j * exponents).reshape(len(angles), -1)

    def apply(self, state: Array, table: Array, arrays: Arrays) -> Array:
        factor = table[self._index.images(arrays)][:, None]
        return arrays.scale(state, factor, self.size, self.inner)

    def elements(self, bra: Array, ket: Array, arrays: Arrays) -> Array:
        high, low = map(arrays.constant, self._state_signs)
        products = arrays.products(bra, ket).reshape(len(high), -1)
        return ((products @ low.T) * high).sum(0)


class Fixed(Change):
    """A rotation by angles that never change."""

    def __init__(self, rotation: Rotation, angles: FloatArray) -> None:
        self.rotation, self.angles, self.cost = rotation, angles, rotation.cost

    @cached_property
    def _table(self) -> ComplexArray:
        return self.rotation.tables(self.angles[None, self.rotation.columns], Arrays(np))[0]

    def apply(self, state: Array, arrays: Arrays) -> Array:
        return self.rotation.apply(state, arrays.constant(self._table), arrays)


class Hadamards(Change):
    """A Hadamard gate on each bit of ``mask`` that lies in a window."""

    def __init__(self, mask: int, window: Window, wires: int) -> None:
        self.size, self.inner = 1 << window.width, 1 << window.low
        mask = (mask & window.mask) >> window.low
        basis = np.arange(self.size)
        others_equal = ((basis[:, None] ^ basis) & ~mask) == 0
        matrix = binary.signs(basis & mask, window.width) * others_equal
        matrix *= 2 ** (-mask.bit_count() / 2)
        self.matrix = matrix if window.low else matrix.astype(complex)
        self.cost = window.cost(wires) * (REAL_COST if window.low else 1)

    def apply(self, state: Array, arrays: Arrays) -> Array:
        matrix = self.matrix if arrays.xp is np else self.matrix.astype(complex)
        return arrays.mix(state, arrays.constant(matrix), self.size, self.inner)


class Relabel(Change):
    """A circuit of CNOTs. The new amplitude of bit i is the old one of the state ``images[i]``."""

    def __init__(self, images: Sequence[int]) -> None:
        self.images = images
        self.cost = CALL_COST + 2.5 * 2 ** len(images)

    @cached_property
    def _index(self) -> LinearIndex:
        return LinearIndex(self.images)

    def inverse(self) -> "Relabel":
        wires = len(self.images)
        rows = binary.echelon(image << wires | 1 << i for i, image in enumerate(self.images))
        return Relabel([row % (1 << wires) for row in rows])

    def apply(self, state: Array, arrays: Arrays) -> Array:
        return arrays.gather(state, self._index.images(arrays))


class FourierTransform(Change):
    """The quantum Fourier transform on a window, or its inverse."""

    def __init__(self, window: Window, inverse: bool, wires: int) -> None:
        self.size, self.inner, self.inverse = 1 << window.width, 1 << window.low, inverse
        self.cost = CALL_COST + window.width * 2**wires

    def apply(self, state: Array, arrays: Arrays) -> Array:
        return arrays.fourier(state, self.size, self.inner, self.inverse)


Stage = Change | Rotation
