"""A formula's nested commutators and a Hamiltonian's norms, put together as a polynomial."""

import numpy as np

from ..._common.types import FloatArray
from ..grouped import Fits, Grouped
from .expansion import Expansion, Level
from .norms import CommutatorNorms

# Brackets of two operands are taken word by word, at a call for each two groups, up to so many.
MAX_PAIRED_GROUPS = 16
# Steps are bounded together until their monomials take some megabytes.
CHUNK_ENTRIES = 2_000_000


class NestedBound:
    """The bound on one step, as a polynomial in the envelopes of the operands."""

    def __init__(self, expansion: Expansion, norms: CommutatorNorms, order: int) -> None:
        self.group, self.power, self.grouped = expansion.group, expansion.power, norms.grouped
        levels = expansion.levels
        tables = norms.tables(len(levels) + 1, order + 1)
        self.kept = [
            _by_monomial(level, level.kept * table[level.sequence]).min(axis=0)
            for level, table in zip(levels, tables, strict=False)
        ]
        self.dropped = [
            self._dropped(expansion, level, tables[length], (*expansion.caps, 0)[length])
            for length, level in enumerate(levels, start=1)
        ]
        # Each monomial is an operand times a monomial of the length before.
        shorter = [np.zeros(1, dtype=int), *(level.monomial for level in levels)]
        self.factors = [
            (level.first[level.representative], below[level.parent[level.representative]])
            for level, below in zip(levels, shorter, strict=False)
        ]
        self.pairs = np.zeros((len(expansion.group),) * 2)
        self.pairs[levels[1].first, levels[1].parent] = levels[1].kept.min(axis=0)
        self.pair_norms = tables[1].reshape(len(self.grouped.groups), -1)

    def _dropped(
        self, expansion: Expansion, level: Level, longer: FloatArray, cap: int
    ) -> FloatArray:
        """[operand, monomial]: the weight of the brackets that the operand takes past the cap."""
        count = len(self.grouped.groups)
        weights = _by_monomial(level, level.moved * longer.reshape(-1, count)[level.sequence].T)
        grade = expansion.power[:, None] + 1 + level.grade[level.representative]
        return weights[expansion.group] * expansion.reach[:, None] * (grade > cap) / grade

    def __call__(self, fits: Fits) -> tuple[FloatArray, FloatArray]:
        """For each step, the kept brackets of two operands or more, and the dropped ones."""
        size = max(1, CHUNK_ENTRIES // max(len(kept) for kept in self.kept))
        starts = range(0, len(fits.remainder), size)
        chunks = [self._evaluate(fits.rows(slice(start, start + size))) for start in starts]
        kept, dropped = np.concatenate(chunks, axis=1)
        return kept, dropped

    def _evaluate(self, fits: Fits) -> FloatArray:
        operands = self.grouped.envelopes(fits)[:, self.power, self.group].T
        kept, dropped = np.zeros((2, operands.shape[1]))
        values = np.ones((1, operands.shape[1]))
        for length, (operand, rest) in enumerate(self.factors, start=1):
            values = operands[operand] * values[rest]
            dropped += ((self.dropped[length - 1] @ values) * operands).sum(axis=0)
            paired = length == 2 and 1 < len(self.grouped.groups) <= MAX_PAIRED_GROUPS
            kept += self._paired(fits, operands) if paired else self.kept[length - 1] @ values
        return np.array([kept, dropped])

    def _paired(self, fits: Fits, operands: FloatArray) -> FloatArray:
        """Brackets of two operands, with each word's own coefficients in place of envelopes."""
        grouped: Grouped = self.grouped
        total = np.zeros(operands.shape[1])
        for (one, other), clash in grouped.clashes.items():
            rows, columns = (self.group == group for group in (one, other))
            weights = self.pairs[np.ix_(rows, columns)]
            coarse = np.einsum("as,as->s", operands[rows], weights @ operands[columns])
            left, right = (
                np.abs(fits.coefficients[:, :count, grouped.shapes_of[group]])
                * grouped.shape_weights[group]
                for group, count in zip((one, other), weights.shape, strict=True)
            )
            reached = (left.reshape(-1, left.shape[2]) @ clash).reshape(*left.shape[:2], -1)
            fine = np.einsum("sai,sai->s", reached, weights @ right)
            total += np.minimum(coarse * self.pair_norms[other, one], fine)
        return total


def _by_monomial(level: Level, values: FloatArray) -> FloatArray:
    return np.array([np.bincount(level.monomial, row) for row in values])
