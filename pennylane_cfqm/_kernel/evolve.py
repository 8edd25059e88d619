"""From layers of words and their angles to the simulator, in whichever framework holds them."""

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from pennylane import math

from .._common.pauli import Word
from .layer import layers_of
from .sweeps import Circuit

_BRIDGES = {"numpy": "autograd", "autograd": "autograd", "jax": "jax", "torch": "torch"}


def evolve_words(
    groups: tuple[tuple[Word, ...], ...],
    sequence: np.ndarray,
    angles: Sequence[Any],
    state: Any,
    inverse: bool,
) -> Any:
    """Apply the groups in ``sequence``, or undo them, on each row of ``state[batch, index]``."""
    interface = math.get_interface(state, *angles)
    if interface not in _BRIDGES:
        raise TypeError(
            f"cfqm.qubit takes NumPy, autograd, JAX or Torch values, got {interface} ones. "
            "Use default.qubit."
        )
    batch, dimension = math.shape(state)
    if batch > dimension:
        # On a small part of a large register, the circuit's matrix is less work than the state.
        identity = math.cast_like(math.convert_like(np.eye(dimension), state), state)
        transposed = evolve_words(groups, sequence, angles, identity, inverse)
        return math.matmul(math.cast_like(state, transposed), transposed)

    layers = layers_of(groups, dimension.bit_length() - 1)
    circuit = Circuit(layers, sequence[::-1] if inverse else sequence)
    if inverse:
        angles = [-rows[np.arange(len(rows) - 1, -1, -1)] for rows in angles]
    bridge = importlib.import_module(f".with_{_BRIDGES[interface]}", __package__)
    return bridge.evolve(circuit, state, angles)
