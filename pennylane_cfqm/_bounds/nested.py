"""A formula's nested commutators and a Hamiltonian's norms, put together as a polynomial."""

import numpy as np

from .brackets import Brackets, Level
from .grouped import Fits, Grouped
from .norms import CommutatorNorms

MAX_PAIRED_GROUPS = 16
CHUNK_ENTRIES = 2_000_000


class NestedBound:
    """The bound on one step, as a polynomial in the envelopes of the letters."""

    def __init__(self, brackets: Brackets, norms: CommutatorNorms, order: int) -> None:
        self.group, self.power, self.grouped = brackets.group, brackets.power, norms.grouped
        levels = brackets.levels
        tables = norms.tables(len(levels) + 1, order + 1)
        self.kept = [
            _by_monomial(level, level.kept * table[level.sequence]).min(axis=0)
            for level, table in zip(levels, tables, strict=False)
        ]
        self.dropped = [
            self._dropped(brackets, level, tables[length], (*brackets.caps, 0)[length])
            for length, level in enumerate(levels, start=1)
        ]
        # Each monomial is a letter times a monomial of the length before.
        shorter = [np.zeros(1, dtype=int), *(level.monomial for level in levels)]
        self.factors = [
            (level.first[level.representative], below[level.parent[level.representative]])
            for level, below in zip(levels, shorter, strict=False)
        ]
        self.pairs = np.zeros((len(brackets.group),) * 2)
        self.pairs[levels[1].first, levels[1].parent] = levels[1].kept.min(axis=0)
        self.pair_norms = tables[1].reshape(len(self.grouped.groups), -1)

    def _dropped(
        self, brackets: Brackets, level: Level, longer: np.ndarray, cap: int
    ) -> np.ndarray:
        """[letter, monomial]: the weight of the words that the letter takes past the cap."""
        count = len(self.grouped.groups)
        weights = _by_monomial(level, level.moved * longer.reshape(-1, count)[level.sequence].T)
        grade = brackets.power[:, None] + 1 + level.grade[level.representative]
        return weights[brackets.group] * brackets.reach[:, None] * (grade > cap) / grade

    def __call__(self, fits: Fits) -> tuple[np.ndarray, np.ndarray]:
        """For each step, the kept words of two letters or more, and the dropped ones."""
        size = max(1, CHUNK_ENTRIES // max(len(kept) for kept in self.kept))
        starts = range(0, len(fits.remainder), size)
        chunks = [self._evaluate(fits.rows(slice(start, start + size))) for start in starts]
        kept, dropped = np.concatenate(chunks, axis=1)
        return kept, dropped

    def _evaluate(self, fits: Fits) -> np.ndarray:
        letters = self.grouped.envelopes(fits)[:, self.power, self.group].T
        kept, dropped = np.zeros((2, letters.shape[1]))
        values = np.ones((1, letters.shape[1]))
        for length, (letter, rest) in enumerate(self.factors, start=1):
            values = letters[letter] * values[rest]
            dropped += ((self.dropped[length - 1] @ values) * letters).sum(axis=0)
            paired = length == 2 and len(self.grouped.groups) <= MAX_PAIRED_GROUPS
            kept += self._paired(fits, letters) if paired else self.kept[length - 1] @ values
        return np.array([kept, dropped])

    def _paired(self, fits: Fits, letters: np.ndarray) -> np.ndarray:
        """Words of two letters, with each Pauli word's own coefficients in place of envelopes."""
        grouped: Grouped = self.grouped
        total = np.zeros(letters.shape[1])
        for (one, other), clash in grouped.clashes.items():
            rows, columns = (self.group == group for group in (one, other))
            weights = self.pairs[np.ix_(rows, columns)]
            coarse = np.einsum("as,as->s", letters[rows], weights @ letters[columns])
            left, right = (
                np.abs(fits.coefficients[:, :count, grouped.shapes_of[group]])
                * grouped.shape_weights[group]
                for group, count in zip((one, other), weights.shape, strict=True)
            )
            reached = (left.reshape(-1, left.shape[2]) @ clash).reshape(*left.shape[:2], -1)
            fine = np.einsum("sai,sai->s", reached, weights @ right)
            total += np.minimum(coarse * self.pair_norms[other, one], fine)
        return total


def _by_monomial(level: Level, values: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(level.monomial, row) for row in values])
