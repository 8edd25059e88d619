"""One callable of the user's, and the ways to call it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np
import pennylane as qml

from .._common import frameworks
from .._common.pauli import IDENTITY, Word
from .._common.types import Array, ParamsLike
from .captured import QUICK, THOROUGH, Holdings, in_containers, is_filled, is_trainable, original
from .operators import OperatorReader, Terms
from .symbolic.symbol import Symbol, add, as_symbol, kept, multiply

Coefficients = dict[Word, Symbol]


@dataclass(frozen=True)
class Source:
    """``function(*arguments, t)`` gives an operator, or a number that multiplies ``factor``.

    The function and the arguments are the user's own objects, and nothing changes them. ``effort``
    limits the search for the trainable values that they hold.
    """

    function: Callable[..., Any]
    arguments: tuple[ParamsLike, ...]
    reader: OperatorReader
    factor: Coefficients | None = None
    effort: int = QUICK

    @cached_property
    def holdings(self) -> Holdings:
        return Holdings(self.function, self.arguments, self.effort)

    @property
    def is_live(self) -> bool:
        """Whether a framework follows a value that the source holds."""
        return self.holdings.is_live

    @property
    def functions(self) -> list[FunctionType]:
        """The user's functions that the source can call."""
        return self.holdings.functions

    def swapping(self, swap: Callable[[Array], object], plain: bool = False) -> "Source":
        """A copy with other trainable values, and with ``plain``, other numbers as arguments.

        It is the source itself if no value changes.
        """

        def swap_if_asked(value: Array) -> object:
            is_tensor = isinstance(value, qml.numpy.tensor)
            if is_trainable(value) or not is_tensor:
                return swap(value)
            # A pennylane.numpy tensor, as qml.qchem makes them, cannot meet a symbol.
            number = np.asarray(value)[()]
            return swap(number) if plain and self.holdings.is_argument(value) else number

        function, arguments = self.holdings.swapped(swap_if_asked, plain)
        if function is self.function and arguments is self.arguments:
            return self
        return replace(self, function=function, arguments=arguments)

    def replacing(self, changed: dict[int, object]) -> "Source":
        """A copy that holds other objects in place of those with these ids, if there are any."""
        if not changed:
            return self
        function, arguments = self.holdings.copied(changed)
        return replace(self, function=function, arguments=arguments)

    def dequeue_captured(self) -> None:
        """An operator that the function names is no gate, even if no call happens to use it."""
        queue = qml.QueuingManager.active_context()
        if queue is None or (isinstance(queue, qml.queuing.AnnotatedQueue) and len(queue) == 0):
            return
        cells = self.function.__closure__ if type(self.function) is FunctionType else None
        values = [cell.cell_contents for cell in cells or () if is_filled(cell)]
        for item in in_containers([*values, *self.arguments]):
            dequeue(item)
        # An operator in an object may be a gate of the user's, but a pulse never is.
        if any(map(_is_pulse, getattr(queue, "queue", ()))):
            held = Holdings(self.function, self.arguments, THOROUGH).items.values()
            for pulse in filter(_is_pulse, held):
                dequeue(pulse)

    def terms(self, t: Array | Symbol) -> Terms:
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


def _is_pulse(item: object) -> bool:
    # Not by its class, since qml.pulse may leave PennyLane.
    return type(type(item)) is type and hasattr(type(item), "H_parametrized")


def dequeue(op: object) -> None:
    """Take an operator that serves as a Hamiltonian off the queue of gates."""
    if issubclass(type(op), qml.operation.Operator) or _is_pulse(op):
        qml.QueuingManager.remove(original(op))


class _Consumer(qml.queuing.AnnotatedQueue):
    """A queue that keeps nothing, and hands every removal on to the queue outside it."""

    outer: qml.queuing.AnnotatedQueue

    def append(self, obj: object, **kwargs: object) -> None:
        pass

    def remove(self, obj: object) -> None:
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
