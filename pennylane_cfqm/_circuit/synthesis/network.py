"""A Pauli network: Clifford gates, chosen greedily, that bring each word in turn onto one wire."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common.pauli import Word, conflicts
from ..._common.types import IntArray
from ..program import Gate
from .tableau import Tableau

# The time grows as the square of the words, to some seconds for this many.
MAX_WORDS = 4000
# A choice looks at about this many wires. More find hardly fewer CNOTs, at a quadratic cost.
_MOST_WIRES = 24
# Scores are integers, so that no platform's rounding breaks a tie differently.
_SCALE = 2**13

# Entry [p − 1, letter] says whether the letter is p, and whether it anticommutes with p.
_EQUAL = np.eye(4)[1:]
_ANTICOMMUTES = np.array([0, 1, 1, 1]) - _EQUAL
# Where its other letter anticommutes with the gate's, a word loses p and gains p for an identity.
_SHORTENS = _EQUAL - np.array([1, 0, 0, 0])


class Taste(NamedTuple):
    """How much it counts to shorten a word that waits for b others and has weight w.

    That is 1 / ((1 + patience·b)·w^focus). A gate loses ``haste`` for each layer of its depth.
    """

    patience: float
    focus: int
    haste: float


TASTES = (Taste(2, 1, 0.01), Taste(1, 2, 0.01), Taste(2, 0, 0.01))


def network(layers: Sequence[Sequence[Word]], taste: Taste, most_cnots: int) -> list[Gate] | None:
    """The layers' rotations between Clifford gates that are not undone, or None past the limit.

    Words keep their order only where they anticommute. Each CNOT shortens one of the shortest words
    that are due, so the search ends. Among such gates it takes the best for all the words to come.
    """
    words = [word for layer in layers for word in layer]
    tableau = Tableau(words)
    # How many words each must still wait for. Words of one layer never conflict.
    waits = sparse.tril(conflicts(words)).sum(axis=1) if len(layers) > 1 else np.zeros(len(words))
    waits = waits.astype(np.int64)
    left = np.arange(len(words))
    levels = np.zeros(len(tableau.letters), np.int64)
    for _ in range(most_cnots + 1):
        while (ready := (waits[left] == 0) & (tableau.weights[left] == 1)).any():
            for word in left[ready].tolist():
                position, letter = tableau.rotate(word)
                there = tableau.letters[position]
                waits -= (there != 0) & (there != letter)
            left = left[~ready]
        if not len(left):
            return tableau.gates
        a, p, b, q = _best_gate(tableau, left, waits[left], levels, taste)
        tableau.entangle(a, p, b, q)
        levels[a] = levels[b] = 1 + max(levels[a], levels[b])
    return None


def _best_gate(
    tableau: Tableau, left: IntArray, waits: IntArray, levels: IntArray, taste: Taste
) -> tuple[int, int, int, int]:
    """The arguments of ``Tableau.entangle``."""
    weights = tableau.weights[left]
    due = waits == 0
    shortest = tableau.letters[:, left[due & (weights == weights[due].min())]]
    positions = _shallow_positions(shortest, levels)
    worth = _SCALE // ((1 + taste.patience * waits) * weights**taste.focus)
    seen = worth > 0

    def summed(letters: np.ndarray, table: np.ndarray, factors: np.ndarray | int) -> np.ndarray:
        """Over the words, for each gate [(p, a), (q, b)]."""
        shape = (3 * len(positions), -1)
        rows = _ANTICOMMUTES.take(letters, axis=1).reshape(shape) * factors
        one_way = rows @ table.take(letters, axis=1).reshape(shape).T
        return one_way + one_way.T

    wires = np.tile(positions, 3)
    allowed = (summed(shortest[positions], _EQUAL, 1) > 0) & (wires[:, None] != wires)
    gains = summed(tableau.letters[positions][:, left[seen]], _SHORTENS, worth[seen])
    delays = int(taste.haste * _SCALE) * np.maximum.outer(levels[wires], levels[wires])
    first, second = divmod(int(np.where(allowed, gains - delays, -np.inf).argmax()), len(wires))
    p, q = 1 + first // len(positions), 1 + second // len(positions)
    return int(wires[first]), p, int(wires[second]), q


def _shallow_positions(letters: np.ndarray, levels: IntArray) -> IntArray:
    """The positions of some words. Of many, those of the words that have the least depth."""
    positions = np.flatnonzero(letters.any(axis=1))
    if len(positions) <= _MOST_WIRES:
        return positions
    acts = letters[positions] > 0
    order = (acts * levels[positions, None]).max(axis=0).argsort(kind="stable")
    first_word = acts[:, order].argmax(axis=1)
    return positions[np.lexsort((levels[positions], first_word))[:_MOST_WIRES]]
