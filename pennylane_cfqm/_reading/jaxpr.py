"""Traces code written in ``jax.numpy``, which takes no symbols, by replaying its jaxpr on them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .functions import RULES, take
from .symbol import Symbol, UntraceableError, as_symbol, symbols

MAX_SCAN = 1_000

_RENAMED = {
    **{"sub": "subtract", "mul": "multiply", "div": "divide", "neg": "negative", "rem": "fmod"},
    **{"max": "maximum", "min": "minimum", "add_any": "add", "logistic": "expit"},
    **{"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"},
    **{"eq": "equal", "ne": "not_equal", "and": "logical_and", "or": "logical_or"},
    **{"not": "logical_not", "atan2": "arctan2", "lt_to": "less", "le_to": "less_equal"},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_EXTRA: dict[str, Callable[..., Any]] = {
    "rsqrt": lambda a: 1 / np.sqrt(a),
    "complex": lambda a, b: a + 1j * b,
    "clamp": lambda low, a, high: np.clip(a, low, high),
    "select_n": lambda test, no, yes: np.where(test, yes, no),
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


def precision(double: bool) -> Any:
    """A context in which JAX uses 64 bits, or 32, whatever its global setting."""
    import jax
    import jax.experimental

    # JAX 0.8 moved the context, and made it an object that refuses to be tested for truth.
    home = jax if hasattr(jax, "enable_x64") else jax.experimental
    return home.enable_x64(double)


def replay(function: Callable[..., Sequence[Any]], inputs: Sequence[np.ndarray]) -> list[Symbol]:
    """The scalars that ``function`` returns for arrays of symbols."""
    import jax

    with precision(double=True):
        kinds = [np.result_type(float, *(s.dtype for s in array.flat)) for array in inputs]
        shapes = [jax.ShapeDtypeStruct(a.shape, k) for a, k in zip(inputs, kinds, strict=True)]
        closed = jax.make_jaxpr(function)(*shapes)
        with jax.core.eval_context():
            return [as_symbol(output) for output in _run(closed, inputs)]


def _run(closed: Any, inputs: Sequence[np.ndarray]) -> list[np.ndarray]:
    jaxpr = getattr(closed, "jaxpr", closed)
    values = dict(zip(jaxpr.invars, inputs, strict=True))
    values |= zip(jaxpr.constvars, map(symbols, getattr(closed, "consts", ())), strict=True)

    def read(variable: Any) -> np.ndarray:
        return symbols(variable.val) if hasattr(variable, "val") else values[variable]

    for equation in jaxpr.eqns:
        results = _apply(equation, [read(variable) for variable in equation.invars])
        results = results if equation.primitive.multiple_results else [results]
        values |= zip(equation.outvars, map(np.asarray, results), strict=True)
    return [read(variable) for variable in jaxpr.outvars]


def _apply(equation: Any, args: list[np.ndarray]) -> Any:
    name, options = equation.primitive.name, equation.params
    # A custom derivative is kept only if it is JAX's own, and so the function's true one.
    inner = options.get("jaxpr") if name in ("jit", "pjit") else options.get("call_jaxpr")
    if inner is not None and (name[:6] != "custom" or _is_from_jax(inner)):
        return _run(inner, args)
    if name in _MOVES:
        return _moved(equation, args, len(args))
    if all(_is_constant(arg) for arg in args) and name[:6] != "custom":
        result = equation.primitive.bind(*_numbers(args, equation.invars), **options)
        return list(map(symbols, result)) if isinstance(result, list) else symbols(result)
    if name == "scan" and options["length"] <= MAX_SCAN:
        return _unrolled(options, args)
    if name in ("dynamic_slice", "gather"):
        return _looked_up(equation, args)
    if name in _REDUCTIONS:
        fold = np.frompyfunc(RULES[_REDUCTIONS[name]], 2, 1, identity=None)
        return fold.reduce(args[0], axis=tuple(options["axes"]))
    if name == "dot_general" and not options["dimension_numbers"][1][0]:
        return np.tensordot(args[0], args[1], axes=options["dimension_numbers"][0])
    if name == "cond" and len(options["branches"]) == 2:
        no, yes = (_run(branch, args[1:]) for branch in options["branches"])
        choose = np.frompyfunc(RULES["where"], 3, 1)
        return [choose(args[0], *pair) for pair in zip(yes, no, strict=True)]
    return np.frompyfunc(_scalar_rule(equation), len(args), 1)(*args)


def _unrolled(options: dict[str, Any], args: list[np.ndarray]) -> list[np.ndarray]:
    fixed, carried = options["num_consts"], options["num_carry"]
    direction = -1 if options["reverse"] else 1
    carry, rows = args[fixed : fixed + carried], []
    for index in range(options["length"])[::direction]:
        scanned = [np.asarray(arg[index]) for arg in args[fixed + carried :]]
        results = _run(options["jaxpr"], [*args[:fixed], *carry, *scanned])
        carry = results[:carried]
        rows.append(results[carried:])
    return [*carry, *(np.stack(column[::direction]) for column in zip(*rows, strict=True))]


def _scalar_rule(equation: Any) -> Callable[..., Any]:
    name, result = equation.primitive.name, equation.outvars[0].aval.dtype.kind
    source = equation.invars[0].aval.dtype.kind
    if name == "integer_pow":
        return lambda a: a ** equation.params["y"]
    if name == "convert_element_type":
        if result == "b":
            return lambda a: np.logical_and(a, True)
        if result in "iu" and source == "f":
            return RULES["trunc"]
        return RULES["positive" if result == "c" or source != "c" else "real"]
    if name == "div" and result in "iu":
        return lambda a, b: np.trunc(a / b)
    rule = _EXTRA.get(name) or RULES.get(_RENAMED.get(name, name))
    bitwise = name in ("and", "or", "not") and result != "b"
    if rule is None or bitwise or (name == "round" and equation.params["rounding_method"] != 1):
        raise UntraceableError(f"the JAX operation {name} is not traced")
    return rule


def _moved(equation: Any, args: list[np.ndarray], count: int) -> Any:
    """Apply an operation that rearranges its first ``count`` arguments as the rest direct."""
    pool = np.concatenate([arg.ravel() for arg in args[:count]])
    starts = np.cumsum([0, *(arg.size for arg in args[:count])])
    labels = [
        np.arange(start, start + arg.size, dtype=float).reshape(arg.shape)
        for start, arg in zip(starts, args[:count], strict=False)
    ]
    rest = _numbers(args[count:], equation.invars[count:])
    result = equation.primitive.bind(*labels, *rest, **equation.params)
    if equation.primitive.multiple_results:
        return [pool[np.asarray(part).astype(int)] for part in result]
    if np.isnan(result).any():
        raise UntraceableError("an index is out of range")
    return pool[np.asarray(result).astype(int)]


def _looked_up(equation: Any, args: list[np.ndarray]) -> Any:
    if all(map(_is_constant, args[1:])):
        return _moved(equation, args, 1)
    shape = equation.outvars[0].aval.shape
    if args[0].ndim != 1 or args[1].size != 1 or math.prod(shape) != 1:
        raise UntraceableError("only one entry of a vector may be looked up by time")
    return np.reshape(np.asarray(take(args[1].item(), *args[0])), shape)


def _is_constant(array: np.ndarray) -> bool:
    return all(entry.re.op == entry.im.op == "const" for entry in array.flat)


def _numbers(arrays: list[np.ndarray], variables: Sequence[Any]) -> list[np.ndarray]:
    numbers = [array.astype(complex) for array in arrays]
    return [
        (number if variable.aval.dtype.kind == "c" else number.real).astype(variable.aval.dtype)
        for number, variable in zip(numbers, variables, strict=True)
    ]


def _is_from_jax(closed: Any) -> bool:
    origin = getattr(closed, "jaxpr", closed).debug_info.func_src_info or ""
    return "/jax/_src/" in origin.replace("\\", "/")
