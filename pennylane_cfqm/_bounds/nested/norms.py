"""Bounds on the Pauli 1-norm of every nested commutator of the groups."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ..._common.types import BoolArray, FloatArray
from ..grouped import Grouped
from ..letters import Opposition, hashes, heaviest_first, letters_of, products

# What one more commutator may take, for a few seconds in all: the overlaps of strings with words,
# their products, the letters of those, and the products times the sequences that reach them.
MAX_OVERLAPS = 20_000_000
MAX_PRODUCTS = 1_200_000
MAX_LETTERS = 12_000_000
MAX_FLOW = 8_000_000
# Past so many wires those grow in proportion, so that a longer chain gets the same bound.
BUDGET_WIRES = 128
# A budget that leaves out more of the weight than this gains too little to be spent.
MOST_LEFT_OUT = 0.6


class CommutatorNorms:
    """N for sequences of groups, each group weighted by its ``profile``.

    Pauli strings are multiplied out while that is affordable. After that only their lengths count.
    """

    def __init__(self, grouped: Grouped) -> None:
        self.grouped, self.count = grouped, len(grouped.groups)
        self.framed = any(word.frame for word in grouped.words)
        self.totals = np.bincount(grouped.group_of, np.abs(grouped.profile))
        # One group holds brackets only if it stands for many, and then their signs are unknown.
        self.rigid = grouped.rigid if self.count > 1 else [False]
        self._tables: dict[tuple[int, int], list[FloatArray]] = {}

    @cached_property
    def terms(self) -> sparse.csr_array:
        return letters_of(self.grouped.words)

    @cached_property
    def _opposition(self) -> Opposition:
        return Opposition(self.terms)

    @cached_property
    def site_weights(self) -> np.ndarray:
        """For each group, the most weight that anticommutes with one letter at one position."""
        if self.framed:
            return self.totals
        return ((self._opposition.powers != 0) @ abs(self._by_group)).max(axis=0).toarray().ravel()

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

    def tables(self, depth: int, exact: int) -> list[FloatArray]:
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

    def _extended(self, weights: np.ndarray, lengths: np.ndarray, more: int) -> list[FloatArray]:
        """Norms after 0…``more`` commutators, from ``weights[sequence, i]`` at ``lengths[i]``."""
        factors, lengths = np.ones((len(lengths), 1)), lengths[:, None]
        tables = [weights.sum(axis=1)]
        for _ in range(more):
            growth = 2 * np.minimum(self.totals, lengths[:, :, None] * self.site_weights)
            factors = (factors[:, :, None] * growth).reshape(len(factors), -1)
            lengths = (lengths[:, :, None] + self.spans - 1).reshape(len(factors), -1)
            tables.append((weights @ factors).ravel())
        return tables

    def _multiplied_out(self, depth: int, exact: int) -> list[FloatArray]:
        """``operators[string, sequence]`` holds the commutators, or bounds on their entries.

        Where a budget does not cover all the strings, the lightest go on by a cheaper estimate.
        """
        strings, operators, signed = self.terms, self._by_group, np.array(self.rigid)
        scale = max(len(np.unique(strings.indices)) / BUDGET_WIRES, 1)
        tables = [self.totals, *(np.zeros(self.count**n) for n in range(2, depth + 1))]

        def add(length: int, found: list[FloatArray]) -> None:
            for table, part in zip(tables[length:], found, strict=True):
                table += part

        for length in range(1, depth):
            weights = abs(operators).sum(axis=1)
            light = _lightest(weights, self._opposition.overlaps(strings) / (scale * MAX_OVERLAPS))
            if light.any():
                add(length, self._by_length(strings[light], operators[light], depth - length)[1:])
                strings, operators, weights = strings[~light], operators[~light], weights[~light]
            if light.all():
                break
            pairs = self._opposition.signs(strings)
            letters, sequences = np.diff(strings.indptr), np.diff(operators.indptr)
            each = np.maximum(letters / MAX_LETTERS, sequences / MAX_FLOW)
            light = np.ones(len(weights), dtype=bool)
            if length < exact and MAX_PRODUCTS:
                costs = np.diff(pairs.indptr) * np.maximum(each, 1 / MAX_PRODUCTS) / scale
                light = _lightest(weights, costs)
                # The cheaper estimate is nearly as good for the next length, if not for later ones.
                light |= light.any() and length + 1 == exact
            if light.any():
                rest = strings[light], operators[light], pairs[light]
                add(length, self._one_more(*rest, depth - length))
                strings, operators, pairs = strings[~light], operators[~light], pairs[~light]
            if not pairs.nnz:
                break
            strings, operators, signed = self._commuted(strings, operators, signed, pairs.tocoo())
            tables[length] += abs(operators).sum(axis=0)
        return tables

    def _by_length(
        self, strings: sparse.csr_array, operators: sparse.csr_array, more: int, longer: int = 0
    ) -> list[FloatArray]:
        lengths, kind = np.unique(np.diff(strings.indptr), return_inverse=True)
        buckets = sparse.csr_array((np.ones(len(kind)), (np.arange(len(kind)), kind)))
        return self._extended((abs(operators).T @ buckets).toarray(), lengths + longer, more)

    def _one_more(
        self,
        strings: sparse.csr_array,
        operators: sparse.csr_array,
        pairs: sparse.csr_array,
        more: int,
    ) -> list[FloatArray]:
        """One commutator by the weight that anticommutes with each string, then by length."""
        growth = (2 * abs(pairs) @ abs(self._by_group)).T.tocsr()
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
        values = 2 * self.grouped.profile[pairs.col] * pairs.data
        strings_after, rows = _distinct(products(self.terms[pairs.col], strings[pairs.row]))

        size = (strings_after.shape[0], strings.shape[0])
        with_signs = (operators * signed).tocsr()
        without = abs(operators * ~signed).tocsr()
        blocks = []
        for group, rigid in enumerate(self.rigid):
            own = self.grouped.group_of[pairs.col] == group
            step = sparse.csr_array((values[own], (rows[own], pairs.row[own])), size)
            after = step @ with_signs + abs(step) @ without if rigid else abs(step) @ abs(operators)
            blocks.append(after.tocsc())
        # Column w of block g becomes column w·count + g.
        order = np.arange(self.count * len(signed)).reshape(self.count, -1).T.ravel()
        result = sparse.hstack(blocks, format="csc")[:, order].tocsr()
        return strings_after, result, np.outer(signed, self.rigid).ravel()


def _lightest(weights: FloatArray, costs: FloatArray) -> BoolArray:
    """Which to leave out, so that the costs of the others add up to 1 at most."""
    order = heaviest_first(weights)
    light = np.zeros(len(weights), dtype=bool)
    light[order] = np.cumsum(costs[order]) > 1
    return light | (weights[light].sum() > MOST_LEFT_OUT * weights.sum())


def _distinct(strings: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """The distinct rows, and which of them each row is."""
    _, first, inverse = np.unique(hashes(strings), return_index=True, return_inverse=True)
    if (strings != strings[first[inverse]]).nnz:
        # Two strings share a hash. Leaving all unmerged only loosens the bound.
        return strings, np.arange(strings.shape[0])
    return strings[first], inverse
