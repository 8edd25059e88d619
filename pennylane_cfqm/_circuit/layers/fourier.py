"""Fourier layers: commuting words between a quantum Fourier transform and its inverse.

They take their data and their merge rule from the words inside. Here are the transforms.
"""

from collections.abc import Iterator

from ..._common.pauli import Fourier
from ..program import Gate

TRANSFORMS = ("QFT", "Adjoint(QFT)")

# default.qubit decomposes a QFT on this many wires or more. It keeps an adjoint QFT whole.
_DECOMPOSED_QFT_WIRES = 6


def transform(frame: Fourier, undo: bool) -> Gate:
    """The gate that enters the frame, or leaves it."""
    return Gate("QFT" if frame.inverse == undo else "Adjoint(QFT)", frame.positions)


def cnots(size: int) -> int:
    """Two for each controlled phase, and three for each swap."""
    return size * (size - 1) + 3 * (size // 2)


def two_qubit_rotations(size: int) -> int:
    """One for each controlled phase, and three for each swap."""
    return size * (size - 1) // 2 + 3 * (size // 2)


def as_cnots(gate: Gate) -> list[tuple[int, ...]]:
    """The positions of each CNOT in PennyLane's decomposition of a transform."""
    found = [part for part, number in _decomposed(gate.positions) for _ in range(number)]
    return found if gate.name == "QFT" else found[::-1]


def as_default_qubit_runs(gate: Gate) -> list[tuple[int, ...]]:
    """The positions of each gate that ``default.qubit`` makes of a QFT."""
    if len(gate.positions) < _DECOMPOSED_QFT_WIRES:
        return [gate.positions]
    return [part for part, _ in _decomposed(gate.positions)]


def _decomposed(register: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], int]]:
    """The positions and the CNOTs of each Hadamard, controlled phase and swap of a QFT."""
    for i, target in enumerate(register):
        yield (target,), 0
        for control in register[i + 1 :]:
            yield (control, target), 2
    for i in range(len(register) // 2):
        yield (register[i], register[-1 - i]), 3
