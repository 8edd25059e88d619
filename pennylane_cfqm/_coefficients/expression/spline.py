"""Piecewise polynomials through samples."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._common import frameworks
from ..._common.types import Array, FloatArray

DEGREES = {"step": 0, "linear": 1, "cubic": 3}


class Spline:
    """A curve through ``values`` at rising ``knots``, which holds its end values outside them.

    Without ``values`` it is the linear map from values, which may be trainable, to such curves.
    A cubic one has the ``slopes`` at its two ends, or else no knot next to them.
    """

    def __init__(
        self,
        knots: FloatArray,
        kind: str,
        values: FloatArray | None = None,
        slopes: tuple[float, float] | None = None,
    ) -> None:
        self.knots, self.kind, self.values, self.slopes = knots, kind, values, slopes
        self._key = (kind, knots.tobytes(), None if values is None else values.tobytes(), slopes)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spline) and self._key == other._key

    def through(self, values: Sequence[float] | FloatArray) -> "Spline":
        return Spline(self.knots, self.kind, np.array(values, dtype=float))

    @property
    def corners(self) -> FloatArray:
        """Where the curve may jump or have a kink."""
        return self.knots[[0, -1]] if self.kind == "cubic" else self.knots

    @cached_property
    def widths(self) -> FloatArray:
        gaps = np.diff(self.knots)
        return np.r_[gaps, gaps[-1]]

    @cached_property
    def coefficients(self) -> FloatArray:
        """Entry [k, i] multiplies ((t − knots[i]) / widths[i])^k from knot i to the next.

        The piece that starts at the last knot is constant. Without values, a last axis takes them.
        """
        values = np.eye(len(self.knots)) if self.values is None else self.values
        table = np.zeros((DEGREES[self.kind] + 1, *values.shape))
        table[0] = values
        if self.kind == "linear":
            table[1, :-1] = np.diff(values, axis=0)
        if self.kind == "cubic":
            from scipy.interpolate import CubicSpline

            span = self.knots[-1] - self.knots[0]
            unit = (self.knots - self.knots[0]) / span
            ends = "not-a-knot" if self.slopes is None else [(1, s * span) for s in self.slopes]
            powers = np.diff(unit) ** np.arange(4)[:, None]
            table[:, :-1] = (CubicSpline(unit, values, bc_type=ends).c[::-1].T * powers.T).T
        return table

    def __call__(self, t: Array, values: Array = None) -> Array:
        name = frameworks.common_framework([t, values])
        xp = frameworks.namespace(name)
        table = frameworks.adopt(self.coefficients, name)
        if values is not None:
            table = xp.matmul(table, frameworks.adopt(values, name))
        t = xp.clip(frameworks.adopt(t, name), self.knots[0], self.knots[-1])
        present = frameworks.concrete(t)
        if present is not None:
            piece = np.searchsorted(self.knots[1:], present, side="right")
        elif self.kind == "cubic" or t.ndim:
            piece = xp.searchsorted(self.knots[1:], t, side="right")
        else:
            # Spelled as comparisons, the corners show in a jaxpr and become breakpoints.
            piece = xp.sum(t >= self.knots[1:])
        knots, widths = frameworks.adopt(self.knots, name), frameworks.adopt(self.widths, name)
        offset = (t - knots[piece]) / widths[piece]
        total = table[-1][piece]
        for power in reversed(range(DEGREES[self.kind])):
            total = total * offset + table[power][piece]
        return total
