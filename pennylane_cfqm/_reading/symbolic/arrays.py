"""Arrays of symbols."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import autoray
import numpy as np
from numpy.typing import DTypeLike

from . import elementwise, rules
from .elementwise import Operand, mapped
from .recording import UntraceableError
from .symbol import Symbol, Symbols, common_kind, symbols

# What NumPy passes on for a keyword that the user left out.
UNSET = {"dtype": None, "out": None, "where": True}


class SymbolArray(np.ndarray):
    """An array of symbols whose comparisons and functions stay symbolic."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if method == "__call__":
            return Symbol.dispatch(ufunc, args, kwargs)
        if method != "reduce" or not elementwise.has_rule(ufunc):
            raise UntraceableError(f"np.{ufunc.__name__}.{method} is not traced")
        return wrap(reduced(ufunc, args[0], **{"axis": 0, **kwargs}))

    def __array_function__(self, function: Any, types: object, args: Any, kwargs: Any) -> Any:
        return Symbol.dispatch(function, args, kwargs)

    __torch_function__ = Symbol.__torch_function__

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return np.real(self)

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return np.imag(self)

    def astype(self, dtype: DTypeLike, **options: Any) -> Any:  # type: ignore[override]
        if np.dtype(dtype) == object:
            return self.copy()
        return wrap(mapped(lambda entry: entry.astype(dtype), self))

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, Symbol):
            return super().__getitem__(index)
        if index.kind != "i" or self.ndim != 1:
            raise UntraceableError("only one entry of a vector may be looked up, by an integer")
        entries = symbols(self)
        return Symbol(*rules.item(index.re, [e.parts for e in entries]), common_kind(entries))


def wrap(value: Any) -> Any:
    """A symbol for an array of no dimensions, and a ``SymbolArray`` for any other of objects."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(SymbolArray) if value.ndim else value.item()
    return value


def refuse_options(function: Any, options: dict[str, Any], allowed: Sequence[str]) -> None:
    for name, value in options.items():
        if name not in allowed and value is not UNSET.get(name, np._NoValue):
            raise UntraceableError(f"{function.__name__} is not traced with {name}=")


def reduced(ufunc: np.ufunc, a: Operand, axis: Any = None, **options: Any) -> Symbol | Symbols:
    refuse_options(ufunc, options, allowed=["keepdims"])
    entries = symbols(a)
    kind = "b" if ufunc.__name__.startswith("logical") else common_kind(entries)
    kind = "i" if kind == "b" and ufunc in (np.add, np.multiply) else kind
    entries = symbols(mapped(lambda entry: entry.to_kind(kind), entries))
    fold = np.frompyfunc(partial(elementwise.call, ufunc), 2, 1, identity=None)
    return fold.reduce(entries, axis=axis, keepdims=options.get("keepdims") is True)


autoray.register_backend(SymbolArray, "numpy")
