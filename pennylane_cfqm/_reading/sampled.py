"""A coefficient given by samples."""

from collections.abc import Callable, Sequence

import numpy as np
import pennylane as qml

from .._coefficients.expression.spline import DEGREES, Spline
from .._common import frameworks
from .._common.types import Array, RealLike, Shaped
from .symbolic.functions import spline_at
from .symbolic.symbol import Symbol

# The map from the values to a cubic's coefficients is dense: 128 MB at this size.
MAX_TRAINABLE_SAMPLES = 2_000


class Sampled:
    """What :func:`sampled` returns. It takes numbers, arrays, tracers and symbols."""

    def __init__(self, spline: Spline, values: Array) -> None:
        self.spline, self.values = spline, values

    def __call__(self, t: Array) -> Array:
        if is_symbolic(t) or is_symbolic(self.values):
            return spline_at(self.spline, t, self.values)
        return self.spline(t, self.values)


def sampled(
    times: Sequence[RealLike] | Shaped, values: Array, kind: str = "cubic"
) -> Callable[[Array], Array]:
    """A coefficient t ↦ value that passes through samples.

    It holds its first and last value outside the samples. Its jumps and kinks become breakpoints
    by themselves, and error bounds that use it are certified.

    Args:
        times: At least two strictly rising times.
        values: The value at each time, real or complex. Real values may be trainable.
        kind: ``"cubic"`` (a not-a-knot spline), ``"linear"``, or ``"step"``, which holds each value
            until the next time.

    Example:
        >>> float(sampled([0, 1, 2], [0, 1, 0], kind="linear")(0.25))
        0.25
    """
    if not isinstance(kind, str) or kind not in DEGREES:
        raise ValueError(f"kind must be 'cubic', 'linear' or 'step', got {kind!r}.")
    if any(map(frameworks.framework, times if isinstance(times, list | tuple) else [times])):
        raise TypeError(
            "times of sampled cannot be trainable. To stretch or shift a pulse, call it as "
            "f((t - shift) / duration)."
        )
    knots = _numbers(times, "times")
    if np.iscomplexobj(knots) or len(knots) < 2 or not (np.diff(knots) > 0).all():
        raise ValueError(f"times must be at least two strictly rising numbers, got {times!r}.")
    if isinstance(values, list | tuple) and any(map(frameworks.framework, values)):
        values = frameworks.stack(list(values))
    elif isinstance(values, list | tuple) and any(map(frameworks.is_grad_flagged, values)):
        values = qml.numpy.array(values, requires_grad=True)
    followed = (
        frameworks.framework(values) or frameworks.is_grad_flagged(values) or is_symbolic(values)
    )
    values = values if followed else _numbers(values, "values")
    if np.shape(values) != knots.shape:
        raise ValueError(
            f"values must have one entry for each of the {len(knots)} times, got {len(values)}."
        )
    if not followed and np.iscomplexobj(values):
        real, imaginary = sampled(knots, values.real, kind), sampled(knots, values.imag, kind)
        return _Complex(real, imaginary)
    if not followed:
        return Sampled(Spline(knots, kind, values), None)
    if len(knots) > MAX_TRAINABLE_SAMPLES or "complex" in str(getattr(values, "dtype", "")):
        raise ValueError(
            f"Trainable values must be real, and at most {MAX_TRAINABLE_SAMPLES:,}. Sample the "
            "real and the imaginary part apart, or use fewer samples."
        )
    return Sampled(Spline(knots, kind), values)


class _Complex(Sampled):
    def __init__(self, real: Callable[[Array], Array], imaginary: Callable[[Array], Array]) -> None:
        self.real, self.imaginary = real, imaginary

    def __call__(self, t: Array) -> Array:
        return self.real(t) + 1j * self.imaginary(t)


def is_symbolic(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_symbolic, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return any(isinstance(entry, Symbol) for entry in value.flat)
    return isinstance(value, Symbol)


def _numbers(values: object, name: str) -> Array:
    try:
        array = np.array(frameworks.concrete(values), dtype=complex)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be a sequence of numbers, got {values!r}.") from error
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a flat sequence of finite numbers, got {values!r}.")
    return array if array.imag.any() else array.real.copy()
