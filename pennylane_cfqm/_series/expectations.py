"""Expectation values of many observables on a batch of states, in any framework."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane import math
from pennylane.devices.qubit import measure
from pennylane.operation import Operator
from scipy import sparse

from .._common import frameworks
from .._common.types import Array, ComplexArray, FloatArray, IntArray


class _Flip(NamedTuple):
    """The Pauli words that flip the same bits of an index, which is split as ``[high, low]``.

    A word's sign is a product of ``high_signs[high, word]`` and ``low_signs[low, word]``, so that
    one pass over the state serves them all.
    """

    mask: int
    high_signs: FloatArray
    low_signs: FloatArray
    weights: ComplexArray  # [word, observable]


class Meter:
    """Measures observables on states whose axes are ``wires``, the first the most significant."""

    def __init__(self, observables: Sequence[Operator], wires: Sequence[Hashable]) -> None:
        self.width, self.count = len(wires), len(observables)
        position = {wire: index for index, wire in enumerate(wires)}
        self.others: dict[int, Operator] = {}
        terms: defaultdict[int, list[tuple[int, int, complex]]] = defaultdict(list)
        for column, op in enumerate(observables):
            if op.pauli_rep is None or any(map(frameworks.framework, op.data)):
                self.others[column] = qml.map_wires(op, position)
                continue
            for word, value in op.pauli_rep.items():
                bits = {1 << (self.width - 1 - position[wire]): p for wire, p in word.items()}
                x = sum(bit for bit, letter in bits.items() if letter in "XY")
                z = sum(bit for bit, letter in bits.items() if letter in "YZ")
                # The word is i^|x & z| X^x Z^z.
                weight = complex(np.asarray(frameworks.concrete(value))) * 1j ** (x & z).bit_count()
                terms[x].append((z, column, weight))
        self.flips = [self._flip(x, found) for x, found in terms.items()]

    def __call__(self, states: Array) -> Array:
        """``[state, observable]``, from ``states[state, index]``."""
        values = math.real(states[:, :1]) * _like(np.zeros(self.count), math.real(states[:1, :1]))
        for flip in self.flips:
            values = values + self._of_words(flip, states)
        tensor = math.reshape(states, (-1, *[2] * self.width))
        for column, op in self.others.items():
            found = math.real(measure(qml.expval(op), tensor, is_state_batched=True))
            values = values + math.outer(found, _like(np.eye(1, self.count, column)[0], found))
        return values

    def _of_words(self, flip: _Flip, states: Array) -> Array:
        if flip.mask:
            flipped = states[:, np.arange(2**self.width) ^ flip.mask]
            products = math.conj(flipped) * states
            parts = [(math.real(products), flip.weights.real)]
            parts.append((math.imag(products), -flip.weights.imag))
        else:
            parts = [(math.real(states) ** 2 + math.imag(states) ** 2, flip.weights.real)]
        total = 0.0
        for part, weights in parts:
            if weights.any():
                table = math.reshape(part, (-1, len(flip.high_signs), len(flip.low_signs)))
                rows = math.matmul(table, _like(flip.low_signs, part))
                words = math.sum(rows * _like(flip.high_signs, part), axis=1)
                total = total + math.matmul(words, _like(weights, part))
        return total

    def _flip(self, mask: int, terms: list[tuple[int, int, complex]]) -> _Flip:
        zs, columns, values = zip(*terms, strict=True)
        distinct, rows = np.unique(zs, return_inverse=True)
        weights = sparse.coo_array((values, (rows, columns)), (len(distinct), self.count))
        low = self.width // 2
        high_signs = _signs(distinct >> low, self.width - low)
        return _Flip(mask, high_signs, _signs(distinct, low), weights.toarray())


def _signs(masks: IntArray, bits: int) -> FloatArray:
    """``[index, mask]``: −1 where they share an odd number of bits, else 1."""
    return 1.0 - 2.0 * (np.bitwise_count(np.arange(2**bits)[:, None] & masks) & 1)


def _like(constant: FloatArray, values: Array) -> Array:
    return values.new_tensor(constant) if math.get_interface(values) == "torch" else constant
