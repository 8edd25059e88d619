"""What the gates of a program cost, in a time that does not depend on how often they repeat."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import pairwise

from .depth import Growth, Positions, growth
from .layers import fourier
from .program import ROTATION, Gate, Kind, Program


def two_qubit_gates(program: Program, periods: int) -> int:
    return sum(_cnots(kind) * number for kind, number in program.kinds(periods).items())


def two_qubit_rotations(program: Program, periods: int) -> int:
    return sum(_native(kind) * number for kind, number in program.kinds(periods).items())


def depth(program: Program, periods: int) -> int:
    return _growth(program, _as_default_qubit_runs).after(program.repeats(periods))


def two_qubit_depth(program: Program, periods: int) -> int:
    return _growth(program, _as_cnots).after(program.repeats(periods))


def _cnots(kind: Kind) -> int:
    if kind.name in fourier.TRANSFORMS:
        return fourier.cnots(kind.size)
    return 2 * (kind.size - 1) if kind.name == ROTATION else kind.size - 1


def _native(kind: Kind) -> int:
    """Gates on a machine with a ZZ rotation, which replaces the two middle CNOTs of a ladder."""
    if kind.name in fourier.TRANSFORMS:
        return fourier.two_qubit_rotations(kind.size)
    return 2 * kind.size - 3 if kind.size > 1 else 0


def _as_default_qubit_runs(gate: Gate) -> Iterable[Positions]:
    return fourier.as_default_qubit_runs(gate) if gate.name == "QFT" else [gate.positions]


def _as_cnots(gate: Gate) -> Iterable[Positions]:
    """The CNOTs of PennyLane's decomposition."""
    if gate.name in fourier.TRANSFORMS:
        return fourier.cnot_positions(gate)
    rungs = list(pairwise(gate.positions))
    return rungs[::-1] + rungs if gate.name == ROTATION else rungs


# The planner compares a few groupings, and asks for two depths of each.
@lru_cache(maxsize=32)
def _growth(program: Program, parts: Callable[[Gate], Iterable[Positions]]) -> Growth:
    opening, body, closing = (
        [part for gate in section for part in parts(gate)] for section in program.sections
    )
    width = 1 + max(map(max, opening + body + closing), default=0)
    return growth(opening, body, width, closing)
