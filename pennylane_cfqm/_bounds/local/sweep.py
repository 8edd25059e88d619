"""One sweep of the defect through the layers, on strings whose coefficients are series in λ.

docs/error-bounds.md has the derivation.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._common.progress import advance
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from ..grouped import Fits
from .actions import Action
from .dropped import dropped_terms
from .generators import Generators
from .half import Half
from .norms import norms_by_sets, spectral_norms
from .paths import Path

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
        total = LINK_WORK * self.generators.strings.links(self.shells)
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
        """By Abel's summation the larger grades count as partial sums, in which they can cancel."""
        strings = self.generators.strings
        # [grade − 1, step]: the integrals over λ of the 1-norms.
        sizes = np.array([np.abs(terms).sum(axis=0) / n for n, terms in enumerate(defect, start=1)])
        total = sizes.sum(axis=0)
        finite = np.isfinite(total)
        major = (sizes > MINOR_SHARE * total).any(axis=1)
        # The partial sums round, once for each grade.
        kept = sizes[~major].sum(axis=0) + UNIT_ROUNDOFF * self.grades * total
        grades, partial = np.flatnonzero(major) + 1, np.zeros((self.counts[-1], finite.sum()))
        for grade, weight in zip(grades.tolist(), -np.diff(1 / grades, append=0), strict=True):
            sums = partial[: self.counts[grade]]
            sums += defect[grade - 1][:, finite]
            if 8**strings.wires <= max(self.work, FREE_SPECTRAL_WORK):
                norms = spectral_norms(strings.letters(min(grade, self.shells)), sums)
            else:
                norms = norms_by_sets(strings.sets(self.shells)[: len(sums)], sums)
            kept[finite] += weight * norms
        return kept

    def defect(
        self, fits: Fits, actions: list[list[Action]] | None = None
    ) -> tuple[list[FloatArray], FloatArray]:
        """By grade, the kept terms ``[string, step]``; and the other fields of ``Swept``."""
        generators, actions = self.generators, actions or self._actions()
        total = generators.coefficients(fits)
        terms = [
            total[: degree + 1] * shares[:, None]
            for shares, degree in zip(generators.shares, self.degrees, strict=True)
        ]
        signed = [np.stack([-2 * own, 2 * own], axis=2) for own in terms]
        matrices = [
            [action.matrix(own) for action in by_grade]
            for own, by_grade in zip(signed, actions, strict=True)
        ]
        halves = [Half(path, terms, actions, matrices, total) for path in self.paths]
        dropped = np.sum([dropped_terms(half, generators, self.shells) for half in halves], axis=0)
        right, left = halves[0], halves[-1]
        signs = np.ones(self.grades)
        if right is left:
            # The second half of a symmetric formula is the first at −λ.
            signs[1::2], dropped = -1, 2 * dropped
        defect = [a + sign * b for a, sign, b in zip(right.defect, signs, left.defect, strict=True)]
        return [rows.reshape(-1, total.shape[2]) for rows in defect], dropped
