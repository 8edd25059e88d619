"""Abstract nested commutators.

A letter is the coefficient of one power of u in one group. The word (a, b, c) stands for
[a, [b, c]], and its grade is the power of h that it carries.
"""

import numpy as np


class Words:
    """All words whose grade is within the cap for their length, in lists by length.

    Word i of a list is the letter ``first[i]`` before word ``parent[i]`` of the list before.
    """

    def __init__(self, degrees: tuple[int, ...], caps: tuple[int, ...]) -> None:
        self.group = np.repeat(np.arange(len(degrees)), np.array(degrees) + 1)
        self.power = np.concatenate([np.arange(degree + 1) for degree in degrees])
        alphabet = np.arange(len(self.group))
        self.first, self.parent = [alphabet], [0 * alphabet]
        self.grade, self.letters = [self.power + 1], [alphabet[:, None]]
        for cap in caps[1:]:
            first, parent = np.nonzero(self.power[:, None] + 1 + self.grade[-1] <= cap)
            self.first.append(first)
            self.parent.append(parent)
            self.grade.append(self.power[first] + 1 + self.grade[-1][parent])
            self.letters.append(np.column_stack([first, self.letters[-1][parent]]))
        self._keys = [self.key(letters) for letters in self.letters]
        # The words that start with a letter of one group lie side by side.
        edges = np.arange(len(degrees) + 1)
        self.spans = [np.searchsorted(self.group[first], edges).tolist() for first in self.first]

    def key(self, letters: np.ndarray) -> np.ndarray:
        """A number for each word, which rises along each list."""
        return letters @ len(self.group) ** np.arange(letters.shape[1])[::-1]

    def _find(self, letters: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys[letters.shape[1] - 1], self.key(letters))

    def forms(self, letters: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """Two sets of coefficients for one sum over the words of a length of two or more.

        Nested commutators are not independent, so grades that cancel need not look as if they did.
        The second form multiplies them out, where they do, and brackets the result again (the
        lemma of Dynkin, Specht and Wever).
        """
        length, products = letters.shape[1], coefficients
        for position in reversed(range(length - 1)):
            swapped = letters[:, [*range(position), *range(position + 1, length), position]]
            products = products - np.bincount(self._find(swapped), products, len(letters))
        return np.array([self.merged(letters, part) for part in (coefficients, products / length)])

    def merged(self, letters: np.ndarray, values: np.ndarray, signed: bool = True) -> np.ndarray:
        """Add up words that are plainly equal: [a, b] = −[b, a], and a group's letters commute."""
        letters = self._runs_sorted(letters)
        sign = np.sign(self.group[letters[:, -1]] - self.group[letters[:, -2]])
        letters[sign < 0, -2:] = letters[sign < 0, :-3:-1]
        target = self._find(self._runs_sorted(letters))
        return np.bincount(target, values * (sign if signed else np.abs(sign)), len(letters))

    def _runs_sorted(self, letters: np.ndarray) -> np.ndarray:
        run = np.cumsum(np.diff(self.group[letters], axis=1, prepend=0) != 0, axis=1)
        return np.sort(letters + run * len(self.group), axis=1) % len(self.group)
