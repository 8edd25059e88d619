"""The commutator bound: for each step, the best of three ways to bound one defect."""

from functools import cached_property, lru_cache

import numpy as np

from .._schemes.scheme import Scheme, step_formula
from .brackets import brackets
from .common import by_group, overheads, quadrature_defects
from .direct import DirectSweep
from .grouped import Fits, Grouped
from .majorant import majorant
from .nested import NestedBound
from .norms import CommutatorNorms
from .strings import Strings

MAX_DEGREE = 15
MAX_GRADES = 20
MAX_DIRECT_WORK = 600_000_000
# The series of the direct sweep grow until what they drop is below this share of what they keep.
DROPPED_SHARE = 0.1
SAMPLES = 4
SAMPLE_WORK = 15_000_000


@lru_cache(maxsize=8)
def norms_of(grouped: Grouped) -> CommutatorNorms:
    return CommutatorNorms(grouped)


@lru_cache(maxsize=8)
def _strings_of(grouped: Grouped) -> Strings | None:
    return Strings(grouped.words) if Strings.suit(grouped.words) else None


class CommutatorBound:
    """The bound for one scheme on one grouping."""

    # Two unitaries are never further apart than this.
    ceiling = 2.0
    uses_signs = True

    def __init__(self, scheme: Scheme, grouped: Grouped) -> None:
        self.scheme, self.grouped = scheme, grouped
        self.formula = step_formula(scheme, max(len(grouped.groups), 1))
        self.degree = min(scheme.order + 7, MAX_DEGREE)
        self._defects = quadrature_defects(self.formula, self.degree + 1)

    def __call__(self, fits: Fits, total: int, quick: bool) -> dict[str, np.ndarray]:
        """The parts of the bound on each of these steps, of a circuit with ``total`` steps.

        A ``quick`` result sweeps only a few of the steps, and so is an estimate.
        """
        singles = np.einsum("skg,kg->s", by_group(self.grouped, fits.coefficients), self._defects)
        options = [np.array([singles, 0 * singles, 0 * singles])]
        if self.grouped.groups[1:]:
            rough = self._rough(fits)
            options = [np.array([singles, rough, 0 * singles])]
            swept, unbeatable = self._swept(fits, total, rough + singles, quick)
            if swept is not None:
                phase = np.abs(fits.coefficients) @ self.grouped.phase_weights
                options.append(np.array([phase @ self._defects[:, 0], *swept]))
            if not unbeatable and self._nested:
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
        return NestedBound(found, norms_of(self.grouped), self.scheme.order) if found else None

    def _sweep(self, grades: int, total: int) -> DirectSweep | None:
        """The sweep with the longest series up to ``grades`` that ``total`` steps can afford."""
        strings = _strings_of(self.grouped)
        for count in range(min(grades, MAX_GRADES), self.scheme.order + 1, -1):
            if strings and strings.reach(count):
                sweep = DirectSweep(self.formula, self.grouped, strings, count)
                if sweep.work * total <= MAX_DIRECT_WORK:
                    return sweep
        return None

    def _swept(
        self, fits: Fits, total: int, rough: np.ndarray, quick: bool
    ) -> tuple[np.ndarray | None, bool]:
        """The direct sweep's kept and dropped terms, and whether no other way is worth trying."""
        first = self._sweep(self.scheme.order + 3, total) if fits.signed else None
        if first is None:
            return None, False
        # Samples show how long the series have to be. They are spread as a fitted grid would be.
        shares = np.cumsum(np.fmin(rough, self.ceiling) ** (1 / (self.scheme.order + 1)))
        count = min(SAMPLES, 1 + SAMPLE_WORK // first.work) if quick else 1
        rows = np.unique(np.searchsorted(shares, shares[-1] * (np.arange(count) + 0.5) / count))
        sample = first(fits.rows(rows))
        # At its own rounding floor, a whole sweep is wasted if the nested commutators are lower.
        size = self.grouped.norms(fits.coefficients[rows]).sum()
        at_floor = sample.kept.sum() < sample.dropped.sum() < 1e-12 * size
        nested = self._nested if at_floor else None
        if nested and np.sum(nested(fits.rows(rows))) < sample.dropped.sum():
            return None, False
        decay = np.nan_to_num(np.sqrt(sample.dropped.sum() / sample.dropped_sooner.sum()), nan=1)
        excess = sample.dropped.sum() / (DROPPED_SHARE * sample.kept.sum())
        more = np.log(excess) / -np.log(decay) if excess > 1 and decay < 0.9 else 0
        wanted = int(min(first.grades + np.ceil(more), MAX_GRADES))
        sweep = self._sweep(wanted, total) or first
        if quick:
            parts = (sample.kept, sample.dropped * decay ** (sweep.grades - first.grades))
            ratios = np.nan_to_num(parts / rough[rows])
            swept = np.array([np.interp(range(len(rough)), rows, r) for r in ratios]) * rough
        else:
            swept = np.array(sweep(fits)[:2])
        # Only its budget, or its own rounding, lets the nested commutators do better.
        kept, dropped = swept.sum(axis=1)
        held = sweep.grades < wanted or dropped < 1e-9 * self.grouped.norms(fits.coefficients).sum()
        return swept, not (held and dropped > kept)
