"""Finds where a callable's own comparisons of t switch, even if it cannot be traced.

It is called with real floats that remember how they came from t. So ``math.cos`` and tests of type
work as ever, and only cut the thread. The times are only hints on where to sample.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..._coefficients.expression.nodes import TIME, Expr
from ..._coefficients.expression.switches import switch_times
from ..._common.types import FloatArray
from ..symbolic.recording import recorded
from ..symbolic.symbol import ARITHMETIC, COMPARISONS, Symbol
from . import probes
from .real_calls import RealCalls

# Calls times words, which take up to half a second.
MAX_WORK = 8_192
# A round finds the comparisons that are one level deeper in nested branches.
ROUNDS = 8


def landmarks(calls: RealCalls, raw_corners: FloatArray) -> FloatArray:
    """Rising times inside the interval."""
    start, stop = sorted(raw_corners[:2].tolist())
    found, visited = np.zeros(0), np.zeros(0)
    times, budget = probes.spread(raw_corners), max(MAX_WORK // max(calls.word_count, 8), 16)
    with recorded((start, stop)) as recording:
        for _ in range(ROUNDS):
            known = len(recording.watched)
            for t in times.tolist():
                with calls.calling(), suppress(Exception):  # Other calls report the user's errors.
                    calls.source.terms(_Scout(t, Symbol(TIME, is_python=True)))
            if len(recording.watched) == known or start == stop:
                break
            found = _switches(tuple(recording.watched), start, stop)
            visited = np.r_[visited, times]
            times = probes.in_pieces(np.r_[start, stop, found])
            is_new = ~np.isin(np.searchsorted(found, times), np.searchsorted(found, visited))
            times = times[is_new][: max(budget - len(visited), 0)]
    return found


def _switches(tests: tuple[Expr, ...], start: float, stop: float) -> FloatArray:
    from ..._coefficients.proved.jumps import find_jumps

    times = np.unique(switch_times(tests, detached=True))
    times = times[(start < times) & (times < stop)]
    return np.union1d(times, find_jumps(tests, start, stop, tuple(times.tolist())))


class _Scout(float):
    symbol: Symbol

    def __new__(cls, value: float, symbol: Symbol) -> "_Scout":
        scout = super().__new__(cls, value)
        scout.symbol = symbol
        return scout

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        return _both(lambda *given: getattr(ufunc, method)(*given, **kwargs), args)

    def __getattr__(self, name: str) -> Any:
        # It may stand for one of NumPy's floats.
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.float64(float(self)), name)


def _both(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """The function of the plain numbers, with that of the symbols attached if it has one."""
    value = function(*(float(arg) if isinstance(arg, _Scout) else arg for arg in args))
    if all(isinstance(arg, float | int | np.number | np.ndarray) for arg in args):
        with suppress(Exception):
            symbol = function(*(arg.symbol if isinstance(arg, _Scout) else arg for arg in args))
            if isinstance(value, float) and isinstance(symbol, Symbol):
                return _Scout(value, symbol)
    return value


def _followed(name: str) -> Callable[..., Any]:
    return lambda *args: _both(lambda a, *rest: getattr(a, name)(*rest), args)


def _made_whole(name: str, ufunc: np.ufunc) -> Callable[..., Any]:
    def method(self: _Scout, *digits: int) -> Any:
        ufunc(self.symbol)
        return getattr(float(self), name)(*digits)

    return method


for _name in ARITHMETIC.keys() - {"and", "or", "xor"}:
    setattr(_Scout, f"__r{_name}__", _followed(f"__r{_name}__"))
for _name in {*ARITHMETIC, *COMPARISONS, "neg", "abs"} - {"and", "or", "xor"}:
    setattr(_Scout, f"__{_name}__", _followed(f"__{_name}__"))
for _name, _ufunc in {
    "int": np.trunc,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": np.rint,
}.items():
    setattr(_Scout, f"__{_name}__", _made_whole(f"__{_name}__", _ufunc))
