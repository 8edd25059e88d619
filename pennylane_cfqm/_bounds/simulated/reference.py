"""The evolution under the polynomial Hamiltonian P, by Taylor series with a proved error.

With length·P = Σ P_j τʲ on a cell, the terms of Ψ = Σ ψ_k τᵏ obey (k+1) ψ_{k+1} = −i Σ P_j ψ_{k−j}.
The evolution is unitary, so the computed Ψ is off by at most the integral of its residual in that
equation. Sizes are Frobenius norms, of columns ``[row, column]``.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common.progress import advance
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import ComplexArray, FloatArray
from ..._simulation.exact.operators import Operators
from .cells import Cells

# No cell needs nearly so many. What a series leaves out counts in its error all the same.
MAX_TERMS = 64
# A table keeps its series up to this size, and computes the others again when they are asked for.
KEPT_BYTES = 400 * 2**20
# The amplitudes that evolve together: few enough that a series stays in the processor's cache.
CHUNK = 2**14


class Series(NamedTuple):
    """The terms of one cell, and a bound on the error of ``at`` anywhere in it."""

    terms: ComplexArray
    phases: FloatArray
    error: float

    def at(self, tau: float) -> ComplexArray:
        flat = self.terms.reshape(len(self.terms), -1).view(float)
        total = (tau ** np.arange(len(flat)) @ flat).view(complex).reshape(self.terms.shape[1:])
        orders = np.arange(1, len(self.phases) + 1)
        angle = self.phases @ (tau**orders / orders)
        return total * np.exp(-1j * angle) if angle else total


class Snapshot(NamedTuple):
    """Columns that are within ``rounding`` of those that P gives, in the Frobenius norm.

    The propagators of P and of H are within ``remainder``, in the spectral norm.
    """

    columns: ComplexArray
    rounding: float
    remainder: float


class Reference:
    """Evolves columns under P. Its series stop once they miss about ``tolerance`` in all."""

    def __init__(self, cells: Cells, wires: int, tolerance: float = 0.0) -> None:
        self.cells = cells
        self._operators = Operators(cells.weights, cells.words, wires)
        # Below this, what a series leaves out is less than its allowance for rounding.
        self._tolerance = max(tolerance / len(cells), 256 * UNIT_ROUNDOFF)
        # No term of Σ P_j ψ_{k−j} passes through more additions than there are words and powers,
        # and a Fourier transform has a stage for each wire. Complex arithmetic at most doubles it.
        fourier = 8 * wires if any(word.frame for word in cells.words) else 0
        self._roundoff = 2 * (len(cells.words) + 32 + fourier) * UNIT_ROUNDOFF

    def series(self, cell: int, columns: ComplexArray) -> Series:
        """The series of a cell that starts from these columns."""
        powers, phases = self.cells.powers[cell], self.cells.phases[cell]
        apply = self._operators.convolution(powers[None], columns.shape[1])
        norms = np.abs(powers).sum(axis=1)
        tails = np.cumsum(norms[::-1])[::-1]
        # Only the terms that are written take memory.
        terms, sizes = np.empty((MAX_TERMS, 1, *columns.shape), complex), np.zeros(MAX_TERMS)
        terms[0], sizes[0] = columns, np.linalg.norm(columns)
        products = 0.0
        for k in range(MAX_TERMS):
            lags = np.arange(min(k, len(norms) - 1), -1, -1)
            recent = slice(k - lags[0], k + 1)
            # The residual's terms P_j ψ_i τ^(i+j) with i + j ≥ k, which no later ψ cancels.
            dropped = tails[lags] @ sizes[recent] / (k + 1)
            if dropped <= self._tolerance * sizes[0] or k == MAX_TERMS - 1:
                break
            products += norms[lags] @ sizes[recent] / (k + 1)
            term = np.multiply(apply(terms[recent], lags), -1j / (k + 1), out=terms[k + 1])
            flat = term.reshape(-1).view(float)
            sizes[k + 1] = np.sqrt(flat @ flat)
        # In ``at``, τ is off by 3 roundings and its k-th power by 3k + 2, before the sum.
        summed = (4 * k + 8 + 80 * np.abs(phases).sum()) * UNIT_ROUNDOFF * sizes.sum()
        return Series(terms[: k + 1, 0], phases, dropped + self._roundoff * products + summed)

    def through(self, columns: ComplexArray, times: FloatArray) -> Iterator[Snapshot]:
        """What ``columns`` at the start become at each of the times, in order of passing.

        It is one pass, and a further time costs one sum of a series.
        """
        cell, series = 0, self.series(0, columns)
        rounding, remainders = series.error, np.cumsum(self.cells.remainders)
        for wanted, tau in zip(*self.cells.locate(times), strict=True):
            while cell < wanted:
                cell, columns = cell + 1, series.at(1.0)
                # On many wires, two series at once would double the memory.
                del series
                series = self.series(cell, columns)
                rounding += series.error
                advance()
            yield Snapshot(series.at(tau), rounding, float(remainders[cell]))

    def at(self, columns: ComplexArray, time: float) -> Snapshot:
        """What ``columns`` at the start become at one time."""
        evolved, roundings = np.empty(columns.shape, complex), []
        width = max(CHUNK // len(columns), 8)
        for first in range(0, columns.shape[1], width):
            some = slice(first, first + width)
            [part] = self.through(columns[:, some], np.array([time]))
            evolved[:, some] = part.columns
            roundings.append(part.rounding)
        return Snapshot(evolved, math.hypot(*roundings), part.remainder)


class Table:
    """The columns at any time, in any order. It holds them at the start of each cell.

    ``errors[cell]`` bounds how far ``at`` is, in that cell and at its end, from the exact evolution
    of the columns at its start.
    """

    def __init__(self, reference: Reference, columns: ComplexArray) -> None:
        self.cells, self._reference = reference.cells, reference
        self.errors = np.zeros(len(self.cells))
        self._starts, self._kept = [columns], {}
        room = KEPT_BYTES
        for cell in range(len(self.cells)):
            series = reference.series(cell, self._starts[cell])
            self._starts.append(series.at(1.0))
            # A series that is computed again may round otherwise, and stop a term sooner or later.
            self.errors[cell] = 2 * series.error
            room -= series.terms.nbytes
            if room > 0:
                self._kept[cell] = series._replace(terms=series.terms.copy())
            advance()
        self._last = (cell, series)

    def at(self, cell: int, tau: float) -> ComplexArray:
        if cell in self._kept:
            return self._kept[cell].at(tau)
        last = self._last
        if last[0] != cell:
            last = self._last = (cell, self._reference.series(cell, self._starts[cell]))
        return last[1].at(tau)
