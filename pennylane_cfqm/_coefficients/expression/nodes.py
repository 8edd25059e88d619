"""The expression graph. Equal expressions are one object, so ``is`` compares them.

======================  ==========================================================================
``op``                  Meaning
======================  ==========================================================================
const                   the float ``payload``
time                    t
leaf                    entry ``payload[1]`` of the flattened parameter ``payload[0]``
add sub mul div neg     arithmetic
pow                     ``args[0] ** args[1]``
keys of ``FUNCTIONS``   the NumPy function of that name; ``sinc`` is sin(πx)/(πx)
erf, erfc               the error function and its complement
less less_equal equal   1 where the comparison holds, else 0
where                   ``args[1]`` where ``args[0]`` is not 0, else ``args[2]``
take                    ``args[1:][args[0]]``, with the whole-numbered index clipped to the ends
spline                  the ``Spline`` in ``payload`` at ``args[0]``, through ``args[1:]`` if given
======================  ==========================================================================
"""

import math
import threading
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..._common import frameworks
from ..._common.types import Array, FloatArray

FUNCTIONS = (
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "sinc", "exp", "expm1", "log", "log1p", "sqrt"),
    *("arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh", "arctan2"),
    *("abs", "floor", "trunc"),
)
COMPARISONS = ("less", "less_equal", "equal")
# The functions that are defined on a part of the real line only, each with a point inside it.
RESTRICTED = {
    **dict.fromkeys(("sqrt", "log", "log1p", "arcsin", "arccos", "arctanh"), 0.5),
    "arccosh": 2.0,
}


def stand_in(shape: tuple[int, ...]) -> FloatArray:
    """Under jit, where parameters have no values, a trace is checked at these arbitrary ones.

    They are real, and a square matrix is symmetric, so that it can stand for a Hermitian one.
    """
    values = np.random.default_rng(0).uniform(0.5, 1, shape)
    is_square = len(shape) >= 2 and shape[-2] == shape[-1]
    return (values + values.swapaxes(-1, -2)) / 2 if is_square else values


class Parameter:
    """A real array that the coefficients depend on, and that may be trained."""

    def __init__(self, value: Array, grad_flagged: bool = False, imaginary: bool = False) -> None:
        self.framework = frameworks.framework(value)
        self.grad_flagged = grad_flagged
        plain = frameworks.concrete(value)
        self.abstract = plain is None
        if plain is None:
            plain = np.zeros(value.shape) if imaginary else stand_in(value.shape)
        self.plain = np.array(plain, dtype=float).reshape(-1)
        self.live = frameworks.adopt(value, self.framework).reshape(-1) if self.framework else None


class Expr:
    """A node. ``timed`` says that it depends on t, and ``live`` that a framework follows it.

    ``may_be_nan`` says that it rests on a function that is not defined at every time.
    """

    __slots__ = ("__weakref__", "args", "live", "may_be_nan", "op", "payload", "timed")

    def __init__(self, op: str, args: tuple["Expr", ...], payload: Any) -> None:
        self.op, self.args, self.payload = op, args, payload
        self.timed: bool = op == "time" or any(arg.timed for arg in args)
        self.live: bool = any(arg.live for arg in args) or (
            op == "leaf" and payload[0].framework is not None
        )
        self.may_be_nan: bool = op not in COMPARISONS and (
            any(arg.may_be_nan for arg in args) or _leaves_domain(op, args, payload)
        )


def _leaves_domain(op: str, args: tuple[Expr, ...], payload: Any) -> bool:
    if op == "const":
        return not math.isfinite(payload)
    if not any(arg.timed for arg in args):
        return False
    if op == "div":
        top, bottom = args
        return bottom is ZERO or (bottom.timed and (top.op != "const" or top is ZERO))
    if op == "pow":
        base, exponent = args
        is_whole = exponent.op == "const" and exponent.payload.is_integer()
        return not (is_whole or base.op == "abs" or (base.op == "const" and base.payload > 0))
    return op in RESTRICTED


_INTERNED: WeakValueDictionary[tuple[object, ...], Expr] = WeakValueDictionary()
# Without it, two threads could each make the same node.
_INTERNING = threading.RLock()


def _intern(op: str, args: tuple[Expr, ...] = (), payload: Any = None) -> Expr:
    key = (op, payload, *map(id, args))
    found = _INTERNED.get(key)
    if found is None:
        with _INTERNING:
            found = _INTERNED.setdefault(key, Expr(op, args, payload))
    return found


def const(value: float) -> Expr:
    return _intern("const", payload=float(value))


def leaf(parameter: Parameter, index: int) -> Expr:
    return _intern("leaf", payload=(parameter, index))


TIME = _intern("time")
ZERO, ONE = const(0), const(1)

_FOLDS: dict[str, Callable[..., float]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "neg": lambda a: -a,
    "div": np.divide,
    "pow": np.power,
    "erf": math.erf,
    "erfc": math.erfc,
    **{name: getattr(np, name) for name in (*FUNCTIONS, *COMPARISONS)},
}


def node(op: str, *args: Expr, payload: Any = None) -> Expr:
    """Apply an operation. Only rewrites that round exactly as the original does are made.

    They may change the sign of a zero, and take 0 · NaN for 0. Real calls check for both.
    """
    first, last = args[0], args[-1]
    if op in _FOLDS and first.op == last.op == "const":
        with np.errstate(all="ignore"):
            return const(_FOLDS[op](*(arg.payload for arg in args)))
    if op in ("add", "sub") and last is ZERO:
        return first
    if op in ("mul", "div", "pow") and last is ONE:
        return first
    if (op == "add" and first is ZERO) or (op == "mul" and first is ONE):
        return last
    if (op == "mul" and ZERO in args) or (op == "sub" and first is last):
        return ZERO
    if op == "sub" and first is ZERO:
        return node("neg", last)
    # Signs move outwards and constants to the left, so that a term and its conjugate cancel.
    if op == "neg" and first.op == "neg":
        return first.args[0]
    if op == "mul":
        if last.op == "const":
            first, last = last, first
        if first.op == "const" and first.payload < 0:
            return node("neg", node("mul", const(-first.payload), last))
        for one, other in ((first, last), (last, first)):
            if one.op == "neg":
                return node("neg", node("mul", one.args[0], other))
        args = (first, last)
    if op in ("add", "sub") and last.op == "neg":
        return node("sub" if op == "add" else "add", first, last.args[0])
    if op == "add" and first.op == "neg":
        return node("sub", last, first.args[0])
    if op in ("sin", "cos") and first.op == "neg":
        even = node(op, first.args[0])
        return even if op == "cos" else node("neg", even)
    if op == "where" and (first.op == "const" or args[1] is last):
        return last if first is ZERO else args[1]
    if op == "take" and all(arg is last for arg in args[1:]):
        return last
    return _intern(op, args, payload)


def ordered(roots: Iterable[Expr]) -> list[Expr]:
    """Every node below the roots, each after its arguments. Long sums defeat recursion.

    First arguments come first, so that a sum takes in each term before the next is computed.
    """
    done: dict[Expr, None] = {}
    pending = [(root, False) for root in roots][::-1]
    while pending:
        expr, expanded = pending.pop()
        if expanded:
            done[expr] = None
        elif expr not in done:
            pending.append((expr, True))
            pending += [(arg, False) for arg in expr.args[::-1] if arg not in done]
    return list(done)


def parameters(roots: Iterable[Expr]) -> list[Parameter]:
    return list(dict.fromkeys(expr.payload[0] for expr in ordered(roots) if expr.op == "leaf"))


def frozen(roots: Iterable[Expr]) -> tuple[Expr, ...]:
    """The same expressions with every parameter at its present value, and so with no leaf."""
    roots = list(roots)
    new: dict[Expr, Expr] = {}
    for expr in ordered(roots):
        args = [new[arg] for arg in expr.args]
        if expr.op == "leaf":
            new[expr] = const(expr.payload[0].plain[expr.payload[1]])
        elif expr.op == "spline" and len(args) > 1 and all(arg.op == "const" for arg in args[1:]):
            spline = expr.payload.through([arg.payload for arg in args[1:]])
            new[expr] = node("spline", args[0], payload=spline)
        else:
            new[expr] = node(expr.op, *args, payload=expr.payload) if args else expr
    return tuple(new[root] for root in roots)
