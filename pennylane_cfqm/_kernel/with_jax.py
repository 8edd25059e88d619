"""The sweeps as two scans of JAX. The program holds each group once, whatever the steps."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from . import sweeps
from .arrays import Arrays
from .sweeps import AnyLayer

_ARRAYS = Arrays(jnp, jnp.asarray)


def evolve(circuit: sweeps.AnyCircuit, state: Any, angles: Sequence[Any]) -> Any:
    if not any(isinstance(part, jax.core.Tracer) for part in (state, *angles)):
        plain = [np.asarray(rows, dtype=float) for rows in angles]
        return jnp.asarray(circuit.forwards(np.asarray(state), plain))
    width = max(rows.shape[1] for rows in angles)
    padded = [jnp.pad(rows, ((0, 0), (0, width - rows.shape[1]))) for rows in angles]
    in_order = np.argsort(np.argsort(circuit.sequence, kind="stable"))
    rows = jnp.concatenate(padded)[in_order].astype(float)
    return _evolve(circuit.layers, circuit.sequence, jnp.asarray(state, dtype=complex), rows)


@partial(jax.jit, static_argnums=0)
def _forwards(layers: tuple[AnyLayer, ...], sequence: Any, state: Any, rows: Any) -> Any:
    def apply(layer: AnyLayer, state: Any, row: Any) -> Any:
        return layer.advance(state, row[: layer.row_size], _ARRAYS)

    def step(state: Any, item: Any) -> tuple[Any, None]:
        return jax.lax.switch(item[0], branches, state, item[1]), None

    branches = [partial(apply, layer) for layer in layers]
    return jax.lax.scan(step, state, (sequence, rows))[0]


@partial(jax.jit, static_argnums=0)
def _backwards(layers: tuple[AnyLayer, ...], saved: Any, cotangent: Any) -> tuple[None, Any, Any]:
    def undo(layer: AnyLayer, pair: Any, row: Any) -> tuple[Any, Any]:
        pair, elements = layer.retreat(pair, row[: layer.row_size], _ARRAYS)
        return pair, jnp.pad(elements, (0, len(row) - len(elements)))

    def step(pair: Any, item: Any) -> tuple[Any, Any]:
        return jax.lax.switch(item[0], branches, pair, item[1])

    sequence, final, rows = saved
    branches = [partial(undo, layer) for layer in layers]
    pair = sweeps.pair_of(final, cotangent, jnp)
    pair, gradient = jax.lax.scan(step, pair, (sequence, rows), reverse=True)
    return None, sweeps.cotangent_of(pair, jnp), gradient


def _forwards_saving(layers: tuple[AnyLayer, ...], sequence: Any, state: Any, rows: Any) -> Any:
    final = _forwards(layers, sequence, state, rows)
    return final, (sequence, final, rows)


_evolve = jax.custom_vjp(_forwards, nondiff_argnums=(0,))
_evolve.defvjp(_forwards_saving, _backwards)
