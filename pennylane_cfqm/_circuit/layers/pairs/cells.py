"""Steps cut into cells, on each of which one polynomial follows H and its propagators."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev
from pennylane import math

from ...._common import frameworks
from ...._common.pauli import Word
from ...._common.types import Array, FloatArray, IntArray
from ...._reading.edges import COINCIDENT, node_times
from ...layout import Drive
from .collocation import NODE_COUNT, NODES, constant
from .moving import riding
from .slots import Clocks

# The cells of a step whose edges are traced by jit, unless a plan asks for more.
CELLS_UNDER_JIT = 8
# Where a clock leaves its step, H is the polynomial through this many nodes within the step. So H
# is never called past an end or a breakpoint. Fewer nodes would show in a formula of order 6.
OUTER_DEGREE = 7
INNER_NODES = chebyshev.chebpts1(OUTER_DEGREE + 1)
_TO_OUTER_SERIES = np.linalg.inv(chebyshev.chebvander(INNER_NODES, OUTER_DEGREE))


def extrapolation(shares: FloatArray) -> FloatArray:
    """``[..., inner node]``: the weights that give H at these shares of the step."""
    return chebyshev.chebvander(2 * shares - 1, OUTER_DEGREE) @ _TO_OUTER_SERIES


@cache
def magnification(overshoot: float) -> float:
    """The most by which extrapolation magnifies H, or an error in it."""
    return float(np.abs(extrapolation(np.array([1 + overshoot]))).sum())


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of some steps, step by step.

    Those of a step come in the order of passing: from its start to its stop and beyond, and then
    backwards from its start. ``rank`` counts within each of those two stretches. ``left`` and
    ``right`` are shares of the step. ``starts`` and ``lengths`` are times, of the inner cells only.
    """

    step_starts: Array
    step_lengths: Array
    step: IntArray
    rank: IntArray
    left: FloatArray
    right: FloatArray
    inner: IntArray
    starts: Array
    lengths: Array

    def __len__(self) -> int:
        return len(self.step)

    @cached_property
    def outer(self) -> IntArray:
        """The cells outside their step."""
        return np.setdiff1d(np.arange(len(self)), self.inner)

    def _joined(self, inner: Array, outer: Array) -> Array:
        name = frameworks.common_framework([inner, outer])
        both = [frameworks.adopt(inner, name), frameworks.adopt(outer, name)]
        order = np.argsort(np.r_[self.inner, self.outer])
        return frameworks.namespace(name).concatenate(both)[order]

    def samples(self, drive: Drive, words: tuple[Word, ...]) -> Array:
        """``[cell, node, word]``: the coefficients, times half the signed length of the cell."""
        values = _scaled(drive, words, self.starts, self.lengths, NODES)
        if not len(self.outer):
            return values
        left, right = self.left[self.outer, None], self.right[self.outer, None]
        weights = extrapolation(left + (right - left) * (NODES + 1) / 2) * (right - left)[..., None]
        inside = _scaled(drive, words, self.step_starts, self.step_lengths, INNER_NODES)
        inside = inside[self.step[self.outer]]
        return self._joined(values, math.matmul(constant(weights, inside), inside))

    def locate(self, shares: FloatArray) -> tuple[IntArray, Array]:
        """For each step and share, flattened: its cell, and its place there from −1 to 1."""
        low, high = np.minimum(self.left, self.right), np.maximum(self.left, self.right)
        order = np.lexsort([low, self.step])
        first = np.searchsorted(self.step, np.arange(self.step[-1] + 1))
        below = [np.add.reduceat(high[order] < share, first, dtype=int) for share in shares]
        cell = order[(first + np.array(below)).T.ravel()]
        share = np.tile(shares, len(first))
        places = 2 * (share - self.left[cell]) / (self.right - self.left)[cell] - 1
        return cell, self._following(cell, share, places)

    def _following(self, cell: IntArray, share: FloatArray, places: FloatArray) -> Array:
        """The places, as they move with trainable edges while the cuts between cells stay."""
        name, plain = frameworks.framework(self.lengths), frameworks.concrete(self.lengths)
        if name is None or plain is None:
            return places
        own = np.minimum(np.searchsorted(self.inner, cell), len(self.inner) - 1)
        moves = (self.inner[own] == cell) & (plain[own] != 0)
        moving, resting = frameworks.adopt(moves, name), frameworks.adopt(~moves, name)
        step = self.step[cell]
        offsets = self.step_starts[step] - self.starts[own]
        offsets = offsets + self.step_lengths[step] * frameworks.adopt(share, name)
        moved = 2 * offsets / (self.lengths[own] * moving + resting) - 1
        return moved * moving + frameworks.adopt(places, name) * resting


def _scaled(
    drive: Drive, words: tuple[Word, ...], starts: Array, lengths: Array, nodes: FloatArray
) -> Array:
    values = drive(node_times(starts, lengths, nodes / 2), words)
    name = frameworks.common_framework([values, lengths])
    values = frameworks.adopt(values, name).reshape((len(lengths), len(nodes), len(words)))
    return values * frameworks.adopt(lengths, name)[:, None, None] / 2


def cells_of(starts: Array, lengths: Array, cuts: FloatArray, clocks: Clocks) -> Cells:
    """The steps, parted at the rising times ``cuts``, with cells for the clocks that leave them."""
    name = frameworks.common_framework([starts, lengths])
    starts, lengths = frameworks.adopt(starts, name), frameworks.adopt(lengths, name)
    plain_starts, plain_lengths = frameworks.concrete(starts), frameworks.concrete(lengths)
    if plain_starts is None or plain_lengths is None:
        counts = np.full(len(starts), max(CELLS_UNDER_JIT, 2 * len(cuts) // len(starts)))
        step, rank = _numbered(counts)
        left = rank / counts[step]
        cell_starts = starts[step] + lengths[step] * left
    else:
        first, counts = _cuts_within(plain_starts, plain_lengths, cuts)
        step, rank = _numbered(counts)
        # The first cell of a step starts with it, and the others at a cut.
        index = np.where(plain_lengths[step] > 0, rank - 1, counts[step] - rank - 1) + first[step]
        times = np.where(rank > 0, np.r_[cuts, 0][np.where(rank > 0, index, -1)], 0)
        left = np.zeros(len(step))
        np.divide(times - plain_starts[step], plain_lengths[step], out=left, where=rank > 0)
        opens = frameworks.adopt(rank == 0, name)
        cell_starts = frameworks.adopt(times, name) + starts[step] * opens
        if name:
            cuts_only = np.where(rank > 0, times, np.inf)
            cell_starts = cell_starts + riding(cuts_only, starts[step], lengths[step])

    closes = rank == counts[step] - 1
    following = np.where(closes, np.arange(len(step)), np.arange(len(step)) + 1)
    right = np.where(closes, 1.0, left[following])
    remaining = (starts[step] - cell_starts + lengths[step]) * frameworks.adopt(closes, name)
    cell_lengths = cell_starts[following] - cell_starts + remaining
    rows = [(step, rank, left, right), *_outer_rows(counts, clocks.overshoot)]
    columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    steps, ranks, lefts, rights = (column[order] for column in columns)
    inner = np.flatnonzero(order < len(step))
    return Cells(starts, lengths, steps, ranks, lefts, rights, inner, cell_starts, cell_lengths)


def count_cells(starts: FloatArray, lengths: FloatArray, cuts: FloatArray) -> IntArray:
    """The inner cells of each step."""
    return _cuts_within(starts, lengths, cuts)[1]


def _cuts_within(
    starts: FloatArray, lengths: FloatArray, cuts: FloatArray
) -> tuple[IntArray, IntArray]:
    """For each step, the index of the earliest cut inside it, and its number of cells."""
    low, high = np.minimum(starts, starts + lengths), np.maximum(starts, starts + lengths)
    slack = COINCIDENT * np.maximum(-low, high)
    if starts.dtype == np.float32:
        slack *= 2.0**29
    first = np.searchsorted(cuts, low + slack, side="right")
    return first, np.maximum(np.searchsorted(cuts, high - slack) - first, 0) + 1


def _numbered(counts: IntArray) -> tuple[IntArray, IntArray]:
    """The step and the rank of each cell."""
    step = np.repeat(np.arange(len(counts)), counts)
    return step, np.arange(len(step)) - (np.cumsum(counts) - counts)[step]


def _outer_rows(counts: IntArray, overshoot: float) -> list[tuple[np.ndarray, ...]]:
    if not overshoot:
        return []
    # Extrapolation can make H larger, so these cells are shorter than the step's mean.
    outer = np.ceil(2 * counts * overshoot * magnification(overshoot)).astype(int)
    step, rank = _numbered(outer)
    # A little further than the clocks go, so that rounding leaves none outside.
    near, far = (1.001 * overshoot * (rank + end) / outer[step] for end in (0, 1))
    return [(step, counts[step] + rank, 1 + near, 1 + far), (step, rank, -near, -far)]


def chunks(count: int, width: int) -> list[slice]:
    """Slices of cells, with ``width`` numbers at each node, that take some tens of megabytes."""
    size = max(1_000_000 // (NODE_COUNT * max(width, 1)), 1)
    return [slice(first, first + size) for first in range(0, count, size)]
