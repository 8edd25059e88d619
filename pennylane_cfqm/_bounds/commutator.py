"""The commutator bound: for each step, the best of three ways to bound one defect."""

from functools import cached_property, lru_cache, partial

import numpy as np

from .._schemes.scheme import Scheme, step_formula
from .common import by_group, overheads, quadrature_defects
from .grouped import MAX_DEGREE, Fits, Grouped
from .local.bound import LocalBound
from .local.generators import Generators
from .local.paths import word_paths
from .majorant import majorant
from .nested.bound import NestedBound
from .nested.expansion import expand, expand_lumped
from .nested.norms import CommutatorNorms

# A step whose polynomial misses H by this much must be cut in any case, as while a search closes in
# on a pulse. An estimate for such a grid is not worth a sweep.
UNRESOLVED = 0.5


@lru_cache(maxsize=8)
def norms_of(grouped: Grouped) -> CommutatorNorms:
    return CommutatorNorms(grouped)


@lru_cache(maxsize=8)
def _generators_of(grouped: Grouped) -> Generators:
    sums = [dict.fromkeys(group, 1.0) for group in grouped.groups]
    return Generators(grouped.enclosure, grouped.columns, sums)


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
        others = overheads(self.formula, self.grouped, fits)
        if len(self.grouped.groups) > 1:
            rough = self._rough(fits)
            options = [np.array([singles, rough, 0 * singles])]
            swept = None
            if fits.signed and not (quick and others["remainder"].max() > UNRESOLVED):
                swept = self._local(fits, total, quick, rough + singles, partial(self._loose, fits))
            if swept is not None:
                phase = np.abs(fits.coefficients) @ self.grouped.phase_weights
                options.append(np.array([phase @ self._defects[:, 0], swept.kept, swept.dropped]))
            if not (swept and swept.final):
                options += [np.array([singles, *bound(fits)]) for bound in self._nested]
        stacked = np.nan_to_num(np.array(options), nan=np.inf, posinf=np.inf)
        best = stacked[stacked.sum(axis=1).argmin(axis=0), :, np.arange(len(singles))].T
        parts = dict(zip(("quadrature", "commutators", "truncation"), best, strict=True))
        return parts | others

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
    def _nested(self) -> list[NestedBound]:
        grouped, order = self.grouped, self.scheme.order
        degrees = tuple(min(degree, self.degree) for degree in grouped.degrees)
        found = [(expand(self.formula, order, degrees), grouped)]
        # With many groups, the brackets of the leading grade are too many to tell apart.
        if len(degrees) > order + 2 and (found[0][0] is None or len(found[0][0].caps) <= order):
            lumped = expand_lumped(step_formula(self.scheme, 3), order, max(degrees))
            found.append((lumped, grouped.lumped))
        return [NestedBound(terms, norms_of(own), order) for terms, own in found if terms]

    def _loose(self, fits: Fits, rows: np.ndarray) -> np.ndarray:
        """What the commutators of these steps cost without a sweep."""
        fits = fits.rows(rows)
        nested = [np.sum(bound(fits), axis=0) for bound in self._nested]
        return np.fmin.reduce([self._rough(fits), *nested])

    @cached_property
    def _local(self) -> LocalBound:
        paths = word_paths(self.formula, self.degree)
        return LocalBound(_generators_of(self.grouped), paths, self.scheme.order)

    def wants_signs(self, total: int) -> bool:
        """Whether a circuit of so many steps gains from a polynomial for each of them."""
        return len(self.grouped.groups) > 1 and self._local.serves(total)
