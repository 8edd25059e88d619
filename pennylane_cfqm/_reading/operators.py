"""PennyLane operators as sums of Pauli words."""

import numbers
from collections.abc import Hashable, Iterable
from functools import reduce

import numpy as np
import pennylane as qml
from autograd.tracer import isbox
from pennylane.operation import Operator

from .._coefficients.expression.nodes import ZERO, frozen, parameters
from .._common import frameworks
from .._common.pauli import IDENTITY, Fourier, Word
from .._common.types import Array
from . import advice
from .symbolic.recording import current
from .symbolic.symbol import Symbol, as_symbol, kept, multiply, symbols

# A dense matrix on six wires is already 4,096 words.
MAX_MATRIX_WIRES = 6
MAX_WORDS = 1_000_000

# A coefficient is a number of any framework, or a symbol. A word may occur more than once.
Coefficient = Array
Terms = list[tuple[Word, Coefficient]]

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_ONE_LETTER = {qml.X: (1, 0), qml.Y: (1, 1), qml.Z: (0, 1)}


class OperatorReader:
    """Expands operators. It numbers the wires in the order in which it meets them."""

    def __init__(self) -> None:
        self.positions: dict[Hashable, int] = {}

    def read(self, op: object, name: str = "hamiltonian") -> Terms:
        if isbox(op):
            raise TypeError(_AUTOGRAD_ADVICE)
        if is_empty_sum(op):
            return []
        if isinstance(op, qml.pauli.PauliWord):
            op = op.pauli_rep
        if not isinstance(op, Operator | qml.pauli.PauliSentence):
            way_out = advice.for_non_operator(op) or (
                "Wrap a matrix in qml.Hermitian, and multiply a number by qml.Identity()."
            )
            raise TypeError(
                f"{name} must give a PennyLane operator or a PauliSentence, got {op!r}. {way_out}"
            )
        self.locate(op.wires if isinstance(op, Operator) else _wires_of(op))
        with qml.QueuingManager.stop_recording():
            return self._expand(op) if isinstance(op, Operator) else self._sum(op)

    def locate(self, wires: Iterable[Hashable]) -> tuple[int, ...]:
        return tuple(self.positions.setdefault(wire, len(self.positions)) for wire in wires)

    def _sum(self, sentence: qml.pauli.PauliSentence) -> Terms:
        return [
            (Word.from_letters({self.positions[wire]: p for wire, p in word.items()}), _scalar(c))
            for word, c in sentence.items()
        ]

    def _expand(self, op: Operator) -> Terms:
        if letter := _ONE_LETTER.get(type(op)):
            position = self.positions[op.wires[0]]
            return [(Word(letter[0] << position, letter[1] << position), 1)]
        if isinstance(op, qml.ops.Sum):
            return [term for operand in op.operands for term in self._expand(operand)]
        if isinstance(op, qml.ops.SProd):
            scalar = kept(_scalar(op.scalar))
            return [(word, times(scalar, c)) for word, c in self._expand(op.base)]
        if isinstance(op, qml.ops.Prod | qml.ops.ChangeOpBasis):
            return self._product(list(op.operands))
        if isinstance(op, qml.ops.Adjoint):
            return [(word, qml.math.conj(c)) for word, c in self._expand(op.base)]
        if isinstance(op, qml.ops.Pow) and _is_count(op.z):
            return self._product([op.base] * int(op.z))
        if op.pauli_rep is not None:
            return self._sum(op.pauli_rep)
        if isinstance(op, qml.Projector) and len(op.data[0]) == len(op.wires):
            signs = 1 - 2 * np.asarray(op.data[0], dtype=float)
            halves = [
                [(IDENTITY, 0.5), (Word(z=1 << position), sign / 2)]
                for position, sign in zip(self.locate(op.wires), signs.tolist(), strict=True)
            ]
            return reduce(_multiply, halves)
        return self._from_matrix(op)

    def _product(self, factors: list[Operator]) -> Terms:
        if word := self._plain_word(factors):
            return [(word, 1)]
        if factors and isinstance(factors[0], qml.ops.SProd):
            # t * F @ D @ F† scales the first factor, which would hide the change of basis.
            scalar, rest = kept(_scalar(factors[0].scalar)), [factors[0].base, *factors[1:]]
            return [(word, times(scalar, c)) for word, c in self._product(rest)]
        frame = self._frame(factors[-1]) if len(factors) > 2 else None
        if frame and self._frame(factors[0]) == frame._replace(inverse=not frame.inverse):
            inner = self._product(factors[1:-1])
            if not any(word.frame for word, _ in inner):
                return [(w._replace(frame=frame) if w != IDENTITY else w, c) for w, c in inner]
        return reduce(_multiply, map(self._expand, factors)) if factors else [(IDENTITY, 1)]

    def _plain_word(self, factors: list[Operator]) -> Word | None:
        """The product, if it is of Paulis on distinct wires. Most are, and H is read many times."""
        x = z = 0
        for factor in factors:
            if not (letter := _ONE_LETTER.get(type(factor))):
                return None
            position = self.positions[factor.wires[0]]
            x, z = x | letter[0] << position, z | letter[1] << position
        return Word(x, z) if (x | z).bit_count() == len(factors) else None

    def _frame(self, op: Operator) -> Fourier | None:
        if isinstance(op, qml.ops.Adjoint) and (frame := self._frame(op.base)):
            return frame._replace(inverse=not frame.inverse)
        return Fourier(self.locate(op.wires)) if isinstance(op, qml.QFT) else None

    def _from_matrix(self, op: Operator) -> Terms:
        positions = self.locate(op.wires)
        if len(positions) > MAX_MATRIX_WIRES:
            raise ValueError(
                f"hamiltonian has a {op.name} on {len(positions)} wires. A term without a Pauli "
                f"form may act on {MAX_MATRIX_WIRES}; write it with Pauli operators."
            )
        if isinstance(op, qml.Hermitian):
            # Its own matrix() would refuse symbols, and its check of Hermiticity has units.
            matrix = op.data[0]
        elif op.has_matrix or op.has_sparse_matrix or op.has_decomposition:
            matrix = qml.matrix(op)
        else:
            raise TypeError(f"hamiltonian has a {op.name}, which has no matrix.")
        entries = _pauli_coefficients(matrix, len(positions))
        return [
            (Word.from_letters({p: "IXYZ"[i] for p, i in zip(positions, index, strict=True)}), c)
            for index, c in np.ndenumerate(entries)
            if not _is_zero(c)
        ]


def is_empty_sum(value: object) -> bool:
    """Whether it is the 0 that ``sum`` gives for no operators, perhaps times a coefficient."""
    if isinstance(value, Symbol):
        is_fixed = not any(p.framework for p in parameters(value.parts))
        return is_fixed and set(frozen(value.parts)) == {ZERO}
    return isinstance(value, int | float | complex) and not isinstance(value, bool) and value == 0


def _is_count(value: object) -> bool:
    return isinstance(value, numbers.Real) and float(value).is_integer() and float(value) >= 0


def times(a: Coefficient, b: Coefficient) -> Coefficient:
    """The product of two coefficients."""
    if type(b) is int and b == 1:
        return a
    if isinstance(a, Symbol) or isinstance(b, Symbol):
        return multiply(as_symbol(a), as_symbol(b))
    return a * b


def _multiply(left: Terms, right: Terms) -> Terms:
    if len(left) * len(right) > MAX_WORDS:
        raise ValueError(
            f"hamiltonian has a product that expands to more than {MAX_WORDS:,} Pauli words."
        )
    total: dict[Word, Coefficient] = {}
    for a, first in left:
        for b, second in right:
            word, power = word_product(a, b)
            value = times(times(first, second), (1, 1j, -1, -1j)[power])
            total[word] = total[word] + value if word in total else value
    return list(total.items())


def word_product(a: Word, b: Word) -> tuple[Word, int]:
    """The word, and the power of i, of a·b."""
    frame = a.frame or b.frame
    if frame and any(w.frame != frame and (w.frame or w.support & frame.mask) for w in (a, b)):
        raise ValueError(
            "hamiltonian multiplies an operator in a Fourier basis by one in another basis. "
            "Keep them as separate terms of a sum."
        )
    x, z = a.x ^ b.x, a.z ^ b.z
    # A word is i^|x & z| X^x Z^z.
    own = (a.x & a.z).bit_count() + (b.x & b.z).bit_count() - (x & z).bit_count()
    return Word(x, z, frame if x | z else None), (own + 2 * (a.z & b.x).bit_count()) % 4


def _pauli_coefficients(matrix: Array, wires: int) -> np.ndarray:
    """Entry [i, j, …] is the coefficient of σ_i ⊗ σ_j ⊗ …."""
    symbolic = frameworks.framework(matrix) or frameworks.is_grad_flagged(matrix)
    entries = np.asarray(symbols(matrix) if symbolic else frameworks.concrete(matrix))
    entries = entries.reshape((2,) * 2 * wires)
    for left in range(wires, 0, -1):
        entries = np.tensordot(entries, _PAULIS / 2, axes=([0, left], [2, 1]))
    current().mixes_words |= entries.dtype == object
    if entries.dtype != object and np.isfinite(entries).all():
        # What is left of an exact zero by rounding would cost gates.
        entries[np.abs(entries) <= 2.0**-50 * np.abs(entries).max()] = 0
    return entries


def _is_zero(value: Coefficient) -> bool:
    return value.re is value.im is ZERO if isinstance(value, Symbol) else value == 0


def _scalar(value: object) -> Coefficient:
    if isinstance(value, Symbol | float | int | complex):
        return value
    if isinstance(value, np.ndarray) and value.dtype == object and value.size == 1:
        value = np.asarray(value).item()
        if isinstance(value, Symbol):
            return value
    if not frameworks.is_array(value) or (
        isbox(value) and np.asarray(frameworks.concrete(value)).dtype == object
    ):
        raise TypeError(
            _AUTOGRAD_ADVICE if isbox(value) else f"hamiltonian: {value!r} is no number."
        )
    return value


def _wires_of(sentence: qml.pauli.PauliSentence) -> list[Hashable]:
    # PauliSentence.wires goes through a set, so its order changes from run to run.
    return [wire for word in sentence for wire in word]


_AUTOGRAD_ADVICE = (
    "hamiltonian multiplies an operator by a value that autograd follows, which garbles it. "
    "Pass the value in params, or write qml.s_prod(value, operator) or qml.Hamiltonian."
)
