"""The defect's way through the layers of one path: Y′ = ±[X, Y] + ∂X/∂λ, from Y = −B.

Entry n − 1 of a series has grade n, and multiplies λ^(n−1). Within a layer it is a polynomial of
degree n in s, held by its Bernstein coefficients: integrating is then a running sum, and the mean
of their sizes bounds the mean size of the polynomial. A row is one string in one step.
"""

from functools import cache

import numpy as np
from scipy import sparse

from ..._common.types import FloatArray
from .actions import Action
from .paths import Path


class Half:
    """Y at the middle of the step, and the sizes that it had on the way. All are arrays of rows.

    Attributes:
        defect: By grade, Y.
        carried: By grade, the sum of |Y| where each layer begins.
        met: By generator and grade, the sum over its layers l of ``sizes[l]`` times the mean |Y|.
    """

    def __init__(
        self,
        path: Path,
        terms: list[FloatArray],
        actions: list[list[Action]],
        matrices: list[list[sparse.csr_array]],
        total: FloatArray,
    ) -> None:
        """``terms[g][k, word, step]`` is A_k of each generator, and ``total`` that of H."""
        self.path, self.terms, self.total = path, terms, total
        self._actions, self._matrices = actions, matrices
        rows = [matrix.shape[0] for matrix in matrices[0]]
        self._words = slice(total[0].size)
        self.defect, self.carried = [np.zeros(n) for n in rows], [np.zeros(n) for n in rows]
        self.met = [[np.zeros(n) for n in rows] for _ in actions]
        lasts = [by_grade[-1] for by_grade in matrices]
        self._bends = [np.zeros(matrix.shape[1]) for matrix in lasts]
        for k, defect in enumerate(self.defect[: len(total)]):
            defect[self._words] = -0.5 * (-0.5 * path.sign) ** k * total[k].ravel()
        for layer, g in enumerate(path.generators.tolist()):
            within: list[FloatArray] = []
            for _ in rows[1:]:
                within.append(self._advance(layer, g, within))
            self._advance_last(layer, g, within)
        for met, matrix, bends in zip(self.met, lasts, self._bends, strict=True):
            met[-1] += abs(matrix) @ bends

    def _inputs(
        self, layer: int, g: int, within: list[FloatArray], table: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """For the grade after those ``within``: p_k times the lower ones, and ∂X/∂λ.

        Column 0 is free, and the others are Bernstein coefficients, unless a ``table`` maps them.
        """
        index = len(within)
        scaled, row = np.empty((self._matrices[g][index].shape[1], index + 2)), 0
        for band in self._actions[g][index].bands:
            product, lower = self.path.product(band.grade, band.k)[layer], within[band.grade - 1]
            product = product if table is None else product @ table
            np.matmul(lower, product, out=scaled[row : row + len(lower)])
            row += len(lower)
        if index >= len(self.terms[g]):
            return scaled, np.zeros((1, index + 2))
        rates = np.append(0, (index + 1) * self.path.rates[index][layer])
        return scaled, self.terms[g][index].reshape(-1, 1) * (
            rates if table is None else rates @ table
        )

    def _advance(self, layer: int, g: int, within: list[FloatArray]) -> FloatArray:
        """Take the next grade through the layer, and return its polynomials."""
        index = len(within)
        scaled, source = self._inputs(layer, g, within)
        slopes = self._matrices[g][index] @ scaled
        slopes[self._words] += source
        slopes[:, 0] = self.defect[index]
        self.carried[index] += np.abs(self.defect[index])
        polynomials = slopes @ _running_sum(index + 1)
        self.defect[index] = polynomials[:, -1].copy()
        mean = np.full(index + 2, self.path.sizes[layer] / (index + 2))
        self.met[g][index] += np.abs(polynomials, out=slopes) @ mean
        return polynomials

    def _advance_last(self, layer: int, g: int, within: list[FloatArray]) -> None:
        """The last grade has most of the strings and leads nowhere, so only its ends are found.

        In between it leaves its chord by at most |ad X| on the bends of the integrals that feed it.
        """
        grade, size = len(within) + 1, self.path.sizes[layer]
        scaled, source = self._inputs(layer, g, within, _rise_and_bend(grade))
        before = np.abs(self.defect[-1])
        self.carried[-1] += before
        self.defect[-1] += self._matrices[g][-1] @ scaled[:, 0]
        self.defect[-1][self._words] += source[:, 0]
        mean = np.append(0, np.full(grade, size / (grade + 1)))
        self.met[g][-1] += size / 2 * (before + np.abs(self.defect[-1]))
        self.met[g][-1][self._words] += np.abs(source) @ mean
        self._bends[g] += np.abs(scaled, out=scaled) @ mean


@cache
def _running_sum(degree: int) -> FloatArray:
    """From a value at 0 and the Bernstein coefficients of the slope, to those of the polynomial."""
    table = np.triu(np.ones((degree + 1, degree + 1)))
    table[1:] /= degree
    return table


@cache
def _rise_and_bend(degree: int) -> FloatArray:
    """From the same to the polynomial's rise, and its coefficients from 1 on less the chord's."""
    table = _running_sum(degree) - np.arange(degree + 1) / degree**2
    table[0], table[1:, 0] = 0, 1 / degree
    return table
