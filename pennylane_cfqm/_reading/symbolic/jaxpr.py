"""Traces code written in ``jax.numpy``, which takes no symbols, by replaying its jaxpr on them."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._coefficients.expression.nodes import ZERO, const, parameters
from ..._common.types import Array
from . import rules
from .arrays import wrap
from .elementwise import choose, mapped, rule
from .functions import interp
from .recording import UntraceableError, current, unless
from .symbol import Symbol, Symbols, as_symbol, common_kind, is_constant, kind_of, symbols

if TYPE_CHECKING:
    from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Var

# Each turn of a scan adds its body to the expression.
MAX_SCAN = 1_000

_SAME_NAME = "add sign floor ceil exp exp2 expm1 log log1p sqrt cbrt square erf erfc"
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# The rule for each of JAX's elementwise operations.
_RULES = {
    **{name: name for name in (*_SAME_NAME.split(), *_CIRCULAR)},
    **{f"a{name}": f"arc{name}" for name in (*_CIRCULAR, "tan2")},
    **{"sub": "subtract", "mul": "multiply", "div": "divide", "neg": "negative", "rem": "fmod"},
    **{"max": "maximum", "min": "minimum", "add_any": "add", "logistic": "expit"},
    **{"abs": "absolute", "pow": "power", "conj": "conjugate", "round": "rint"},
    **{"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"},
    **{"eq": "equal", "ne": "not_equal", "lt_to": "less", "le_to": "less_equal"},
    **{"and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor", "not": "invert"},
}
_COMPOSED: dict[str, Callable[..., Any]] = {
    "real": np.real,
    "imag": np.imag,
    "rsqrt": lambda a: 1 / np.sqrt(a),
    "complex": lambda a, b: Symbol(a.re, b.re, "c"),
    "clamp": lambda low, a, high: np.clip(a, low, high),
}
_REDUCTIONS = {
    **{"reduce_sum": "add", "reduce_prod": "multiply", "reduce_max": "maximum"},
    **{"reduce_min": "minimum", "reduce_or": "logical_or", "reduce_and": "logical_and"},
}
# These only move entries, so running them on entry numbers tells where each entry goes.
_MOVES = {
    *("broadcast_in_dim", "reshape", "squeeze", "transpose", "rev", "slice", "concatenate"),
    *("pad", "split", "copy", "copy_p", "device_put", "stack", "unstack", "tile"),
}
# JAX's searches count in unsigned integers. Smaller integers would wrap around.
_DTYPES = "bool int32 int64 uint32 uint64 float32 float64 complex64 complex128"
_CALLS = ("jit", "pjit", "closed_call", "core_call")
_CUSTOM_CALLS = ("custom_jvp_call", "custom_vjp_call")


def precision(double: bool) -> AbstractContextManager[object]:
    """A context in which JAX uses 64 bits, or 32, whatever its global setting."""
    import jax
    import jax.experimental

    # JAX 0.8 moved the context, and made it an object that refuses to be tested for truth.
    home = jax if hasattr(jax, "enable_x64") else jax.experimental
    return home.enable_x64(double)


def replay(function: Callable[..., Sequence[Array]], inputs: Sequence[Symbols]) -> list[Symbol]:
    """The scalars that ``function`` returns for arrays of symbols."""
    import jax

    replayer = _Replayer(single_is_default=not jax.config.jax_enable_x64)
    with precision(double=True):
        dtypes = [complex if common_kind(array) == "c" else float for array in inputs]
        shapes = [jax.ShapeDtypeStruct(a.shape, d) for a, d in zip(inputs, dtypes, strict=True)]
        closed = jax.make_jaxpr(function)(*shapes)
        with jax.core.eval_context():
            return [as_symbol(output) for output in replayer.run(closed, inputs)]


class _Replayer:
    """Where single precision is JAX's default, a cast to it does nothing, and is left out."""

    def __init__(self, single_is_default: bool) -> None:
        self.single_is_default = single_is_default

    def run(self, closed: "ClosedJaxpr | Jaxpr", inputs: Sequence[Symbols]) -> list[Symbols]:
        jaxpr = getattr(closed, "jaxpr", closed)
        values = dict(zip(jaxpr.invars, inputs, strict=True))
        values |= zip(jaxpr.constvars, map(symbols, getattr(closed, "consts", ())), strict=True)

        def read(variable: "Var") -> Symbols:
            return symbols(variable.val) if hasattr(variable, "val") else values[variable]

        for equation in jaxpr.eqns:
            results = self._apply(equation, [read(variable) for variable in equation.invars])
            results = results if equation.primitive.multiple_results else [results]
            values |= zip(equation.outvars, map(symbols, results), strict=True)
        return [read(variable) for variable in jaxpr.outvars]

    def _apply(self, equation: "JaxprEqn", args: list[Symbols]) -> Any:
        name, options = equation.primitive.name, equation.params
        inner = options.get("jaxpr", options.get("call_jaxpr"))
        if name in _CALLS and (line := _interpolated(options, args)) is not None:
            return [line]
        # A custom derivative is kept only if it is JAX's own, and so the function's true one.
        if name in _CALLS or (name in _CUSTOM_CALLS and _is_from_jax(inner)):
            return self.run(inner, args)
        if name in _MOVES:
            return _moved(equation, args, len(args))
        if all(map(is_constant, args)) and not name.startswith("custom"):
            result = equation.primitive.bind(*_numbers(args, equation.invars), **options)
            return list(result) if equation.primitive.multiple_results else result
        if name == "scan" and options["length"] <= MAX_SCAN:
            return self._unrolled(options, args)
        if name == "cond":
            arms = [self.run(branch, args[1:]) for branch in options["branches"]]
            return [mapped(_selected, args[0], *cases) for cases in zip(*arms, strict=True)]
        self._check_types(equation)
        result = _computed(equation, args)
        if equation.outvars[0].aval.dtype.kind == "u":
            # A negative number would wrap around, so real calls are made where there is one.
            for entry in symbols(result).flat:
                rules.less(entry.re, ZERO)
        return result

    def _unrolled(self, options: dict[str, Any], args: list[Symbols]) -> list[Symbols]:
        fixed, carried = options["num_consts"], options["num_carry"]
        direction = -1 if options["reverse"] else 1
        carry, rows = args[fixed : fixed + carried], []
        for index in range(options["length"])[::direction]:
            scanned = [symbols(arg[index]) for arg in args[fixed + carried :]]
            results = self.run(options["jaxpr"], [*args[:fixed], *carry, *scanned])
            carry = results[:carried]
            rows.append(results[carried:])
        return [*carry, *(np.stack(column[::direction]) for column in zip(*rows, strict=True))]

    def _check_types(self, equation: "JaxprEqn") -> None:
        name = equation.primitive.name
        old, new = (v.aval.dtype for v in (equation.invars[0], equation.outvars[0]))
        rounds = old.name in ("float64", "complex128") and new.name in ("float32", "complex64")
        wraps = new.kind == "u" and name in ("neg", "not")
        if new.name not in _DTYPES.split() or wraps or (rounds and not self.single_is_default):
            raise UntraceableError(f"the JAX operation {name} is not traced for {new.name}")


def _computed(equation: "JaxprEqn", args: list[Symbols]) -> Any:
    name, options = equation.primitive.name, equation.params
    kind, result = kind_of(equation.invars[0].aval), kind_of(equation.outvars[0].aval)
    if name in ("dynamic_slice", "gather"):
        return _looked_up(equation, args)
    if name in _REDUCTIONS:
        fold = np.frompyfunc(rule(_REDUCTIONS[name], kind, kind), 2, 1, identity=None)
        return fold.reduce(args[0], axis=tuple(options["axes"]))
    if name == "dot_general" and not options["dimension_numbers"][1][0]:
        a, b = (np.asarray(mapped(partial(Symbol.to_kind, kind=result), arg)) for arg in args)
        return np.tensordot(a, b, axes=options["dimension_numbers"][0])
    if name == "convert_element_type":
        return mapped(partial(_converted, kind=result), *args)
    if name == "integer_pow":
        return mapped(rule("power", kind, result), args[0], Symbol(const(options["y"]), ZERO, "i"))
    if name == "select_n":
        return mapped(_selected, *args)
    if name in ("div", "rem") and kind == "i":
        return mapped(partial(_divided, is_rest=name == "rem"), *args)
    if name in _COMPOSED:
        return mapped(_COMPOSED[name], *args)
    # Method 1 rounds a half to the even number, as NumPy does.
    if name not in _RULES or options.get("rounding_method", 1) != 1:
        raise UntraceableError(f"the JAX operation {name} is not traced")
    return mapped(rule(_RULES[name], kind, result), *args)


def _converted(value: Symbol, kind: str) -> Symbol:
    result = value.to_kind(kind)
    if kind == "i" and result.re.may_be_nan:
        result = np.where(result == result, result, 0)  # type: ignore[assignment]
    return result


def _divided(a: Symbol, b: Symbol, is_rest: bool) -> Array:
    """XLA's integers round towards 0, and have these values for a division by 0."""
    return np.where(
        b == 0, a if is_rest else -1, np.fmod(a, b) if is_rest else np.divide(a, b).astype(int)
    )


def _selected(which: Symbol, *cases: Symbol) -> Symbol:
    if len(cases) == 2:
        return choose(which, cases[1], cases[0], cases[0].kind)
    return Symbol(*rules.take(which.re, [case.parts for case in cases]), cases[0].kind)


def _moved(equation: "JaxprEqn", args: list[Symbols], count: int) -> Symbols | list[Symbols]:
    """Apply an operation that rearranges its first ``count`` arguments as the rest direct."""
    pool = np.concatenate([arg.ravel() for arg in args[:count]])
    starts = np.cumsum([0, *(arg.size for arg in args[:count])])
    labels = [
        np.arange(start, start + arg.size, dtype=float).reshape(arg.shape)
        for start, arg in zip(starts, args[:count], strict=False)
    ]
    rest = _numbers(args[count:], equation.invars[count:])
    options = equation.params | ({"fill_value": np.nan} if "fill_value" in equation.params else {})
    result = equation.primitive.bind(*labels, *rest, **options)
    if equation.primitive.multiple_results:
        return [pool[np.asarray(part).astype(int)] for part in result]
    if np.isnan(result).any():
        raise UntraceableError("an index is out of range")
    return pool[np.asarray(result).astype(int)]


def _looked_up(equation: "JaxprEqn", args: list[Symbols]) -> Symbols | list[Symbols]:
    if all(map(is_constant, args[1:])):
        return _moved(equation, args, 1)
    shape, table = equation.outvars[0].aval.shape, args[0]
    if table.ndim != 1 or args[1].size != 1 or math.prod(shape) != 1:
        raise UntraceableError("only one entry of a vector may be looked up by time")
    index = args[1].item().re
    found = Symbol(*rules.take(index, [entry.parts for entry in table]), common_kind(table))
    # In every other mode, the index is clipped.
    if "FILL" in str(equation.params.get("mode")):
        outside = rules.is_outside(index, 0, len(table) - 1)
        fill = as_symbol(equation.params["fill_value"])
        if fill.re.may_be_nan:
            found = Symbol(unless(outside, found.re), found.im, found.kind)
        else:
            found = choose(Symbol(outside, ZERO, "b"), fill, found, found.kind)
    return symbols(found).reshape(shape)


def _interpolated(options: dict[str, Any], args: list[Symbols]) -> Symbol | Symbols | None:
    """``jnp.interp`` as a spline. Its own jaxpr is a search, in which no knot can be seen."""
    if options.get("name") != "_interp" or not _is_from_jax(options["jaxpr"]):
        return None
    jaxpr = options["jaxpr"].jaxpr
    # It chooses twice inside the table, and then once at each end, unless it has a period or
    # extrapolates.
    choices = [equation for equation in jaxpr.eqns if equation.params.get("name") == "_where"]
    if len(choices) != 4:
        return None
    given = dict(zip(("x", "xp", "fp"), args, strict=False))
    for variable, value in zip(jaxpr.invars[3:], args[3:], strict=True):
        ends = zip(("left", "right"), choices[2:], strict=True)
        given |= {end: value for end, choice in ends if choice.invars[1] is variable}
    if len(given) != len(args):
        return None
    knots = [entry.re for entry in given["xp"]]
    if any(knot.timed for knot in knots) or any(p.framework for p in parameters(knots)):
        return None
    if not (np.diff(given["xp"].astype(float)) > 0).all() or common_kind(given["fp"]) == "c":
        return None
    if is_constant(given["fp"]):
        given["fp"] = given["fp"].astype(float)
    current().has_optional_corners = True
    return interp(**{name: wrap(value) for name, value in given.items()})


def _numbers(arrays: list[Symbols], variables: Sequence["Var"]) -> list[np.ndarray]:
    numbers = [array.astype(complex) for array in arrays]
    return [
        (number if variable.aval.dtype.kind == "c" else number.real).astype(variable.aval.dtype)
        for number, variable in zip(numbers, variables, strict=True)
    ]


def _is_from_jax(closed: "ClosedJaxpr | Jaxpr") -> bool:
    origin = getattr(closed, "jaxpr", closed).debug_info.func_src_info or ""
    return "/jax/_src/" in origin.replace("\\", "/")
