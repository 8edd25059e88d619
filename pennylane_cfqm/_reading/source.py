"""One callable of the user's, and the ways to call it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pennylane as qml

from .._common import frameworks
from .._common.pauli import IDENTITY, Word
from .captured import is_filled, is_trainable, original, reached, swapped
from .operators import OperatorReader, Terms
from .symbol import Symbol, add, as_symbol, kept, multiply

Coefficients = dict[Word, Symbol]


@dataclass(frozen=True)
class Source:
    """``function(*arguments, t)`` gives an operator, or a number that multiplies ``factor``."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    reader: OperatorReader
    factor: Coefficients | None = None

    def swapping(self, swap: Callable[[Any], Any], plain: bool = False) -> "Source":
        """Swap the trainable values, and with ``plain`` all the numbers in the arguments too."""

        def if_trainable(value: Any) -> Any:
            if is_trainable(value):
                return swap(value)
            # A pennylane.numpy tensor, as qml.qchem makes them, cannot meet a symbol.
            return np.asarray(value)[()] if isinstance(value, qml.numpy.tensor) else value

        return replace(
            self,
            function=swapped(self.function, if_trainable),
            arguments=swapped(self.arguments, swap if plain else if_trainable),
        )

    def dequeue_captured(self) -> None:
        """An operator that the function names is no gate, even if no call happens to use it."""
        if not qml.QueuingManager.recording():
            return
        cells = getattr(self.function, "__closure__", None) or ()
        values = [cell.cell_contents for cell in cells if is_filled(cell)]
        named = reached([*values, *self.arguments], containers_only=True)
        # An operator in an object may be a gate of the user's, but a pulse never is.
        others = reached((self.function, self.arguments))
        for item in [*named, *(item for item in others if hasattr(type(item), "H_parametrized"))]:
            dequeue(item)

    def terms(self, t: Any) -> Terms:
        with _consuming():
            result = self.function(*self.arguments, t)
            dequeue(result)
        if self.factor is None:
            return self.reader.read(result)
        if not (isinstance(result, Symbol) or frameworks.is_array(result)):
            raise TypeError(f"hamiltonian: a coefficient function returned {result!r}, no number.")
        return [(IDENTITY, kept(result))]

    def completed(self, found: Coefficients) -> Coefficients:
        """The coefficients that the collected ``terms`` stand for."""
        if self.factor is None:
            return found
        return {word: multiply(found[IDENTITY], value) for word, value in self.factor.items()}


def collect(terms: Terms) -> Coefficients:
    """Add up the terms of each word."""
    total: Coefficients = {}
    for word, value in terms:
        total[word] = add(total[word], as_symbol(value)) if word in total else as_symbol(value)
    return total


def dequeue(op: Any) -> None:
    """Take an operator that serves as a Hamiltonian off the queue of gates."""
    if isinstance(op, qml.operation.Operator) or hasattr(type(op), "H_parametrized"):
        qml.QueuingManager.remove(original(op))


class _Consumer(qml.queuing.AnnotatedQueue):
    """A queue that keeps nothing, and hands every removal on to the queue outside it."""

    outer: Any

    def append(self, obj: Any, **kwargs: Any) -> None:
        pass

    def remove(self, obj: Any) -> None:
        self.outer.remove(original(obj))


@contextmanager
def _consuming() -> Iterator[None]:
    """What H builds is no gate, and neither is an operator from the QNode that it builds on."""
    if not qml.QueuingManager.recording():
        yield
        return
    consumer = _Consumer()
    consumer.outer = qml.QueuingManager.active_context()
    with consumer:
        yield
