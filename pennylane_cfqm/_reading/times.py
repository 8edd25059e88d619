"""Checks of the arguments that are times, which come out as flat arrays of their framework."""

import reprlib

import numpy as np

from .._common import frameworks
from .._common.checks import as_float, is_real_number
from .._common.types import Array, BreakpointsLike, FloatArray, TimeLike

# Sums and differences of a few times must not overflow.
MAX_TIME = 1e305


def read_interval(time: TimeLike) -> Array:
    """Start and stop."""
    ends = read_times(time if is_sequence(time) else (0.0, time), "time")
    if len(ends) != 2:
        advice = " For values at many times, use time_series." if len(ends) > 2 else ""
        raise ValueError(f"time must be a number T or a pair (t0, t1), got {_shown(time)}.{advice}")
    plain = frameworks.concrete(ends)
    if plain is not None and np.abs(plain.astype(float)).max() > MAX_TIME:
        raise ValueError(
            f"time must lie within ±{MAX_TIME:g}, got {_shown(time)}. Use a larger unit of time."
        )
    return ends


def read_breakpoints(breakpoints: BreakpointsLike) -> Array:
    if breakpoints is None:
        return np.zeros(0)
    return read_times(breakpoints if is_sequence(breakpoints) else (breakpoints,), "breakpoints")


def read_times(values: Array, name: str) -> Array:
    """A sequence of finite times. ``name`` is that of the argument."""
    if not frameworks.is_array(values):
        values = _stacked(list(values), name)
    if not _is_real(values) or values.ndim != 1:
        raise TypeError(f"{name} must be a flat sequence of real numbers, got {_shown(values)}.")
    plain = frameworks.concrete(values)
    if plain is not None and not np.isfinite(plain).all():
        raise ValueError(f"{name} must be finite, got {plain}.")
    framework = frameworks.framework(values)
    return frameworks.adopt(values if framework else plain, framework)


def check_edges(edges: FloatArray, start: float, stop: float, rounding: float) -> None:
    """``rounding`` is the relative error with which the edges may have been written."""
    # A billionth of the interval is what a sum of many step lengths may miss its end by.
    slack = 1e-9 * abs(stop - start) + rounding * max(abs(start), abs(stop))
    is_ordered = (np.diff(edges) * np.sign(stop - start) > 0).all() or (edges == start).all()
    if not is_ordered or abs(edges[0] - start) > slack or abs(edges[-1] - stop) > slack:
        raise ValueError(
            f"steps must be edges in strict order from {start:.12g} to {stop:.12g}, got {edges}."
        )


def has_grad_flag(times: object) -> bool:
    entries = times if isinstance(times, list | tuple) else [times]
    return any(map(frameworks.is_grad_flagged, entries))


def is_sequence(value: object) -> bool:
    if hasattr(value, "ndim"):
        return value.ndim > 0
    return hasattr(value, "__len__") and not isinstance(value, str)


def _stacked(entries: list[Array], name: str) -> Array:
    if set(map(type, entries)) <= {float, np.float64}:
        return np.array(entries, dtype=float)
    if not all(_is_real(entry) and not is_sequence(entry) for entry in entries):
        raise TypeError(f"{name} must be made of real numbers, got {_shown(entries)}.")
    entries = [entry if frameworks.framework(entry) else as_float(entry) for entry in entries]
    is_followed = any(map(frameworks.framework, entries))
    return frameworks.stack(entries) if is_followed else np.array(entries)


def _is_real(value: object) -> bool:
    if hasattr(value, "dtype"):
        return "float" in str(value.dtype) or "int" in str(value.dtype)
    return is_real_number(value)


def _shown(value: object) -> str:
    return reprlib.repr(value) if isinstance(value, list | tuple) else repr(value)
