"""The commutator bound: for each step, the best of three ways to bound one defect."""

from functools import cached_property, lru_cache

import numpy as np

from .._schemes.scheme import Scheme, step_formula
from . import direct
from .brackets import brackets
from .common import by_group, overheads, quadrature_defects
from .grouped import Fits, Grouped
from .majorant import majorant
from .nested import NestedBound
from .norms import CommutatorNorms

MAX_DEGREE = 15
MAX_GRADES = 20
MAX_DIRECT_WORK = 800_000_000
# The series of the direct sweep grow until what they drop is below this share of what they keep.
DROPPED_SHARE = 0.1
SAMPLES = 5


@lru_cache(maxsize=8)
def norms_of(grouped: Grouped) -> CommutatorNorms:
    return CommutatorNorms(grouped)


@lru_cache(maxsize=8)
def _strings_of(grouped: Grouped) -> direct.Strings | None:
    small = all(not w.frame and w.support < 1 << direct.MAX_WIRES for w in grouped.words)
    return direct.Strings(grouped) if small else None


class CommutatorBound:
    """The bound for one scheme on one grouping."""

    # Two unitaries are never further apart than this.
    ceiling = 2.0

    def __init__(self, scheme: Scheme, grouped: Grouped) -> None:
        self.scheme, self.grouped = scheme, grouped
        self.formula = step_formula(scheme, max(len(grouped.groups), 1))
        self.degree = min(scheme.order + 7, MAX_DEGREE)
        self._defects = quadrature_defects(self.formula, self.degree + 1)
        self._sweeps: dict[int, direct.DirectSweep] = {}

    def __call__(self, fits: Fits, total: int, quick: bool) -> dict[str, np.ndarray]:
        """The parts of the bound on each of these steps, of a circuit with ``total`` steps.

        A ``quick`` result sweeps only a few of the steps, and so is an estimate.
        """
        singles = np.einsum("skg,kg->s", by_group(self.grouped, fits.coefficients), self._defects)
        options = [np.array([singles, 0 * singles, 0 * singles])]
        if self.grouped.groups[1:]:
            rough = self._rough(fits)
            options = [np.array([singles, rough, 0 * singles])]
            swept = self._swept(fits, total, rough + singles, quick)
            if swept is not None:
                phase = np.abs(fits.coefficients) @ self.grouped.phase_weights
                options.append(np.array([phase @ self._defects[:, 0], *swept]))
            if (swept is None or not swept[1].sum() <= swept[0].sum()) and self._nested:
                options.append(np.array([singles, *self._nested(fits)]))
        stacked = np.nan_to_num(np.array(options), nan=np.inf, posinf=np.inf)
        best = stacked[stacked.sum(axis=1).argmin(axis=0), :, np.arange(len(singles))].T
        parts = dict(zip(("quadrature", "commutators", "truncation"), best, strict=True))
        return parts | overheads(self.formula, self.grouped, fits)

    def _rough(self, fits: Fits) -> np.ndarray:
        """The cheapest bound on the commutators, and the loosest."""
        norms = norms_of(self.grouped)
        return majorant(
            self.formula,
            self.scheme.order,
            self.scheme._residual,
            self.grouped.norms(fits.coefficients),
            self.grouped.envelopes(fits) * norms.site_weights,
            norms.spans.max(),
        )

    @cached_property
    def _nested(self) -> NestedBound | None:
        degrees = tuple(min(degree, self.degree) for degree in self.grouped.degrees)
        found = brackets(self.formula, self.scheme.order, degrees)
        return found and NestedBound(found, norms_of(self.grouped), self.scheme.order)

    def _sweep(self, grades: int, total: int) -> direct.DirectSweep | None:
        strings = _strings_of(self.grouped)
        if grades not in self._sweeps:
            if grades > MAX_GRADES or strings is None or strings.up_to(grades) is None:
                return None
            self._sweeps[grades] = direct.DirectSweep(self.formula, self.grouped, strings, grades)
        sweep = self._sweeps[grades]
        return sweep if sweep.work * total <= MAX_DIRECT_WORK else None

    def _swept(self, fits: Fits, total: int, rough: np.ndarray, quick: bool) -> np.ndarray | None:
        grades = self.scheme.order + 2
        sweep = self._sweep(grades, total) if fits.signed else None
        if sweep is None:
            return None
        # One step, as hard as any, shows how long the series have to be.
        pilot = fits.rows(rough.argmax(keepdims=True))
        previous = np.inf
        while longer := self._sweep(grades + 2, total):
            kept, dropped = (part.item() for part in sweep(pilot))
            if dropped <= DROPPED_SHARE * kept or not dropped < 0.9 * previous:
                break
            sweep, grades, previous = longer, grades + 2, dropped
        if not quick or len(rough) <= SAMPLES:
            return np.array(sweep(fits))
        # Each sample stands for an equal share of the steps, weighted as a fitted grid would be.
        weights = np.cumsum(np.fmin(rough, self.ceiling) ** (1 / (self.scheme.order + 1)))
        rows = np.unique(
            np.searchsorted(weights, weights[-1] * (np.arange(SAMPLES) + 0.5) / SAMPLES)
        )
        ratios = np.array(sweep(fits.rows(rows))) / np.maximum(rough[rows], np.finfo(float).tiny)
        return np.array([np.interp(np.arange(len(rough)), rows, ratio) for ratio in ratios]) * rough
