"""The defect of a step formula as a sum of nested commutators, whatever the Hamiltonian.

A letter is one Taylor coefficient of one group. The word (a, b, c) stands for [a, [b, c]], and
its grade is the power of h that it carries. docs/error-bounds.md has the derivation.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._schemes.formula import StepFormula
from .grouped import UNIT_ROUNDOFF

MAX_WORDS = 300_000
MAX_WORK = 30_000_000  # words × layers ÷ groups


@dataclass(frozen=True)
class Level:
    """The words of one length. Word i is the letter ``first[i]`` before the word ``parent[i]``.

    Words that differ only in the order of their letters share a monomial.
    """

    first: np.ndarray
    parent: np.ndarray
    sequence: np.ndarray  # the word's groups, as digits with the outermost last
    monomial: np.ndarray
    representative: np.ndarray  # one word of each monomial
    kept: np.ndarray  # [form, word]: |coefficient| ÷ grade, in two forms of the same sum
    moved: np.ndarray  # [group, word]: the weight with which that group's layers act on the word
    grade: np.ndarray


@dataclass(frozen=True)
class Brackets:
    group: np.ndarray  # of each letter
    power: np.ndarray  # of u, for each letter
    reach: np.ndarray  # of each letter: its moment in a layer, over the layer's weight in ``moved``
    caps: tuple[int, ...]  # the highest grade kept, by length
    levels: tuple[Level, ...]


@lru_cache(maxsize=32)
def brackets(formula: StepFormula, order: int, degrees: tuple[int, ...]) -> Brackets | None:
    """Sweep the formula over groups of these degrees in t. None if too few words are affordable."""
    group = np.repeat(np.arange(len(degrees)), np.array(degrees) + 1)
    power = np.concatenate([np.arange(degree + 1) for degree in degrees])
    caps = _affordable_caps(power + 1, order, len(formula.groups) / len(degrees))
    if caps is None:
        return None
    words = _Words(group, power, caps)
    moments = formula.moments(power.max() + 1)[:, power] * (formula.groups[:, None] == group)
    # |moment| ≤ weight of the layer × reach of the letter
    sizes = (np.abs(moments) * 2.0**power).max(axis=1)
    reach = (np.abs(moments) / np.where(sizes > 0, sizes, 1)[:, None]).max(axis=0)

    total = [np.zeros(len(first)) for first in words.first]
    moved = [np.zeros((len(degrees), len(first))) for first in words.first]
    for sign, layers, shares in halves(formula):
        defect = [np.zeros(len(first)) for first in words.first]
        defect[0] -= 0.5 * (-0.5 * sign) ** power
        for layer, share in zip(layers, shares, strict=True):
            own = formula.groups[layer]
            weights = _conjugate(defect, words, own, sign * share * moments[layer])
            for table, weight in zip(moved, weights, strict=True):
                table[own] += share * sizes[layer] * weight
            defect[0] += (power + 1) * share * moments[layer]
        total = [a + b for a, b in zip(total, defect, strict=True)]

    # No partial sum exceeds the product of its letters' absolute moments.
    absolute = np.abs(moments).sum(axis=0) + 0.5**power
    slack = UNIT_ROUNDOFF * (len(formula.groups) + len(formula.nodes) + 40)
    levels = tuple(
        words.level(length, total[length - 1], moved[length - 1], absolute, slack)
        for length in range(1, len(caps) + 1)
    )
    return Brackets(group, power, reach, caps, levels)


def halves(formula: StepFormula) -> list[tuple[int, list[int], list[float]]]:
    """The two sweeps from the ends to the middle: sign of ad X, layers, and the share of each."""
    count = len(formula.groups)
    shares = [1.0] * (count // 2) + [0.5] * (count % 2)
    forwards = list(range(len(shares)))
    return [(1, forwards, shares), (-1, [count - 1 - layer for layer in forwards], shares)]


def _affordable_caps(grades: np.ndarray, order: int, visits: float) -> tuple[int, ...] | None:
    """Short words keep more grades, since they dominate under a weak, fast drive."""
    letters = np.bincount(grades).astype(float)
    for deep, short in ((3, 8), (2, 8), (2, 6), (1, 6), (1, 4), (0, 4), (0, 2)):
        lengths = range(2, order + deep + 1)
        caps = (grades.max(), *(order + max(deep, short - 2 * (n - 2)) for n in lengths))
        count, series = 0.0, np.ones(1)
        for cap in caps:
            series = np.convolve(series, letters)[: cap + 1]
            count += series.sum()
        # The deepest setting gains little, so it has to be cheap.
        count *= 10 if deep == 3 else 1
        fits = len(grades) ** float(len(caps)) < 2**62
        if fits and count <= MAX_WORDS and count * visits <= MAX_WORK:
            return tuple(map(int, caps))
    return None


class _Words:
    """All words within the caps, by length, each length in the order of its keys."""

    def __init__(self, group: np.ndarray, power: np.ndarray, caps: tuple[int, ...]) -> None:
        self.group, self.groups = group, int(group.max()) + 1
        self.first, self.parent = [np.arange(len(group))], [np.zeros(len(group), dtype=int)]
        self.grade, self.letters = [power + 1], [np.arange(len(group))[:, None]]
        for cap in caps[1:]:
            first, parent = np.nonzero(power[:, None] + 1 + self.grade[-1] <= cap)
            self.first.append(first)
            self.parent.append(parent)
            self.grade.append(power[first] + 1 + self.grade[-1][parent])
            self.letters.append(np.column_stack([first, self.letters[-1][parent]]))
        self.keys = [self._key(letters) for letters in self.letters]
        # The words that start with a letter of one group lie side by side.
        edges = np.arange(self.groups + 1)
        self.spans = [np.searchsorted(group[first], edges).tolist() for first in self.first]

    def _key(self, letters: np.ndarray) -> np.ndarray:
        return letters @ len(self.group) ** np.arange(letters.shape[1])[::-1]

    def _find(self, letters: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.keys[letters.shape[1] - 1], self._key(letters))

    def level(
        self, length: int, nested: np.ndarray, moved: np.ndarray, absolute: np.ndarray, slack: float
    ) -> Level:
        letters, grade = self.letters[length - 1], self.grade[length - 1]
        kept = np.zeros((2, len(letters)))
        if length > 1:
            target, sign = self._canonical(letters)
            largest = slack * 2.0**length * grade * absolute[letters].prod(axis=1)
            rounding = np.bincount(target, np.abs(sign) * largest, len(letters))
            for form, coefficients in enumerate((nested, self._dynkin(letters, nested))):
                merged = np.bincount(target, sign * coefficients, len(letters))
                kept[form] = (np.abs(merged) + rounding) / grade
        _, representative, monomial = np.unique(
            self._key(np.sort(letters, axis=1)), return_index=True, return_inverse=True
        )
        sequence = self.group[letters] @ self.groups ** np.arange(length)
        first, parent = self.first[length - 1], self.parent[length - 1]
        return Level(first, parent, sequence, monomial, representative, kept, moved, grade)

    def _dynkin(self, letters: np.ndarray, nested: np.ndarray) -> np.ndarray:
        """The same sum, multiplied out and bracketed again (Dynkin, Specht and Wever).

        Nested commutators are not independent, so grades that cancel need not look as if they did.
        Multiplied out, they do.
        """
        length = letters.shape[1]
        for position in reversed(range(length - 1)):
            order = [*range(position), *range(position + 1, length), position]
            nested = nested - np.bincount(self._find(letters[:, order]), nested, len(letters))
        return nested / length

    def _canonical(self, letters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An equal word up to a sign, or the sign 0: [a, b] = −[b, a], and a group commutes."""
        letters = self._runs_sorted(letters)
        sign = np.sign(self.group[letters[:, -1]] - self.group[letters[:, -2]])
        letters[sign < 0, -2:] = letters[sign < 0, :-3:-1]
        return self._find(self._runs_sorted(letters)), sign

    def _runs_sorted(self, letters: np.ndarray) -> np.ndarray:
        run = np.cumsum(np.diff(self.group[letters], axis=1, prepend=0) != 0, axis=1)
        return np.sort(letters + run * len(self.group), axis=1) % len(self.group)


def _conjugate(
    defect: list[np.ndarray], words: _Words, group: int, moments: np.ndarray
) -> list[np.ndarray]:
    """Apply exp(ad X) in place. Returns Σ_i |T_(i−1)| / i, on which the dropped words hang."""
    weights = [np.abs(part) for part in defect]
    spans = [slice(*span[group : group + 2]) for span in words.spans]
    term = [part.copy() for part in defect]
    for power in range(1, len(defect)):
        for length in range(len(defect) - 1, power - 1, -1):
            span = spans[length]
            new = moments[words.first[length][span]] * term[length - 1][words.parent[length][span]]
            new /= power
            if power == 1:
                term[length][:] = 0
            term[length][span] = new
            defect[length][span] += new
            weights[length][span] += np.abs(new) / (power + 1)
    return weights
