"""Checks of the scalar arguments that several public functions share."""

import math
import numbers
from collections.abc import Collection
from decimal import Decimal
from typing import SupportsFloat, TypeGuard

from .types import Array


def is_real_number(value: object) -> TypeGuard[SupportsFloat]:
    """Whether it is one plain real number. A bool is taken for a mistake."""
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)


def as_float(value: SupportsFloat) -> float:
    """A real number as a float, which is infinite or NaN if there is none for it."""
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except ValueError:  # Decimal's signalling NaN
        return math.nan


def positive_integer(value: object, name: str) -> int:
    """Return ``value`` as an int, or raise an error that names the argument."""
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a positive integer, got {value!r}.")
    if int(value) < 1:
        raise ValueError(f"{name} must be a positive integer, got {value!r}.")
    return int(value)


def positive_number(value: object, name: str) -> float:
    """Return ``value`` as a finite float above 0, or raise an error that names the argument."""
    value = _unwrapped(value)
    if not is_real_number(value):
        raise TypeError(f"{name} must be a positive number, got {value!r}.")
    if not 0 < as_float(value) < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, got {value!r}.")
    return float(value)


def exactly_one(**arguments: object) -> None:
    """Raise unless one of two alternative arguments is given, and the other is None."""
    if sum(value is not None for value in arguments.values()) != 1:
        given = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
        raise ValueError(f"Give exactly one of {' and '.join(arguments)}, got {given}.")


def _unwrapped(value: Array) -> object:
    """The Python number in an array of no dimensions."""
    return value.item() if getattr(value, "shape", None) == () else value


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """Return ``value`` if it is among the choices, or raise an error that lists them."""
    if not isinstance(value, str) or value not in choices:
        *first, last = map(repr, choices)
        raise ValueError(f"{name} must be {', '.join(first)} or {last}, got {value!r}.")
    return value
