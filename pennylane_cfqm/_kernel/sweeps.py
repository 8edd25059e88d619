"""Sweeps through all the layers of a circuit: forwards for the state, backwards for its gradient.

``angles[g][k]`` is the row of angles for the k-th occurrence of group g in ``sequence``.
Cotangents follow autograd and JAX: the cost changes by Re Σ cotangent · d(state).
"""

from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np

from .._common.types import Array, ComplexArray, FloatArray, IntArray
from .arrays import Arrays, InPlace
from .gauge import gauge_of
from .layer import Layer
from .sector import sector_of
from .stages import Rotation
from .tiles import tiling_of

# Limits on tables made ahead of their use, in complex entries. They keep the memory of a sweep
# from growing with its length.
_ALL_TABLES = 1 << 19
_CHUNK = 1 << 12


class AnyLayer(Protocol):
    """What a framework needs to follow a layer in its own operations. A row holds its numbers."""

    @property
    def row_size(self) -> int: ...

    def advance(self, state: Array, row: Array, arrays: Arrays) -> Array: ...

    def retreat(self, stacked: Array, row: Array, arrays: Arrays) -> tuple[Array, Array]:
        """Take kets and as many bras back through the layer, and give the gradient by its row."""


class AnyCircuit(Protocol):
    """Layers of words or of matrices, with the quickest sweeps that they have in NumPy."""

    @property
    def layers(self) -> tuple[AnyLayer, ...]: ...

    @property
    def sequence(self) -> IntArray: ...

    def forwards(self, state: ComplexArray, rows: Sequence[FloatArray]) -> ComplexArray: ...

    def backwards(
        self, final: ComplexArray, cotangent: ComplexArray, rows: Sequence[FloatArray]
    ) -> tuple[ComplexArray, list[FloatArray]]: ...


class Circuit(NamedTuple):
    """The layer of each group, and the groups in the order of application."""

    layers: tuple[Layer, ...]
    sequence: IntArray

    def forwards(self, state: ComplexArray, rows: Sequence[FloatArray]) -> ComplexArray:
        return forwards(self, state, rows)

    def backwards(
        self, final: ComplexArray, cotangent: ComplexArray, rows: Sequence[FloatArray]
    ) -> tuple[ComplexArray, list[FloatArray]]:
        return backwards(self, final, cotangent, rows)


def forwards(circuit: Circuit, state: ComplexArray, angles: Sequence[FloatArray]) -> ComplexArray:
    """The final state."""
    gauge = gauge_of(circuit.layers)
    circuit, angles = circuit._replace(layers=gauge.layers), gauge.signed(angles)
    state = gauge.turn(np.array(state, dtype=complex, order="C"), entering=True)
    if sector := sector_of(*circuit, state, angles):
        streams = table_streams(sector.layers, angles, Arrays(np))
        return gauge.turn(sector.forwards(state, circuit.sequence, streams), entering=False)
    arrays, sequence = InPlace(state), circuit.sequence
    if tiling := tiling_of(*circuit, len(state)):
        tiled, angles, sequence = tiling.split(angles, sequence)
        state = tiling.forwards(state, tiled, arrays)
    streams = table_streams([layer.rotations for layer in circuit.layers], angles, arrays)
    for group in sequence.tolist():
        state = circuit.layers[group].apply(state, map(next, streams[group]), arrays)
    return gauge.turn(state, entering=False)


def backwards(
    circuit: Circuit, final: ComplexArray, cotangent: ComplexArray, angles: Sequence[FloatArray]
) -> tuple[ComplexArray, list[FloatArray]]:
    """The cotangents of the initial state and of the angles. No earlier state is stored."""
    stacked = np.ascontiguousarray(kets_and_bras(final, cotangent, np), dtype=complex)
    gauge = gauge_of(circuit.layers)
    circuit, angles = circuit._replace(layers=gauge.layers), gauge.signed(angles)
    arrays, sequence = InPlace(gauge.turn(stacked, entering=True)), circuit.sequence
    gradients = [np.empty(rows.shape) for rows in angles]
    if tiling := tiling_of(*circuit, len(final)):
        tiled, angles, sequence = tiling.split(angles, sequence)
    rotations = [layer.rotations for layer in circuit.layers]
    streams = table_streams(rotations, [-rows[::-1] for rows in angles], arrays)
    targets = [iter(gradient[::-1]) for gradient in gradients]
    for group in sequence[::-1].tolist():
        stacked, elements = circuit.layers[group].undo(stacked, map(next, streams[group]), arrays)
        next(targets[group])[:] = elements
    if tiling:
        stacked = tiling.backwards(stacked, tiled, gradients, arrays)
    del arrays, streams
    return cotangent_of(gauge.turn(stacked, entering=False), np), gauge.signed(gradients)


def traced_backwards(
    circuit: AnyCircuit, final: Array, cotangent: Array, angles: Sequence[Array], arrays: Arrays
) -> tuple[Array, list[Array]]:
    """``backwards`` in a framework's own operations, so that it can be differentiated again."""
    stacked = kets_and_bras(final, cotangent, arrays.xp)
    gradients: list[list[Array]] = [[] for _ in angles]
    for group in circuit.sequence[::-1].tolist():
        layer, row = circuit.layers[group], angles[group][-1 - len(gradients[group])]
        stacked, elements = layer.retreat(stacked, row, arrays)
        gradients[group].append(elements)
    return cotangent_of(stacked, arrays.xp), [arrays.xp.stack(rows[::-1]) for rows in gradients]


def kets_and_bras(final: Array, cotangent: Array, xp: ModuleType) -> Array:
    """Kets and bras, such that the derivative by a word's angle is Re⟨bra|P|ket⟩."""
    return xp.concatenate([final, 1j * xp.conj(cotangent)])


def cotangent_of(stacked: Array, xp: ModuleType) -> Array:
    return 1j * xp.conj(stacked[len(stacked) // 2 :])


def table_streams(
    layers: Sequence[Sequence[Rotation]], angles: Sequence[FloatArray], arrays: Arrays
) -> list[list[Iterator[Array]]]:
    share = _ALL_TABLES // max(sum(map(len, layers)), 1)
    return [
        [_stream(stage, rows, share, arrays) for stage in layer]
        for layer, rows in zip(layers, angles, strict=True)
    ]


def _stream(stage: Rotation, angles: FloatArray, share: int, arrays: Arrays) -> Iterator[Array]:
    """The stage's table for each row of angles in turn, holding at most ``share`` entries."""
    rows = np.ascontiguousarray(angles[:, stage.columns])
    keys = rows.view(f"V{rows.strides[0]}").ravel() if len(rows) > 1 else np.zeros(1)
    _, firsts, labels = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) <= min(len(rows) // 2, share // stage.table_size):
        # Constant coefficients give the same rows at every step.
        tables = list(stage.tables(rows[firsts], arrays))
        yield from map(tables.__getitem__, labels)
        return
    del rows, keys, firsts, labels
    chunk = min(share, _CHUNK) // stage.table_size
    if not chunk:
        for row in angles:
            yield stage.tables(row[None, stage.columns], arrays)[0]
        return
    for start in range(0, len(angles), chunk):
        yield from stage.tables(angles[start : start + chunk, stage.columns], arrays)
