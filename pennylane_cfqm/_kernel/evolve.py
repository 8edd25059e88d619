"""From a circuit and its numbers to the simulator, in whichever framework holds them."""

import importlib
from collections.abc import Sequence

import numpy as np
from pennylane import math

from .._common.pauli import Word
from .._common.types import Array, IntArray
from .layer import layers_of
from .matrices import MatrixCircuit, Section
from .sweeps import AnyCircuit, Circuit

_BRIDGES = {"numpy": "autograd", "autograd": "autograd", "jax": "jax", "torch": "torch"}


def evolve_words(
    groups: tuple[tuple[Word, ...], ...],
    sequence: IntArray,
    angles: Sequence[Array],
    state: Array,
    inverse: bool,
) -> Array:
    """Apply the groups in ``sequence``, or undo them, on each row of ``state[batch, index]``."""
    if inverse:
        sequence = sequence[::-1]
        angles = [-rows[np.arange(len(rows) - 1, -1, -1)] for rows in angles]
    return _evolve(Circuit(layers_of(groups, _wires(state)), sequence), state, angles)


def evolve_matrices(
    sections: Sequence[Section], matrices: Array, state: Array, inverse: bool
) -> Array:
    """Likewise for unitary ``matrices[gate, 4, 4]``, where a gate on one wire is given as U ⊗ 1."""
    order = np.arange(len(matrices))
    if inverse:
        sections = [Section(gates[::-1], repeats) for gates, repeats in reversed(sections)]
        matrices, order = math.conj(math.transpose(matrices, (0, 2, 1))), order[::-1]
    circuit, rows = MatrixCircuit(sections, _wires(state)), []
    for group, layer in enumerate(circuit.layers):
        own = matrices[order[circuit.sequence == group]]
        own = own if len(layer.positions) == 2 else own[:, ::2, ::2]
        flat = math.reshape(own, (len(own), -1))
        rows.append(math.concatenate([math.real(flat), math.imag(flat)], axis=1))
    return _evolve(circuit, state, rows)


def _wires(state: Array) -> int:
    return int(math.shape(state)[1]).bit_length() - 1


def _evolve(circuit: AnyCircuit, state: Array, rows: Sequence[Array]) -> Array:
    interface = math.get_interface(state, *rows)
    if interface not in _BRIDGES:
        raise TypeError(
            f"cfqm.qubit takes NumPy, autograd, JAX or Torch values, got {interface} ones. "
            "Use default.qubit."
        )
    bridge = importlib.import_module(f".with_{_BRIDGES[interface]}", __package__)
    batch, dimension = math.shape(state)
    if batch <= dimension:
        return bridge.evolve(circuit, state, rows)
    # On a small part of a large register, the circuit's matrix is less work than the state.
    identity = math.cast_like(math.convert_like(np.eye(dimension), state), state)
    transposed = bridge.evolve(circuit, identity, rows)
    return math.matmul(math.cast_like(state, transposed), transposed)
