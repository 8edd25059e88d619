"""Ufuncs and Python's operators on symbols. NumPy itself says which types each would compute in."""

import operator
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml

from ..._coefficients.expression.nodes import ZERO, const
from ..._common import frameworks
from ..._common.callers import outer_frames, package_of
from ..._common.types import Array
from . import rules
from .recording import UntraceableError
from .symbol import (
    COMPARISONS,
    DTYPES,
    OPERATORS,
    PYTHON_KINDS,
    Symbol,
    Symbols,
    as_symbol,
    common_kind,
    kept,
    kind_of,
    symbols,
)

Operand = Symbol | Array
# A dtype, or one of Python's types of number, which give way to the others in a promotion.
Typed = np.dtype | type

# Integers are held as floats, which count exactly up to here.
_LARGEST_INTEGER = 2.0**53
_WEAK: dict[str, Typed] = {"b": DTYPES["b"], "i": int, "f": float, "c": complex}
_COMPARISONS = frozenset(COMPARISONS.values())
_BITWISE = (np.bitwise_and, np.bitwise_or, np.bitwise_xor)
# On bools these mean something else than on the numbers 0 and 1.
_LOGICAL_ON_BOOLS = ("add", "invert")
_LADDERS = (qml.FermiWord, qml.FermiSentence, qml.BoseWord, qml.BoseSentence)


def has_rule(function: object) -> bool:
    """Whether it is one of NumPy's or SciPy's own ufuncs, and not just named like one."""
    if not isinstance(function, np.ufunc) or function.__name__ not in rules.NAMES:
        return False
    homes = (np, sys.modules.get("scipy.special"))
    return any(getattr(home, function.__name__, None) is function for home in homes)


def call(ufunc: np.ufunc, *args: Operand) -> Symbol | Symbols:
    """``ufunc(*args)``, as a symbol or a plain array of them."""
    operands = [_operand(arg) for arg in args]
    kind, result = _kinds(ufunc, args, operands)
    if ufunc is np.multiply and all(isinstance(operand, Symbol) for operand in operands):
        operands = [_kept(*pair) for pair in zip(args, operands, strict=True)]
    return mapped(rule(ufunc.__name__, kind, result), *operands)


def rule(name: str, kind: str, result: str) -> Callable[..., Symbol]:
    """The function of single symbols that casts them to ``kind``, and gives the kind ``result``."""

    def apply(*args: Symbol) -> Symbol:
        if kind == "b" and name in _LOGICAL_ON_BOOLS and any(arg.is_boxed for arg in args):
            raise UntraceableError("+ and ~ are not traced for bools that were put in an array")
        parts = [rules.cast(arg.parts, arg.kind, kind) for arg in args]
        if kind == "i" and any(
            a.op == "const" and abs(a.payload) > _LARGEST_INTEGER for a, _ in parts
        ):
            raise UntraceableError("integers above 2**53 are not traced")
        return Symbol(*rules.apply(name, kind, parts), result)

    return apply


def mapped(function: Callable[..., Symbol], *operands: Symbol | Symbols) -> Symbol | Symbols:
    if all(isinstance(operand, Symbol) for operand in operands):
        return function(*operands)
    return np.frompyfunc(function, len(operands), 1)(*map(symbols, operands))


def choose(test: Symbol, a: Symbol, b: Symbol, kind: str) -> Symbol:
    condition = test.to_kind("b").re
    return Symbol(rules.where(condition, a.re, b.re), rules.where(condition, a.im, b.im), kind)


def where(test: Operand, a: Operand, b: Operand) -> Symbol | Symbols:
    operands = [_operand(a), _operand(b)]
    kind = _kinds(np.add, (a, b), operands)[1]
    return mapped(lambda *entries: choose(*entries, kind=kind), _operand(test), *operands)  # type: ignore[misc]


def operate(ufunc: np.ufunc, *args: Any) -> Any:
    """The Python operator that NumPy serves with this ufunc."""
    # A schedule of pulses makes thousands of these on each of its paths.
    if ufunc in _COMPARISONS and type(args[1]) is float and args[0].kind == "f":
        test, _ = rules.apply(ufunc.__name__, "f", [args[0].parts, (const(args[1]), ZERO)])
        return Symbol(test, ZERO, "b", args[0].is_python)
    if not all(isinstance(arg, Symbol) or frameworks.is_array(arg) for arg in args):
        return _with_operator(ufunc, *args)
    if not all(
        arg.is_python if isinstance(arg, Symbol) else type(arg) in PYTHON_KINDS for arg in args
    ):
        return Symbol.dispatch(ufunc, args, {})
    if ufunc not in _BITWISE:
        args = tuple(_counted(ufunc, arg) for arg in args)
    result: Any = call(ufunc, *args)
    # Python's integers have negative powers, which are floats.
    if ufunc is np.power and result.kind == "i" and not (type(args[1]) is int and args[1] >= 0):
        result.kind = "f"
    result.is_python = True
    return result


def _counted(ufunc: np.ufunc, arg: Symbol | complex) -> Symbol | complex:
    """Python computes with a bool as with 0 or 1."""
    if not isinstance(arg, Symbol):
        return int(arg) if isinstance(arg, bool) else arg
    if arg.kind == "b" and arg.is_boxed and ufunc.__name__ in _LOGICAL_ON_BOOLS:
        raise UntraceableError("+ and ~ are not traced for bools that were put in an array")
    return Symbol(arg.re, ZERO, "i", is_python=True) if arg.kind == "b" else arg


def _operand(value: Operand) -> Symbol | Symbols:
    if isinstance(value, Symbol | float | int | complex):
        return as_symbol(value)
    return symbols(value)


def _kept(given: Operand, operand: Any) -> Symbol:
    is_zero = given is not operand and operand.re is operand.im is ZERO
    return (
        Symbol(kept(given).re, ZERO, operand.kind) if is_zero and operand.kind != "b" else operand
    )


def _kinds(
    ufunc: np.ufunc, args: Sequence[Operand], operands: Sequence[Symbol | Symbols]
) -> tuple[str, str]:
    """The kind that the ufunc computes in, and that of its result."""
    if ufunc.__name__.startswith("logical"):
        return "b", "b"
    loop = _loop(ufunc, *map(_typed, args, operands))
    odd = [dtype for dtype in loop if dtype != DTYPES.get(dtype.kind)]
    # Scaling an operator whose numbers are single is no part of the user's formula.
    if odd and package_of(next(outer_frames())) != "pennylane":
        raise UntraceableError(
            f"np.{ufunc.__name__} would compute in {odd[0]}; convert its arguments to float"
        )
    return loop[0].kind, loop[-1].kind


def _typed(given: Operand, operand: Symbol | Symbols) -> Typed:
    if isinstance(operand, Symbol):
        return _WEAK[operand.kind] if operand.is_python else operand.dtype
    if not hasattr(given, "dtype") or given.dtype == object:
        return DTYPES[common_kind(operand)]
    # Single precision is the default in JAX and Torch, and their formulas are read in double.
    is_plain = isinstance(given, np.ndarray | np.generic) and not frameworks.is_grad_flagged(given)
    return given.dtype if is_plain else DTYPES[kind_of(given)]


@lru_cache(maxsize=None, typed=True)
def _loop(ufunc: np.ufunc, *types: Typed) -> tuple[np.dtype, ...]:
    if not any(isinstance(given, np.dtype) and given.kind != "b" for given in types):
        types = tuple(map(np.dtype, types))
    return ufunc.resolve_dtypes((*types, None))


def _with_operator(ufunc: np.ufunc, a: Any, b: Any) -> Any:
    """Arithmetic between a symbol and a PennyLane operator, in either order."""
    scalar, other = (a, b) if isinstance(a, Symbol) else (b, a)
    if ufunc is np.multiply and isinstance(other, _LADDERS):
        sentence = other * 1.0
        return type(sentence)({word: scalar * value for word, value in sentence.items()})
    if not isinstance(other, OPERATORS):
        return NotImplemented
    is_operator = isinstance(other, qml.operation.Operator)
    if ufunc is np.multiply and is_operator:
        return qml.s_prod(scalar, other, lazy=False)
    if ufunc is np.multiply:
        terms = other.pauli_rep.items()
        return qml.pauli.PauliSentence({word: scalar * value for word, value in terms})
    if ufunc is np.divide and scalar is b:
        return other * (1 / scalar)
    if ufunc in (np.add, np.subtract):
        shift = scalar * (qml.Identity(other.wires) if is_operator else qml.pauli.PauliWord({}))
        combine = operator.add if ufunc is np.add else operator.sub
        return combine(shift, other) if scalar is a else combine(other, shift)
    return NotImplemented


Symbol.operate = staticmethod(operate)
