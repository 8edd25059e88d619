"""The small Hamiltonians of single wires and of pairs, which are solved exactly."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ...._common.pauli import Word
from ...._common.types import ComplexArray, FloatArray, IntArray

Pair = tuple[int, int]

LETTERS = "IXYZ"
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Term(NamedTuple):
    """``share`` times the coefficient in ``column``, on the word with these ``letters``."""

    column: int
    letters: str
    share: float


@dataclass(frozen=True, eq=False)
class Systems:
    """Hamiltonians on ``size`` wires each, made of the coefficients of H."""

    size: int
    terms: Sequence[Sequence[Term]]

    def __len__(self) -> int:
        return len(self.terms)

    @cached_property
    def _padded(self) -> list[list[Term]]:
        most = max([1, *map(len, self.terms)])
        nothing = Term(0, "I" * self.size, 0.0)
        return [[*terms, *[nothing] * (most - len(terms))] for terms in self.terms]

    @cached_property
    def columns(self) -> IntArray:
        """``[system, term]``: the coefficient that each term takes."""
        return np.array([[term.column for term in terms] for terms in self._padded])

    @cached_property
    def shares(self) -> FloatArray:
        """``[system, term]``, and 0 where a system has fewer terms than another."""
        return np.array([[term.share for term in terms] for terms in self._padded])

    @cached_property
    def codes(self) -> IntArray:
        """``[system, term]``: the index of each term's word in ``pauli_basis(size)``."""
        return np.array([[_code(term.letters) for term in terms] for terms in self._padded])

    @cached_property
    def matrices(self) -> ComplexArray:
        """``[system, term, entry]``: each term's share times its flattened matrix."""
        basis = pauli_basis(self.size).reshape(4**self.size, -1)
        return basis[self.codes] * self.shares[..., None]


def pauli_basis(size: int) -> ComplexArray:
    """The matrices of all words on ``size`` wires. The first wire's letter changes slowest."""
    return reduce(np.kron, [PAULIS] * size)


def _code(letters: str) -> int:
    return reduce(lambda code, letter: 4 * code + LETTERS.index(letter), letters, 0)


def pairs_of(words: Iterable[Word]) -> list[Pair]:
    """The distinct pairs that these two-wire words couple, in order of appearance."""
    return list(dict.fromkeys((word.positions[0], word.positions[1]) for word in words))


def wire_systems(words: Sequence[Word], wires: Sequence[int]) -> Systems:
    """The one-wire terms of each of these wires."""
    own = _by_support(words)
    return Systems(1, [[Term(c, words[c].letters, 1.0) for c in own[wire,]] for wire in wires])


def pair_systems(words: Sequence[Word], pairs: Sequence[Pair], fields: str) -> Systems:
    """The couplings of each pair, with its wires' own terms ``"whole"``, ``"shared"`` among the
    pairs that hold the wire, or ``"none"`` of them."""
    own = _by_support(words)
    degrees = Counter(wire for pair in pairs for wire in pair)
    systems = []
    for pair in pairs:
        terms = [Term(column, words[column].letters, 1.0) for column in own[pair]]
        for wire, pattern in zip(pair, ("{}I", "I{}"), strict=True):
            share = 1 / degrees[wire] if fields == "shared" else 1.0
            if fields != "none":
                terms += [Term(c, pattern.format(words[c].letters), share) for c in own[wire,]]
        systems.append(terms)
    return Systems(2, systems)


def _by_support(words: Sequence[Word]) -> defaultdict[tuple[int, ...], list[int]]:
    columns = defaultdict(list)
    for column, word in enumerate(words):
        columns[word.positions].append(column)
    return columns
