"""The Pauli strings that nested commutators reach on few wires, each as the integer x + z·2ⁿ."""

import numpy as np

from .._common.pauli import Word

MAX_WIRES = 12
MAX_STRINGS = 70_000
MAX_PAIR_TABLE = 10_000_000


class Strings:
    """The words come first, then the strings of two letters, and so on."""

    def __init__(self, words: tuple[Word, ...]) -> None:
        self.width = max(word.support.bit_length() for word in words)
        self.words = [word.x | word.z << self.width for word in words]
        self._found = np.array(self.words)
        self._ends = [0, len(words)]
        self._pairs: dict[int, list[np.ndarray]] = {}

    @staticmethod
    def suit(words: tuple[Word, ...]) -> bool:
        return all(not word.frame and word.support < 1 << MAX_WIRES for word in words)

    def reach(self, letters: int) -> bool:
        """Find the strings in commutators of so many letters, unless they are too many."""
        while len(self._ends) <= letters and self._affordable(self._ends[-1]):
            shell = self._found[self._ends[-2] :]
            reached = [shell[self._opposed(word, shell)] ^ word for word in self.words]
            self._found = np.r_[self._found, np.setdiff1d(np.concatenate(reached), self._found)]
            self._ends.append(len(self._found))
        return len(self._ends) > letters and self._affordable(self._ends[letters])

    def up_to(self, letters: int) -> np.ndarray:
        return self._found[: self._ends[letters]]

    def _affordable(self, count: int) -> bool:
        return count <= MAX_STRINGS and count * len(self.words) <= MAX_PAIR_TABLE

    def pairs(self, count: int) -> list[np.ndarray]:
        """For each word T, rows P, Q, P, Q, … among the first ``count``, with −iTP = Q.

        Row ``count`` stands for any string beyond. It needs more letters than the series have
        terms, so its coefficients stay 0, and its sign does not matter.
        """
        if count not in self._pairs:
            basis = self._found[:count]
            order = np.argsort(basis)
            ordered, ys = basis[order], self.ys(basis)
            self._pairs[count] = []
            for word, own in zip(self.words, ys.tolist(), strict=False):
                rows = self._opposed(word, basis)
                before, after = basis[rows], basis[rows] ^ word
                partners = order[np.searchsorted(ordered, after) % count]
                beyond = basis[partners] != after
                crossings = np.bitwise_count(word >> self.width & before)
                positive = (own + ys[rows] - ys[partners] + 2 * crossings) % 4 == 1
                partners[beyond] = count
                self._pairs[count].append(np.c_[rows, partners][positive | beyond].ravel())
        return self._pairs[count]

    def _opposed(self, word: int, strings: np.ndarray) -> np.ndarray:
        """Which of the strings anticommute with the word."""
        swapped = word >> self.width | (word & (1 << self.width) - 1) << self.width
        return np.flatnonzero(np.bitwise_count(strings & swapped) & 1)

    def ys(self, strings: np.ndarray) -> np.ndarray:
        """The number of Ys in each string."""
        return np.bitwise_count(strings & strings >> self.width).astype(int)
