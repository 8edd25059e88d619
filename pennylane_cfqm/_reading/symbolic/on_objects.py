"""NumPy's functions whose own code means the same on arrays of symbols as on arrays of numbers."""

import inspect
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ..._coefficients.expression.evaluate import value_of
from .arrays import UNSET, SymbolArray, refuse_options, wrap
from .recording import UntraceableError
from .symbol import OPERATORS, Symbol, symbols


def _named(text: str) -> frozenset[Any]:
    """Those of NumPy's functions that this version of it has."""
    homes = {"": np, "linalg": np.linalg, "fft": np.fft}
    paths = (name.rpartition(".") for name in text.split())
    return frozenset(getattr(homes[home], name, None) for home, _, name in paths) - {None}


# These only count or move entries.
_MOVES = _named(
    """shape ndim size copy ravel reshape resize squeeze expand_dims atleast_1d atleast_2d
    atleast_3d transpose matrix_transpose swapaxes moveaxis rollaxis rot90 flip fliplr flipud roll
    fft.fftshift fft.ifftshift broadcast_to broadcast_arrays meshgrid stack unstack hstack vstack
    dstack column_stack concatenate block append insert delete pad split array_split tile repeat
    take take_along_axis diag diagflat diagonal tril triu full_like"""
)
# These only add, multiply and divide them, which with bools would be logic.
_ARITHMETIC = _named(
    """dot vdot inner outer matmul tensordot einsum kron cross trace convolve correlate cumsum
    cumprod cumulative_sum cumulative_prod diff ediff1d gradient trapezoid average var std linspace
    logspace vander poly polyval polyadd polysub polymul polyder polyint linalg.norm linalg.trace
    linalg.vector_norm linalg.multi_dot linalg.matrix_power linalg.matmul linalg.outer
    linalg.vecdot"""
)
# These compare entries. On objects they know nothing of NaN, and on times they would make a path
# for each order.
_COMPARING = _named(
    """sort argsort argmax argmin median percentile quantile ptp unique nonzero flatnonzero
    count_nonzero trim_zeros isclose allclose array_equal searchsorted nansum nanprod nanmean
    nancumsum nanmax nanmin"""
)
FUNCTIONS = _MOVES | _ARITHMETIC | _COMPARING


def call(function: Any, args: Sequence[Any], kwargs: dict[str, Any]) -> Any:
    named = dict(zip(_positional_names(function), args, strict=False)) | kwargs
    refuse_options(function, {name: named[name] for name in UNSET if name in named}, ())
    entries = [entry for value in (*args, *kwargs.values()) for entry in _symbols_in(value)]
    if function not in _MOVES and any(entry.kind == "b" for entry in entries):
        raise UntraceableError(f"{function.__name__} is not traced for bools")
    if function in _COMPARING and not all(_can_be_compared(e, function) for e in entries):
        raise UntraceableError(f"{function.__name__} is not traced for these arguments")
    implementation = getattr(function, "_implementation", function)
    result = implementation(*map(plain, args), **{k: plain(v) for k, v in kwargs.items()})
    if isinstance(result, list | tuple) and function is not np.shape:
        return type(result)(map(promoted, result))
    return promoted(result)


@cache
def _positional_names(function: Any) -> list[str]:
    try:
        entries = inspect.signature(function).parameters.values()
        return [entry.name for entry in entries if entry.kind < entry.VAR_POSITIONAL]
    except ValueError:  # Those written in C take no more by position than their operands and `out`.
        return ["a", "b", "out"]


def _symbols_in(value: object) -> list[Symbol]:
    if isinstance(value, list | tuple):
        return [entry for part in value for entry in _symbols_in(part)]
    return list(symbols(value).flat) if isinstance(value, Symbol | SymbolArray) else []


def _can_be_compared(entry: Symbol, function: object) -> bool:
    if entry.re.timed or entry.im.timed:
        return function is np.searchsorted and entry.kind != "c" and not entry.re.may_be_nan
    return all(math.isfinite(value_of(part)) for part in entry.parts)


def plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(plain, value))
    return np.asarray(value) if isinstance(value, Symbol | SymbolArray) else value


def promoted(value: Any) -> Any:
    """An array of numbers has one type for all its entries."""
    if not (isinstance(value, np.ndarray) and value.dtype == object):
        return value
    return wrap(value if any(isinstance(e, OPERATORS) for e in value.flat) else symbols(value))
