"""How a generator takes the lower grades of the defect to a higher one."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common.types import FloatArray
from .generators import Moves
from .strings import Links


class Band(NamedTuple):
    """ad A_k on the terms of one ``grade``, which lie on the first so many ``strings``."""

    k: int
    grade: int
    strings: int
    links: Links


class Action:
    """ad A_0, ad A_1, … side by side, each on the grade that it takes to ``grade``.

    ``counts[n]`` strings can have a term of grade n. A row is one string in one step.
    """

    def __init__(self, moves: Moves, degree: int, counts: list[int], grade: int) -> None:
        self.targets, self.bands = counts[grade], []
        for k in range(min(degree + 1, grade - 1)):
            lower = grade - 1 - k
            links = (moves.varying if k else moves.kept).below(counts[lower])
            self.bands.append(Band(k, lower, counts[lower], links))
        self.sources = sum(band.strings for band in self.bands)
        self.links = sum(len(band.links.word) for band in self.bands)
        self._patterns: dict[int, sparse.csr_array] = {}

    def matrix(self, signed: FloatArray) -> sparse.csr_array:
        """From ``signed[k, word, sign, step]``: twice each coefficient, negated and as it is."""
        _, words, _, steps = signed.shape
        if steps not in self._patterns:
            self._patterns = {steps: self._pattern(words, steps)}
        pattern = self._patterns[steps]
        parts = (signed.take(pattern.data), pattern.indices, pattern.indptr)
        return sparse.csr_array(parts, pattern.shape)

    def _pattern(self, words: int, steps: int) -> sparse.csr_array:
        """The matrix, with each entry's flat index into ``signed`` in place of its value."""
        fields, offset = [np.zeros((3, 0), dtype=np.int32)], 0
        for k, _, count, (source, word, sign, target) in self.bands:
            fields.append(np.array([2 * (k * words + word) + (sign > 0), target, source + offset]))
            offset += count
        by_step = np.concatenate(fields, axis=1)[:, :, None] * steps + np.arange(
            steps, dtype=np.int32
        )
        entries, rows, columns = by_step.reshape(3, -1)
        return sparse.csr_array((entries, (rows, columns)), (self.targets * steps, offset * steps))
