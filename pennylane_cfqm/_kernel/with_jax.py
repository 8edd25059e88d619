"""The sweeps as two scans of JAX. The program holds each group once, whatever the steps."""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from .._common.types import Array
from . import sweeps
from .arrays import Arrays
from .sweeps import AnyLayer

_ARRAYS = Arrays(jnp, jnp.asarray)


def evolve(circuit: sweeps.AnyCircuit, state: Array, angles: Sequence[Array]) -> Array:
    if not any(isinstance(part, jax.core.Tracer) for part in (state, *angles)):
        plain = [np.asarray(rows, dtype=float) for rows in angles]
        return jnp.asarray(circuit.forwards(np.asarray(state), plain))
    width = max(rows.shape[1] for rows in angles)
    padded = [jnp.pad(rows, ((0, 0), (0, width - rows.shape[1]))) for rows in angles]
    in_order = np.argsort(np.argsort(circuit.sequence, kind="stable"))
    rows = jnp.concatenate(padded)[in_order].astype(float)
    return _evolve(circuit.layers, circuit.sequence, jnp.asarray(state, dtype=complex), rows)


@partial(jax.jit, static_argnums=0)
def _forwards(layers: tuple[AnyLayer, ...], sequence: Array, state: Array, rows: Array) -> Array:
    def apply(layer: AnyLayer, state: Array, row: Array) -> Array:
        return layer.advance(state, row[: layer.row_size], _ARRAYS)

    def step(state: Array, item: Array) -> tuple[Array, None]:
        return jax.lax.switch(item[0], branches, state, item[1]), None

    branches = [partial(apply, layer) for layer in layers]
    return jax.lax.scan(step, state, (sequence, rows))[0]


@partial(jax.jit, static_argnums=0)
def _backwards(
    layers: tuple[AnyLayer, ...], saved: Array, cotangent: Array
) -> tuple[None, Array, Array]:
    def undo(layer: AnyLayer, stacked: Array, row: Array) -> tuple[Array, Array]:
        stacked, elements = layer.retreat(stacked, row[: layer.row_size], _ARRAYS)
        return stacked, jnp.pad(elements, (0, len(row) - len(elements)))

    def step(stacked: Array, item: Array) -> tuple[Array, Array]:
        return jax.lax.switch(item[0], branches, stacked, item[1])

    sequence, final, rows = saved
    branches = [partial(undo, layer) for layer in layers]
    stacked = sweeps.kets_and_bras(final, cotangent, jnp)
    stacked, gradient = jax.lax.scan(step, stacked, (sequence, rows), reverse=True)
    return None, sweeps.cotangent_of(stacked, jnp), gradient


def _forwards_saving(
    layers: tuple[AnyLayer, ...], sequence: Array, state: Array, rows: Array
) -> Array:
    final = _forwards(layers, sequence, state, rows)
    return final, (sequence, final, rows)


_evolve = jax.custom_vjp(_forwards, nondiff_argnums=(0,))
_evolve.defvjp(_forwards_saving, _backwards)
