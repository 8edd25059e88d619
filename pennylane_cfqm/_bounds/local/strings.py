"""The Pauli strings that brackets of H's words reach, in shells by the length of the bracket."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common.pauli import Word
from ..._common.progress import advance
from ..._common.types import FloatArray, IntArray
from ..letters import Opposition, hashes, heaviest_first, letters_of, products
from .norms import anticommuting_sets

# The links of one shell: enough for order 6 on a Heisenberg chain, or order 4 on its lattice.
LINKS_PER_WIRE = 80_000
# Small systems may take a few seconds, and none more than about a gigabyte.
FEWEST_LINKS, MOST_LINKS = 5_000_000, 16_000_000
# The estimate of a new string's overlaps is about this many times its links.
OVERLAPS_PER_LINK = 2
# A shell with too many links keeps its heaviest strings, if the others have at most this share of
# its weight, as in a 1/r⁶ tail. Past that, what they lose would drown every further shell.
NEGLIGIBLE = 0.01
# So it becomes the last, and goes without links. A string then takes the room of so many, and the
# shell is of use if it leaves out no more of its weight than this.
LINKS_PER_STRING, MOST_LEFT_OUT = 4, 0.25
# Products are multiplied out so many at a time, to keep them in the cache.
CHUNK = 100_000
OUTSIDE = -1


class Links(NamedTuple):
    """Word T turns string P into Q: TP = sign · iQ. Sorted by ``source``, the number of P."""

    source: np.ndarray
    word: np.ndarray
    sign: np.ndarray
    target: np.ndarray

    def where(self, index: np.ndarray | slice) -> "Links":
        if isinstance(index, np.ndarray) and index.dtype == bool:
            index = np.flatnonzero(index)  # Or NumPy would scan the mask for each field.
        return Links(*(field[index] for field in self))

    def below(self, count: int) -> "Links":
        """Those from the first ``count`` strings."""
        return self.where(slice(np.searchsorted(self.source, self.source.dtype.type(count))))


@dataclass
class Shell:
    """``weights`` rank the strings. All links lead ``OUTSIDE`` until the next shell is found."""

    letters: sparse.csr_array
    hashes: np.ndarray
    weights: FloatArray
    links: Links
    most_links: int
    # In place of links, [earlier string, own string]: 1 at the two whose product it is.
    factors: sparse.csc_array | None = None


class Strings:
    """Shell 1 is the words, and shell n + 1 the new products of a word with a string of shell n.

    Strings are numbered shell by shell, and ``ends[n]`` counts those of the first n shells.
    """

    def __init__(self, words: tuple[Word, ...], sizes: FloatArray) -> None:
        letters = letters_of(words)
        self.words = letters[:, np.unique(letters.indices)].sorted_indices()
        self.wires = self.words.shape[1]
        self.shells: list[Shell] = []
        self.ends = [0]
        self._sets: dict[int, IntArray] = {}
        self._sizes, self._opposition = sizes, Opposition(self.words)
        self._budget = min(max(LINKS_PER_WIRE * self.wires, FEWEST_LINKS), MOST_LINKS)
        self._stuck = any(word.frame for word in words) or (
            self._opposition.overlaps(self.words).sum() > self._budget
        )
        if not self._stuck:
            self._append(self.words, hashes(self.words), sizes)

    def reach(self, count: int) -> bool:
        """Find so many shells, unless they are too large."""
        while len(self.shells) < count and not self._stuck:
            self._stuck = not self._extend()
            advance()
        return len(self.shells) >= count

    def letters(self, count: int) -> sparse.csr_array:
        """The strings of so many shells."""
        return sparse.vstack([shell.letters for shell in self.shells[:count]], format="csr")

    def sets(self, count: int) -> IntArray:
        """``anticommuting_sets`` of the strings of so many shells."""
        if count not in self._sets:
            ranks = [
                first + np.argsort(heaviest_first(shell.weights))
                for first, shell in zip(self.ends, self.shells[:count], strict=False)
            ]
            self._sets[count] = anticommuting_sets(self.letters(count), np.concatenate(ranks))
        return self._sets[count]

    def links(self, count: int) -> int:
        """Of all strings in so many shells."""
        return sum(len(shell.links.source) for shell in self.shells[:count])

    def most_links(self, count: int) -> int:
        """Of any string in so many shells."""
        return max(shell.most_links for shell in self.shells[:count])

    def _append(self, letters: sparse.csr_array, keys: np.ndarray, weights: FloatArray) -> None:
        signs = self._opposition.signs(letters)
        numbers = np.arange(self.ends[-1], self.ends[-1] + len(keys), dtype=np.int32)
        source = np.repeat(numbers, np.diff(signs.indptr))
        outside = np.broadcast_to(np.int32(OUTSIDE), source.shape)
        links = Links(source, signs.indices.astype(np.int32), signs.data, outside)
        self.shells.append(
            Shell(letters, keys, weights, links, np.diff(signs.indptr).max(initial=0))
        )
        self.ends.append(self.ends[-1] + len(keys))

    def _extend(self) -> bool:
        """Add a shell if it is affordable. Returns whether yet another may be."""
        shell, known = self.shells[-1], self.ends[-1]
        source, word = shell.links.source - self.ends[-2], shell.links.word
        reached = shell.hashes[source] ^ self.shells[0].hashes[word]
        keys = np.concatenate([*(old.hashes for old in self.shells), reached])
        first = _first_equal(keys)[known:]
        # The link that first reaches a new string stands for it. So neighbours stay close.
        found = np.flatnonzero(first == np.arange(known, len(keys)))
        flows = shell.weights[source] * self._sizes[word]
        weights = np.bincount(first, flows, len(keys)).astype(float, copy=False)[known + found]

        # A string has about the overlaps of its two factors.
        overlaps = self._opposition.overlaps(shell.letters)[source[found]]
        overlaps += self._opposition.overlaps(self.words)[word[found]]
        order = heaviest_first(weights)
        count = np.searchsorted(
            np.cumsum(overlaps[order]), OVERLAPS_PER_LINK * self._budget, "right"
        )
        linked = weights[order[count:]].sum() <= NEGLIGIBLE * weights.sum()
        chosen = np.sort(order[: count if linked else self._budget // LINKS_PER_STRING])
        if weights[chosen].sum() < (1 - MOST_LEFT_OUT) * weights.sum():
            return False
        found, weights = found[chosen], weights[chosen]

        numbers = np.full(len(keys), OUTSIDE, dtype=np.int32)
        numbers[:known], numbers[known + found] = np.arange(known), known + np.arange(len(found))
        letters = products(self.words[word[found]], shell.letters[source[found]])
        links = shell.links._replace(target=numbers[first])
        if not self._are_right(links, letters):
            return False
        shell.links = links
        if linked:
            self._append(letters, reached[found], weights)
            return True
        factors = np.column_stack([links.source[found], word[found]]).ravel()
        parts = (np.ones(len(factors)), factors, np.arange(0, len(factors) + 1, 2))
        last = Shell(
            letters,
            reached[found],
            weights,
            links.where(slice(0)),
            2 * self.most_links(len(self.shells)),
        )
        last.factors = sparse.csc_array(parts, (known, len(found)))
        self.shells.append(last)
        self.ends.append(known + len(found))
        return False

    def _are_right(self, links: Links, new: sparse.csr_array) -> bool:
        """Whether no two strings were taken for one because their hashes agree."""
        strings = sparse.vstack([self.letters(len(self.shells)), new], format="csr")
        links = links.where(links.target != OUTSIDE)
        for start in range(0, len(links.source), CHUNK):
            source, word, _, target = links.where(slice(start, start + CHUNK))
            if (products(self.words[word], strings[source]) != strings[target]).nnz:
                return False
        return True


def _first_equal(keys: np.ndarray) -> np.ndarray:
    """For each key, the index of the first that equals it."""
    order = np.argsort(keys)
    starts = np.flatnonzero(np.r_[True, np.diff(keys[order]) != 0])
    first = np.empty(len(keys), dtype=int)
    first[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(keys)))
    return first
