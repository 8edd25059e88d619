"""What Clifford gates make of some words."""

from collections.abc import Sequence

import numpy as np

from ..._common.pauli import Word, incidence
from ..program import ROTATION, Gate

# A letter is stored as its index here, which is its X bit plus twice its Z bit.
LETTERS = "IXZY"
X, Z, Y = 1, 2, 3

# For each letter P, the letter of G P G†, and whether it comes with a minus sign.
_IMAGES = {
    "Hadamard": (np.array([0, Z, X, Y], np.uint8), np.array([False, False, False, True])),
    "S": (np.array([0, Y, Z, X], np.uint8), np.array([False, False, False, True])),
}
# A CNOT gives a minus sign to XZ and to YY. The index is [control's letter, target's letter].
_CNOT_NEGATES = np.zeros((4, 4), bool)
_CNOT_NEGATES[X, Z] = _CNOT_NEGATES[Y, Y] = True

# The gates that turn each letter into ±Z, and into ±X.
_TO_Z = {Z: (), X: ("Hadamard",), Y: ("S", "Hadamard")}
_TO_X = {X: (), Z: ("Hadamard",), Y: ("S",)}


class Tableau:
    """A growing circuit, and each word P as C P C† for the product C of its Clifford gates.

    Attributes:
        letters: ``letters[position, word]``.
        weights: On how many positions each word acts.
    """

    def __init__(self, words: Sequence[Word]) -> None:
        width = max(word.support.bit_length() for word in words)
        x = incidence([word.x for word in words], width)
        z = incidence([word.z for word in words], width)
        self.letters = np.ascontiguousarray((x + 2 * z).astype(np.uint8).toarray().T)
        self.weights = np.count_nonzero(self.letters, axis=0)
        self.gates: list[Gate] = []
        self._negated = np.zeros(len(words), bool)

    def turn(self, position: int, names: Sequence[str]) -> None:
        """Append Hadamard and S gates on one wire."""
        for name in names:
            images, negates = _IMAGES[name]
            self._negated ^= negates[self.letters[position]]
            self.letters[position] = images[self.letters[position]]
            self.gates.append(Gate(name, (position,)))

    def cnot(self, control: int, target: int) -> None:
        first, second = self.letters[control], self.letters[target]
        self._negated ^= _CNOT_NEGATES[first, second]
        self.weights -= np.minimum(first, 1) + np.minimum(second, 1)
        second ^= first & X
        first ^= second & Z
        self.weights += np.minimum(first, 1) + np.minimum(second, 1)
        self.gates.append(Gate("CNOT", (control, target)))

    def entangle(self, a: int, p: int, b: int, q: int) -> None:
        """Append the gate that is −1 where the letters p on a and q on b both are, else 1.

        That is a CNOT after a change of basis, which is left in place: it changes no weight.
        """
        if len(_TO_Z[q] + _TO_X[p]) < len(_TO_Z[p] + _TO_X[q]):
            a, p, b, q = b, q, a, p
        self.turn(a, _TO_Z[p])
        self.turn(b, _TO_X[q])
        self.cnot(a, b)

    def rotate(self, word: int) -> tuple[int, int]:
        """Append the rotation of a word of weight 1. Returns its position and its letter."""
        position = int(self.letters[:, word].argmax())
        letter = int(self.letters[position, word])
        sign = -1.0 if self._negated[word] else 1.0
        self.gates.append(Gate(ROTATION, (position,), LETTERS[letter], word, sign))
        return position, letter
