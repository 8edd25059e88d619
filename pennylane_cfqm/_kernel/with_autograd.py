"""The sweeps as a primitive of autograd. Plain NumPy arrays pass straight through it."""

from collections.abc import Callable, Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp_argnums, primitive
from autograd.tracer import isbox

from . import sweeps
from .arrays import Arrays


def evolve(circuit: sweeps.AnyCircuit, state: Any, angles: Sequence[Any]) -> Any:
    return _evolve(circuit, state, *angles)


@primitive
def _evolve(circuit: sweeps.AnyCircuit, state: Any, *angles: Any) -> np.ndarray:
    return circuit.forwards(state, [np.asarray(rows, dtype=float) for rows in angles])


def _make_vjp(argnums: Sequence[int], final: Any, args: Any, _: Any) -> Callable[[Any], list[Any]]:
    circuit, _, *angles = args

    def vjp(cotangent: Any) -> list[Any]:
        if any(map(isbox, (final, cotangent, *angles))):
            state, rows = sweeps.traced_backwards(circuit, final, cotangent, angles, Arrays(anp))
        else:
            plain = [np.asarray(rows, dtype=float) for rows in angles]
            state, rows = circuit.backwards(np.asarray(final), np.asarray(cotangent), plain)
        return [(None, state, *rows)[i] for i in argnums]

    return vjp


defvjp_argnums(_evolve, _make_vjp)
