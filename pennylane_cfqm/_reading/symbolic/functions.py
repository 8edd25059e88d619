"""NumPy's functions on symbols and on arrays of them. One that is not listed here is not traced."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..._coefficients.expression.nodes import RESTRICTED, ZERO, node, ordered
from ..._coefficients.expression.spline import Spline
from ..._common.types import Array
from . import elementwise, on_objects
from .arrays import SymbolArray, reduced, refuse_options, wrap
from .elementwise import Operand, mapped
from .on_objects import plain, promoted
from .recording import UntraceableError, unless
from .symbol import OPERATORS, Symbol, Symbols, common_kind, real_part, symbols


def dispatch(function: Any, args: Sequence[Any], kwargs: dict[str, Any]) -> Any:
    """Apply a NumPy function to arguments of which some are symbolic."""
    if function is np.multiply and any(isinstance(arg, OPERATORS) for arg in args):
        return wrap(np.multiply(*map(plain, args)))
    if elementwise.has_rule(function):
        refuse_options(function, kwargs, allowed=["out"])
        result = wrap(elementwise.call(function, *args))
        return result if "out" not in kwargs else _stored(result, *kwargs["out"])
    if function in _OWN:
        return wrap(_OWN[function](*args, **kwargs))
    if function in on_objects.FUNCTIONS:
        return on_objects.call(function, args, kwargs)
    raise UntraceableError(f"{getattr(function, '__name__', 'a function')} is not traced")


def _stored(result: Operand, out: object) -> SymbolArray:
    """As ``+=`` does."""
    kind = common_kind(symbols(result))
    if not isinstance(out, SymbolArray) or common_kind(symbols(out)) != kind:
        raise UntraceableError("a result is stored only in an array of symbols of its own type")
    np.asarray(out)[...] = symbols(result)
    return out


def _mean(a: Operand, axis: Any = None, **options: Any) -> Any:
    total = wrap(reduced(np.add, a, axis, **options))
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
    a = wrap(promoted(np.asarray(a)))
    a = a if low is None else np.maximum(a, low)
    return a if high is None else np.minimum(a, high)


def _nan_to_num(x: Any, nan: float = 0.0) -> Any:
    """An infinity would become 10³⁰⁸, with which nothing can be evolved, so it may as well stay."""
    if common_kind(symbols(x)) != "f":
        raise UntraceableError("nan_to_num is traced for floats only")

    def replaced(entry: Symbol) -> Any:
        is_nan: Any = np.isnan(entry)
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
    x = promoted(np.asarray(x))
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
    np.sum: partial(reduced, np.add),
    np.prod: partial(reduced, np.multiply),
    np.any: partial(reduced, np.logical_or),
    np.all: partial(reduced, np.logical_and),
    **dict.fromkeys((np.round, np.around), _round),
    **dict.fromkeys((np.max, np.amax), partial(reduced, np.maximum)),
    **dict.fromkeys((np.min, np.amin), partial(reduced, np.minimum)),
    np.ones_like: partial(_filled, 1),
    np.zeros_like: partial(_filled, 0),
    np.iscomplex: lambda x: any(entry.im is not ZERO for entry in symbols(x).flat),
    np.iscomplexobj: lambda x: common_kind(symbols(x)) == "c",
    np.isrealobj: lambda x: common_kind(symbols(x)) != "c",
}


Symbol.dispatch = staticmethod(dispatch)
