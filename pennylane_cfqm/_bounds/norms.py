"""Bounds on the Pauli 1-norm of every nested commutator of the groups."""

from functools import cached_property

import numpy as np
from scipy import sparse

from .grouped import Grouped

MAX_OVERLAPS = 20_000_000
MAX_PRODUCTS = 1_200_000
MAX_LETTERS = 12_000_000
MAX_FLOW = 8_000_000

# Letters are X = 1, Z = 2, Y = 3. At 4a + b: the power of i in the product a·b.
_POWERS = np.array([0, 0, 0, 0, 0, 0, 3, 1, 0, 1, 0, 3, 0, 3, 1, 0])


class CommutatorNorms:
    """N(w) for sequences w of groups, each group weighted by its ``profile``.

    Pauli strings are multiplied out while that is affordable. After that only their lengths count.
    """

    def __init__(self, grouped: Grouped) -> None:
        self.grouped, self.count = grouped, len(grouped.groups)
        self.framed = any(word.frame for word in grouped.words)
        self.totals = np.bincount(grouped.group_of, np.abs(grouped.profile))
        self._tables: dict[tuple[int, int], list[np.ndarray]] = {}

    @cached_property
    def terms(self) -> sparse.csr_array:
        """[word, position]: the letter."""
        words = self.grouped.words
        starts = np.cumsum([0, *(len(word.positions) for word in words)])
        positions = [position for word in words for position in word.positions]
        letters = ["IXZY".index(letter) for word in words for letter in word.letters]
        return sparse.csr_array((np.array(letters, np.int8), positions, starts))

    @cached_property
    def _opposed(self) -> sparse.csr_array:
        """[position and letter, word]: 1 if the word has another letter at that position."""
        others = [_one_hot(self.terms, shift) for shift in (1, 2)]
        return (others[0] + others[1]).T.tocsr()

    @cached_property
    def site_weights(self) -> np.ndarray:
        """For each group, the most weight that anticommutes with one letter at one position."""
        if self.framed:
            return self.totals
        return (self._opposed @ abs(self._by_group)).max(axis=0).toarray().ravel()

    @cached_property
    def spans(self) -> np.ndarray:
        """The length of each group's longest word."""
        longest = np.zeros(self.count, dtype=int)
        np.maximum.at(longest, self.grouped.group_of, np.diff(self.terms.indptr))
        return longest

    @cached_property
    def _by_group(self) -> sparse.csr_array:
        where = (np.arange(len(self.grouped.words)), self.grouped.group_of)
        return sparse.csr_array((self.grouped.profile, where))

    def tables(self, depth: int, exact: int) -> list[np.ndarray]:
        """Entry L − 1 holds N for L ≤ ``depth`` groups, indexed by digits with the outermost last.

        Strings are multiplied out for at most ``exact`` groups.
        """
        if (depth, exact) not in self._tables:
            crude = self._extended(np.diag(self.totals), self.spans, depth - 1)
            fine = [] if self.framed else self._multiplied_out(depth, exact)
            # The share of the crude bound covers rounding where signs cancel.
            merged = [np.minimum(a + 2.0**-40 * b, b) for a, b in zip(fine, crude, strict=False)]
            self._tables[depth, exact] = merged + crude[len(merged) :]
        return self._tables[depth, exact]

    def _extended(self, weights: np.ndarray, lengths: np.ndarray, more: int) -> list[np.ndarray]:
        """Norms after 0…``more`` commutators, from ``weights[word, i]`` at ``lengths[i]``."""
        factors, lengths = np.ones((len(lengths), 1)), lengths[:, None]
        tables = [weights.sum(axis=1)]
        for _ in range(more):
            growth = 2 * np.minimum(self.totals, lengths[:, :, None] * self.site_weights)
            factors = (factors[:, :, None] * growth).reshape(len(factors), -1)
            lengths = (lengths[:, :, None] + self.spans - 1).reshape(len(factors), -1)
            tables.append((weights @ factors).ravel())
        return tables

    def _multiplied_out(self, depth: int, exact: int) -> list[np.ndarray]:
        """``operators[string, sequence]`` holds the commutators, or bounds on their entries."""
        strings, signed = self.terms, np.array(self.grouped.rigid)
        operators = self._by_group
        tables = [self.totals]
        while len(tables) < depth:
            hot = _one_hot(strings, 0)
            if np.diff(self._opposed.indptr)[hot.indices].sum() > MAX_OVERLAPS:
                return tables + self._by_length(strings, operators, depth - len(tables))[1:]
            pairs = hot @ self._opposed
            pairs.data %= 2
            pairs.eliminate_zeros()
            fanout = np.diff(pairs.indptr)
            if (
                len(tables) >= exact
                or not 0 < pairs.nnz <= MAX_PRODUCTS
                or fanout @ np.diff(strings.indptr) > MAX_LETTERS
                or fanout @ np.diff(operators.indptr) > MAX_FLOW
            ):
                return tables + self._one_more(strings, operators, pairs, depth - len(tables))
            strings, operators, signed = self._commuted(strings, operators, signed, pairs.tocoo())
            tables.append(abs(operators).sum(axis=0))
        return tables

    def _by_length(
        self, strings: sparse.csr_array, operators: sparse.csr_array, more: int, longer: int = 0
    ) -> list[np.ndarray]:
        lengths, kind = np.unique(np.diff(strings.indptr), return_inverse=True)
        buckets = sparse.csr_array((np.ones(len(kind)), (np.arange(len(kind)), kind)))
        return self._extended((abs(operators).T @ buckets).toarray(), lengths + longer, more)

    def _one_more(
        self,
        strings: sparse.csr_array,
        operators: sparse.csr_array,
        pairs: sparse.csr_array,
        more: int,
    ) -> list[np.ndarray]:
        """One commutator by the weight that anticommutes with each string, then by length."""
        growth = (2 * pairs @ abs(self._by_group)).T.tocsr()
        by_group = [
            self._by_length(
                strings, (operators * growth[[g]].toarray().T).tocsr(), more - 1, span - 1
            )
            for g, span in enumerate(self.spans)
        ]
        count = operators.shape[1]
        return [
            np.stack([table.reshape(count, -1) for table in tables], axis=1).ravel()
            for tables in zip(*by_group, strict=True)
        ]

    def _commuted(
        self,
        strings: sparse.csr_array,
        operators: sparse.csr_array,
        signed: np.ndarray,
        pairs: sparse.coo_array,
    ) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
        products = 4 * self.terms[pairs.col] + strings[pairs.row]
        powers = np.add.reduceat(_POWERS[products.data], products.indptr[:-1])
        values = 2 * self.grouped.profile[pairs.col] * (powers % 4 - 2)
        products.data = (products.data >> 2) ^ (products.data & 3)
        products.eliminate_zeros()
        strings_after, rows = _distinct(products)

        size = (strings_after.shape[0], strings.shape[0])
        with_signs = (operators * signed).tocsr()
        without = abs(operators * ~signed).tocsr()
        blocks = []
        for group, rigid in enumerate(self.grouped.rigid):
            own = self.grouped.group_of[pairs.col] == group
            step = sparse.csr_array((values[own], (rows[own], pairs.row[own])), size)
            after = step @ with_signs + abs(step) @ without if rigid else abs(step) @ abs(operators)
            blocks.append(after.tocsc())
        # Column w of block g becomes column w·count + g.
        order = np.arange(self.count * len(signed)).reshape(self.count, -1).T.ravel()
        result = sparse.hstack(blocks, format="csc")[:, order].tocsr()
        return strings_after, result, np.outer(signed, self.grouped.rigid).ravel()


def _one_hot(strings: sparse.csr_array, shift: int) -> sparse.csr_array:
    """[string, position and letter], with the letters moved on cyclically by ``shift``."""
    columns = 3 * strings.indices + (strings.data + shift) % 3
    parts = (np.ones(len(columns), np.int32), columns, strings.indptr)
    return sparse.csr_array(parts, (strings.shape[0], 3 * strings.shape[1]))


def _distinct(strings: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """The distinct rows, and which of them each row is."""
    codes = np.random.default_rng(0).integers(2**64, size=(strings.shape[1], 4), dtype=np.uint64)
    hashes = np.add.reduceat(codes[strings.indices, strings.data], strings.indptr[:-1])
    _, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
    if (strings != strings[first[inverse]]).nnz:
        # Two strings share a hash. Leaving all unmerged only loosens the bound.
        return strings, np.arange(len(hashes))
    return strings[first], inverse
