"""NumPy's functions on symbols and on arrays of them."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import autoray
import numpy as np

from .._coefficients.expression.nodes import FUNCTIONS, ONE, ZERO, node
from .._coefficients.expression.spline import Spline
from .symbol import (
    OPERATORS,
    Symbol,
    UntraceableError,
    add,
    as_symbol,
    kept,
    multiply,
    real_part,
    symbols,
)

MAX_EXPANDED_POWER = 16


class SymbolArray(np.ndarray):
    """An array of symbols whose comparisons and functions stay symbolic."""

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **kwargs: Any) -> Any:
        if method == "__call__":
            return dispatch(ufunc, args, kwargs)
        if method != "reduce" or ufunc.__name__ not in RULES:
            raise UntraceableError(f"np.{ufunc.__name__}.{method} is not traced")
        folded = np.frompyfunc(RULES[ufunc.__name__], 2, 1, identity=None)
        kept = {key: kwargs[key] for key in ("axis", "keepdims") if key in kwargs}
        return wrap(folded.reduce(symbols(args[0]), **kept))

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return dispatch(function, args, kwargs)

    __torch_function__ = Symbol.__torch_function__

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return dispatch(np.real, (self,), {})

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return dispatch(np.imag, (self,), {})

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, Symbol) and self.ndim == 1:
            return take(index, *self.tolist())
        return super().__getitem__(index)


def wrap(value: Any) -> Any:
    """A symbol for an array of no dimensions, and a ``SymbolArray`` for any other of objects."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(SymbolArray) if value.ndim else value.item()
    return value


def dispatch(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """Apply a NumPy function to arguments of which some are symbolic."""
    name = getattr(function, "__name__", "")
    if name == "multiply" and any(isinstance(arg, OPERATORS) for arg in args):
        return wrap(np.multiply(*map(_plain, args)))
    if name in RULES and not kwargs:
        if all(isinstance(arg, Symbol | float | int | complex) for arg in args):
            if name == "multiply":
                args = [arg if isinstance(arg, Symbol) else kept(arg) for arg in args]
            return RULES[name](*map(as_symbol, args))
        return wrap(np.frompyfunc(RULES[name], len(args), 1)(*map(symbols, args)))
    if name in _WHOLE_ARRAY:
        return _WHOLE_ARRAY[name](*args, **kwargs)
    # What only moves, adds and multiplies entries works on arrays of objects as it is.
    implementation = np.matmul if name == "matmul" else getattr(function, "_implementation", None)
    if implementation is None:
        raise UntraceableError(f"the function {name or 'that was called'} is not traced")
    return wrap(implementation(*map(_plain, args), **kwargs))


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value) if isinstance(value, Symbol | SymbolArray) else value


def _real(op: str) -> Callable[..., Symbol]:
    return lambda *args: Symbol(node(op, *map(real_part, args)))


def _comparison(op: str) -> Callable[[Symbol, Symbol], Symbol]:
    return lambda a, b: Symbol(node(op, real_part(a), real_part(b)), condition=True)


less, less_equal, _same = map(_comparison, ("less", "less_equal", "equal"))


def _equal(a: Symbol, b: Symbol) -> Symbol:
    return _both(_same(a.real, b.real), _same(a.imag, b.imag))


def _truth(a: Symbol) -> Any:
    return a if a.condition else _negation(_equal(a, Symbol(ZERO)))


def _negation(a: Symbol) -> Symbol:
    return Symbol(node("sub", ONE, _truth(a).re), condition=True)


def _both(a: Symbol, b: Symbol) -> Symbol:
    return Symbol(node("mul", _truth(a).re, _truth(b).re), condition=True)


def where(test: Symbol, a: Symbol, b: Symbol) -> Symbol:
    re, im = (node("where", real_part(test), *pair) for pair in ((a.re, b.re), (a.im, b.im)))
    return Symbol(re, im, a.condition and b.condition)


def take(index: Symbol, *entries: Symbol) -> Symbol:
    return Symbol(
        node("take", real_part(index), *(entry.re for entry in entries)),
        node("take", index.re, *(entry.im for entry in entries)),
    )


def _divide(a: Any, b: Any) -> Symbol:
    if b.im is not ZERO:
        a, b = a * b.conjugate(), b.real * b.real + b.imag * b.imag
    return Symbol(node("div", a.re, b.re), ZERO if a.im is ZERO else node("div", a.im, b.re))


def _exp(a: Any) -> Any:
    size = _real("exp")(a.real)
    return size if a.im is ZERO else size * (np.cos(a.imag) + 1j * np.sin(a.imag))


def _power(a: Any, b: Any) -> Symbol:
    if b.im is not ZERO:
        return _exp(b * np.log(a))
    if a.im is not ZERO and b.re.op == "const" and b.re.payload in range(1, MAX_EXPANDED_POWER):
        return reduce(multiply, [a] * int(b.re.payload))
    return _real("pow")(a, b)


def _rint(a: Any) -> Symbol:
    up = np.floor(a + 0.5)
    return where((up - a == 0.5) & (up % 2 == 1), up - 1, up)


def _abs(a: Any) -> Symbol:
    return _real("abs")(a) if a.im is ZERO else np.hypot(a.real, a.imag)


def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    a = a if a_min is None else np.maximum(a, a_min)
    return a if a_max is None else np.minimum(a, a_max)


def _select(tests: Any, choices: Any, default: Any = 0) -> Any:
    pairs = list(zip(tests, choices, strict=True))[::-1]
    return reduce(lambda rest, pair: np.where(pair[0], pair[1], rest), pairs, default)


def _piecewise(x: Any, tests: Any, pieces: Any) -> Any:
    values = [piece(x) if callable(piece) else piece for piece in pieces]
    tests = tests if isinstance(tests, list | tuple) else [tests]
    return _select(tests[::-1], values[: len(tests)][::-1], *values[len(tests) :])


def spline_at(spline: Spline, t: Any, values: Any = None) -> Any:
    """A spline at a symbolic time, or through symbolic values."""
    through = [] if values is None else [real_part(entry) for entry in symbols(values)]

    def at(time: Symbol) -> Symbol:
        return Symbol(node("spline", real_part(time), *through, payload=spline))

    return wrap(np.frompyfunc(at, 1, 1)(symbols(t)))


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    knots = np.array(xp, dtype=float)
    if len(knots) < 2 or not (np.diff(knots) > 0).all():
        raise UntraceableError("np.interp is traced for strictly rising points only")
    line, values = Spline(knots, "linear"), np.asarray(fp)
    if values.dtype == object:
        curve = spline_at(line, x, fp)
    else:
        curve = spline_at(line.through(values.real), x)
        if np.iscomplexobj(values):
            curve = curve + 1j * spline_at(line.through(values.imag), x)
    curve = curve if left is None else np.where(x < knots[0], left, curve)
    return curve if right is None else np.where(x > knots[-1], right, curve)


RULES: dict[str, Callable[..., Any]] = {
    **{name: _real(name) for name in (*FUNCTIONS, "erf", "erfc")},
    **dict.fromkeys(("abs", "absolute", "fabs"), _abs),
    **dict.fromkeys(("pow", "power", "float_power"), _power),
    **dict.fromkeys(("logical_and", "bitwise_and"), _both),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: ~(~a & ~b)),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda a, b: _truth(a) != _truth(b)),
    **dict.fromkeys(("logical_not", "invert"), _negation),
    **dict.fromkeys(("maximum", "fmax"), lambda a, b: where(a < b, b, a)),
    **dict.fromkeys(("minimum", "fmin"), lambda a, b: where(b < a, b, a)),
    **dict.fromkeys(("conj", "conjugate"), lambda a: Symbol(a.re, node("neg", a.im))),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("rint", "round"), _rint),
    **dict.fromkeys(("positive", "real_if_close"), lambda a: a),
    "add": add,
    "subtract": lambda a, b: add(a, -b),
    "multiply": multiply,
    "divide": _divide,
    "negative": lambda a: -a,
    "reciprocal": lambda a: 1 / a,
    "square": lambda a: a * a,
    "real": lambda a: a.real,
    "imag": lambda a: a.imag,
    "angle": lambda a: np.arctan2(a.imag, a.real),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "exp": _exp,
    "exp2": lambda a: 2.0**a,
    "expit": lambda a: 0.5 + 0.5 * np.tanh(a / 2),
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
    "cbrt": lambda a: np.sign(a) * abs(a) ** (1 / 3),
    "ceil": lambda a: -np.floor(-a),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "fmod": lambda a, b: a - b * np.trunc(a / b),
    "sign": lambda a: (a > 0) - (a < 0),
    "heaviside": lambda a, middle: np.where(a < 0, 0, np.where(a > 0, 1, middle)),
    "less": less,
    "less_equal": less_equal,
    "greater": lambda a, b: less(b, a),
    "greater_equal": lambda a, b: less_equal(b, a),
    "equal": _equal,
    "not_equal": lambda a, b: _negation(_equal(a, b)),
    "where": where,
}

_WHOLE_ARRAY: dict[str, Callable[..., Any]] = {
    "clip": _clip,
    "select": _select,
    "piecewise": _piecewise,
    "interp": _interp,
    "mean": lambda a: reduce(add, symbols(a).flat) / np.size(_plain(a)),
    **dict.fromkeys(("max", "amax"), lambda a: reduce(np.maximum, symbols(a).flat)),
    **dict.fromkeys(("min", "amin"), lambda a: reduce(np.minimum, symbols(a).flat)),
    "any": lambda a: reduce(np.logical_or, symbols(a).flat),
    "all": lambda a: reduce(np.logical_and, symbols(a).flat),
    "ones_like": lambda a: np.ones(np.shape(a)),
    "zeros_like": lambda a: np.zeros(np.shape(a)),
    "iscomplex": lambda a: any(entry.im is not ZERO for entry in symbols(a).flat),
}

Symbol.dispatch = staticmethod(dispatch)
autoray.register_backend(SymbolArray, "numpy")
