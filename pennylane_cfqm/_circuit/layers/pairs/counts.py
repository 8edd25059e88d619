"""The gates of a circuit of slots without their numbers, and how many there are.

A pair's gates are three rotations on each of its wires, and then its core. Those rotations hold
all that has happened to the wire since its last pair, so a one-wire slot has no gate of its own.
Three more rotations on each wire close the circuit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ... import counting
from ...gates import Census, census
from ...program import ROTATION, Gate, Program, period
from .cartan import angle_count
from .slots import Slot

# A pair's positions, and how many Cartan angles it has.
Pair = tuple[tuple[int, ...], int]
# The columns of a pair's angles: three for each wire, and then those of its core.
CORE = 6

_COUNTS = {
    "depth": counting.depth,
    "two_qubit_gates": counting.two_qubit_gates,
    "two_qubit_depth": counting.two_qubit_depth,
    "two_qubit_rotations": counting.two_qubit_rotations,
}


@dataclass(frozen=True)
class Shape:
    """The circuit whose slots are ``opening + repeated * steps``."""

    opening: tuple[Slot, ...]
    repeated: tuple[Slot, ...]

    @cached_property
    def positions(self) -> tuple[int, ...]:
        """Where any slot acts, in rising order."""
        return tuple(sorted({p for slot in self.opening + self.repeated for p in slot.positions}))

    def steps(self, slots: int) -> int:
        """The steps of a circuit with so many slots."""
        return (slots - len(self.opening)) // len(self.repeated) if self.repeated else 0

    def program(self, gates: str) -> Program:
        return self._with_cnots if gates == "cnots" else self._with_rotations

    def periods(self, steps: int) -> int:
        """The periods of the program, whose closing counts as one."""
        return int(steps) * self._pattern[2] + 1

    def count(self, field: str, steps: int, gates: str) -> int:
        """A field of ``Resources``, other than the layers."""
        program, periods = self.program(gates), self.periods(steps)
        if field == "fourier_transforms":
            return 0
        if field == "rotations":
            return sum(n for kind, n in program.kinds(periods).items() if kind.name == ROTATION)
        # PennyLane puts the GlobalPhase, which has no wires, on every wire.
        return _COUNTS[field](program, periods) + (field == "depth" and bool(self.positions))

    def reached(self, steps: int, gates: str, inverse: bool) -> list[int]:
        return self.program(gates).reached(self.periods(steps), inverse)

    def census(self, steps: int, gates: str) -> Census:
        return census(self.program(gates).kinds(self.periods(steps)), phase=bool(self.positions))

    @cached_property
    def _with_cnots(self) -> Program:
        return _program(*self._pattern[:2], self.positions, cnots=True)

    @cached_property
    def _with_rotations(self) -> Program:
        return _program(*self._pattern[:2], self.positions, cnots=False)

    @cached_property
    def _pattern(self) -> tuple[tuple[Pair, ...], tuple[Pair, ...], int]:
        """The opening's pairs, one period of the repeated ones, and the periods in a step."""
        opening, step = (
            tuple((s.positions, angle_count(s.words)) for s in slots if len(s.positions) == 2)
            for slots in (self.opening, self.repeated)
        )
        labels: dict[Pair, int] = {}
        size = period(np.array([labels.setdefault(pair, len(labels)) for pair in step]))
        return opening, step[:size], len(step) // max(size, 1)

    def __getstate__(self) -> dict[str, tuple[Slot, ...]]:
        """Copies and pickles leave out what is cached, which can be large."""
        return {"opening": self.opening, "repeated": self.repeated}


# Every scheme sweeps to and fro in the same way, so all schemes share one program.
@lru_cache(maxsize=16)
def _program(
    opening: tuple[Pair, ...], body: tuple[Pair, ...], positions: tuple[int, ...], cnots: bool
) -> Program:
    gates = {pair: tuple(_pair_gates(*pair, cnots)) for pair in {*opening, *body}}
    first, repeated = (tuple(g for pair in part for g in gates[pair]) for part in (opening, body))
    return Program(first, repeated, tuple(gate for p in positions for gate in _euler_gates(p, 0)))


def _euler_gates(position: int, first_column: int) -> list[Gate]:
    return [Gate(ROTATION, (position,), p, c) for c, p in enumerate("ZYZ", first_column)]


def _pair_gates(positions: tuple[int, ...], angles: int, cnots: bool) -> Iterator[Gate]:
    first, second = positions
    yield from _euler_gates(first, 0)
    yield from _euler_gates(second, 3)
    x, y, z = range(CORE, CORE + 3)
    if not cnots:
        by_size = [("ZZ", z), ("XX", x), ("YY", y)]
        yield from (Gate(ROTATION, positions, *rotation) for rotation in by_size[:angles])
    elif angles == 3:
        # ``angles.py`` has the quarter turns that make this circuit the core.
        yield Gate("CNOT", (second, first))
        yield Gate(ROTATION, (first,), "Z", z)
        yield Gate(ROTATION, (second,), "Y", x)
        yield Gate("CNOT", (first, second))
        yield Gate(ROTATION, (second,), "Y", y)
        yield Gate("CNOT", (second, first))
    elif angles:
        # The CNOT turns ZZ into Z on its target, and XX into X on its control.
        by_size = [("Z", z), ("X", x)]
        yield Gate("CNOT", positions)
        for position, rotation in zip((second, first), by_size[:angles], strict=False):
            yield Gate(ROTATION, (position,), *rotation)
        yield Gate("CNOT", positions)
