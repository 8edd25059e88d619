"""A stand-in for a number that records the arithmetic done on it."""

import operator
import sys
from collections.abc import Callable
from typing import Any

import autoray
import numpy as np
import pennylane as qml
from numpy.typing import DTypeLike, NDArray

from ..._coefficients.expression.evaluate import value_of
from ..._coefficients.expression.nodes import ZERO, Expr, Parameter, const, leaf, parameters
from ..._common import frameworks
from ..._common.callers import package_of
from ..._common.types import Array
from .. import advice
from . import rules
from .recording import MisleadingError, UntraceableError, current

# An array of objects, all of them symbols. NumPy's types cannot say so.
Symbols = NDArray[Any]

# In the order in which NumPy promotes them.
DTYPES: dict[str, np.dtype] = {
    kind: np.dtype(name) for kind, name in zip("bifc", (bool, int, float, complex), strict=True)
}
PYTHON_KINDS = {bool: "b", int: "i", float: "f", complex: "c"}


class Symbol:
    """A number whose real and imaginary parts are expressions.

    Attributes:
        kind: A key of ``DTYPES``: what the number would be in a real call.
        is_python: Whether it would be Python's own. True + True is 2 there, and True in NumPy.
        is_boxed: Whether it was put into an array of objects, where its kind would be promoted.
    """

    __slots__ = ("im", "is_boxed", "is_python", "kind", "re")
    shape, ndim, size = (), 0, 1
    __array_priority__ = 100
    # Filled in by the module that implements the functions on symbols.
    dispatch: Callable[..., Any]
    operate: Callable[..., Any]

    def __init__(self, re: Expr, im: Expr = ZERO, kind: str = "", is_python: bool = False) -> None:
        self.re, self.im, self.is_python, self.is_boxed = re, im, is_python, False
        self.kind = kind or ("f" if im is ZERO else "c")

    @property
    def parts(self) -> rules.Parts:
        return self.re, self.im

    @property
    def dtype(self) -> np.dtype:
        return DTYPES[self.kind]

    @property
    def real(self) -> "Symbol":
        return Symbol(self.re, ZERO, self._kind_of_parts, self.is_python)

    @property
    def imag(self) -> "Symbol":
        return Symbol(self.im, ZERO, self._kind_of_parts, self.is_python)

    @property
    def _kind_of_parts(self) -> str:
        return {"c": "f", "b": "i" if self.is_python else "b"}.get(self.kind, self.kind)

    def __repr__(self) -> str:
        # PennyLane hashes operators by the text of their data.
        return f"<symbol {id(self.re):x} {id(self.im):x}>"

    def __hash__(self) -> int:
        # A dict or a set would quietly answer that it holds no such key.
        raise MisleadingError("a plain number was needed as the key of a dict, set or cache")

    def to_kind(self, kind: str) -> "Symbol":
        """NumPy's number of that kind."""
        return Symbol(*rules.cast(self.parts, self.kind, kind), kind)

    def astype(self, dtype: DTypeLike) -> "Symbol":
        if np.dtype(dtype) not in (*DTYPES.values(), np.int32):
            raise UntraceableError(f"a cast to {np.dtype(dtype)} is not traced")
        return self.to_kind(np.dtype(dtype).kind)

    def item(self) -> "Symbol":
        return Symbol(self.re, self.im, self.kind, is_python=True)

    def sum(self) -> "Symbol":
        return self.to_kind("i" if self.kind == "b" else self.kind)

    def conjugate(self) -> "Symbol":
        return Symbol.operate(np.conjugate, self)

    def clip(self, *args: Any, **kwargs: Any) -> "Symbol":
        return Symbol.dispatch(np.clip, (self, *args), kwargs)

    def __divmod__(self, other: object) -> tuple["Symbol", "Symbol"]:
        return operator.floordiv(self, other), operator.mod(self, other)

    def __deepcopy__(self, memo: object = None) -> "Symbol":
        return self

    squeeze = copy = __copy__ = __deepcopy__

    def __bool__(self) -> bool:
        if self.re.op == "const" and self.im is ZERO:
            return bool(self.re.payload)
        if package_of(sys._getframe(1)) == "pennylane":
            return self.kind != "b" or _holds_generically(self.re)
        if (self.re.timed or self.im.timed) and (decide := current().decide) is not None:
            return decide(self.to_kind("b").re)
        return bool(self._number(keeps_gradient=True))

    def _number(self, keeps_gradient: bool = False) -> complex:
        if self.re.timed or self.im.timed:
            raise UntraceableError("a plain number was needed, as by math.cos(t) or float(t)")
        for parameter in parameters(self.parts):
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
        return Symbol.operate(np.positive, self)

    def __neg__(self) -> "Symbol":
        return Symbol.operate(np.negative, self)

    def __abs__(self) -> "Symbol":
        return Symbol.operate(np.absolute, self)

    def __invert__(self) -> "Symbol":
        return Symbol.operate(np.invert, self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Symbols:
        # From a list, NumPy takes this very object, and not the entry below.
        self.is_boxed = True
        return boxed(self.to_kind(self.kind))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        return Symbol.dispatch(ufunc if method == "__call__" else None, args, kwargs)

    def __array_function__(self, function: Any, types: object, args: Any, kwargs: Any) -> Any:
        return Symbol.dispatch(function, args, kwargs)

    @classmethod
    def __torch_function__(
        cls, function: Any, types: object, args: Any = (), kwargs: Any = None
    ) -> Any:
        name = _TORCH_NAMES.get(function.__name__, function.__name__)
        if name.startswith("__"):
            return NotImplemented
        if name not in rules.NAMES and name not in _TORCH_ALIKE:
            raise UntraceableError(f"torch.{name} is not traced")
        return Symbol.dispatch(getattr(np, name, None), args, kwargs or {})

    def __getattr__(self, name: str) -> Any:
        # On an array of objects, np.cos calls each entry's method of that name.
        if isinstance(getattr(np, name, None), np.ufunc):
            return lambda *others: getattr(np, name)(self, *others)
        raise AttributeError(name)


_TORCH_NAMES = {"mul": "multiply", "sub": "subtract", "div": "divide", "neg": "negative"}
# Besides the rules' names, these mean in Torch what they do in NumPy.
_TORCH_ALIKE = frozenset(
    {"abs", "pow", "conj", "real", "imag", "angle", "round", "clip", "where", "stack", "reshape"}
    | {"sum", "prod", "mean", "dot", "matmul", "outer", "cumsum", "ones_like", "zeros_like"}
    | {"asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh", "max", "min"}
    | {"concatenate", "hstack", "vstack", "squeeze", "tile", "diag", "kron", "trace", "einsum"}
)


def _holds_generically(test: Expr) -> bool:
    """PennyLane compares coefficients in order to drop ones, zeros and what is below a tolerance.

    A symbol is none of these.
    """
    current().watched.pop(test, None)
    if test.op == "sub":
        return not _holds_generically(test.args[1])
    if test.op == "mul":
        return all(list(map(_holds_generically, test.args)))
    return test.op in ("less", "less_equal") and test.args[0].op == "const"


def add(a: Symbol, b: Symbol) -> Symbol:
    """The sum of two coefficients, whatever their kinds."""
    return Symbol(*rules.complex_sum(a.parts, b.parts))


def multiply(a: Symbol, b: Symbol) -> Symbol:
    return Symbol(*rules.complex_product(a.parts, b.parts))


def kept(factor: Array | Symbol) -> Array | Symbol:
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


def is_constant(values: Symbols) -> bool:
    return all(entry.re.op == entry.im.op == "const" for entry in values.flat)


def boxed(value: Symbol) -> Symbols:
    """An array of no dimensions."""
    array = np.empty((), dtype=object)
    array[()] = value
    return array


def kind_of(value: Array) -> str:
    """The kind of an array of numbers of any framework."""
    name = str(value.dtype)
    return "b" if "bool" in name else "i" if "int" in name else "c" if "complex" in name else "f"


def common_kind(values: Symbols) -> str:
    return max({entry.kind for entry in values.flat}, key="bifc".index, default="f")


def as_symbol(value: Array | Symbol) -> Symbol:
    """A scalar of any framework as a symbol. A trainable one becomes a parameter."""
    if isinstance(value, Symbol):
        return value
    if isinstance(value, float | int | complex):
        kind = PYTHON_KINDS.get(type(value)) or np.asarray(value).dtype.kind
        return Symbol(const(value.real), const(value.imag), kind, type(value) in PYTHON_KINDS)
    entries = symbols(value)
    if entries.size != 1:
        raise TypeError(
            f"hamiltonian: a coefficient must be one number, got shape {entries.shape}. "
            + advice.BATCH
        )
    return entries.item()


def symbols(value: Array | Symbol, parameter: bool = False) -> Symbols:
    """An array of symbols of one kind. With ``parameter``, even plain numbers become parameters."""
    if isinstance(value, Symbol):
        return boxed(value)
    if isinstance(value, list | tuple):
        value = np.array([symbols(entry) for entry in value], dtype=object)
    followed, grad_flagged = frameworks.framework(value), frameworks.is_grad_flagged(value)
    array: Array = value if followed else frameworks.concrete(value)
    if array.dtype == object:
        flat = [as_symbol(_checked(entry)) for entry in array.flat]
        kind = common_kind(np.fromiter(flat, object))
        flat = [Symbol(entry.re, entry.im, kind) for entry in flat]
    elif followed or grad_flagged or parameter:
        kind, is_python = kind_of(array), type(value) in PYTHON_KINDS
        parts = [qml.math.real(array), qml.math.imag(array)] if kind == "c" else [array]
        holders = [Parameter(part, grad_flagged, imaginary=i == 1) for i, part in enumerate(parts)]
        indices = range(len(holders[0].plain))
        leaves = [[leaf(holder, index) for holder in holders] + [ZERO] for index in indices]
        flat = [Symbol(pair[0], pair[1], kind, is_python) for pair in leaves]
    else:
        kind, numbers = kind_of(array), array.astype(complex).ravel().tolist()
        flat = [Symbol(const(number.real), const(number.imag), kind) for number in numbers]
    return np.fromiter(flat, object).reshape(tuple(array.shape))


def _checked(entry: object) -> Array | Symbol:
    if not (isinstance(entry, Symbol) or frameworks.is_array(entry)):
        raise TypeError(f"hamiltonian: a coefficient must be a number, got {entry!r}.")
    return entry


_OPAQUE_ZERO = Symbol(leaf(Parameter(np.zeros(())), 0))
# A Python number, as opposed to an entry of an array.
TYPED_ZERO = Symbol(leaf(Parameter(np.zeros(())), 0))
OPERATORS = (qml.operation.Operator, qml.pauli.PauliWord, qml.pauli.PauliSentence)


def _binary(ufunc: np.ufunc, reflected: bool) -> Callable[[Symbol, object], Any]:
    if reflected:
        return lambda self, other: Symbol.operate(ufunc, other, self)
    return lambda self, other: Symbol.operate(ufunc, self, other)


ARITHMETIC = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "truediv": np.divide},
    **{"pow": np.power, "mod": np.remainder, "floordiv": np.floor_divide},
    **{"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor},
}
COMPARISONS = {
    **{"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal},
    **{"eq": np.equal, "ne": np.not_equal},
}
for _method, _ufunc in (ARITHMETIC | COMPARISONS).items():
    setattr(Symbol, f"__{_method}__", _binary(_ufunc, reflected=False))
    if _method in ARITHMETIC:
        setattr(Symbol, f"__r{_method}__", _binary(_ufunc, reflected=True))

autoray.register_backend(Symbol, "numpy")
