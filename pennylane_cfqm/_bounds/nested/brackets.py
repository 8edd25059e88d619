"""Abstract nested commutators.

An operand is the coefficient of one power of u in one group. The bracket (a, b, c) stands for
[a, [b, c]], and its grade is the power of h that it carries.
"""

import numpy as np

from ..._common.types import FloatArray, IntArray


class Brackets:
    """All brackets whose grade is within the cap for their length, in lists by length.

    Bracket i of a list is the operand ``first[i]`` before bracket ``parent[i]`` of the list before.
    ``group`` and ``power`` are by operand.
    """

    def __init__(self, degrees: tuple[int, ...], caps: tuple[int, ...]) -> None:
        self.group = np.repeat(np.arange(len(degrees)), np.array(degrees) + 1)
        self.power = np.concatenate([np.arange(degree + 1) for degree in degrees])
        alone = np.arange(len(self.group))
        self.first, self.parent = [alone], [np.zeros_like(alone)]
        self.grade, self.operands = [self.power + 1], [alone[:, None]]
        for cap in caps[1:]:
            first, parent = np.nonzero(self.power[:, None] + 1 + self.grade[-1] <= cap)
            self.first.append(first)
            self.parent.append(parent)
            self.grade.append(self.power[first] + 1 + self.grade[-1][parent])
            self.operands.append(np.column_stack([first, self.operands[-1][parent]]))
        self._keys = [self.key(operands) for operands in self.operands]
        # The brackets that start with an operand of one group lie side by side.
        edges = np.arange(len(degrees) + 1)
        self.spans = [np.searchsorted(self.group[first], edges).tolist() for first in self.first]

    def key(self, operands: IntArray) -> IntArray:
        """A number for each row of ``operands[bracket, place]``, which rises along each list."""
        return operands @ len(self.group) ** np.arange(operands.shape[1])[::-1]

    def find(self, operands: IntArray) -> IntArray:
        """The index of each row in the list of its length."""
        return np.searchsorted(self._keys[operands.shape[1] - 1], self.key(operands))

    def forms(self, operands: IntArray, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Two sets of coefficients for one sum over a list, and the sizes of what they add up.

        Brackets are not independent, so grades that cancel need not look as if they did. The
        second form multiplies them out, where they do, and brackets the result again (the lemma
        of Dynkin, Specht and Wever).
        """
        length, products, sizes = operands.shape[1], coefficients, np.abs(coefficients)
        for place in reversed(range(length - 1)):
            moved = self.find(operands[:, [*range(place), *range(place + 1, length), place]])
            products = products - np.bincount(moved, products, len(operands))
            sizes = sizes + np.bincount(moved, sizes, len(operands))
        return np.array([coefficients, products / length]), sizes

    def swapped(self, operands: IntArray) -> IntArray:
        """The index of each bracket with its two innermost operands swapped."""
        return self.find(np.column_stack([operands[:, :-2], operands[:, :-3:-1]]))

    def vanish(self, operands: IntArray) -> np.ndarray:
        """Whether the two innermost operands are of one group, and so commute."""
        return self.group[operands[:, -1]] == self.group[operands[:, -2]]

    def merged(self, operands: IntArray, rows: FloatArray, signed: bool = True) -> FloatArray:
        """Add up brackets that are plainly equal: [a, b] = −[b, a], and a group commutes."""
        operands = self._runs_sorted(operands)
        sign = np.sign(self.group[operands[:, -1]] - self.group[operands[:, -2]])
        operands[sign < 0, -2:] = operands[sign < 0, :-3:-1]
        target = self.find(self._runs_sorted(operands))
        factors = sign if signed else np.abs(sign)
        return np.array([np.bincount(target, row * factors, len(operands)) for row in rows])

    def _runs_sorted(self, operands: IntArray) -> IntArray:
        run = np.cumsum(np.diff(self.group[operands], axis=1, prepend=0) != 0, axis=1)
        return np.sort(operands + run * len(self.group), axis=1) % len(self.group)
