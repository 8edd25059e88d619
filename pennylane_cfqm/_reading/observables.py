"""The ``observables`` argument, as sums of products of small matrices."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from scipy import sparse

from .._common.types import Array, ComplexArray, ObservablesLike
from .state import plain_values

# An operator that is known only by its dense matrix may have this many wires, or 256 MB.
MAX_MATRIX_WIRES = 12
MAX_PRODUCTS = 100_000
# A departure from Hermiticity below this share of the size is put down to single precision.
HERMITICITY = 1e-6

_PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


class Factor(NamedTuple):
    """A matrix on some wires, and a bound on its spectral norm. A vector v stands for |v⟩⟨v|."""

    wires: tuple[Hashable, ...]
    matrix: ComplexArray | sparse.csr_array
    norm: float


class Product(NamedTuple):
    """The coefficient times the factors, of which the last acts first."""

    coefficient: complex
    factors: tuple[Factor, ...]

    @property
    def wires(self) -> tuple[Hashable, ...]:
        return tuple(dict.fromkeys(wire for factor in self.factors for wire in factor.wires))

    @property
    def norm(self) -> float:
        return abs(self.coefficient) * math.prod(factor.norm for factor in self.factors)


# The sum of the products. Multiples of the identity are left out, since they have no error.
Observable = tuple[Product, ...]


def checked_observables(observables: ObservablesLike) -> tuple[Operator, ...]:
    """One observable, or a sequence of them, as a tuple of operators."""
    listed = list(observables) if isinstance(observables, list | tuple) else [observables]
    if not listed:
        raise ValueError("observables is empty. Give at least one, or leave the argument out.")
    for index, op in enumerate(listed):
        if isinstance(op, qml.pauli.PauliWord | qml.pauli.PauliSentence):
            with qml.QueuingManager.stop_recording():
                listed[index] = op.operation()
        elif isinstance(op, qml.measurements.MeasurementProcess):
            raise TypeError(
                f"observables has the measurement {op}. Pass the observable itself, such as "
                "qml.Z(0) for qml.expval(qml.Z(0))."
            )
        elif not isinstance(op, Operator):
            raise TypeError(f"observables must be PennyLane observables, got {op!r}.")
    return tuple(listed)


def expanded(op: Operator) -> Observable:
    """The products of an observable, which must be Hermitian."""
    with qml.QueuingManager.stop_recording():
        products = _products(op)
        size = sum(product.norm for product in products)
        if not np.isfinite(size):
            raise ValueError(f"observables must be finite, but {op.name} is not.")
        if not all(map(_is_hermitian, products)) and not _sum_is_hermitian(op, size):
            raise ValueError(
                f"observables must be Hermitian, but {op.name} on the wires {op.wires.tolist()} is "
                "not. Give its Hermitian and anti-Hermitian parts as two observables."
            )
    return tuple(product for product in products if product.factors and product.coefficient)


def _products(op: Operator) -> list[Product]:
    if op.pauli_rep is not None:
        return [
            Product(_number(value), tuple(_factor([w], _PAULIS[p]) for w, p in word.items()))
            for word, value in op.pauli_rep.items()
        ]
    if isinstance(op, qml.ops.Sum):
        return [product for operand in op.operands for product in _products(operand)]
    if isinstance(op, qml.ops.SProd):
        scalar = _number(op.scalar)
        return [Product(scalar * value, factors) for value, factors in _products(op.base)]
    if isinstance(op, qml.ops.Prod):
        parts = [_products(operand) for operand in op.operands]
        if math.prod(map(len, parts)) > MAX_PRODUCTS:
            raise ValueError(f"observables has a product of more than {MAX_PRODUCTS:,} terms.")
        found = [Product(1, ())]
        for part in parts:
            found = [Product(a * b, left + right) for a, left in found for b, right in part]
        return found
    return [Product(1, _factors(op))]


def _factors(op: Operator) -> tuple[Factor, ...]:
    wires = tuple(op.wires)
    if isinstance(op, qml.Projector):
        values = plain_values(op.data[0], "observables")
        if len(values) == len(wires):
            bits = zip(wires, values.astype(int), strict=True)
            return tuple(_factor([wire], np.diag([1 - bit, bit])) for wire, bit in bits)
        return (Factor(wires, values.astype(complex), float(np.vdot(values, values).real)),)
    if isinstance(op, qml.SparseHamiltonian):
        return (_factor(wires, sparse.csr_array(op.sparse_matrix())),)
    if len(wires) > MAX_MATRIX_WIRES:
        raise ValueError(
            f"observables has a {op.name} on {len(wires)} wires, and a dense matrix may have "
            f"{MAX_MATRIX_WIRES}. Write it with Pauli operators, or as a qml.SparseHamiltonian."
        )
    try:
        matrix = op.data[0] if isinstance(op, qml.Hermitian) else qml.matrix(op)
    except qml.exceptions.OperatorPropertyUndefined as error:
        raise TypeError(f"observables has a {op.name}, which has no matrix.") from error
    return (_factor(wires, plain_values(matrix, "observables")),)


def _factor(wires: Sequence[Hashable], matrix: Array) -> Factor:
    matrix = matrix.astype(complex) if sparse.issparse(matrix) else np.array(matrix, complex)
    # Schur's test. It bounds the norm of the entries' sizes too, which the rounding goes by.
    norm = math.sqrt(abs(matrix).sum(axis=0).max()) * math.sqrt(abs(matrix).sum(axis=1).max())
    return Factor(tuple(wires), matrix, norm)


def _number(value: Array) -> complex:
    return complex(plain_values(value, "observables"))


def _is_hermitian(product: Product) -> bool:
    """Whether it is plainly so: a real multiple of Hermitian factors on different wires."""
    return (
        abs(product.coefficient.imag) <= HERMITICITY * abs(product.coefficient)
        and len(product.wires) == sum(len(factor.wires) for factor in product.factors)
        and all(
            matrix.ndim == 1 or abs(matrix - matrix.conj().T).max() <= HERMITICITY * norm
            for _, matrix, norm in product.factors
        )
    )


def _sum_is_hermitian(op: Operator, size: float) -> bool:
    if op.pauli_rep is not None:
        return all(abs(_number(c).imag) <= HERMITICITY * size for c in op.pauli_rep.values())
    if len(op.wires) > MAX_MATRIX_WIRES or isinstance(op, qml.Hermitian):
        return False
    matrix = plain_values(qml.matrix(op), "observables")
    return bool(np.abs(matrix - matrix.conj().T).max() <= HERMITICITY * size)
