"""NumPy's functions on symbols and on arrays of them. One that is not listed here is not traced."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any

import autoray
import numpy as np
from numpy.typing import DTypeLike

from ..._coefficients.expression.evaluate import value_of
from ..._coefficients.expression.nodes import RESTRICTED, ZERO, node, ordered
from ..._coefficients.expression.spline import Spline
from ..._common.types import Array
from . import elementwise, rules
from .elementwise import Operand, mapped
from .recording import UntraceableError, unless
from .symbol import OPERATORS, Symbol, Symbols, common_kind, real_part, symbols

# What NumPy passes on for a keyword that the user left out.
_UNSET = {"dtype": None, "out": None, "where": True}


class SymbolArray(np.ndarray):
    """An array of symbols whose comparisons and functions stay symbolic."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if method == "__call__":
            return dispatch(ufunc, args, kwargs)
        if method != "reduce" or not elementwise.has_rule(ufunc):
            raise UntraceableError(f"np.{ufunc.__name__}.{method} is not traced")
        return wrap(_reduced(ufunc, args[0], **{"axis": 0, **kwargs}))

    def __array_function__(self, function: Any, types: object, args: Any, kwargs: Any) -> Any:
        return dispatch(function, args, kwargs)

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


def dispatch(function: Any, args: Sequence[Any], kwargs: dict[str, Any]) -> Any:
    """Apply a NumPy function to arguments of which some are symbolic."""
    if function is np.multiply and any(isinstance(arg, OPERATORS) for arg in args):
        return wrap(np.multiply(*map(_plain, args)))
    if elementwise.has_rule(function):
        _refuse_options(function, kwargs, allowed=["out"])
        result = wrap(elementwise.call(function, *args))
        return result if "out" not in kwargs else _stored(result, *kwargs["out"])
    if function in _OWN:
        return wrap(_OWN[function](*args, **kwargs))
    if function in _ON_OBJECTS:
        return _on_objects(function, args, kwargs)
    raise UntraceableError(f"{getattr(function, '__name__', 'a function')} is not traced")


def _stored(result: Operand, out: object) -> SymbolArray:
    """As ``+=`` does."""
    if not isinstance(out, SymbolArray) or common_kind(symbols(out)) != common_kind(
        symbols(result)
    ):
        raise UntraceableError("a result is stored only in an array of symbols of its own type")
    np.asarray(out)[...] = symbols(result)
    return out


def _refuse_options(function: Any, options: dict[str, Any], allowed: Sequence[str]) -> None:
    for name, value in options.items():
        if name not in allowed and value is not _UNSET.get(name, np._NoValue):  # type: ignore[attr-defined]
            raise UntraceableError(f"{function.__name__} is not traced with {name}=")


def _on_objects(function: Any, args: Sequence[Any], kwargs: dict[str, Any]) -> Any:
    """Run NumPy's own code on arrays of objects."""
    named = dict(zip(_positional_names(function), args, strict=False)) | kwargs
    _refuse_options(function, {name: named[name] for name in _UNSET if name in named}, ())
    entries = [entry for value in (*args, *kwargs.values()) for entry in _symbols_in(value)]
    if function not in _MOVES and any(entry.kind == "b" for entry in entries):
        raise UntraceableError(f"{function.__name__} is not traced for bools")
    if function in _COMPARING and not all(_can_be_compared(e, function) for e in entries):
        raise UntraceableError(f"{function.__name__} is not traced for these arguments")
    implementation = getattr(function, "_implementation", function)
    result = implementation(*map(_plain, args), **{k: _plain(v) for k, v in kwargs.items()})
    if isinstance(result, list | tuple) and function is not np.shape:
        return type(result)(map(_promoted, result))
    return _promoted(result)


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


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value) if isinstance(value, Symbol | SymbolArray) else value


def _promoted(value: Any) -> Any:
    """An array of numbers has one type for all its entries."""
    if not (isinstance(value, np.ndarray) and value.dtype == object):
        return value
    return wrap(value if any(isinstance(e, OPERATORS) for e in value.flat) else symbols(value))


def _reduced(ufunc: np.ufunc, a: Operand, axis: Any = None, **options: Any) -> Symbol | Symbols:
    _refuse_options(ufunc, options, allowed=["keepdims"])
    entries = symbols(a)
    kind = "b" if ufunc.__name__.startswith("logical") else common_kind(entries)
    kind = "i" if kind == "b" and ufunc in (np.add, np.multiply) else kind
    entries = symbols(mapped(lambda entry: entry.to_kind(kind), entries))
    fold = np.frompyfunc(partial(elementwise.call, ufunc), 2, 1, identity=None)
    return fold.reduce(entries, axis=axis, keepdims=options.get("keepdims") is True)


def _mean(a: Operand, axis: Any = None, **options: Any) -> Any:
    total = wrap(_reduced(np.add, a, axis, **options))
    return total / (np.size(a) // np.size(total))


def _part(name: str, val: Operand) -> Symbol | Symbols:
    return mapped(lambda entry: getattr(entry.to_kind(entry.kind), name), symbols(val))


def _of_floats(name: str, x: Operand) -> Symbol | Symbols:
    kind = "c" if common_kind(symbols(x)) == "c" else "f"
    return mapped(elementwise.rule(name, kind, kind), symbols(x))


def _angle(z: Any) -> Any:
    if any(entry.kind == "c" and entry.im is ZERO for entry in symbols(z).flat):
        raise UntraceableError("this angle would turn on the sign of a zero")
    return np.arctan2(np.imag(z), np.real(z))


def _round(a: Any, decimals: int = 0) -> Any:
    if common_kind(symbols(a)) != "f":
        raise UntraceableError("round is traced for floats only")
    scale = 10.0 ** abs(int(decimals))
    return np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = (a_min if min is None else min), (a_max if max is None else max)
    a = wrap(_promoted(np.asarray(a)))
    a = a if low is None else np.maximum(a, low)
    return a if high is None else np.minimum(a, high)


def _nan_to_num(x: Any, nan: float = 0.0) -> Any:
    """An infinity would become 10³⁰⁸, with which nothing can be evolved, so it may as well stay."""
    if common_kind(symbols(x)) != "f":
        raise UntraceableError("nan_to_num is traced for floats only")

    def replaced(entry: Symbol) -> Symbol:
        is_nan = np.isnan(entry)
        # A quotient is 0 / 0 at instants, where a switch would spoil the bound of sin(t) / t.
        below = ordered([entry.re])
        if entry.re.timed and not any(e.op in (*RESTRICTED, "pow") and e.may_be_nan for e in below):
            return Symbol(unless(is_nan.re, entry.re))
        return np.where(is_nan, nan, entry)

    return mapped(replaced, symbols(x))


def _real_if_close(a: Operand) -> Any:
    is_real = all(entry.im is ZERO for entry in symbols(a).flat)
    return _part("real", a) if is_real else a


def _select(condlist: Any, choicelist: Any, default: Operand = 0) -> Any:
    pairs = list(zip(condlist, choicelist, strict=True))[::-1]
    return reduce(lambda rest, pair: np.where(pair[0], pair[1], rest), pairs, default)


def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    x = _promoted(np.asarray(x))
    values = [piece(x) if callable(piece) else piece for piece in funclist]
    tests = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    # The last piece that applies wins, and the result has the type and the shape of x.
    result = _select(tests[::-1], values[: len(tests)][::-1], *values[len(tests) :])
    kind = common_kind(symbols(x))
    return mapped(lambda entry, _: entry.to_kind(kind), symbols(result), symbols(x))


def _filled(fill: int, a: Operand, dtype: DTypeLike | None = None) -> Array:
    like = symbols(a)
    return np.full(like.shape, fill, dtype or next(like.flat).dtype)


def spline_at(spline: Spline, t: Operand, values: Operand | None = None) -> Any:
    """A spline at a symbolic time, or through symbolic values."""
    through = [] if values is None else [real_part(entry) for entry in symbols(values)]

    def at(time: Symbol) -> Symbol:
        return Symbol(node("spline", real_part(time), *through, payload=spline))

    return wrap(mapped(at, symbols(t)))


def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    knots = np.array(xp, dtype=float)
    if len(knots) < 2 or not (np.diff(knots) > 0).all() or not np.isfinite(knots).all():
        raise UntraceableError("np.interp is traced for strictly rising points only")
    line, values = Spline(knots, "linear"), np.asarray(fp)
    if values.dtype == object:
        curve = spline_at(line, x, fp)
    elif np.isfinite(values).all():
        curve = spline_at(line.through(values.real), x)
        if np.iscomplexobj(values):
            curve = curve + 1j * spline_at(line.through(values.imag), x)
    else:
        raise UntraceableError("np.interp is traced for finite values only")
    curve = curve if left is None else np.where(x < knots[0], left, curve)
    return curve if right is None else np.where(x > knots[-1], right, curve)


_OWN: dict[Any, Callable[..., Any]] = {
    np.where: elementwise.where,
    np.real: partial(_part, "real"),
    np.imag: partial(_part, "imag"),
    np.sinc: partial(_of_floats, "sinc"),
    np.angle: _angle,
    np.real_if_close: _real_if_close,
    np.nan_to_num: _nan_to_num,
    np.clip: _clip,
    np.select: _select,
    np.piecewise: _piecewise,
    np.interp: interp,
    np.mean: _mean,
    np.sum: partial(_reduced, np.add),
    np.prod: partial(_reduced, np.multiply),
    np.any: partial(_reduced, np.logical_or),
    np.all: partial(_reduced, np.logical_and),
    **dict.fromkeys((np.round, np.around), _round),
    **dict.fromkeys((np.max, np.amax), partial(_reduced, np.maximum)),
    **dict.fromkeys((np.min, np.amin), partial(_reduced, np.minimum)),
    np.ones_like: partial(_filled, 1),
    np.zeros_like: partial(_filled, 0),
    np.iscomplex: lambda x: any(entry.im is not ZERO for entry in symbols(x).flat),
    np.iscomplexobj: lambda x: common_kind(symbols(x)) == "c",
    np.isrealobj: lambda x: common_kind(symbols(x)) != "c",
}


def _named(text: str) -> frozenset[Any]:
    """Those of NumPy's functions that this version of it has."""
    paths = (name.split(".") for name in text.split())
    return frozenset(reduce(lambda home, key: getattr(home, key, None), p, np) for p in paths) - {
        None
    }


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
_ON_OBJECTS = _MOVES | _ARITHMETIC | _COMPARING

Symbol.dispatch = staticmethod(dispatch)
autoray.register_backend(SymbolArray, "numpy")
