"""Kinetic and potential energy of a particle whose position is stored in binary."""

import itertools
import math
import numbers
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from ..._common import frameworks
from ..._common.checks import positive_number
from ..._common.types import Array, FloatArray, WiresLike
from ..symbolic.symbol import Symbol
from . import walsh

# A table of 2²⁰ positions takes 8 MB an axis, and 2¹⁶ operators take seconds to build.
MAX_WIRES = 20
MAX_WORDS = 2**16


class Grid:
    """Equally spaced positions with periodic ends, in units with ħ = 1.

    The basis state |j⟩ of n wires, the first wire being the highest bit, is the position
    ``start + j * (stop - start) / 2**n``.

    Args:
        wires: The wires of one axis, or a list with a list of wires for each axis.
        start: The first position. With several axes, one number for all or one for each.
        stop: The end of the period, which is not itself a point of the grid.

    Attributes:
        wires: The wires of all axes, in the order in which ``x`` is flattened into a state.

    Example:
        >>> grid = Grid(range(5), -6, 6)
        >>> def H(t):
        ...     return grid.kinetic(mass=1) + grid.potential(lambda x: x**2 / 2 + x * np.cos(t))
    """

    def __init__(
        self,
        wires: WiresLike | Sequence[WiresLike],
        start: float | Sequence[float],
        stop: float | Sequence[float],
    ) -> None:
        entries = [wires] if isinstance(wires, str) or not np.iterable(wires) else list(wires)
        self._nested = any(
            isinstance(e, list | range | np.ndarray | qml.wires.Wires) for e in entries
        )
        try:
            self._axes = [
                qml.wires.Wires(axis) for axis in (entries if self._nested else [entries])
            ]
            self.wires = qml.wires.Wires([wire for axis in self._axes for wire in axis])
        except qml.exceptions.WireError as error:
            raise ValueError(f"wires must be distinct wire labels: {error}") from error
        if not all(0 < len(axis) <= 52 for axis in self._axes):
            raise ValueError(f"wires must give each axis from 1 to 52 wires, got {wires!r}.")
        starts, stops = self._per_axis(start, "start"), self._per_axis(stop, "stop")
        if not all(isinstance(end, numbers.Real) for end in (*starts, *stops)):
            raise TypeError(f"start and stop must be real numbers, got {start!r} and {stop!r}.")
        self._starts = [float(a) for a in starts]
        self._lengths = [float(b) - float(a) for a, b in zip(starts, stops, strict=True)]
        if not all(0 < length < math.inf for length in self._lengths):
            raise ValueError(f"start must be below stop, both finite; got {start!r} and {stop!r}.")

    @property
    def x(self) -> FloatArray:
        """The positions. With several axes, ``x[axis]`` holds that coordinate of every point."""
        if len(self.wires) > MAX_WIRES:
            raise ValueError(
                f"wires has {len(self.wires)} wires, and positions are listed for {MAX_WIRES} at "
                "most. Make a Grid for each axis, and add up their operators."
            )
        lines = [
            start + length * np.arange(2 ** len(axis)) / 2 ** len(axis)
            for axis, start, length in zip(self._axes, self._starts, self._lengths, strict=True)
        ]
        return np.array(np.meshgrid(*lines, indexing="ij")) if self._nested else lines[0]

    def kinetic(self, mass: Array | Sequence[Array] = 1.0) -> Operator:
        """The operator p²/2m, as Z and ZZ words between two Fourier transforms on each axis.

        Args:
            mass: One for all axes, or one for each. It may depend on time or be trainable.
        """
        parts = []
        with qml.QueuingManager.stop_recording():
            masses = self._per_axis(mass, "mass")
            for axis, length, m in zip(self._axes, self._lengths, masses, strict=True):
                if not (
                    isinstance(m, Symbol)
                    or frameworks.framework(m)
                    or frameworks.is_grad_flagged(m)
                ):
                    m = positive_number(m, "mass")
                parts.append(qml.s_prod((2 * np.pi / length) ** 2 / 2 / m, _squared_index(axis)))
            return qml.sum(*parts) if len(parts) > 1 else parts[0]

    def potential(self, values: Array | Callable[..., Array]) -> Operator:
        """The diagonal operator V(x), as Z words. A polynomial of degree d has d letters at most.

        Args:
            values: V at the points of ``x``, or a function that takes an array for each axis and
                returns that. Inside ``H(t)`` it may depend on time and on trainable parameters.
        """
        x = self.x if self._nested else self.x[None]
        table = _checked(values(*x) if callable(values) else values, x.shape[1:])
        series = walsh.expand(table)
        if len(series) > MAX_WORDS:
            raise ValueError(
                f"values expands to {len(series):,} Pauli words, and the limit is {MAX_WORDS:,}. "
                "Use fewer wires, or a polynomial."
            )
        # The identity comes first even if it is 0, so that the operator has the grid's wire order.
        masks, labels = sorted({0, *series}), tuple(self.wires)
        with qml.QueuingManager.stop_recording():
            terms = [qml.s_prod(series.get(mask, 0.0), _word(mask, labels)) for mask in masks]
            return qml.sum(*terms) if len(terms) > 1 else terms[0]

    def _per_axis(self, value: Array, name: str) -> list[Array]:
        if not (isinstance(value, list | tuple) or getattr(value, "ndim", False)):
            return [value] * len(self._axes)
        if len(value) != len(self._axes):
            raise ValueError(
                f"{name} must be one number, or one for each of the {len(self._axes)} axes; "
                f"got {value!r}."
            )
        return list(value)

    def __repr__(self) -> str:
        points = " × ".join(str(2 ** len(axis)) for axis in self._axes)
        return f"<Grid of {points} points on wires {list(self.wires)}>"


def _checked(values: Array, shape: tuple[int, ...]) -> Array:
    """The values of a potential as a flat array."""
    if isinstance(values, list | tuple) and any(map(frameworks.framework, values)):
        values = frameworks.stack(list(values))
    followed = frameworks.framework(values) or frameworks.is_grad_flagged(values)
    table: Array = values if followed else frameworks.concrete(values)
    if tuple(table.shape) not in ((), shape, (math.prod(shape),)):
        raise ValueError(f"values must have the grid's shape {shape}, got {tuple(table.shape)}.")
    if "complex" in str(table.dtype) or (not followed and table.dtype.kind not in "biufO"):
        raise TypeError(f"values must be real numbers, got the type {table.dtype}.")
    if not followed and table.dtype != object:
        table = table.astype(float)
        if not np.isfinite(table).all():
            raise ValueError(
                f"values must be finite, got {table[~np.isfinite(table)][0]}. Soften a "
                "singularity, or move the grid off it."
            )
    if not table.shape:
        return qml.math.stack([table] * math.prod(shape))
    return qml.math.reshape(table, (-1,))


@lru_cache(maxsize=4096)
def _word(mask: int, labels: tuple[Hashable, ...]) -> Operator:
    factors = [qml.Z([wire]) for i, wire in enumerate(labels, 1) if mask >> len(labels) - i & 1]
    if not factors:
        return qml.I(list(labels))
    return qml.prod(*factors) if len(factors) > 1 else factors[0]


def _squared_index(wires: qml.wires.Wires) -> Operator:
    """k² for the signed index k of a plane wave, from −2ⁿ⁻¹ to 2ⁿ⁻¹ − 1."""
    # In two's complement, k = −(1 + Σ w_i Z_i) / 2 for the place values w_i.
    count, labels = len(wires), tuple(wires)
    places = {1 << i: (-1.0 if i == count - 1 else 1.0) * 2**i for i in reversed(range(count))}
    series = {0: (1 + sum(w * w for w in places.values())) / 4}
    series |= {mask: w / 2 for mask, w in places.items()}
    series |= {a | b: places[a] * places[b] / 2 for a, b in itertools.combinations(places, 2)}
    diagonal = qml.sum(*(qml.s_prod(c, _word(mask, labels)) for mask, c in series.items()))
    # Unlike qml.change_op_basis, a product has a matrix inside a sum.
    return qml.prod(qml.QFT(wires), diagonal, qml.adjoint(qml.QFT(wires)))
