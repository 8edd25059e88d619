"""Names for the types of the public arguments and of the arrays inside."""

from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pennylane.operation import Operator
from pennylane.pauli import PauliSentence, PauliWord

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]

# An array of NumPy, autograd, JAX or Torch, which may be trainable. They share no base class, and
# two of them are optional, so a checker cannot be told more.
Array: TypeAlias = Any


class Shaped(Protocol):
    """What the arrays of all the frameworks have in common, for the public signatures."""

    @property
    def shape(self) -> tuple[int, ...]: ...


RealLike: TypeAlias = float | Fraction | Decimal | Shaped
OperatorLike: TypeAlias = Operator | PauliSentence | PauliWord

# A callable H(t) or H(params, t), a pulse (which is callable), a list [H0, [H1, f1], ...], or a
# constant operator.
HamiltonianLike: TypeAlias = Callable[..., Any] | Sequence[Any] | OperatorLike
# T, or (t0, t1).
TimeLike: TypeAlias = RealLike | Sequence[RealLike]
# A count, or the edges.
StepsLike: TypeAlias = int | Sequence[RealLike] | Shaped
BreakpointsLike: TypeAlias = RealLike | Sequence[RealLike] | None
GroupsLike: TypeAlias = Sequence[OperatorLike | Sequence[OperatorLike]]
# Whatever the user's functions take as their first argument.
ParamsLike: TypeAlias = Any
WiresLike: TypeAlias = Hashable | Sequence[Hashable]
# What prepares a state from |0…0⟩: an operator, a list of them, or a quantum function.
StateLike: TypeAlias = Operator | Sequence[Operator] | Callable[[], object]
ObservablesLike: TypeAlias = OperatorLike | Sequence[OperatorLike]
