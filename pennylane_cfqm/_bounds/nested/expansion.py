"""The defect of a step formula as a sum of brackets, whatever the Hamiltonian.

docs/error-bounds.md has the derivation.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray, IntArray
from ..._schemes.formula import StepFormula, sweeps
from ..common import halves
from .brackets import Brackets

# Each of these keeps an expansion to about a second.
MAX_BRACKETS = 300_000
MAX_SEQUENCES = 8_000_000  # brackets × groups
MAX_WORK = 30_000_000  # brackets × layers ÷ groups
# By how many grades past the order all brackets are kept, and those of two operands: the most
# generous first. Short brackets keep more, since they dominate under a weak, fast drive.
ALLOWANCES = ((3, 8), (2, 8), (2, 6), (1, 6), (1, 4), (0, 4), (0, 2))
# The first of them gains little, so it has to be cheaper by this factor.
DEEPEST_MARGIN = 10


@dataclass(frozen=True)
class Level:
    """The brackets of one length. Bracket i is the operand ``first[i]`` before ``parent[i]``.

    Brackets that differ only in the order of their operands share a monomial.
    """

    first: IntArray
    parent: IntArray
    sequence: IntArray  # the bracket's groups, as digits with the outermost last
    monomial: IntArray
    representative: IntArray  # one bracket of each monomial
    kept: FloatArray  # [form, bracket]: |coefficient| ÷ grade, in two forms of the same sum
    moved: FloatArray  # [group, bracket]: the weight with which that group's layers act on it
    grade: IntArray


@dataclass(frozen=True)
class Expansion:
    group: IntArray  # of each operand
    power: IntArray  # of u, for each operand
    reach: (
        FloatArray  # of each operand: its moment in a layer, over the layer's weight in ``moved``
    )
    caps: tuple[int, ...]  # the highest grade kept, by length
    levels: tuple[Level, ...]


class Defect(NamedTuple):
    """By length: the coefficient of each bracket, ``Level.moved``, and a bound on rounding."""

    coefficients: list[FloatArray]
    moved: list[FloatArray]
    rounding: list[FloatArray]
    reach: FloatArray


@lru_cache(maxsize=8)
def expand(formula: StepFormula, order: int, degrees: tuple[int, ...]) -> Expansion | None:
    """For groups of these degrees in t. None if too few brackets are affordable."""
    caps = _affordable_caps(degrees, order, len(formula.groups) / len(degrees))
    if caps is None:
        return None
    brackets = Brackets(degrees, caps)
    defect = sweep(formula, brackets)
    kept = [np.zeros((2, len(brackets.group)))]
    for index, operands in enumerate(brackets.operands[1:], start=1):
        forms, rounding = _forms(brackets, defect, index)
        rounding = brackets.merged(operands, rounding[None], signed=False)
        kept.append(np.abs(brackets.merged(operands, forms)) + rounding)
    return _expansion(brackets, caps, kept, defect.moved, defect.reach)


@lru_cache(maxsize=8)
def expand_lumped(formula: StepFormula, order: int, degree: int) -> Expansion | None:
    """One group that stands for any number, from a ``formula`` that sweeps through three.

    A bracket's coefficient depends only on the order among its groups. So a few groups show every
    coefficient that there is, and the largest serves for all.
    """
    count, passes = order + 2, formula.weights[formula.groups == 1]
    degrees = (degree,) * count
    caps = _affordable_caps(degrees, order, len(passes), deepest=1)
    if caps is None or len(caps) <= order:
        return None
    brackets, lumped = Brackets(degrees, caps), Brackets((degree,), caps)
    defect = sweep(StepFormula(formula.nodes, *sweeps(passes, count)), brackets)
    kept, moved = [], []
    for index, operands in enumerate(brackets.operands):
        sizes = np.zeros((3, len(operands)))
        sizes[2] = defect.moved[index].max(axis=0)
        if index:
            forms, rounding = _forms(brackets, defect, index)
            swapped = brackets.swapped(operands)
            sizes[:2] = np.abs(forms - forms[:, swapped]) / 2 + rounding + rounding[swapped]
            sizes[:, brackets.vanish(operands)] = 0
        largest = np.zeros((len(lumped.first[index]), 3))
        np.maximum.at(largest, lumped.find(brackets.power[operands]), sizes.T)
        kept.append(largest.T[:2])
        moved.append(largest.T[2:])
    return _expansion(lumped, caps, kept, moved, defect.reach[: degree + 1])


def _forms(brackets: Brackets, defect: Defect, index: int) -> tuple[FloatArray, FloatArray]:
    """The two forms of one list, and the rounding of either."""
    forms, sizes = brackets.forms(brackets.operands[index], defect.coefficients[index])
    # One addition for each operand, and one for each bracket that is merged with it.
    additions = index + 2 + min(2 * math.factorial(index), len(sizes))
    return forms, defect.rounding[index] + UNIT_ROUNDOFF * additions * sizes


def _expansion(
    brackets: Brackets,
    caps: tuple[int, ...],
    kept: list[FloatArray],
    moved: list[FloatArray],
    reach: FloatArray,
) -> Expansion:
    levels = []
    for index, (operands, grade) in enumerate(zip(brackets.operands, brackets.grade, strict=True)):
        _, representative, monomial = np.unique(
            brackets.key(np.sort(operands, axis=1)), return_index=True, return_inverse=True
        )
        sequence = brackets.group[operands] @ (brackets.group[-1] + 1) ** np.arange(index + 1)
        links = (brackets.first[index], brackets.parent[index], sequence, monomial, representative)
        levels.append(Level(*links, kept[index] / grade, moved[index], grade))
    return Expansion(brackets.group, brackets.power, reach, caps, tuple(levels))


def sweep(formula: StepFormula, brackets: Brackets) -> Defect:
    power = brackets.power
    # [layer, operand]: the operand's coefficient in the layer's exponent.
    moments = formula.moments(power.max() + 1)[:, power]
    moments *= formula.groups[:, None] == brackets.group
    # |moment| ≤ size of the layer × reach of the operand
    sizes = (np.abs(moments) * 2.0**power).max(axis=1)
    reach = (np.abs(moments) / np.where(sizes > 0, sizes, 1)[:, None]).max(axis=0)
    total, handled = ([np.zeros(len(first)) for first in brackets.first] for _ in range(2))
    moved = [np.zeros((brackets.group[-1] + 1, len(first))) for first in brackets.first]
    swapped = brackets.swapped(brackets.operands[1])
    for sign, layers, shares in halves(formula):
        defect = [np.zeros(len(first)) for first in brackets.first]
        defect[0] -= 0.5 * (-0.5 * sign) ** power
        for layer, share in zip(layers, shares, strict=True):
            own = formula.groups[layer]
            weights = _conjugate(defect, brackets, swapped, own, sign * share * moments[layer])
            for index, weight in enumerate(weights):
                moved[index][own] += share * sizes[layer] * weight
                handled[index] += weight
            defect[0] += (power + 1) * share * moments[layer]
        total = [a + b for a, b in zip(total, defect, strict=True)]
    # What an operation rounds is dropped like any other term. A layer takes n + 3 of them on a
    # bracket of n operands, each on at most n times its weight.
    rounding = [UNIT_ROUNDOFF * n * (n + 3) * sums for n, sums in enumerate(handled, start=1)]
    # Lone operands are counted exactly elsewhere, so their rounding shows in the brackets of two.
    absolute = (power + 1) * np.abs(moments).sum(axis=0) + 0.5**power
    slack = UNIT_ROUNDOFF * (len(formula.groups) + 4)
    rounding[1] += slack * absolute[brackets.operands[1]].prod(axis=1)
    return Defect(total, moved, rounding, reach)


def _affordable_caps(
    degrees: tuple[int, ...], order: int, visits: float, deepest: int = 3
) -> tuple[int, ...] | None:
    """``visits`` is the number of layers of a group, and ``deepest`` limits the allowance."""
    grades = np.concatenate([np.arange(degree + 1) + 1 for degree in degrees])
    operands = np.bincount(grades).astype(float)
    for deep, short in (allowance for allowance in ALLOWANCES if allowance[0] <= deepest):
        lengths = range(2, max(order + deep, 2) + 1)
        caps = (grades.max(), *(order + max(deep, short - 2 * (n - 2)) for n in lengths))
        count, series = 0.0, np.ones(1)
        for cap in caps:
            series = np.convolve(series, operands)[: cap + 1]
            count += series.sum()
        if (deep, short) == ALLOWANCES[0]:
            count *= DEEPEST_MARGIN
        keys_fit = len(grades) ** float(len(caps)) < 2**62
        small = count <= MAX_BRACKETS and count * len(degrees) <= MAX_SEQUENCES
        if keys_fit and small and count * visits <= MAX_WORK:
            return tuple(map(int, caps))
    return None


def _conjugate(
    defect: list[FloatArray], brackets: Brackets, swapped: IntArray, group: int, moments: FloatArray
) -> list[FloatArray]:
    """Apply exp(ad X) in place. Returns Σ_i |T_(i−1)| / i, on which the dropped brackets hang."""
    weights = [np.abs(part) for part in defect]
    spans = [slice(*span[group : group + 2]) for span in brackets.spans]
    term = [part.copy() for part in defect]
    for power in range(1, len(defect)):
        for length in range(len(defect) - 1, power - 1, -1):
            span = spans[length]
            first, parent = brackets.first[length][span], brackets.parent[length][span]
            new = moments[first] * term[length - 1][parent] / power
            if power == 1:
                term[length][:] = 0
            term[length][span] = new
            if length == 1:
                # Shared between [a, b] and −[b, a], the layers of a and of b nearly cancel. Every
                # longer bracket inherits that, and so do the dropped ones.
                term[1][span] *= brackets.group[parent] != group
                new = term[1] = (term[1] - term[1][swapped]) / 2
                span = slice(None)
            defect[length][span] += new
            weights[length][span] += np.abs(new) / (power + 1)
    return weights
