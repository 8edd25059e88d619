"""Checks of the scalar arguments that several public functions share."""

import math
import numbers
from typing import Any

import numpy as np


def positive_integer(value: Any, name: str) -> int:
    """Return ``value`` as an int, or raise an error that names the argument."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a positive integer, got {value!r}.")
    if value < 1:
        raise ValueError(f"{name} must be a positive integer, got {value!r}.")
    return int(value)


def positive_number(value: Any, name: str) -> float:
    """Return ``value`` as a finite float above 0, or raise an error that names the argument."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a positive number, got {value!r}.")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, got {value!r}.")
    return float(value)


def exactly_one(**arguments: Any) -> None:
    """Raise unless one of two alternative arguments is given, and the other is None."""
    if sum(value is not None for value in arguments.values()) != 1:
        given = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
        raise ValueError(f"Give exactly one of {' and '.join(arguments)}, got {given}.")
