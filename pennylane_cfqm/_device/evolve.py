"""From a layout and its data to the simulator, in whichever framework holds them."""

import importlib
from typing import Any

import numpy as np
from pennylane import math

from .._circuit.layout import Layout
from .._common import frameworks
from .._simulation.kernel.layer import layers_of
from .._simulation.kernel.sweeps import Circuit

_BRIDGES = {"numpy": "autograd", "autograd": "autograd", "jax": "jax", "torch": "torch"}


def _total(values: Any) -> Any:
    """A plain sum is one operation for any number of steps, and rounds less than the simulation."""
    return math.sum(values, axis=0)


def evolve(layout: Layout, data: Any, state: Any, inverse: bool) -> Any:
    """Apply the circuit, or its inverse, to each row of ``state[batch, index]``."""
    interface = math.get_interface(state, data)
    if interface not in _BRIDGES:
        raise TypeError(
            f"cfqm.qubit takes NumPy, autograd, JAX or Torch values, got {interface} ones. "
            "Use default.qubit."
        )
    if interface == "torch":
        data = frameworks.adopt(data, "torch")
        state = math.convert_like(state, data)
    batch, dimension = math.shape(state)
    if batch > dimension:
        # On a small part of a large register, the circuit's matrix is less work than the state.
        identity = math.cast_like(math.convert_like(np.eye(dimension), state), state)
        transposed = evolve(layout, data, identity, inverse)
        return math.matmul(math.cast_like(state, transposed), transposed)

    sign = -1 if inverse else 1
    layers = layers_of(layout.groups, dimension.bit_length() - 1)
    circuit = Circuit(layers, layout.layers(len(data))[::sign])
    angles = [layout.angles(data, group, _total) for group in range(len(layers))]
    if inverse:
        angles = [-rows[np.arange(len(rows) - 1, -1, -1)] for rows in angles]
    bridge = importlib.import_module(
        f".._simulation.kernel.with_{_BRIDGES[interface]}", __package__
    )
    state = bridge.evolve(circuit, state, angles)
    if layout.phase:
        state = state * math.exp(-1j * sign * layout.phase_angle(data, _total))
    return state
