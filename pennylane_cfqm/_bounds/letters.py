"""Pauli strings as sparse rows ``[string, position]`` of letters: X = 1, Z = 2 and Y = 3."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._common.pauli import Word
from .._common.types import FloatArray, IntArray

# At [a, b]: the power of i in the product a·b, whose letter is a XOR b.
_POWERS = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]], dtype=np.int8)


def letters_of(words: Sequence[Word]) -> sparse.csr_array:
    starts = np.cumsum([0, *(len(word.positions) for word in words)])
    positions = [position for word in words for position in word.positions]
    letters = ["IXZY".index(letter) for word in words for letter in word.letters]
    return sparse.csr_array((np.array(letters, np.int8), positions, starts))


def products(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """Row by row, without the phase."""
    both = 4 * left + right
    both.data = (both.data >> 2) ^ (both.data & 3)
    both.eliminate_zeros()
    return both


def hashes(strings: sparse.csr_array) -> np.ndarray:
    """64 bits for each string, none of them the identity. A product has the XOR of its factors'."""
    x, z = np.random.default_rng(0).integers(2**64, size=(2, strings.shape[1]), dtype=np.uint64)
    codes = np.column_stack([0 * x, x, z, x ^ z])
    return np.bitwise_xor.reduceat(codes[strings.indices, strings.data], strings.indptr[:-1])


def heaviest_first(weights: FloatArray) -> IntArray:
    # In single precision, equal weights stay equal whatever the units.
    return np.argsort(-(weights / (weights.max(initial=0) or 1)).astype(np.float32), kind="stable")


class Opposition:
    """Finds which of some fixed words anticommute with given strings."""

    def __init__(self, words: sparse.csr_array) -> None:
        parts = []
        for shift in (1, 2):
            others = (words.data - 1 + shift) % 3 + 1
            powers = _POWERS[words.data, others]
            parts.append(_by_letter(words, others, powers))
        # [position and letter, word]: the power of i in the word's letter there times that one.
        self.powers: sparse.csr_array = (parts[0] + parts[1]).T.tocsr()

    def overlaps(self, strings: sparse.csr_array) -> np.ndarray:
        """For each string, the work of ``signs``, which is at least its count of entries."""
        return _by_letter(strings, strings.data, np.ones(strings.nnz)) @ np.diff(self.powers.indptr)

    def signs(self, strings: sparse.csr_array) -> sparse.csr_array:
        """[string P, word T]: ±1 where TP is ±i times a string, and no entry where they commute."""
        # Sums of bytes wrap around, which keeps them right modulo 4.
        found = _by_letter(strings, strings.data, np.ones(strings.nnz, np.int8)) @ self.powers
        found.data = (found.data & 1) * (2 - (found.data & 3))
        found.eliminate_zeros()
        return found


def _by_letter(
    strings: sparse.csr_array, letters: np.ndarray, values: np.ndarray
) -> sparse.csr_array:
    """[string, position and letter], with these letters and values in place of the strings' own."""
    parts = (values, 3 * strings.indices + letters - 1, strings.indptr)
    return sparse.csr_array(parts, (strings.shape[0], 3 * strings.shape[1]))
