"""Circuits of unitary matrices on one or two wires.

A matrix is given as one real row: the real parts of its entries, and then the imaginary parts.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from types import ModuleType
from typing import NamedTuple

import numpy as np

from .._common.types import Array, ComplexArray, FloatArray, IntArray
from .arrays import Arrays, InPlace
from .fusion import Positions, fused
from .stages import Relabel, Window
from .sweeps import cotangent_of, kets_and_bras

# The wires of a pass. With more, its arithmetic grows faster than the gates that it takes in.
_WIDTH = 4
# The entries of the passes' matrices that are made at once, which limits their memory.
_CHUNK = 1 << 17


class MatrixLayer(NamedTuple):
    """One gate at some positions, in any framework's own operations."""

    positions: Positions
    wires: int

    @property
    def row_size(self) -> int:
        return 2 * 4 ** len(self.positions)

    def advance(self, state: Array, row: Array, arrays: Arrays) -> Array:
        return self._times(_matrices(row), state, arrays)

    def retreat(self, stacked: Array, row: Array, arrays: Arrays) -> tuple[Array, Array]:
        """Take kets and as many bras back through the gate, and give the gradient by its row."""
        xp, matrix, half = arrays.xp, _matrices(row), len(stacked) // 2
        shape, old, new, axes = self._subscripts()
        bra, ket = xp.conj(stacked[half:]).reshape(shape), stacked[:half].reshape(shape)
        overlaps = xp.einsum(f"{new},{old}->{axes}", bra, ket).reshape(matrix.shape)
        return self._times(xp.conj(matrix).T, stacked, arrays), _gradient(overlaps, matrix, xp)

    def _times(self, matrix: Array, state: Array, arrays: Arrays) -> Array:
        shape, old, new, axes = self._subscripts()
        tensor = matrix.reshape((2,) * len(axes))
        product = arrays.xp.einsum(f"{axes},{old}->{new}", tensor, state.reshape(shape))
        return product.reshape(state.shape)

    def _subscripts(self) -> tuple[tuple[int, ...], str, str, str]:
        """A shape of the state, its subscripts before and after the gate, and the gate's."""
        high, low = min(self.positions), max(self.positions)
        inner = 1 << (self.wires - 1 - low)
        if high == low:
            return (-1, 2, inner), "akb", "aib", "ik"
        axes = "ijkl" if self.positions[0] == high else "jilk"
        return (-1, 2, 1 << (low - high - 1), 2, inner), "akblc", "aibjc", axes


class Section(NamedTuple):
    """Gates, by their positions, that are applied in order and that many times over."""

    gates: tuple[Positions, ...]
    repeats: int


class MatrixCircuit:
    """The sections in turn. ``rows[g][k]`` is the k-th gate at the positions of ``layers[g]``."""

    def __init__(self, sections: Sequence[Section], wires: int) -> None:
        self.sections, self.wires = sections, wires
        places = sorted({gate for section in sections for gate in section.gates})
        self.layers = tuple(MatrixLayer(positions, wires) for positions in places)
        self._groups = {positions: group for group, positions in enumerate(places)}
        self.sequence: IntArray = np.concatenate(
            [np.tile(np.array([self._groups[g] for g in gates], int), n) for gates, n in sections]
        )

    def forwards(self, state: ComplexArray, rows: Sequence[FloatArray]) -> ComplexArray:
        state = np.array(state, dtype=complex, order="C")
        arrays = InPlace(state)
        tables = list(map(_matrices, rows))
        for passes, places in self._spans():
            matrices = [tables[group][own] for group, own in places]
            for products in zip(*(one.products(matrices) for one in passes), strict=True):
                for one, product in zip(passes, products, strict=True):
                    state = arrays.mix(one.gather(state, arrays), product, one.size, one.inner)
                    state = one.scatter(state, arrays)
        return state

    def backwards(
        self, final: ComplexArray, cotangent: ComplexArray, rows: Sequence[FloatArray]
    ) -> tuple[ComplexArray, list[FloatArray]]:
        stacked = np.ascontiguousarray(kets_and_bras(final, cotangent, np), dtype=complex)
        arrays, half = InPlace(stacked), len(final)
        gradients = [np.empty(part.shape) for part in rows]
        tables = list(map(_matrices, rows))
        for passes, places in reversed(list(self._spans())):
            matrices = [tables[group][own] for group, own in places]
            # Each product is used once, and the overlaps at that point then take its place.
            stacks = [one.products(matrices) for one in passes]
            for repeat in reversed(range(len(stacks[0]))):
                for one, stack in zip(reversed(passes), reversed(stacks), strict=True):
                    stacked, inverse = one.gather(stacked, arrays), stack[repeat].conj().T
                    shape = one.size, one.inner
                    stack[repeat] = arrays.overlaps(stacked[half:], stacked[:half], *shape, None)
                    stacked = one.scatter(arrays.mix(stacked, inverse, *shape), arrays)
            for one, stack in zip(passes, stacks, strict=True):
                for index, gradient in one.gradients(stack, matrices):
                    group, own = places[index]
                    gradients[group][own] = gradient
        return cotangent_of(stacked, np), gradients

    def _spans(self) -> Iterator[tuple[list["Pass"], list[tuple[int, slice]]]]:
        """For a few repeats of a section at a time: its passes, and each gate's group and rows."""
        used: Counter[Positions] = Counter()
        for gates, repeats in self.sections:
            if not gates or not repeats:
                continue
            passes, strides = _passes(gates, self.wires), Counter(gates)
            most = max(_CHUNK // sum(one.size**2 for one in passes), 1)
            for start in range(0, repeats, most):
                count, places = min(most, repeats - start), []
                stops = {gate: used[gate] + count * stride for gate, stride in strides.items()}
                for gate in gates:
                    own = slice(used[gate], stops[gate], strides[gate])
                    places.append((self._groups[gate], own))
                    used[gate] += 1
                used = Counter({**used, **stops})
                yield passes, places


class Pass:
    """Gates that are multiplied into one matrix on a few positions, for many repeats at once."""

    def __init__(self, positions: Positions, members: dict[int, Positions], wires: int) -> None:
        self.size = 1 << len(positions)
        self.inner, self._moves = _placement(positions, wires)
        # For each gate, by its index: the order of the matrix's rows that puts its wires first.
        self._orders = {
            index: _gate_first(tuple(map(positions.index, gate)), len(positions))
            for index, gate in members.items()
        }

    def gather(self, state: ComplexArray, arrays: Arrays) -> ComplexArray:
        """Bring the positions next to each other."""
        return self._moves[0].apply(state, arrays) if self._moves else state

    def scatter(self, state: ComplexArray, arrays: Arrays) -> ComplexArray:
        return self._moves[1].apply(state, arrays) if self._moves else state

    def products(self, matrices: Sequence[ComplexArray]) -> ComplexArray:
        """``[repeat, size, size]``, from ``matrices[gate][repeat]``."""
        product = np.eye(self.size, dtype=complex)[None]
        for index, orders in self._orders.items():
            product = _left_times(matrices[index], product, orders)
        return product

    def gradients(
        self, overlaps: ComplexArray, matrices: Sequence[ComplexArray]
    ) -> Iterator[tuple[int, FloatArray]]:
        """Each gate's gradient, by taking the overlaps at the pass's end back through its gates."""
        for index, orders in reversed(self._orders.items()):
            matrix = matrices[index]
            blocks = orders[0].reshape(matrix.shape[1], -1)
            own = overlaps[:, blocks[:, None], blocks].sum(axis=-1)
            yield index, _gradient(own, matrix, np)
            overlaps = _left_times(matrix.mT, overlaps, orders)
            overlaps = _left_times(matrix.mT.conj(), overlaps.mT, orders).mT


@lru_cache(maxsize=8)
def _passes(gates: tuple[Positions, ...], wires: int) -> list[Pass]:
    return [
        Pass(positions, {index: gates[index] for index in members}, wires)
        for positions, members in fused(gates, _WIDTH, partial(_cost, wires=wires))
    ]


@lru_cache(maxsize=1024)
def _cost(positions: Positions, wires: int) -> float:
    if _adjacent(positions):
        return Window(wires - 1 - positions[-1], len(positions)).cost(wires)
    return Window(0, len(positions)).cost(wires) + 2 * Relabel(range(wires)).cost


def _adjacent(positions: Positions) -> bool:
    return positions[-1] - positions[0] < len(positions)


@lru_cache(maxsize=128)
def _placement(positions: Positions, wires: int) -> tuple[int, tuple[Relabel, ...]]:
    """The size of the axis after the positions, and any moves that gather them and go back."""
    if _adjacent(positions):
        return 1 << (wires - 1 - positions[-1]), ()
    own = [wires - 1 - position for position in reversed(positions)]
    move = Relabel([1 << bit for bit in own + [bit for bit in range(wires) if bit not in own]])
    return 1, (move, move.inverse())


@lru_cache(maxsize=64)
def _gate_first(axes: Positions, width: int) -> tuple[IntArray, IntArray]:
    """The basis states in the order that makes these axes the highest, and the way back."""
    order = np.moveaxis(np.arange(1 << width).reshape((2,) * width), axes, range(len(axes))).ravel()
    return order, np.argsort(order)


def _left_times(
    gates: ComplexArray, matrices: ComplexArray, orders: tuple[IntArray, IntArray]
) -> ComplexArray:
    moved = matrices.take(orders[0], axis=1).reshape(len(matrices), gates.shape[1], -1)
    return (gates @ moved).reshape(len(gates), *matrices.shape[1:]).take(orders[1], axis=1)


def _matrices(rows: Array) -> Array:
    """The matrix of a row, or of each row."""
    entries = rows.shape[-1] // 2
    size = round(entries**0.5)
    return (rows[..., :entries] + 1j * rows[..., entries:]).reshape((*rows.shape[:-1], size, size))


def _gradient(overlaps: Array, matrix: Array, xp: ModuleType) -> Array:
    """By a matrix's row, from the overlaps after the gate. The bras carry a factor i."""
    flat = (1j * overlaps @ xp.conj(matrix)).reshape((*matrix.shape[:-2], -1))
    return xp.concatenate([xp.real(flat), -xp.imag(flat)], -1)
