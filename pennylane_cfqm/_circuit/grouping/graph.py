"""The conflict graph of some words, with a Python integer as each set of words."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from operator import or_, xor

import numpy as np
from scipy import sparse

from ..._common.pauli import Word, bits, frames_of

# The neighbours of n words take n²/8 bytes. Past this they are worked out on each use.
MAX_STORED = 12_000


class Graph:
    """Distinct words in a canonical order. Bit i of a set stands for ``words[i]``.

    Wires are renamed by a breadth-first walk of the interactions, and words are sorted along it.
    So the order of the terms has no effect, and the numbering of the wires only breaks ties.

    Attributes:
        xs, zs: The renamed wires at which each word has X or Y, and Z or Y.
        supports: Those at which it has any letter.
        anchors: Its support without a Jordan–Wigner string: ``xs``, unless it is diagonal.
    """

    def __init__(self, words: Iterable[Word]) -> None:
        given = sorted(words, key=lambda word: (word.frame or (), word.x, word.z))
        letters = [(list(bits(word.x)), list(bits(word.z))) for word in given]
        self.width = max(word.support.bit_length() for word in given)
        rank = _wire_ranks(letters, self.width).__getitem__
        rows = []
        for word, (x, z) in zip(given, letters, strict=True):
            xs, zs = _falling(map(rank, x)), _falling(map(rank, z))
            support = _falling({*xs, *zs}) if xs and zs else xs or zs
            rows.append((word.frame or (), xs or zs, support, xs, zs, word))
        rows.sort()
        _, self.anchors, self.supports, self.xs, self.zs, self.words = zip(*rows, strict=True)
        self.everything = (1 << len(rows)) - 1
        self.diagonal = as_set([not word.x and not word.frame for word in self.words])
        self.frames = {
            frame: as_set([word.frame == frame for word in self.words])
            for frame in frames_of(self.words)
        }
        self.framed = sum(self.frames.values())
        self._with_x, self._with_z = self._columns(self.xs), self._columns(self.zs)
        self._registers = {frame: [*map(rank, frame.positions)] for frame in self.frames}

    def __len__(self) -> int:
        return len(self.words)

    @cached_property
    def neighbours(self) -> Callable[[int], int]:
        """Gives the words that conflict with word i, by the rule of ``pauli.conflicts``.

        That matrix would take 32 times the memory of these sets, which a molecule cannot afford.
        """
        if len(self) > MAX_STORED:
            return self._neighbours
        return [self._neighbours(i) for i in range(len(self))].__getitem__

    def blocked_by(self, words: int) -> int:
        """The words that conflict with any of some words."""
        return reduce(or_, map(self.neighbours, members(words)), 0)

    def _neighbours(self, i: int) -> int:
        found = reduce(xor, map(self._with_z.__getitem__, self.xs[i]), 0)
        found = reduce(xor, map(self._with_x.__getitem__, self.zs[i]), found)
        if not self.frames:
            return found
        frame = self.words[i].frame
        own = self.frames[frame] if frame else self.everything ^ self.framed
        wires = [*self.supports[i], *(self._registers[frame] if frame else ())]
        return found & own | reduce(or_, map(self._touching.__getitem__, wires), 0) & ~own

    @cached_property
    def _touching(self) -> list[int]:
        touching = list(map(or_, self._with_x, self._with_z))
        for frame, register in self._registers.items():
            for wire in register:
                touching[wire] |= self.frames[frame]
        return touching

    def _columns(self, rows: Sequence[tuple[int, ...]]) -> list[int]:
        columns = [0] * self.width
        for i, row in enumerate(rows):
            bit = 1 << i
            for wire in row:
                columns[wire] |= bit
        return columns


def as_set(flags: Sequence[bool] | np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def members(words: int) -> list[int]:
    """The indices in a set, in rising order. Faster than ``bits`` on large sets."""
    if words.bit_count() < 16:
        return list(bits(words))
    packed = np.frombuffer(words.to_bytes(words.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little")).tolist()


def _falling(wires: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(wires, reverse=True))


def _wire_ranks(letters: list[tuple[list[int], list[int]]], width: int) -> list[int]:
    """Each wire's place in a breadth-first walk that starts at an edge of the system."""
    x, z = (_matrix([pair[side] for pair in letters], width) for side in (0, 1))
    kinds = x + 2 * z
    # Colour refinement tells wires apart by their surroundings. Wrapping integer sums are exact.
    colours = np.ones(width, np.uint64)
    for _ in range(3):
        colours = scramble(kinds.T @ scramble(kinds @ colours))
    touches = kinds.astype(bool).astype(np.int32)
    shared = (touches.T @ touches).tocsr()
    starts, degrees = shared.indptr.tolist(), np.diff(shared.indptr)
    rows = np.repeat(np.arange(width), degrees)
    closest = np.lexsort((shared.indices, colours[shared.indices], -shared.data, rows))
    neighbours = shared.indices[closest].tolist()

    ranks: dict[int, int] = {}
    for root in np.lexsort((colours, degrees)).tolist():
        queue = deque([root])
        while queue:
            wire = queue.popleft()
            if wire not in ranks:
                ranks[wire] = len(ranks)
                queue.extend(neighbours[starts[wire] : starts[wire + 1]])
    return [ranks[wire] for wire in range(width)]


def _matrix(rows: list[list[int]], width: int) -> sparse.csr_array:
    columns = np.array([wire for row in rows for wire in row], dtype=int)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(len(columns), np.uint64), columns, starts), (len(rows), width))


def scramble(values: np.ndarray) -> np.ndarray:
    """A fixed hash of each 64-bit integer."""
    for _ in range(2):
        values = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        values ^= values >> np.uint64(29)
    return values
