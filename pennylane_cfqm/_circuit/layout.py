"""The shape of a circuit: what every kind of layer answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from pennylane.operation import Operator

from .._common.pauli import Word
from .._common.types import Array
from .._schemes.formula import StepFormula
from .._schemes.scheme import Scheme, step_formula
from .gates import Census
from .resources import Resources

if TYPE_CHECKING:
    from .._coefficients.fits.enclosure import Enclosure

Groups = tuple[tuple[Word, ...], ...]
# (times, words) ↦ the coefficients of H as [time, word], in the framework that trains them.
Drive = Callable[[Array, tuple[Word, ...]], Array]


@dataclass(frozen=True)
class Layout(ABC):
    """Everything about a circuit except its numbers, which are one real array ``data[step, :, :]``.

    Steps are independent, so ``data[i:j]`` makes the circuit of those steps.
    """

    scheme: Scheme
    groups: Groups

    @property
    def formula(self) -> StepFormula:
        return step_formula(self.scheme, max(len(self.groups), 1))

    @property
    @abstractmethod
    def layers(self) -> str:
        """The kind of layer, as users name it."""

    @abstractmethod
    def entries(self, steps: int) -> int:
        """The size of the data."""

    def fitted(self, enclosure: "Enclosure", columns: tuple[Word, ...], drive: Drive) -> Self:
        """The same layout, ready to make ``data`` for this H. Only exact pairs need that.

        ``columns`` are the words of the enclosure, which itself knows only the coefficients.
        """
        return self

    @abstractmethod
    def data(self, drive: Drive, starts: Array, lengths: Array) -> Array:
        """The numbers of the steps with these starts and signed lengths, differentiably."""

    @abstractmethod
    def emit(self, data: Array, wires: Sequence[Hashable], gates: str) -> list[Operator]:
        """The flat list of PennyLane gates."""

    @abstractmethod
    def emit_loop(self, data: Array, wires: Sequence[Hashable], gates: str) -> list[Operator]:
        """The same gates for Catalyst, with what repeats in a loop."""

    @abstractmethod
    def census(self, steps: int, gates: str) -> Census:
        """One example of each kind of those gates, and how often that kind occurs."""

    @abstractmethod
    def reached(self, steps: int, gates: str, inverse: bool) -> list[int]:
        """The positions of those gates, in the order that the circuit or its inverse meets them."""

    @abstractmethod
    def resources(self, steps: int, width: int, gates: str) -> Resources:
        """The counts of those gates on ``width`` wires, in a time that does not depend on steps."""

    @abstractmethod
    def count(self, field: str, steps: int, gates: str) -> int:
        """One field of ``resources``, cheaply enough for a search."""

    @abstractmethod
    def evolve(self, data: Array, state: Array, inverse: bool = False) -> Array:
        """Apply the circuit, or its inverse, to each row of ``state[batch, index]``."""

    @abstractmethod
    def moved(self, target: Mapping[int, int] | Sequence[int]) -> Self:
        """The same circuit with each position i at ``target[i]``."""
