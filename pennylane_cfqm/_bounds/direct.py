"""The defect of each step as an actual Pauli sum, for few wires.

The coefficients of the strings are power series in λ, cut after ``grades`` terms. Conjugating by
one rotation turns pairs of strings into each other. Every cancellation is kept, so this is the
tightest of the bounds, but its work grows with the steps and with the number of strings.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import hadamard

from .._common.progress import advance
from .._schemes.formula import StepFormula
from .brackets import halves
from .grouped import UNIT_ROUNDOFF, Fits, Grouped
from .strings import Strings

MAX_SPECTRAL_WIRES = 7
CHUNK_ENTRIES = 100_000
# What a rotation and the spectral norms cost beside the entries that they touch, in entries.
ROTATION_WORK = 1_000
SPECTRAL_WORK = 40


class Swept(NamedTuple):
    """For each step: the bound on the kept terms, and on the dropped ones."""

    kept: np.ndarray
    dropped: np.ndarray
    # What series shorter by two terms would have dropped. It shows how fast they converge.
    dropped_sooner: np.ndarray


class DirectSweep:
    """One formula, with series of one length."""

    def __init__(self, formula: StepFormula, grouped: Grouped, strings: Strings, grades: int):
        self.formula, self.grouped, self.strings, self.grades = formula, grouped, strings, grades
        self.basis = strings.up_to(grades)
        members = [np.flatnonzero(grouped.group_of == g) for g in range(len(grouped.groups))]
        # The second half of a symmetric formula is the first at −λ.
        self.halves = []
        for sign, layers, shares in halves(formula)[: 1 if formula.symmetric else 2]:
            words = [members[group] for group in formula.groups[layers]]
            each = np.repeat(np.arange(len(layers)), list(map(len, words)))
            self.halves.append(
                (sign, np.concatenate(words), np.array(layers)[each], np.array(shares)[each])
            )
        self.rotations = sum(len(half[1]) for half in self.halves)
        # About the number of array entries that one step touches.
        self.work = self.rotations * (grades * len(self.basis) // 2 + ROTATION_WORK)
        if strings.width <= MAX_SPECTRAL_WIRES:
            self.work += SPECTRAL_WORK * 4**strings.width

    def __call__(self, fits: Fits) -> Swept:
        letters = fits.coefficients[:, :, self.grouped.shapes] * self.grouped.scales
        largest = self.grades * max(len(self.basis), self.rotations * self.grades // 4)
        size = max(1, CHUNK_ENTRIES // largest)
        chunks = [self._bound(letters[i : i + size]) for i in range(0, len(letters), size)]
        return Swept(*np.concatenate(chunks, axis=1))

    def _bound(self, letters: np.ndarray) -> np.ndarray:
        (defect, dropped), *other = (self._sweep(letters, *half) for half in self.halves)
        advance()
        grades = np.arange(1, self.grades + 1)
        if other:
            defect, dropped = (defect + other[0][0])[:, :-1], dropped + other[0][1]
        else:
            defect, dropped, grades = 2 * defect[:, :-1, ::2], 2 * dropped, grades[::2]
        norms = np.abs(defect).sum(axis=1)
        if self.strings.width <= MAX_SPECTRAL_WIRES and np.isfinite(norms).all():
            # A spectral norm is several times smaller, so it is taken wherever that would show.
            steps, columns = np.nonzero(norms > 0.03 * norms.sum(axis=1, keepdims=True))
            norms[steps, columns] = self._spectral(defect[steps, :, columns])
        return np.vstack([norms @ (1 / grades), dropped])

    def _sweep(
        self, letters: np.ndarray, sign: int, words: np.ndarray, layers: np.ndarray, shares: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """``defect[step, string, power of λ]``, and the integrals of the norms of what was cut."""
        grades, steps, powers = self.grades, len(letters), np.arange(letters.shape[1])
        letters = letters.transpose(0, 2, 1)
        # angles[step, rotation, k] multiplies λ^(k+1).
        angles = letters[:, words] * self.formula.moments(len(powers))[layers] * shares[:, None]
        start = -0.5 * (-0.5 * sign) ** powers * letters
        sources = _padded(angles * (powers + 1), grades).transpose(1, 0, 2)
        turns = _turns(2 * sign * angles, grades)

        defect = np.zeros((steps, len(self.basis) + 1, grades))
        defect[:, : letters.shape[1]] = _padded(start, grades)
        # Seen as one item each, series are gathered and scattered several times faster.
        series = defect.view(f"V{8 * grades}")[:, :, 0]
        sizes = np.empty((len(words), steps, 2 * grades))
        joined = np.empty((len(words), steps, grades))
        ones, pairs = np.ones(len(self.basis)), self.strings.pairs(len(self.basis))
        for index, word in enumerate(words.tolist()):
            rows = pairs[word]
            before = series.take(rows, axis=1).view(float).reshape(steps, -1, 2 * grades)
            series[:, rows] = (before @ turns[index]).view(series.dtype).reshape(steps, -1)
            np.matmul(ones[: before.shape[1]], np.abs(before, out=before), out=sizes[index])
            defect[:, word] = np.add(defect[:, word], sources[index], out=joined[index])

        sizes = sizes[:, :, :grades] + sizes[:, :, grades:]
        singles = np.abs(angles).sum(axis=1) + np.abs(start).sum(axis=1) / (powers + 1)
        # exp of the absolute series majorises |cos| + |sin|, term by term.
        whole = np.exp(2 * np.abs(angles).sum(axis=2, keepdims=True))
        tails = np.maximum(whole - np.cumsum(_exponential(2 * np.abs(angles), grades), axis=2), 0)
        cut = [
            np.einsum("rsg,srg->s", sizes[:, :, :count], tails[:, :, count - 1 :: -1]) / (count + 1)
            + singles[:, count:].sum(axis=1)
            for count in (grades, grades - 2)
        ]
        touched = np.einsum("rsg,sr->s", sizes, whole[:, :, 0]) + singles.sum(axis=1)
        slack = 4 * grades + len(self.formula.nodes) + 8
        return defect, cut + UNIT_ROUNDOFF * (slack * touched + np.abs(joined).sum(axis=(0, 2)))

    def _spectral(self, sums: np.ndarray) -> np.ndarray:
        """The spectral norms of Pauli sums, rounded up."""
        width = self.strings.width
        x, z = self.basis & ((1 << width) - 1), self.basis >> width
        table = np.zeros((len(sums), 2**width, 2**width), dtype=complex)
        table[:, x, z] = sums * np.array([1, 1j, -1, -1j])[self.strings.ys(self.basis) % 4]
        # Row x of the transform holds the matrix entries (b XOR x, b).
        states = np.arange(2**width)
        matrices = (table @ _walsh(width))[:, states[:, None] ^ states, states]
        return np.abs(np.linalg.eigvalsh(matrices)).max(axis=1, initial=0) * (1 + 2.0**-30)


@cache
def _walsh(width: int) -> np.ndarray:
    return hadamard(2**width).astype(complex)


def _padded(series: np.ndarray, count: int) -> np.ndarray:
    """The first ``count`` terms along the last axis."""
    result = np.zeros((*series.shape[:-1], count), dtype=series.dtype)
    result[..., : series.shape[-1]] = series[..., :count]
    return result


def _exponential(series: np.ndarray, count: int) -> np.ndarray:
    """The first terms of exp(Σ_k series[..., k] λ^(k+1))."""
    slopes = np.moveaxis(_padded(series, count) * np.arange(1, count + 1), -1, 0).copy()
    result = np.ones_like(slopes)
    for n in range(1, count):
        result[n] = (slopes[:n] * result[n - 1 :: -1]).sum(axis=0) / n
    return np.moveaxis(result, 0, -1)


def _turns(angles: np.ndarray, grades: int) -> np.ndarray:
    """Matrices ``[rotation, step]`` that turn a pair of series by an angle that is a series."""
    turn = _exponential(1j * angles, grades).transpose(1, 0, 2)
    zero = np.zeros((*turn.shape[:2], 1))
    entries = np.concatenate([turn.real, turn.imag, -turn.imag, zero], axis=2)
    lag = np.arange(grades) - np.arange(grades)[:, None]
    cos, sin, minus = (np.where(lag < 0, -1, lag + block * grades) for block in range(3))
    return entries.take(np.block([[cos, sin], [minus, cos]]), axis=2)
