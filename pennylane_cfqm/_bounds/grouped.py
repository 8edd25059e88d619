"""A Hamiltonian in commuting groups, and its polynomial fits on steps, as the bounds read them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._coefficients.fits.enclosure import Enclosure
from .._coefficients.fits.numerics import ORDER
from .._common.pauli import IDENTITY, Word, conflicts

# The enclosure's polynomials go no higher.
MAX_DEGREE = ORDER - 1


class Fits(NamedTuple):
    """h·shape(t) = Σ_k coefficients[step, k, shape] u^k, to within ``remainder``, for |u| ≤ ½.

    Unless ``signed``, a row stands for many steps, and bounds the size of their coefficients.
    """

    coefficients: np.ndarray
    remainder: np.ndarray
    rounding: np.ndarray
    signed: bool

    def rows(self, index: slice | np.ndarray) -> "Fits":
        return Fits(
            self.coefficients[index], self.remainder[index], self.rounding[index], self.signed
        )


def signed_fits(enclosure: Enclosure, starts: np.ndarray, stops: np.ndarray, degree: int) -> Fits:
    """A polynomial for each step."""
    lows, highs = np.minimum(starts, stops), np.maximum(starts, stops)
    fit, h = enclosure.polynomials(lows, highs, degree), (highs - lows)[:, None]
    # Backwards, both u and h change sign.
    turned = np.sign(stops - starts)[:, None] ** np.arange(1, degree + 2)
    return Fits(
        fit.coefficients * (turned * h)[:, :, None], fit.remainder * h, fit.rounding * h, True
    )


def window_fits(
    enclosure: Enclosure, starts: np.ndarray, stops: np.ndarray, lengths: np.ndarray, degree: int
) -> Fits:
    """Bounds on the polynomials of all the steps of at most ``lengths`` in each window."""
    lows, highs = np.minimum(starts, stops), np.maximum(starts, stops)
    fit, h = enclosure.envelopes(lows, highs, lengths, degree), lengths[:, None]
    return Fits(fit.coefficients * h[:, None], fit.remainder * h, fit.rounding * h, False)


@dataclass(frozen=True, eq=False)
class Grouped:
    """``columns`` names the word of each of the enclosure's coefficients."""

    enclosure: Enclosure
    columns: tuple[Word, ...]
    groups: tuple[tuple[Word, ...], ...]

    @cached_property
    def words(self) -> tuple[Word, ...]:
        return tuple(word for group in self.groups for word in group)

    @cached_property
    def lumped(self) -> "Grouped":
        """All the words as one group, which does not commute."""
        return Grouped(self.enclosure, self.columns, (self.words,))

    @cached_property
    def group_of(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.groups)), [len(group) for group in self.groups])

    @cached_property
    def _column_of(self) -> np.ndarray:
        index = {word: column for column, word in enumerate(self.columns)}
        return np.array([index[word] for word in self.words], dtype=int)

    @cached_property
    def shapes(self) -> np.ndarray:
        return self.enclosure.shapes[self._column_of]

    @cached_property
    def scales(self) -> np.ndarray:
        return self.enclosure.scales[self._column_of]

    @cached_property
    def shapes_of(self) -> list[np.ndarray]:
        """The distinct shapes in each group."""
        return [np.unique(self.shapes[self.group_of == g]) for g in range(len(self.groups))]

    @cached_property
    def degrees(self) -> list[int]:
        return [int(self.enclosure.degrees[shapes].max()) for shapes in self.shapes_of]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """[shape, group]: the sum of |scale| over the group's words of that shape."""
        size = (len(self.enclosure.degrees), len(self.groups))
        return sparse.csr_array((np.abs(self.scales), (self.shapes, self.group_of)), size)

    @cached_property
    def phase_weights(self) -> np.ndarray:
        """The same for the identity, which commutes with everything."""
        weights = np.zeros(len(self.enclosure.degrees))
        if IDENTITY in self.columns:
            column = self.columns.index(IDENTITY)
            weights[self.enclosure.shapes[column]] = abs(self.enclosure.scales[column])
        return weights

    def norms(self, values: np.ndarray) -> np.ndarray:
        """From values by shape, on the last axis, to the Pauli 1-norm of each group."""
        flat = np.abs(values).reshape(-1, values.shape[-1]) @ self.weights
        return flat.reshape(*values.shape[:-1], len(self.groups))

    @cached_property
    def rigid(self) -> list[bool]:
        """Whether a group is one function times a constant operator, so that signs can be kept."""
        return [len(shapes) == 1 for shapes in self.shapes_of]

    @cached_property
    def _sizes(self) -> np.ndarray:
        sizes = shape_sizes(self.enclosure)
        return np.where(sizes > 0, sizes, 1)

    @cached_property
    def _peaks(self) -> np.ndarray:
        peaks = np.zeros(len(self.groups))
        np.maximum.at(peaks, self.group_of, np.abs(self.scales) * self._sizes[self.shapes])
        return np.where(peaks > 0, peaks, 1)

    @cached_property
    def profile(self) -> np.ndarray:
        """Each word's size within its group: at most 1, and free of units."""
        return self.scales * self._sizes[self.shapes] / self._peaks[self.group_of]

    def envelopes(self, fits: Fits) -> np.ndarray:
        """[step, k, group]: no word's coefficient of u^k exceeds this times its ``profile``."""
        relative = np.abs(fits.coefficients) / self._sizes
        largest = [relative[:, :, shapes].max(axis=2) for shapes in self.shapes_of]
        return np.stack(largest, axis=2) * self._peaks

    @cached_property
    def shape_weights(self) -> list[np.ndarray]:
        """For each group, by ``shapes_of``: its column of ``weights``."""
        return [self.weights[:, [g]].toarray()[rows, 0] for g, rows in enumerate(self.shapes_of)]

    @cached_property
    def clashes(self) -> dict[tuple[int, int], sparse.csr_array]:
        """For two groups, by ``shapes_of``: twice the weight of the pairs of words in conflict.

        A word counts by its share of ``shape_weights``. The product of two scales would underflow
        in extreme units, and take the commutator with it.
        """
        found = conflicts(self.words).astype(float)
        members = []
        for group, totals in enumerate(self.shape_weights):
            rows = np.flatnonzero(self.group_of == group)
            columns = np.searchsorted(self.shapes_of[group], self.shapes[rows])
            shares = np.abs(self.scales[rows]) / np.where(totals > 0, totals, 1)[columns]
            size = (len(self.words), len(totals))
            members.append(sparse.csr_array((shares, (rows, columns)), size))
        return {
            (one, other): 2 * (members[one].T @ found @ members[other]).tocsr()
            for other in range(len(members))
            for one in range(other)
        }


@lru_cache(maxsize=8)
def shape_sizes(enclosure: Enclosure) -> np.ndarray:
    """About the largest magnitude of each shape.

    Any positive size gives a valid bound, but one that missed a pulse would give a useless one.
    """
    cells = enclosure.cells
    edges = cells[np.unique(np.linspace(0, len(cells) - 1, 513).astype(int))]
    starts, stops = edges[:-1], edges[1:]
    fit = enclosure.envelopes(starts, stops, (stops - starts) / 1024, 0)
    sizes = np.abs(fit.coefficients[:, 0]) + fit.remainder
    return sizes.max(axis=0)
