"""One sweep of the defect through the layers, on strings whose coefficients are series in λ.

Entry n − 1 of a series has grade n, and multiplies λ^(n−1). Within a layer it is a polynomial of
degree n in s, held by its Bernstein coefficients: integrating is then a running sum, and the mean
of their sizes bounds the mean size of the polynomial. Rows are strings, with the steps side by
side. docs/error-bounds.md has the derivation.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common.progress import advance
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from ..grouped import Fits
from .actions import Action
from .generators import Generators
from .norms import norms_by_sets, spectral_norms
from .paths import Path
from .strings import Links

# Steps are swept together until they make this many rows, which about fill the cache.
CHUNK_ROWS = 16_000
# Work is in multiplications of a sparse product, about a nanosecond each. Beside those, each entry
# of a polynomial is written and read several times, and a link is looked up once for each step.
ENTRY_WORK, LINK_WORK = 4, 12
# A matrix on n wires gives its norm for the work 8ⁿ, and that is several times below any other
# bound. So it is worth as much as the sweep itself, or a few milliseconds.
FREE_SPECTRAL_WORK = 8**7
# A grade with less than this share of the kept terms is worth no more than its 1-norm.
MINOR_SHARE = 0.02


class Swept(NamedTuple):
    """For each step, the integrals over λ of the norms of the defect's pieces."""

    kept: FloatArray
    cut: FloatArray  # past the last grade
    lost: FloatArray  # on strings outside the shells
    rounding: FloatArray
    # What series shorter by two grades would have cut. It shows how fast they converge.
    cut_sooner: FloatArray

    @property
    def dropped(self) -> FloatArray:
        return self.cut + self.lost + self.rounding

    @property
    def whole(self) -> float:
        """The bound on all the steps."""
        return float((self.kept + self.dropped).sum())


class Half(NamedTuple):
    """What one path leaves, by grade, as arrays of rows."""

    defect: list[FloatArray]
    # By generator first: the sum over its layers l of ``sizes[l]`` times the mean of |Y|.
    met: list[list[FloatArray]]
    # The sum of |Y| where each layer begins.
    carried: list[FloatArray]


class Sweep:
    """On so many ``shells`` of strings, up to so many ``grades``. One path stands for two."""

    def __init__(
        self, generators: Generators, paths: tuple[Path, ...], shells: int, grades: int
    ) -> None:
        self.generators, self.paths, self.shells, self.grades = generators, paths, shells, grades
        # By grade, from 0: the strings that can have a term of that grade.
        self.counts = [generators.strings.ends[min(n, shells)] for n in range(grades + 1)]
        self.degrees = [min(degree, len(paths[0].rates) - 1) for degree in generators.degrees]

    def _actions(self) -> list[list[Action]]:
        """By generator and grade."""
        return [
            [Action(moves, degree, self.counts, grade) for grade in range(1, self.grades + 1)]
            for moves, degree in zip(self.generators.moves(self.shells), self.degrees, strict=True)
        ]

    @cached_property
    def work(self) -> int:
        """For one step, without spectral norms."""
        total = 0
        for g, actions in enumerate(self._actions()):
            layers = sum(int((path.generators == g).sum()) for path in self.paths)
            for grade, action in enumerate(actions, start=1):
                each = action.links + ENTRY_WORK * action.targets
                if grade < self.grades:
                    each = (grade + 1) * (each + action.sources)
                else:
                    each += (grade + 1) * 2 * action.sources
                total += layers * each + LINK_WORK * action.links
        return total

    def __call__(self, fits: Fits) -> Swept:
        size, actions, chunks = max(1, CHUNK_ROWS // self.counts[-1]), self._actions(), []
        for start in range(0, len(fits.remainder), size):
            defect, dropped = self.defect(fits.rows(slice(start, start + size)), actions)
            chunks.append(np.vstack([self._kept(defect), dropped]))
            advance()
        return Swept(*np.concatenate(chunks, axis=1))

    def _kept(self, defect: list[FloatArray]) -> FloatArray:
        strings = self.generators.strings
        norms = np.array([np.abs(terms).sum(axis=0) for terms in defect])
        # This leaves out every step that has overflowed.
        major = norms > MINOR_SHARE * norms.sum(axis=0)
        for index in np.flatnonzero(major.any(axis=1)):
            terms = defect[index][:, major[index]]
            if 8**strings.wires <= max(self.work, FREE_SPECTRAL_WORK):
                found = spectral_norms(strings.letters(min(index + 1, self.shells)), terms)
            else:
                found = norms_by_sets(strings.sets(self.shells)[: len(terms)], terms)
            norms[index, major[index]] = found
        return 1 / np.arange(1, self.grades + 1) @ norms

    def defect(
        self, fits: Fits, actions: list[list[Action]] | None = None
    ) -> tuple[list[FloatArray], FloatArray]:
        """By grade, the kept terms ``[string, step]``; and the other fields of ``Swept``."""
        actions, coefficients = actions or self._actions(), self.generators.coefficients(fits)
        matrices = []
        for shares, by_grade in zip(self.generators.shares, actions, strict=True):
            signed = coefficients[:, :, None] * np.outer(shares, [-2, 2])[:, :, None]
            matrices.append([action.matrix(signed) for action in by_grade])
        halves = [self._follow(path, coefficients, actions, matrices) for path in self.paths]
        dropped = sum(
            self._dropped(path, np.abs(coefficients), half)
            for path, half in zip(self.paths, halves, strict=True)
        )
        right, left = halves[0].defect, halves[-1].defect
        if len(halves) == 1:
            # The second half of a symmetric formula is the first at −λ.
            left, dropped = [(-1) ** n * terms for n, terms in enumerate(right)], 2 * dropped
        steps = coefficients.shape[2]
        return [(a + b).reshape(-1, steps) for a, b in zip(right, left, strict=True)], dropped

    def _follow(
        self,
        path: Path,
        coefficients: FloatArray,
        actions: list[list[Action]],
        matrices: list[list[sparse.csr_array]],
    ) -> Half:
        """Y′ = ±[X, Y] + ∂X/∂λ through each layer of the path, from Y = −B."""
        powers, words, steps = coefficients.shape
        rows, own = [count * steps for count in self.counts[1:]], slice(words * steps)
        defect, carried, *met = (
            [np.zeros(count) for count in rows] for _ in range(2 + len(actions))
        )
        for k, terms in enumerate(defect[:powers]):
            terms[own] = -0.5 * (-0.5 * path.sign) ** k * coefficients[k].ravel()
        sources = [
            (coefficients * shares[:, None]).reshape(powers, -1, 1)[: degree + 1]
            for shares, degree in zip(self.generators.shares, self.degrees, strict=True)
        ]
        # The last grade has most of the strings and leads nowhere, so it is found at the ends of
        # the layers only. In between it leaves its chord by at most |ad X| on these ``bends``.
        bends = [np.zeros(by_grade[-1].shape[1]) for by_grade in matrices]
        for layer, g in enumerate(path.generators.tolist()):
            within: list[FloatArray] = []
            for index, (action, matrix) in enumerate(zip(actions[g], matrices[g], strict=True)):
                grade, start = index + 1, defect[index]
                last = grade == self.grades
                scaled, row = np.empty((matrix.shape[1], grade + 1)), 0
                for k, lower, _, _ in action.bands:
                    product = path.product(lower, k)[layer]
                    product = product @ _rise_and_bend(grade) if last else product
                    np.matmul(within[lower - 1], product, out=scaled[row : row + rows[lower - 1]])
                    row += rows[lower - 1]
                source = np.zeros((1, grade + 1))
                if index < len(sources[g]):
                    source = sources[g][index] * np.r_[0, grade * path.rates[index][layer]]
                carried[index] += (size := np.abs(start))
                mean = np.full(grade + 1, path.sizes[layer] / (grade + 1))
                if last:
                    source = source @ _rise_and_bend(grade)
                    defect[index] = start + matrix @ scaled[:, 0]
                    defect[index][own] += source[:, 0]
                    met[g][index] += path.sizes[layer] / 2 * (size + np.abs(defect[index]))
                    mean[0] = 0
                    met[g][index][own] += np.abs(source) @ mean
                    bends[g] += np.abs(scaled, out=scaled) @ mean
                else:
                    slopes = matrix @ scaled
                    slopes[own] += source
                    slopes[:, 0] = start
                    within.append(slopes @ _running_sum(grade))
                    defect[index] = within[index][:, -1].copy()
                    met[g][index] += np.abs(within[index], out=slopes) @ mean
        for by_grade, matrix, bend in zip(met, matrices, bends, strict=True):
            by_grade[-1] += abs(matrix[-1]) @ bend
        return Half(defect, met, carried)

    def _dropped(self, path: Path, sizes: FloatArray, half: Half) -> FloatArray:
        """The fields of ``Swept`` from ``cut`` on, given the sizes of the coefficients."""
        powers, _, steps = sizes.shape
        k, grades = np.arange(powers), np.arange(1, self.grades + 1)
        # [k, step]: 1-norms of the terms of grade k + 1 that enter Y, integrated over λ.
        entering = (0.5 ** (k + 1) / (k + 1))[:, None] * sizes.sum(axis=1)
        # [grade − 1, k, step]: the same for ad A_k on each grade, along kept and along lost links.
        kept, lost = np.zeros((2, self.grades, powers, steps))
        for g, moves in enumerate(self.generators.moves(self.shells)):
            own = sizes * self.generators.shares[g][:, None]
            entering += path.peaks[path.generators == g].sum(axis=0)[:, None] * own.sum(axis=1)
            for index, terms in enumerate(half.met[g]):
                kept[index] += _flow(moves.kept, own, terms.reshape(-1, steps))
                lost[index] += _flow(moves.lost, own, terms.reshape(-1, steps))
        reached = grades[:, None] + k + 1
        kept, lost = (flow * (path.reach / reached)[:, :, None] for flow in (kept, lost))

        def cut(last: int) -> FloatArray:
            crossing = (grades[:, None] <= last) & (reached > last)
            return (kept + lost)[crossing].sum(axis=0) + entering[last:].sum(axis=0)

        # The operations behind one term of a slope, and the error of the Y on which it acts.
        operations = self.generators.strings.most_links(self.shells) * powers
        operations += 3 * (self.grades + 3) ** 2
        rounded = operations * (kept + lost).sum(axis=(0, 1)) + (3 * k + 8) @ entering
        # A running sum of grade n has n + 1 terms, and integrates over λ to 1/n of its size.
        carried = np.array([terms.reshape(-1, steps).sum(axis=0) for terms in half.carried])
        rounded += (grades + 1) / grades @ carried
        early = lost[reached <= self.grades].sum(axis=0)
        return np.array([cut(self.grades), early, UNIT_ROUNDOFF * rounded, cut(self.grades - 2)])


def _flow(links: Links, sizes: FloatArray, terms: FloatArray) -> FloatArray:
    """[k, step]: the 1-norm of ad A_k on ``terms[string, step]``, along these links."""
    source, word, _, _ = links.below(len(terms))
    if not len(word):
        return np.zeros(sizes.shape[::2])
    table = sparse.coo_array(
        (np.full(len(word), 2.0), (word, source)), (sizes.shape[1], len(terms))
    )
    return np.einsum("kws,ws->ks", sizes, (table @ terms).reshape(sizes.shape[1:]))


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
