"""The defect of each step as an actual Pauli sum, for few wires.

The coefficients of the strings are power series in λ, cut after ``grades`` terms. Conjugating by
one rotation turns pairs of strings into each other. Every cancellation is kept, so this is the
tightest of the bounds, but its work grows with the steps and with the number of strings.
"""

from functools import cache, cached_property

import numpy as np
from scipy.linalg import hadamard

from .._progress import advance
from .._schemes.formula import StepFormula
from .brackets import halves
from .grouped import UNIT_ROUNDOFF, Fits, Grouped

MAX_WIRES = 12
MAX_SPECTRAL_WIRES = 7
MAX_STRINGS = 70_000
MAX_PAIR_TABLE = 20_000_000
CHUNK_ENTRIES = 100_000
# What a rotation and a spectral norm cost beside the entries that they touch, in entries.
ROTATION_WORK = 1_000
SPECTRAL_WORK = 12


class Strings:
    """The Pauli strings that nested commutators of the words reach, in the order of reaching."""

    def __init__(self, grouped: Grouped) -> None:
        self.width = max(word.support.bit_length() for word in grouped.words)
        self.words = np.array([word.x | word.z << self.width for word in grouped.words])
        self.shells = [self.words]

    def up_to(self, letters: int) -> np.ndarray | None:
        """The strings in commutators of so many letters, or None if they are too many."""
        while len(self.shells) < letters and self._affordable(self.shells):
            reached = [self.commuted(word, self.shells[-1])[1] for word in self.words.tolist()]
            self.shells.append(np.setdiff1d(np.concatenate(reached), np.concatenate(self.shells)))
        shells = self.shells[:letters]
        return np.concatenate(shells) if self._affordable(shells) else None

    def _affordable(self, shells: list[np.ndarray]) -> bool:
        count = sum(map(len, shells))
        return count <= MAX_STRINGS and count * len(self.words) <= MAX_PAIR_TABLE

    def commuted(self, word: int, strings: np.ndarray) -> tuple[np.ndarray, ...]:
        """Which strings P anticommute with the word T, and Q and the sign in −iTP = ±Q."""
        width, mask = self.width, (1 << self.width) - 1
        swapped = word >> width | (word & mask) << width
        rows = np.flatnonzero(np.bitwise_count(strings & swapped) & 1)
        before, after = strings[rows], strings[rows] ^ word
        crossings = np.bitwise_count(word >> width & before)
        power = self.ys(np.array(word)) + self.ys(before) - self.ys(after) + 2 * crossings
        return rows, after, 2 - power % 4

    def ys(self, strings: np.ndarray) -> np.ndarray:
        return np.bitwise_count(strings & strings >> self.width).astype(int)


class DirectSweep:
    """One formula on one set of strings."""

    def __init__(self, formula: StepFormula, grouped: Grouped, strings: Strings, grades: int):
        self.formula, self.grouped, self.strings, self.grades = formula, grouped, strings, grades
        basis = strings.up_to(grades)
        assert basis is not None
        self.basis = basis
        self.members = [np.flatnonzero(grouped.group_of == g) for g in range(len(grouped.groups))]
        # The second half of a symmetric formula is the first at −λ.
        self.halves = halves(formula)[: 1 if formula.symmetric else 2]

    @cached_property
    def pairs(self) -> list[np.ndarray]:
        """For each word T, the rows (P, Q) with −iTP = Q. The last row stands for any string that
        is not in the basis: it needs more letters than there are grades, so it stays 0."""
        order = np.argsort(self.basis)
        found = []
        for word in self.strings.words.tolist():
            rows, after, signs = self.strings.commuted(word, self.basis)
            partners = order[np.searchsorted(self.basis, after, sorter=order) % len(order)]
            partners[self.basis[partners] != after] = len(order)
            once = (signs > 0) | (partners == len(order))
            found.append(np.column_stack([rows, partners])[once])
        return found

    @cached_property
    def work(self) -> int:
        """About the number of array entries that one step touches."""
        share = self.grades * len(self.basis) // 2 + ROTATION_WORK
        layers = [layer for _, layers, _ in self.halves for layer in layers]
        rotations = sum(len(self.members[self.formula.groups[layer]]) for layer in layers)
        spectral = self.strings.width <= MAX_SPECTRAL_WIRES
        return rotations * share + spectral * SPECTRAL_WORK * 3 * 4**self.strings.width

    @cached_property
    def _schedules(self) -> list[list[np.ndarray]]:
        """The rows that each rotation of each half has to touch: those that are not still 0."""
        schedules = []
        for _, layers, _ in self.halves:
            reached = np.arange(len(self.basis) + 1) < len(self.strings.words)
            schedule = []
            for word in np.concatenate([self.members[g] for g in self.formula.groups[layers]]):
                pairs = self.pairs[word]
                if not reached[:-1].all():
                    pairs = pairs[reached[pairs[:, 0]] | reached[pairs[:, 1]]]
                    reached[pairs] = True
                    reached[-1] = False
                schedule.append(pairs.ravel())
            schedules.append(schedule)
        return schedules

    def __call__(self, fits: Fits) -> tuple[np.ndarray, np.ndarray]:
        """For each step, the kept terms and the dropped ones."""
        letters = fits.coefficients[:, :, self.grouped.shapes] * self.grouped.scales
        largest = max(len(self.basis), self.work // (self.grades * 200)) * self.grades
        size = max(1, CHUNK_ENTRIES // largest)
        chunks = [self._bound(letters[i : i + size]) for i in range(0, len(letters), size)]
        kept, dropped = np.concatenate(chunks, axis=1)
        return kept, dropped

    def _bound(self, letters: np.ndarray) -> np.ndarray:
        sweeps = [
            self._sweep(letters, *half, schedule)
            for half, schedule in zip(self.halves, self._schedules, strict=True)
        ]
        advance()
        defect, dropped = sweeps[0]
        if self.formula.symmetric:
            grades = np.arange(1, self.grades + 1, 2)
            defect, dropped = 2 * defect[:, :-1, ::2], 2 * dropped
        else:
            grades = np.arange(1, self.grades + 1)
            defect, dropped = (defect + sweeps[1][0])[:, :-1], dropped + sweeps[1][1]
        norms = np.abs(defect).sum(axis=1)
        if self.strings.width <= MAX_SPECTRAL_WIRES and np.isfinite(norms).all():
            # A spectral norm is some times smaller, so it is taken wherever that would show.
            steps, columns = np.nonzero(norms > 0.02 * norms.sum(axis=1, keepdims=True))
            norms[steps, columns] = self._spectral(defect[steps, :, columns])
        return np.array([norms @ (1 / grades), dropped])

    def _sweep(
        self,
        letters: np.ndarray,
        sign: int,
        layers: list[int],
        shares: list[float],
        schedule: list[np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        """``defect[step, string, power of λ]``, and the integral of the norms of what was cut."""
        grades, steps, powers = self.grades, len(letters), np.arange(letters.shape[1])
        letters = letters.transpose(0, 2, 1)
        members = [self.members[group] for group in self.formula.groups[layers]]
        words = np.concatenate(members)
        moments = self.formula.moments(len(powers))[layers] * np.array(shares)[:, None]
        # angles[step, rotation, k] multiplies λ^(k+1).
        angles = letters[:, words] * np.repeat(moments, list(map(len, members)), axis=0)
        start = -0.5 * (-0.5 * sign) ** powers * letters
        slack = UNIT_ROUNDOFF * (4 * grades + len(self.formula.nodes) + 8)
        dropped = sum(
            (np.abs(part) @ np.where(powers < grades, slack, 1 + slack)).sum(axis=1)
            for part in (angles, start / (powers + 1))
        )
        turns, losses = _rotations(2 * sign * angles, grades, slack)
        sources = _padded(angles * (powers + 1), grades).transpose(1, 0, 2)

        defect = np.zeros((steps, len(self.basis) + 1, grades))
        defect[:, : letters.shape[1]] = _padded(start, grades)
        # Seen as one item each, series are gathered and scattered several times faster.
        series = defect.view(f"V{8 * grades}")[:, :, 0]
        sizes = np.empty((len(words), steps, 2 * grades))
        ones = np.ones(len(self.basis))
        for index, (word, rows) in enumerate(zip(words.tolist(), schedule, strict=True)):
            before = series.take(rows, axis=1).view(float).reshape(steps, -1, 2 * grades)
            series[:, rows] = (before @ turns[index]).view(series.dtype).reshape(steps, -1)
            np.matmul(ones[: before.shape[1]], np.abs(before, out=before), out=sizes[index])
            defect[:, word] += sources[index]
        sizes = sizes[:, :, :grades] + sizes[:, :, grades:]
        # Each addition of a source rounds in proportion to the coefficient that it joins.
        joined = slack * len(layers) * np.abs(sources).sum(axis=(0, 2)) / 8
        return defect, dropped + joined + np.einsum("rsg,srg->s", sizes, losses)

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


def _rotations(angles: np.ndarray, grades: int, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Matrices ``[rotation, step]`` that turn a pair of series, and what each term of one loses."""
    turn = _exponential(1j * angles, grades).transpose(1, 0, 2)
    entries = np.concatenate([turn.real, turn.imag, -turn.imag, 0 * turn.real[..., :1]], axis=2)
    lag = np.arange(grades) - np.arange(grades)[:, None]
    cos, sin, minus = (np.where(lag < 0, -1, lag + block * grades) for block in range(3))
    turns = entries.take(np.block([[cos, sin], [minus, cos]]), axis=2)
    # exp of the absolute series majorises |cos| + |sin|, term by term.
    whole = np.exp(np.abs(angles).sum(axis=2, keepdims=True))
    tails = np.maximum(whole - np.cumsum(_exponential(np.abs(angles), grades), axis=2), 0)
    return turns, tails[:, :, ::-1] / (grades + 1) + slack * whole
