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
from .generators import Generators
from .paths import Path
from .spectral import spectral_norms
from .strings import Links

# Steps are swept together until they make this many rows, which about fill the cache.
CHUNK_ROWS = 12_000
# Work is in multiplications of a sparse product, about a nanosecond each. Beside those, each entry
# of a polynomial is written and read several times, and a link is looked up once for each step.
ENTRY_WORK, LINK_WORK = 4, 12
# A spectral norm on n wires takes about this times 8ⁿ. It is several times below the 1-norm, and
# so worth as much work as the sweep itself, or two milliseconds.
SPECTRAL_WORK, FREE_SPECTRAL_WORK = 1, 8**7
# A grade with less than this share of the kept terms is not worth one.
SPECTRAL_SHARE = 0.03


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


class Sweep:
    """On so many ``shells`` of strings, up to so many ``grades``. One path stands for two."""

    def __init__(
        self, generators: Generators, paths: tuple[Path, ...], shells: int, grades: int
    ) -> None:
        self.generators, self.paths, self.shells, self.grades = generators, paths, shells, grades
        # By grade, from 0: the strings that can have a term of that grade.
        self.counts = [generators.strings.ends[min(n, shells)] for n in range(grades + 1)]

    def _blocks(self, g: int, grade: int) -> list[tuple[int, int, Links]]:
        """The ways to this grade: k, the grade that A_k acts on, and the links that it takes."""
        moves = self.generators.moves(self.shells)[g]
        highest = min(self.generators.degrees[g], len(self.paths[0].rates) - 1, grade - 2)
        sources = enumerate(range(grade - 1, grade - 2 - highest, -1))
        return [
            (k, n, (moves.varying if k else moves.kept).below(self.counts[n])) for k, n in sources
        ]

    @cached_property
    def _all_blocks(self) -> list[list[list[tuple[int, int, Links]]]]:
        grades = range(1, self.grades + 1)
        return [[self._blocks(g, n) for n in grades] for g in range(len(self.generators.shares))]

    @cached_property
    def work(self) -> int:
        """For one step, without spectral norms."""
        total = 0
        for g, by_grade in enumerate(self._all_blocks):
            layers = sum(int((path.generators == g).sum()) for path in self.paths)
            for grade, blocks in enumerate(by_grade, start=1):
                links = sum(len(links.source) for _, _, links in blocks)
                rows = ENTRY_WORK * self.counts[grade] + sum(self.counts[n] for _, n, _ in blocks)
                total += layers * (grade + 1) * (links + rows) + LINK_WORK * links
        return total

    def __call__(self, fits: Fits) -> Swept:
        size = max(1, CHUNK_ROWS // self.counts[-1])
        chunks = [
            self._bound(self.generators.coefficients(fits.rows(slice(start, start + size))))
            for start in range(0, len(fits.remainder), size)
        ]
        return Swept(*np.concatenate(chunks, axis=1))

    def _bound(self, coefficients: FloatArray) -> FloatArray:
        defect, dropped = self.defect(coefficients)
        advance()
        norms = np.array([np.abs(terms).sum(axis=0) for terms in defect])
        strings = self.generators.strings
        affordable = SPECTRAL_WORK * 8**strings.wires <= max(self.work, FREE_SPECTRAL_WORK)
        if affordable and np.isfinite(norms).all():
            letters = strings.letters(self.shells)
            for terms, norm, large in zip(
                defect, norms, norms > SPECTRAL_SHARE * norms.sum(axis=0), strict=True
            ):
                # Each matrix has 4ⁿ entries, however few the strings are.
                size = max(1, 100 * CHUNK_ROWS // 4**strings.wires)
                for start in range(0, large.sum(), size):
                    steps = np.flatnonzero(large)[start : start + size]
                    norm[steps] = spectral_norms(letters[: len(terms)], terms[:, steps].T)
        return np.vstack([1 / np.arange(1, self.grades + 1) @ norms, dropped])

    def defect(self, coefficients: FloatArray) -> tuple[list[FloatArray], FloatArray]:
        """By grade, the kept terms ``[string, step]``; and the other fields of ``Swept``."""
        actions = [
            [
                self._action(blocks, grade, coefficients * shares[:, None])
                for grade, blocks in enumerate(by_grade, start=1)
            ]
            for shares, by_grade in zip(self.generators.shares, self._all_blocks, strict=True)
        ]
        halves = [self._follow(path, coefficients, actions) for path in self.paths]
        if len(halves) == 1:
            # The second half of a symmetric formula is the first at −λ.
            halves.append(
                ([(-1) ** n * terms for n, terms in enumerate(halves[0][0])], halves[0][1])
            )
        (right, right_dropped), (left, left_dropped) = halves
        return [a + b for a, b in zip(right, left, strict=True)], right_dropped + left_dropped

    def _action(
        self, blocks: list[tuple[int, int, Links]], grade: int, coefficients: FloatArray
    ) -> sparse.coo_array | None:
        """ad A_0, ad A_1, … side by side, from the lower grades to this one."""
        if not blocks:
            return None
        steps = coefficients.shape[2]
        offsets = np.cumsum([0, *(self.counts[n] for _, n, _ in blocks)]).tolist()
        values = [coefficients[k, links.word] * (2 * links.sign)[:, None] for k, _, links in blocks]
        targets = [links.target for _, _, links in blocks]
        sources = [links.source + at for (_, _, links), at in zip(blocks, offsets, strict=False)]
        within = np.arange(steps, dtype=np.int32)
        where = tuple(
            (np.concatenate(i)[:, None] * steps + within).ravel() for i in (targets, sources)
        )
        shape = (self.counts[grade] * steps, offsets[-1] * steps)
        return sparse.coo_array((np.concatenate(values).ravel(), where), shape)

    def _follow(
        self, path: Path, coefficients: FloatArray, actions: list[list[sparse.coo_array | None]]
    ) -> tuple[list[FloatArray], FloatArray]:
        """Y′ = ±[X, Y] + ∂X/∂λ through each layer of the path, from Y = −B."""
        powers, words, steps = coefficients.shape
        rows = [count * steps for count in self.counts[1:]]
        start = -0.5 * (-0.5 * path.sign) ** np.arange(powers)[:, None, None] * coefficients
        defect = [np.zeros(count) for count in rows]
        for terms, own in zip(defect, start, strict=False):
            terms[: words * steps] = own.ravel()
        # By generator and grade: Σ_l sizes[l] · the mean of |Y| in layer l.
        met = [[np.zeros(count) for count in rows] for _ in actions]
        # By grade: Σ_l |Y| where layer l begins.
        carried = [np.zeros(count) for count in rows]
        sources = [
            (coefficients * shares[:, None]).reshape(powers, -1, 1)
            for shares in self.generators.shares
        ]
        for layer, g in enumerate(path.generators.tolist()):
            within: list[FloatArray] = []
            for index, action in enumerate(actions[g]):
                grade = index + 1
                if action is None:
                    slopes = np.zeros((rows[index], grade + 1))
                else:
                    scaled, at = np.empty((action.shape[1], grade + 1)), 0
                    for k, n, _ in self._all_blocks[g][index]:
                        product = path.sign * path.product(n, k)[layer]
                        np.matmul(within[n - 1], product, out=scaled[at : at + rows[n - 1]])
                        at += rows[n - 1]
                    slopes = action @ scaled
                if index < powers and index <= self.generators.degrees[g]:
                    slopes[: words * steps, 1:] += sources[g][index] * (
                        grade * path.rates[index][layer]
                    )
                slopes[:, 0] = defect[index]
                carried[index] += np.abs(defect[index])
                within.append(slopes @ _running_sum(grade))
                defect[index] = within[index][:, -1].copy()
                mean = np.full(grade + 1, path.sizes[layer] / (grade + 1))
                met[g][index] += np.abs(within[index], out=slopes) @ mean
        dropped = self._dropped(path, np.abs(coefficients), met)
        # Each running sum of grade n has n + 1 terms, and integrates over λ to 1/n of its size.
        for grade, sizes in enumerate(carried, start=1):
            dropped[2] += UNIT_ROUNDOFF * (grade + 1) / grade * sizes.reshape(-1, steps).sum(axis=0)
        return [terms.reshape(-1, steps) for terms in defect], dropped

    def _dropped(self, path: Path, sizes: FloatArray, met: list[list[FloatArray]]) -> FloatArray:
        """The fields of ``Swept`` from ``cut`` on, given the sizes of the coefficients."""
        powers, words, steps = sizes.shape
        # [grade − 1, k, step]: 1-norms of ad A_k on that grade, along kept and along lost links.
        kept, lost = np.zeros((2, self.grades, powers, steps))
        # [k, step]: 1-norms of the terms of grade k + 1 that enter Y, integrated over λ.
        k = np.arange(powers)
        entering = (0.5 ** (k + 1) / (k + 1))[:, None] * sizes.sum(axis=1)
        for g, moves in enumerate(self.generators.moves(self.shells)):
            own = sizes * self.generators.shares[g][:, None]
            entering += path.peaks[path.generators == g].sum(axis=0)[:, None] * own.sum(axis=1)
            for total, links in ((kept, moves.kept), (lost, moves.lost)):
                for index, terms in enumerate(met[g]):
                    some = links.below(self.counts[index + 1])
                    if len(some.word):
                        ones = np.ones(len(some.word))
                        table = sparse.coo_array(
                            (ones, (some.word, some.source)), (words, len(terms) // steps)
                        )
                        total[index] += np.einsum(
                            "kws,ws->ks", own, table @ terms.reshape(-1, steps)
                        )
        grade = np.arange(1, self.grades + 1)[:, None] + k + 1
        kept, lost = (2 * total * (path.reach / grade)[:, :, None] for total in (kept, lost))
        cut = [
            (kept + lost)[(grade > last) & (grade - k - 1 <= last)].sum(axis=0)
            + entering[last:].sum(axis=0)
            for last in (self.grades, self.grades - 2)
        ]
        # The operations behind one term of a slope, and the error of the Y on which it acts.
        operations = (
            self.generators.strings.most_links(self.shells) * powers + 3 * (self.grades + 3) ** 2
        )
        rounding = operations * (kept + lost).sum(axis=(0, 1)) + (3 * k + 8) @ entering
        return np.array(
            [cut[0], lost[grade <= self.grades].sum(axis=0), UNIT_ROUNDOFF * rounding, cut[1]]
        )


@cache
def _running_sum(degree: int) -> FloatArray:
    """From a value at 0 and the Bernstein coefficients of the slope, to those of the polynomial."""
    table = np.triu(np.ones((degree + 1, degree + 1)))
    table[1:] /= degree
    return table
