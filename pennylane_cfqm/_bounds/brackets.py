"""The defect of a step formula as a sum of nested commutators, whatever the Hamiltonian.

docs/error-bounds.md has the derivation.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._schemes.formula import StepFormula
from .grouped import UNIT_ROUNDOFF
from .words import Words

MAX_WORDS = 300_000
MAX_SEQUENCES = 8_000_000  # words × groups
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


@lru_cache(maxsize=8)
def brackets(formula: StepFormula, order: int, degrees: tuple[int, ...]) -> Brackets | None:
    """Sweep the formula over groups of these degrees in t. None if too few words are affordable."""
    caps = _affordable_caps(degrees, order, len(formula.groups) / len(degrees))
    if caps is None:
        return None
    words = Words(degrees, caps)
    nested, moved, reach = sweep(formula, words)
    # No partial sum of the sweep exceeds the product of its letters' absolute moments.
    absolute = np.abs(_moments(formula, words)).sum(axis=0) + 0.5**words.power
    slack = UNIT_ROUNDOFF * (len(formula.groups) + len(formula.nodes) + 40)
    levels = []
    for index, (letters, grade) in enumerate(zip(words.letters, words.grade, strict=True)):
        kept = np.zeros((2, len(letters)))
        if index:
            largest = slack * 2.0 ** (index + 1) * grade * absolute[letters].prod(axis=1)
            rounding = words.merged(letters, largest, signed=False)
            kept = (np.abs(words.forms(letters, nested[index])) + rounding) / grade
        _, representative, monomial = np.unique(
            words.key(np.sort(letters, axis=1)), return_index=True, return_inverse=True
        )
        sequence = words.group[letters] @ len(degrees) ** np.arange(index + 1)
        links = (words.first[index], words.parent[index], sequence, monomial, representative)
        levels.append(Level(*links, kept, moved[index], grade))
    return Brackets(words.group, words.power, reach, caps, tuple(levels))


def sweep(formula: StepFormula, words: Words) -> tuple[list[np.ndarray], list[np.ndarray], Any]:
    """By length, the coefficient of each word in the defect, and ``Level.moved``; and ``reach``."""
    power, moments = words.power, _moments(formula, words)
    # |moment| ≤ size of the layer × reach of the letter
    sizes = (np.abs(moments) * 2.0**power).max(axis=1)
    reach = (np.abs(moments) / np.where(sizes > 0, sizes, 1)[:, None]).max(axis=0)
    total = [np.zeros(len(first)) for first in words.first]
    moved = [np.zeros((words.group[-1] + 1, len(first))) for first in words.first]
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
    return total, moved, reach


def _moments(formula: StepFormula, words: Words) -> np.ndarray:
    """[layer, letter]: the letter's coefficient in the layer's exponent."""
    moments = formula.moments(words.power.max() + 1)[:, words.power]
    return moments * (formula.groups[:, None] == words.group)


def halves(formula: StepFormula) -> list[tuple[int, list[int], list[float]]]:
    """The two sweeps from the ends to the middle: sign of ad X, layers, and the share of each."""
    count = len(formula.groups)
    shares = [1.0] * (count // 2) + [0.5] * (count % 2)
    forwards = list(range(len(shares)))
    return [(1, forwards, shares), (-1, [count - 1 - layer for layer in forwards], shares)]


def _affordable_caps(degrees: tuple[int, ...], order: int, visits: float) -> tuple[int, ...] | None:
    """Short words keep more grades, since they dominate under a weak, fast drive."""
    grades = np.concatenate([np.arange(degree + 1) + 1 for degree in degrees])
    letters = np.bincount(grades).astype(float)
    for deep, short in ((3, 8), (2, 8), (2, 6), (1, 6), (1, 4), (0, 4), (0, 2)):
        lengths = range(2, max(order + deep, 2) + 1)
        caps = (grades.max(), *(order + max(deep, short - 2 * (n - 2)) for n in lengths))
        count, series = 0.0, np.ones(1)
        for cap in caps:
            series = np.convolve(series, letters)[: cap + 1]
            count += series.sum()
        # The deepest setting gains little, so it has to be cheap.
        count *= 10 if deep == 3 else 1
        fits = len(grades) ** float(len(caps)) < 2**62
        fits &= count <= MAX_WORDS and count * len(degrees) <= MAX_SEQUENCES
        if fits and count * visits <= MAX_WORK:
            return tuple(map(int, caps))
    return None


def _conjugate(
    defect: list[np.ndarray], words: Words, group: int, moments: np.ndarray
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
