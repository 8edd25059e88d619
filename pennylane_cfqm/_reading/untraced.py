"""A source that cannot be traced in time, and is called at each time instead."""

import contextlib
from collections.abc import Sequence

import numpy as np

from .._coefficients.expression.evaluate import evaluate
from .._coefficients.expression.nodes import ZERO, Expr
from .._common import frameworks
from .._common.pauli import Word
from .._common.types import Array
from .hidden import CUT_BY_TORCH, nudged, torch_watch
from .operators import Terms
from .source import Coefficients, Source, collect
from .symbolic.symbol import symbols
from .tracing.trace import symbolic

# At up to a millisecond each, these take minutes.
MAX_CALLS = 1_000_000


class Untraced:
    """Remembers its calls. ``words`` grows as they show words, so none is lost."""

    def __init__(self, source: Source, reason: str) -> None:
        self.source, self.reason = source, reason
        self.words: dict[Word, None] = {}
        self._symbolic: Source | None = None
        with contextlib.suppress(Exception):  # As when a trainable value is part of a dict's key.
            self._symbolic = symbolic(source)
        self._calls: dict[float, Coefficients] = {}

    def calls(self, times: Array) -> list[Coefficients]:
        """The coefficients at each time, as expressions in the parameters alone."""
        if len(times) > MAX_CALLS:
            raise ValueError(
                f"hamiltonian cannot be traced ({self.reason}), and steps asks for {len(times):,} "
                f"calls of it; the limit is {MAX_CALLS:,}. Write it with NumPy functions."
            )
        if frameworks.framework(times):
            return [self._call(t) for t in times]
        for t in times.tolist():
            if t not in self._calls:
                self._calls[t] = self._call(t)
        return [self._calls[t] for t in times.tolist()]

    def expressions(self) -> list[Expr]:
        """The coefficients of one call, which show the parameters in use."""
        return [value.re for value in next(iter(self._calls.values())).values()]

    def _call(self, t: Array) -> Coefficients:
        found = None
        if self._symbolic is not None:
            try:
                time = symbols(t).item() if frameworks.framework(t) else t
                found = collect(self._symbolic.terms(time))
            except Exception:  # The direct call below reports what is the user's to mend.
                self._symbolic = None
        found = self.source.completed(self._direct(t) if found is None else found)
        self.words |= {w: None for w, value in found.items() if not value.re is value.im is ZERO}
        return found

    def _direct(self, t: Array) -> Coefficients:
        """Call the source with the framework's own values, and guard their gradients."""
        try:
            with torch_watch(_refuse_cut):
                terms = self.source.terms(t)
        except (TypeError, RuntimeError) as error:  # Torch refuses NumPy with a RuntimeError.
            if not (self.source.is_live or frameworks.framework(t)):
                raise
            raise TypeError(
                "hamiltonian cannot be differentiated with respect to its params or time: "
                f"{error} Use the functions of numpy or qml.math on them, and np.where for `if`."
            ) from error
        builds_operator = self.source.is_live and self.source.factor is None
        if builds_operator and _followed(nudged(self.source).terms(t)) > _followed(terms):
            raise ValueError(
                "hamiltonian loses the gradient of a trainable coefficient: qml.dot drops one "
                "that equals exactly 1. Build the operator with qml.Hamiltonian."
            )
        return collect(terms)


def stacked(calls: list[Coefficients], words: Sequence[Word], detached: bool) -> Array:
    """The calls as one array, laid out as by ``values_of``."""
    entries = [call.get(word) for call in calls for word in words]
    real = [ZERO if entry is None else entry.re for entry in entries]
    imaginary = [ZERO if entry is None else entry.im for entry in entries]
    flat = evaluate([*real, *imaginary], np.zeros(1), detached)
    order = np.arange(2 * len(entries)).reshape(2, len(calls), -1).transpose(1, 0, 2)
    return flat[0][order.reshape(len(calls), -1)]


def _followed(terms: Terms) -> int:
    return sum(frameworks.framework(value) is not None for _, value in terms)


def _refuse_cut() -> None:
    raise TypeError(f"{CUT_BY_TORCH}.")
