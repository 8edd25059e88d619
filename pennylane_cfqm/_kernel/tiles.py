"""Matrices that reach across layers, for large states of chains and ladders.

A window of four wires holds two bonds of one layer. It also holds whatever, in the layers before
and after, waits for nothing outside it. One pass over the state then does the work of two or three.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from .._common.pauli import conflicts
from .._common.types import ComplexArray, FloatArray, IntArray
from .arrays import Arrays
from .layer import Layer
from .lowering import terms_of
from .stages import MAX_DENSE_WIRES, Dense, Window

# The layers tiled together, at least. Tiles are cut short at the two ends of such a stretch.
_STRETCH = 48
# The stretches whose matrices are made at once.
_CHUNK = 4
# Costs, as in ``stages``: of one part's share in a tile's matrix, and of finding the tiles.
_PART_COST = 8_000
_SEARCH_COST = 100_000_000


class Tile:
    """Dense stages on one window, in order, each with its columns among the angles of a stretch."""

    def __init__(self, parts: list[tuple[Dense, IntArray]], wires: int) -> None:
        self.parts = parts
        first = parts[0][0]
        self.shape = first.size, first.inner
        self.cost = first.window.cost(wires) + _PART_COST * len(parts)

    def matrices(self, angles: FloatArray, arrays: Arrays) -> ComplexArray:
        product = np.eye(self.shape[0], dtype=complex)
        for part, columns in self.parts:
            product = part.tables(angles[:, columns], arrays) @ product
        return product

    def differentiate(
        self, overlaps: ComplexArray, angles: FloatArray, gradient: FloatArray, arrays: Arrays
    ) -> None:
        """Fill in the tile's columns, by taking the overlaps at its end back through its parts."""
        for part, columns in reversed(self.parts):
            gradient[:, columns] = part.traces(overlaps, arrays)
            matrices = part.tables(angles[:, columns], arrays)
            overlaps = matrices.mT @ overlaps @ matrices.conj()


class Tiling:
    """The tiles of a stretch of layers that repeats.

    A stretch has one row of angles: those of group 0 in their order, then of group 1, and so on.
    """

    def __init__(self, layers: tuple[Layer, ...], stretch: tuple[int, ...], width: int) -> None:
        self.length = len(stretch)
        self.counts = np.bincount(stretch).tolist()
        self.tiles = list(_find_tiles(layers, np.array(stretch), width))

    def split(
        self, angles: Sequence[FloatArray], sequence: IntArray
    ) -> tuple[FloatArray, list[FloatArray], IntArray]:
        """The rows of the whole stretches, and the angles and groups of the layers after them."""
        repeats = len(sequence) // self.length
        halves = [
            np.split(rows, [repeats * n]) for rows, n in zip(angles, self.counts, strict=True)
        ]
        tiled = np.hstack([head.reshape(repeats, -1) for head, _ in halves])
        return tiled, [tail for _, tail in halves], sequence[repeats * self.length :]

    def forwards(self, state: ComplexArray, angles: FloatArray, arrays: Arrays) -> ComplexArray:
        for start in range(0, len(angles), _CHUNK):
            rows = angles[start : start + _CHUNK]
            for matrices in zip(*(tile.matrices(rows, arrays) for tile in self.tiles), strict=True):
                for tile, matrix in zip(self.tiles, matrices, strict=True):
                    state = arrays.mix(state, matrix, *tile.shape)
        return state

    def backwards(
        self, stacked: ComplexArray, angles: FloatArray, gradients: list[FloatArray], arrays: Arrays
    ) -> ComplexArray:
        """Like ``Layer.undo``. It writes the first rows of each group's gradient."""
        half, gradient, tiles = len(stacked) // 2, np.empty_like(angles), self.tiles[::-1]
        for start in reversed(range(0, len(angles), _CHUNK)):
            chunk = slice(start, start + _CHUNK)
            # Each matrix is used once, and the overlaps at that point then take its place.
            stacks = [tile.matrices(angles[chunk], arrays) for tile in tiles]
            for row in reversed(range(len(stacks[0]))):
                for tile, stack in zip(tiles, stacks, strict=True):
                    inverse = stack[row].conj().T
                    stack[row] = arrays.overlaps(stacked[half:], stacked[:half], *tile.shape, None)
                    stacked = arrays.mix(stacked, inverse, *tile.shape)
            for tile, stack in zip(tiles, stacks, strict=True):
                tile.differentiate(stack, angles[chunk], gradient[chunk], arrays)
        for rows, count in zip(gradients, self.counts, strict=True):
            own, gradient = np.hsplit(gradient, [count * rows.shape[1]])
            rows[: count * len(angles)] = own.reshape(-1, rows.shape[1])
        return stacked


def tiling_of(layers: tuple[Layer, ...], sequence: IntArray, batch: int) -> Tiling | None:
    """A tiling of the circuit, if there is one that repays the search."""
    costs = np.array([layer.cost for layer in layers])
    # A pass that takes no longer than its matrix does to make gains nothing from fusion.
    if batch << layers[0].wires < 1 << 14 or batch * costs[sequence].sum() < 2 * _SEARCH_COST:
        return None
    words = [word for layer in layers for word in layer.words]
    width = max(4, *(Window.around(word.support).width for word in words))
    if width > min(MAX_DENSE_WIRES, layers[0].wires) or any(word.frame for word in words):
        return None
    for length in range(_STRETCH, min(2 * _STRETCH, len(sequence) + 1)):
        if np.array_equal(sequence[length:], sequence[:-length]):
            stretch = sequence[:length]
            tiling = _tiling(layers, tuple(stretch.tolist()), width)
            return tiling if sum(t.cost for t in tiling.tiles) < costs[stretch].sum() else None
    return None


_tiling = lru_cache(maxsize=8)(Tiling)


def _find_tiles(layers: tuple[Layer, ...], stretch: IntArray, width: int) -> Iterator[Tile]:
    """Greedily, the window that can apply the most rotations for its cost, until none is left."""
    wires, words = layers[0].wires, [word for layer in layers for word in layer.words]
    terms, clashes = terms_of(words, wires), conflicts(words).toarray()
    # The layer of the k-th occurrence of word j, infinite past the last, and its angle's column.
    times = np.full((len(words), len(stretch) + 1), np.inf)
    columns = np.zeros(times.shape, dtype=int)
    word, column = 0, 0
    for group, layer in enumerate(layers):
        own, size = np.flatnonzero(stretch == group), len(layer.words)
        place = slice(word, word + size), slice(len(own))
        times[place], columns[place] = own, column + np.arange(len(own) * size).reshape(-1, size).T
        word, column = word + size, column + len(own) * size

    windows = [Window(low, width) for low in range(wires - width + 1)]
    members = {w: np.flatnonzero([not (t.x | t.z) & ~w.mask for t in terms]) for w in windows}
    if len(np.unique(np.concatenate([*members.values()]))) < len(words):
        raise ValueError(f"Some word fits no window of {width} wires.")
    done, everyone = np.zeros(len(words), dtype=int), np.arange(len(words))

    def rounds(window: Window) -> list[IntArray]:
        """Words that are due before all that they anticommute with. They commute in each round."""
        inside, progress = members[window], done.copy()
        found: list[IntArray] = []
        while True:
            due = times[everyone, progress]
            limits = np.where(clashes[inside], due, np.inf).min(axis=1)
            ready = inside[due[inside] < limits]
            if not len(ready):
                return found
            progress[ready] += 1
            found.append(ready)

    @cache
    def part(window: Window, ready: tuple[int, ...]) -> Dense:
        return Dense([terms[j] for j in ready], window, wires)

    options = {window: rounds(window) for window in windows}
    while any(options.values()):
        best = max(windows, key=lambda w: sum(map(len, options[w])) / w.cost(wires))
        parts = []
        for ready in options[best]:
            parts.append((part(best, tuple(ready.tolist())), columns[ready, done[ready]]))
            done[ready] += 1
        yield Tile(parts, wires)
        # A word that clashes with one in the window reaches at most a width beyond it.
        options |= {w: rounds(w) for w in windows if abs(w.low - best.low) < 2 * width}
