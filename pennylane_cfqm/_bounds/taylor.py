"""The paper's bound, for any Hamiltonian and for the circuit that is really emitted."""

import numpy as np

from .._schemes.formula import StepFormula, strang_passes, suzuki_weights, sweeps
from .._schemes.scheme import CommutatorFree, Scheme, TwoPart, step_formula
from .common import by_group, overheads
from .commutator import norms_of
from .grouped import MAX_DEGREE, Fits, Grouped
from .majorant import TABLE_RESIDUAL, majorant
from .propositions import propositions

# Each round tries this many time units, about the best of the round before.
_TRIALS = np.linspace(-1, 1, 9)
_SPREADS = 24 / 4.0 ** np.arange(6)


class TaylorBound:
    """Propositions 1, 2 and 3 on the fitted polynomials, and the Trotter error of each row."""

    ceiling = np.inf
    degree = MAX_DEGREE
    # The rounding noise in an interpolant's high coefficients would spoil the constant c.
    uses_signs = False

    def __init__(self, scheme: Scheme, grouped: Grouped) -> None:
        if not isinstance(scheme, CommutatorFree | TwoPart):
            raise ValueError(
                f"method='taylor' covers the CF and GS schemes, not scheme {scheme}. "
                "Use method='commutator'."
            )
        self.scheme, self.grouped = scheme, grouped
        self.formula = step_formula(scheme, max(len(grouped.groups), 1))

    def __call__(self, fits: Fits, total: int, quick: bool) -> dict[str, np.ndarray]:
        norms = by_group(self.grouped, fits.coefficients).sum(axis=2)
        parts = self._propositions(norms) | {"Trotter": self._trotter(fits)}
        parts |= overheads(self.formula, self.grouped, fits)
        # The propositions take the order conditions to hold exactly. The brackets of up to
        # ``order`` operands bound what a built-in table's last digits add; lone operands add less.
        size = norms.sum(axis=1)
        longer = sum(size**length for length in range(2, self.scheme.order + 1))
        parts["rounding"] += TABLE_RESIDUAL * (size / 16 + longer)
        return parts

    def wants_signs(self, total: int) -> bool:
        return False

    def _propositions(self, norms: np.ndarray) -> dict[str, np.ndarray]:
        """In the unit τ the step is x = h/τ long, and c = max_k norms[k] / x^(k+1)."""
        powers = np.arange(1, norms.shape[1] + 1)

        def parts_at(log_x: np.ndarray) -> dict[str, np.ndarray]:
            log_c = (np.log(norms)[:, None] - log_x[:, :, None] * powers).max(axis=2)
            return propositions(self.scheme, np.exp(log_x), np.exp(log_c))

        best = np.full((len(norms), 1), -24.0)
        for spread in _SPREADS:
            trials = best + spread * _TRIALS - 1e-3
            # Where all are infinite, the trial with the least growth leads towards finite ones.
            totals = np.sum(list(parts_at(trials).values()), axis=0)
            reach = np.log(norms)[:, None] - trials[:, :, None] * (powers - 1)
            growth = np.exp(reach.max(axis=2)) / np.maximum(1 - np.exp(trials), 0)
            choice = np.where(np.isfinite(totals).any(axis=1), totals.argmin(1), growth.argmin(1))
            best = np.take_along_axis(trials, choice[:, None], axis=1)
        return {name: part[:, 0] for name, part in parts_at(best).items()}

    def _trotter(self, fits: Fits) -> np.ndarray:
        """Each row is a constant Hamiltonian, split by Suzuki's formula."""
        grouped, scheme = self.grouped, self.scheme
        if isinstance(scheme, TwoPart) or len(grouped.groups) < 2:
            return np.zeros(len(fits.remainder))
        passes = strang_passes(suzuki_weights(scheme.order))[:, None]
        formula = StepFormula.merged(np.zeros(1), *sweeps(passes, len(grouped.groups)))
        rows = np.abs(scheme.z @ scheme.nodes[:, None] ** np.arange(self.degree + 1))
        norms = norms_of(grouped)
        sizes = (grouped.norms(fits.coefficients), grouped.envelopes(fits) * norms.site_weights)
        whole, local = ((rows @ size).reshape(-1, 1, len(grouped.groups)) for size in sizes)
        order = scheme.order + scheme.order % 2
        errors = majorant(formula, order, 0, whole, local, norms.spans.max())
        return errors.reshape(-1, len(rows)).sum(axis=1)
