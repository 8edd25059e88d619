"""Random circuits of slots, and their action one matrix at a time."""

from functools import reduce
from itertools import product

import numpy as np

from pennylane_cfqm._circuit.layers.pairs.counts import Shape
from pennylane_cfqm._circuit.layers.pairs.slots import Slot

LETTERS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
WORDS = ["".join(letters) for letters in product(LETTERS, repeat=2)][1:]
ALGEBRAS = ["ZZ", "XY ZI", "ZZ XI IX", "XX YY ZI IZ", "XX YY ZZ", "ZZ XI IX ZI IZ"]


def pauli(word):
    return reduce(np.kron, [np.array(LETTERS[letter]) for letter in word])


def haar(rng, *shape):
    return np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0]


def group_elements(rng, words, count):
    """Products of rotations about the words, with a phase, as 4 × 4 matrices."""
    result = np.exp(1j * rng.uniform(-4, 4, (count, 1, 1))) * np.eye(4)
    for word in 4 * sorted(words):
        angle = rng.uniform(-2, 2, (count, 1, 1))
        result = result @ (
            np.cos(angle) * np.eye(4) - 1j * np.sin(angle) * pauli(word.ljust(2, "I"))
        )
    return result


def random_circuit(rng, wires, steps):
    """A shape and its matrices."""

    def slot():
        positions = tuple(rng.permutation(wires)[: 1 if rng.random() < 0.3 else 2].tolist())
        words = rng.choice(ALGEBRAS if len(positions) == 2 else ["Z", "X Z"])
        return Slot(positions, frozenset(words.split()))

    opening, sweep = (tuple(slot() for _ in range(rng.integers(low, 7))) for low in (0, 1))
    shape = Shape(opening, sweep * rng.integers(1, 3))
    slots = shape.opening + shape.repeated * steps
    return shape, np.concatenate([group_elements(rng, slot.words, 1) for slot in slots])


def slot_by_slot(shape, matrices, state):
    """The circuit on each row of ``state[batch, index]``."""
    tensor = state.reshape(len(state), *[2] * (state.shape[1].bit_length() - 1))
    slots = shape.opening + shape.repeated * shape.steps(len(matrices))
    for (positions, _), matrix in zip(slots, matrices, strict=True):
        matrix = matrix if len(positions) == 2 else matrix[::2, ::2]
        axes, last = [1 + p for p in positions], range(-len(positions), 0)
        moved = np.moveaxis(tensor, axes, last)
        moved = (moved.reshape(-1, len(matrix)) @ matrix.T).reshape(moved.shape)
        tensor = np.moveaxis(moved, last, axes)
    return tensor.reshape(state.shape)
