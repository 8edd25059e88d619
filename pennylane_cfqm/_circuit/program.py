"""A circuit without its numbers: gates that open it, gates that repeat, and gates that close it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common.types import IntArray

ROTATION = "rotation"


class Gate(NamedTuple):
    """A rotation about the word ``letters``, or the fixed gate that PennyLane calls ``name``.

    The k-th rotation of a circuit with some ``column`` takes that column's k-th angle, times
    ``value``, which is ±1. For a ``PhaseShift``, ``value`` is the angle itself.
    """

    name: str
    positions: tuple[int, ...]
    letters: str = ""
    column: int = -1
    value: float = 1.0


def inverse(gate: Gate) -> Gate:
    """The gate that undoes a fixed one."""
    if gate.name in ("CNOT", "Hadamard"):
        return gate
    if gate.name == "PhaseShift":
        return gate._replace(value=-gate.value)
    if gate.name.startswith("Adjoint("):
        return Gate(gate.name.removeprefix("Adjoint(").removesuffix(")"), gate.positions)
    return Gate(f"Adjoint({gate.name})", gate.positions)


class Kind(NamedTuple):
    """All that decides what a gate costs."""

    name: str
    size: int
    letters: str


def kind_of(gate: Gate) -> Kind:
    return Kind(gate.name, len(gate.positions), gate.letters)


@dataclass(frozen=True, eq=False)
class Program:
    """The circuit ``opening``, then ``body`` over and over, then ``closing``.

    The body is one period of the layers. If there is a closing, it stands for the last period.
    """

    opening: tuple[Gate, ...]
    body: tuple[Gate, ...] = ()
    closing: tuple[Gate, ...] = ()

    @property
    def sections(self) -> tuple[tuple[Gate, ...], ...]:
        return self.opening, self.body, self.closing

    def repeats(self, periods: int) -> int:
        """How often the body runs in a circuit of so many periods."""
        return periods - 1 if self.closing else periods

    def kinds(self, periods: int) -> Counter[Kind]:
        """How often each kind of gate occurs."""
        once, repeated = self._kinds
        repeats = self.repeats(periods)
        return once + Counter({kind: repeats * number for kind, number in repeated.items()})

    def reached(self, periods: int, backwards: bool) -> list[int]:
        """The positions of the gates, in the order that the circuit or its inverse meets them."""
        gates = self.opening + (self.body if self.repeats(periods) else ()) + self.closing
        ordered = reversed(gates) if backwards else gates
        return list(dict.fromkeys(position for gate in ordered for position in gate.positions))

    @cached_property
    def _kinds(self) -> tuple[Counter[Kind], Counter[Kind]]:
        return Counter(map(kind_of, self.opening + self.closing)), Counter(map(kind_of, self.body))

    def angle_indices(self, periods: int, first: IntArray, stride: IntArray) -> Iterator[IntArray]:
        """For each section, ``index[run, rotation]`` of its angles in one vector of all angles.

        The k-th angle of column c is at ``first[c] + k * stride[c]`` in that vector.
        """
        for section, runs in zip(self.sections, (1, self.repeats(periods), 1), strict=True):
            columns = np.array([g.column for g in section if g.name == ROTATION], dtype=np.int64)
            seen, earlier = [0] * len(first), []
            for column in columns.tolist():
                earlier.append(seen[column])
                seen[column] += 1
            advance = np.array(seen, dtype=np.int64) * stride
            start = first[columns] + np.array(earlier, dtype=np.int64) * stride[columns]
            yield start + np.arange(runs)[:, None] * advance[columns]
            first = first + runs * advance


def period(sequence: IntArray) -> int:
    """The length of the shortest run of which ``sequence`` is whole repeats."""
    sizes = (size for size in range(1, len(sequence)) if len(sequence) % size == 0)
    return next((n for n in sizes if np.array_equal(sequence[n:], sequence[:-n])), len(sequence))
