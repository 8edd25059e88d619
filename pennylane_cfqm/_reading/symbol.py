"""A stand-in for a number that records the arithmetic done on it."""

import operator
import sys
from collections.abc import Callable
from typing import Any

import autoray
import numpy as np
import pennylane as qml

from .._coefficients.expression.evaluate import value_of
from .._coefficients.expression.nodes import ZERO, Expr, Parameter, const, leaf, node, parameters
from .._common import frameworks


class UntraceableError(TypeError):
    """The code asked a symbol for something that only a number can give."""


class KeyRefusedError(UntraceableError):
    """The code looked a symbol up in a dict or a set."""


class Symbol:
    """A complex number whose two parts are expressions."""

    __slots__ = ("condition", "im", "re")
    shape, ndim, size = (), 0, 1
    __array_priority__ = 100
    # Filled in by the module that implements NumPy's functions on symbols.
    dispatch: Callable[..., Any]

    def __init__(self, re: Expr, im: Expr = ZERO, condition: bool = False) -> None:
        self.re, self.im, self.condition = re, im, condition

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(float if self.im is ZERO else complex)

    @property
    def real(self) -> "Symbol":
        return Symbol(self.re)

    @property
    def imag(self) -> "Symbol":
        return Symbol(self.im)

    def __repr__(self) -> str:
        # PennyLane hashes operators by the text of their data.
        return f"<symbol {id(self.re):x} {id(self.im):x}>"

    def __hash__(self) -> int:
        # A dict or a set would quietly answer that it holds no such key.
        raise KeyRefusedError("a plain number was needed as the key of a dict, set or cache")

    def item(self) -> "Symbol":
        return self

    sum = squeeze = copy = item

    def astype(self, dtype: Any) -> "Symbol":
        if np.dtype(dtype).kind in "iu":
            return Symbol(self.re) if self.condition else Symbol(node("trunc", real_part(self)))
        if np.dtype(dtype) not in (float, complex):
            raise UntraceableError(f"a cast to {np.dtype(dtype)} is not traced")
        return Symbol(self.re, self.im if np.dtype(dtype) == np.dtype(complex) else ZERO)

    def clip(self, *args: Any, **kwargs: Any) -> "Symbol":
        return Symbol.dispatch(np.clip, (self, *args), kwargs)

    def __divmod__(self, other: Any) -> tuple["Symbol", "Symbol"]:
        return operator.floordiv(self, other), operator.mod(self, other)

    def __deepcopy__(self, memo: Any = None) -> "Symbol":
        return self

    __copy__ = __deepcopy__

    def __bool__(self) -> bool:
        if self.re.op == "const" and self.im is ZERO:
            return bool(self.re.payload)
        if sys._getframe(1).f_globals.get("__name__", "").startswith("pennylane."):
            return not self.condition or _holds_generically(self.re)
        return bool(self._number(keeps_gradient=True))

    def _number(self, keeps_gradient: bool = False) -> complex:
        if self.re.timed or self.im.timed:
            raise UntraceableError("a plain number was needed, as by `if t < 1` or math.cos(t)")
        for parameter in parameters([self.re, self.im]):
            if parameter.abstract or (parameter.framework and not keeps_gradient):
                raise UntraceableError("a trainable value was turned into a plain number")
        return complex(value_of(self.re), value_of(self.im))

    def __float__(self) -> float:
        real_part(self)
        return self._number().real

    def __complex__(self) -> complex:
        return self._number()

    def __int__(self) -> int:
        return int(self._number(keeps_gradient=True).real)

    def __pos__(self) -> "Symbol":
        return self

    def __neg__(self) -> "Symbol":
        return Symbol(node("neg", self.re), node("neg", self.im))

    def __abs__(self) -> "Symbol":
        return Symbol.dispatch(np.absolute, (self,), {})

    def __invert__(self) -> "Symbol":
        return Symbol.dispatch(np.logical_not, (self,), {})

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **kwargs: Any) -> Any:
        return Symbol.dispatch(ufunc if method == "__call__" else None, args, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return Symbol.dispatch(function, args, kwargs)

    @classmethod
    def __torch_function__(
        cls, function: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        name = {"mul": "multiply", "sub": "subtract", "div": "divide"}.get(
            function.__name__, function.__name__
        )
        if name.startswith("__"):
            return NotImplemented
        return Symbol.dispatch(getattr(np, name, None), args, kwargs or {})

    def __getattr__(self, name: str) -> Any:
        # On an array of objects, np.cos calls each entry's method of that name.
        if isinstance(getattr(np, name, None), np.ufunc):
            return lambda *others: getattr(np, name)(self, *others)
        raise AttributeError(name)


def _holds_generically(test: Expr) -> bool:
    """PennyLane compares coefficients in order to drop ones, zeros and what is below a tolerance.

    A symbol is none of these.
    """
    if test.op == "sub":
        return not _holds_generically(test.args[1])
    if test.op == "mul":
        return all(map(_holds_generically, test.args))
    return test.op in ("less", "less_equal") and test.args[0].op == "const"


def add(a: Symbol, b: Symbol) -> Symbol:
    return Symbol(node("add", a.re, b.re), node("add", a.im, b.im) if b.im is not ZERO else a.im)


def multiply(a: Symbol, b: Symbol) -> Symbol:
    if a.im is ZERO and b.im is ZERO:
        return Symbol(node("mul", a.re, b.re))
    return Symbol(
        node("sub", node("mul", a.re, b.re), node("mul", a.im, b.im)),
        node("add", node("mul", a.re, b.im), node("mul", a.im, b.re)),
    )


def kept(factor: Any) -> Any:
    """A factor that the user wrote, in a form that keeps its words even if it is 0.

    The circuit then has the same gates at 0 as next to it, as finite differences need.
    """
    if isinstance(factor, Symbol):
        is_zero = factor.re is factor.im is ZERO
    else:
        is_trainable = frameworks.framework(factor) or frameworks.is_grad_flagged(factor)
        is_zero = not is_trainable and not np.ndim(factor) and factor == 0
    if not is_zero:
        return factor
    return TYPED_ZERO if type(factor) in (int, float) else _OPAQUE_ZERO


def real_part(value: Symbol) -> Expr:
    if value.im is not ZERO:
        raise UntraceableError("this function is traced for real arguments only")
    return value.re


def as_symbol(value: Any) -> Symbol:
    """A scalar of any framework as a symbol. A trainable one becomes a parameter."""
    if isinstance(value, Symbol):
        return value
    if isinstance(value, float | int | complex):
        return Symbol(const(value.real), const(value.imag))
    entries = symbols(value)
    if entries.size != 1:
        raise TypeError(
            f"hamiltonian: a coefficient must be one number, got shape {entries.shape}."
        )
    return entries.item()


def symbols(value: Any, parameter: bool = False) -> np.ndarray:
    """An array of symbols. With ``parameter``, even plain numbers become parameters."""
    if isinstance(value, list | tuple):
        return np.array([symbols(entry).tolist() for entry in value], dtype=object)
    followed, grad_flagged = frameworks.framework(value), frameworks.is_grad_flagged(value)
    array: Any = value if followed else frameworks.concrete(value)
    if array.dtype == object:
        flat = [as_symbol(_checked(entry)) for entry in array.flat]
    elif followed or grad_flagged or parameter:
        parts = [array]
        if "complex" in str(array.dtype):
            parts = [qml.math.real(array), qml.math.imag(array)]
        holders = [Parameter(part, grad_flagged, imaginary=i == 1) for i, part in enumerate(parts)]
        indices = range(len(holders[0].plain))
        leaves = [[leaf(holder, index) for holder in holders] + [ZERO] for index in indices]
        flat = [Symbol(pair[0], pair[1]) for pair in leaves]
    else:
        flat = [as_symbol(entry) for entry in array.astype(complex).ravel().tolist()]
    entries = np.empty(len(flat), dtype=object)
    entries[:] = flat
    return entries.reshape(tuple(array.shape))


def _checked(entry: Any) -> Any:
    if not (isinstance(entry, Symbol) or frameworks.is_array(entry)):
        raise TypeError(f"hamiltonian: a coefficient must be a number, got {entry!r}.")
    return entry


def _with_operator(name: str, a: Any, b: Any) -> Any:
    """Arithmetic between a symbol and a PennyLane operator, in either order."""
    scalar, other = (a, b) if isinstance(a, Symbol) else (b, a)
    is_operator = isinstance(other, qml.operation.Operator)
    if name == "multiply" and is_operator:
        return qml.s_prod(scalar, other, lazy=False)
    if name == "multiply":
        terms = other.pauli_rep.items()
        return qml.pauli.PauliSentence({word: scalar * value for word, value in terms})
    if name == "divide" and scalar is b:
        return other * (1 / scalar)
    if name in ("add", "subtract"):
        shift = scalar * (qml.Identity(other.wires) if is_operator else qml.pauli.PauliWord({}))
        combine = operator.add if name == "add" else operator.sub
        return combine(shift, other) if scalar is a else combine(other, shift)
    return NotImplemented


def _binary(name: str, reflected: bool) -> Callable[[Symbol, Any], Any]:
    def method(self: Symbol, other: Any) -> Any:
        a, b = (other, self) if reflected else (self, other)
        if isinstance(other, OPERATORS):
            return _with_operator(name, a, b)
        if name == "multiply" and isinstance(other, _LADDERS):
            sentence = other * 1.0
            return type(sentence)({word: self * value for word, value in sentence.items()})
        if name.startswith("logical") and not self.condition:
            raise UntraceableError("&, | and ^ are traced for comparisons only")
        if isinstance(other, Symbol) or frameworks.is_array(other):
            return Symbol.dispatch(getattr(np, name), (a, b), {})
        return NotImplemented

    return method


_OPAQUE_ZERO = Symbol(leaf(Parameter(np.zeros(())), 0))
# A Python number, as opposed to an entry of an array.
TYPED_ZERO = Symbol(leaf(Parameter(np.zeros(())), 0))
OPERATORS = (qml.operation.Operator, qml.pauli.PauliWord, qml.pauli.PauliSentence)
_LADDERS = (qml.FermiWord, qml.FermiSentence, qml.BoseWord, qml.BoseSentence)
_ARITHMETIC = {
    **{"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"},
    **{"mod": "remainder", "floordiv": "floor_divide", "and": "logical_and", "or": "logical_or"},
    "xor": "logical_xor",
}
_COMPARISONS = {
    **{"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"},
    **{"eq": "equal", "ne": "not_equal"},
}
for _method, _name in (_ARITHMETIC | _COMPARISONS).items():
    setattr(Symbol, f"__{_method}__", _binary(_name, reflected=False))
    if _method in _ARITHMETIC:
        setattr(Symbol, f"__r{_method}__", _binary(_name, reflected=True))

autoray.register_backend(Symbol, "numpy")
