"""The sums of words that generate the layers, and how each of them moves the strings."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..._coefficients.fits.enclosure import Enclosure
from ..._common.pauli import Word, incidence
from ..._common.types import BoolArray, FloatArray
from ..grouped import Fits, shape_sizes
from .strings import OUTSIDE, Links, Strings

# A patch is about twice as wide as a bracket of order 6 on a chain, and pays only if it is well
# below the whole.
PATCH_WIRES, MOST_WIRES_WITHOUT_PATCH = 14, 21
# The moves of more links than this take over ten megabytes, and only the latest few are kept.
MANY_LINKS = 800_000


class Moves(NamedTuple):
    """The links of one generator's words, within some shells."""

    kept: Links
    varying: Links  # the kept links of words whose coefficients are not constant
    lost: Links


# Room for a problem, its patch, and both without some weak words.
@lru_cache(maxsize=4)
def _strings_of(
    enclosure: Enclosure, columns: tuple[Word, ...], words: tuple[Word, ...]
) -> Strings:
    """They depend on no grouping, so all the layouts of a problem share them."""
    sizes = np.abs(enclosure.scales) * shape_sizes(enclosure)[enclosure.shapes]
    by_word = dict(zip(columns, np.nan_to_num(sizes / (sizes.max() or 1)), strict=True))
    return Strings(words, np.array([by_word[word] for word in words]))


class Generators:
    """Generator g is Σ_j ``shares[g, j]`` c_j(t) P_j, over the ``words`` P_j of H."""

    def __init__(
        self, enclosure: Enclosure, columns: tuple[Word, ...], sums: list[dict[Word, float]]
    ) -> None:
        self._enclosure, self._columns, self._sums = enclosure, columns, sums
        present = set().union(*sums)
        own = [column for column, word in enumerate(columns) if word in present]
        self.words = tuple(columns[column] for column in own)
        self.strings = _strings_of(enclosure, columns, self.words)
        self._shapes, self._scales = enclosure.shapes[own], enclosure.scales[own]
        index = {word: j for j, word in enumerate(self.words)}
        self.shares = np.zeros((len(sums), len(self.words)))
        for shares, terms in zip(self.shares, sums, strict=True):
            shares[[index[word] for word in terms]] = list(terms.values())
        self._word_degrees = enclosure.degrees[self._shapes]
        self.degrees: list[int] = ((self.shares > 0) * self._word_degrees).max(axis=1).tolist()
        self._moves: dict[int, list[Moves]] = {}

    def coefficients(self, fits: Fits) -> FloatArray:
        """[k, word, step]: h times the coefficient of u^k."""
        by_word = fits.coefficients[:, :, self._shapes] * self._scales
        return np.ascontiguousarray(by_word.transpose(1, 2, 0))

    def sizes(self, of_shapes: FloatArray) -> FloatArray:
        """From bounds ``[step, shape]`` to bounds ``[step, word]``."""
        return of_shapes[:, self._shapes] * np.abs(self._scales)

    def moves(self, shells: int) -> list[Moves]:
        """For each generator. The links of the last shell all count as lost."""
        if self.strings.links(shells) > MANY_LINKS:
            return _recent_moves(self, shells)
        if shells not in self._moves:
            self._moves[shells] = self.find_moves(shells)
        return self._moves[shells]

    def find_moves(self, shells: int) -> list[Moves]:
        return [self._moves_of(shares > 0, shells) for shares in self.shares]

    def _moves_of(self, members: BoolArray, shells: int) -> Moves:
        by_shell = [s.links.where(members[s.links.word]) for s in self.strings.shells[:shells]]
        links = Links(*map(np.concatenate, zip(*by_shell, strict=True)))
        stays = (links.target != OUTSIDE) & (links.source < self.strings.ends[shells - 1])
        kept = links.where(stays)
        return Moves(kept, kept.where(self._word_degrees[kept.word] > 0), links.where(~stays))

    @cached_property
    def patch(self) -> "Generators":
        """Only the words on a few wires about the hardest place, for estimates."""
        if self.strings.wires <= MOST_WIRES_WITHOUT_PATCH:
            return self
        first = self.strings.shells[0]
        source, word = first.links.source, first.links.word
        clashes = np.bincount(source, first.weights[source] * first.weights[word], len(self.words))
        # In single precision, equal weights stay equal whatever the units.
        centre = self.words[clashes.astype(np.float32).argmax()]
        supports = [word.support for word in self.words]
        holds = incidence(supports, max(supports).bit_length())
        near = breadth_first_order(holds.T @ holds, centre.positions[0], return_predecessors=False)
        mask = centre.support | sum(1 << wire for wire in near[:PATCH_WIRES].tolist())
        sums = [{w: s for w, s in terms.items() if not w.support & ~mask} for terms in self._sums]
        return Generators(self._enclosure, self._columns, sums)


_recent_moves = lru_cache(maxsize=2)(Generators.find_moves)
