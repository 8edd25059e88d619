"""Pauli words by wire position, and which of them commute. Needs no PennyLane."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Fourier(NamedTuple):
    """The quantum Fourier transform F, or its inverse, on a register of wire positions."""

    positions: tuple[int, ...]
    inverse: bool = False

    @property
    def mask(self) -> int:
        return sum(1 << position for position in self.positions)


class Word(NamedTuple):
    """A Hermitian Pauli word P. Bit i of ``x`` or ``z`` puts X or Z at position i; both put Y.

    With a ``frame`` the operator is F† P F, which also squares to 1.
    """

    x: int = 0
    z: int = 0
    frame: Fourier | None = None

    def __hash__(self) -> int:
        # Python hashes integers modulo 2**61 − 1, so the words of a long chain would collide.
        return hash((*self, self.x.bit_length(), self.z.bit_length()))

    @classmethod
    def from_letters(cls, letters: dict[int, str]) -> "Word":
        x = sum(1 << position for position, letter in letters.items() if letter in "XY")
        z = sum(1 << position for position, letter in letters.items() if letter in "YZ")
        return cls(x, z)

    @property
    def positions(self) -> tuple[int, ...]:
        """Where P is not the identity, in rising order."""
        return tuple(bits(self.x | self.z))

    @property
    def letters(self) -> str:
        """The letter of P at each of ``positions``."""
        return "".join("IXZY"[(self.x >> i & 1) + 2 * (self.z >> i & 1)] for i in self.positions)

    @property
    def support(self) -> int:
        """A mask of every position that the operator touches, its frame included."""
        return self.x | self.z | (self.frame.mask if self.frame else 0)

    def moved(self, target: Mapping[int, int] | Sequence[int]) -> "Word":
        """The same word with each position i at ``target[i]``."""
        x, z = (sum(1 << target[i] for i in bits(mask)) for mask in (self.x, self.z))
        if self.frame is None:
            return Word(x, z)
        return Word(
            x, z, Fourier(tuple(target[i] for i in self.frame.positions), self.frame.inverse)
        )


IDENTITY = Word()


def bits(mask: int) -> Iterator[int]:
    """The positions of the set bits, in rising order."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def incidence(masks: Sequence[int], width: int) -> sparse.csr_array:
    """A sparse 0/1 matrix with one row for each mask and one column for each position."""
    rows = [list(bits(mask)) for mask in masks]
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([position for row in rows for position in row], dtype=int)
    return sparse.csr_array((np.ones(len(columns), np.int32), columns, starts), (len(rows), width))


def anticommuting(left: Sequence[Word], right: Sequence[Word]) -> sparse.csr_array:
    """A boolean matrix, true where the Pauli words anticommute. Frames are not looked at."""
    width = max((word.support.bit_length() for word in (*left, *right)), default=0)
    # The symplectic product: X parts against Z parts, and Z parts against X parts.
    first = incidence([word.x | word.z << width for word in left], 2 * width)
    second = incidence([word.z | word.x << width for word in right], 2 * width)
    crossings = (first @ second.T).tocsr()
    crossings.data %= 2
    crossings.eliminate_zeros()
    return crossings.astype(bool)


def conflicts(words: Sequence[Word]) -> sparse.csr_array:
    """A symmetric boolean matrix, true for the pairs of words that may not share a layer.

    Words of one frame conflict if they anticommute, and words of different frames if they overlap.
    """
    found = anticommuting(words, words)
    found.sort_indices()
    frames = {frame: i for i, frame in enumerate(dict.fromkeys(word.frame for word in words))}
    if len(frames) > 1:
        width = max(word.support.bit_length() for word in words)
        labels = np.array([frames[word.frame] for word in words])
        supports = incidence([word.support for word in words], width)
        # Only the rows of framed words: a potential's many words all overlap one another.
        framed = incidence([word.support if word.frame else 0 for word in words], width)
        overlaps = (framed @ supports.T).tocoo()
        overlaps.data *= labels[overlaps.row] != labels[overlaps.col]
        found = (found + overlaps + overlaps.T).tocsr()
    found.eliminate_zeros()
    return found.astype(bool)


def frames_of(words: Sequence[Word]) -> tuple[Fourier, ...]:
    """The distinct frames of some words. Within a group, their registers are disjoint."""
    return tuple(dict.fromkeys(word.frame for word in words if word.frame))
