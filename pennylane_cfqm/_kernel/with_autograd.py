"""The sweeps as a primitive of autograd. Plain NumPy arrays pass straight through it."""

from collections.abc import Callable, Sequence

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp_argnums, primitive
from autograd.tracer import isbox

from .._common.types import Array, ComplexArray
from . import sweeps
from .arrays import Arrays


def evolve(circuit: sweeps.AnyCircuit, state: Array, angles: Sequence[Array]) -> Array:
    return _evolve(circuit, state, *angles)


@primitive
def _evolve(circuit: sweeps.AnyCircuit, state: Array, *angles: Array) -> ComplexArray:
    return circuit.forwards(state, [np.asarray(rows, dtype=float) for rows in angles])


def _make_vjp(
    argnums: Sequence[int], final: Array, args: tuple[Array, ...], _: object
) -> Callable[[Array], list[Array]]:
    circuit, _, *angles = args

    def vjp(cotangent: Array) -> list[Array]:
        if any(map(isbox, (final, cotangent, *angles))):
            state, rows = sweeps.traced_backwards(circuit, final, cotangent, angles, Arrays(anp))
        else:
            plain = [np.asarray(rows, dtype=float) for rows in angles]
            state, rows = circuit.backwards(np.asarray(final), np.asarray(cotangent), plain)
        return [(None, state, *rows)[i] for i in argnums]

    return vjp


defvjp_argnums(_evolve, _make_vjp)
