"""Pauli words as PennyLane operators."""

from collections.abc import Hashable, Sequence

import pennylane as qml
from pennylane.operation import Operator

from .pauli import Fourier, Word


def pauli_product(word: Word, wires: Sequence[Hashable]) -> Operator:
    """The operator P, without the word's frame."""
    letters = zip(word.positions, word.letters, strict=True)
    # PauliWord.operation would take a label that is a tuple for several wires.
    factors = [getattr(qml, letter)([wires[i]]) for i, letter in letters] or [qml.I()]
    return qml.prod(*factors) if len(factors) > 1 else factors[0]


def transform(frame: Fourier, wires: Sequence[Hashable], undo: bool) -> Operator:
    gate = qml.QFT([wires[position] for position in frame.positions])
    return qml.adjoint(gate) if frame.inverse != undo else gate


def as_operator(group: Sequence[Word], wires: Sequence[Hashable]) -> Operator:
    """The sum of a group's words, each with coefficient 1."""
    with qml.QueuingManager.stop_recording():
        ops = [_word_operator(word, wires) for word in group]
        return qml.sum(*ops) if len(ops) > 1 else ops[0]


def _word_operator(word: Word, wires: Sequence[Hashable]) -> Operator:
    op = pauli_product(word, wires)
    if word.frame is None:
        return op
    # Unlike qml.change_op_basis, a product has a matrix inside a sum.
    undo, do = (transform(word.frame, wires, undo) for undo in (True, False))
    return qml.prod(undo, op, do)
