"""Fourier layers: commuting words between a quantum Fourier transform and its inverse.

Such a layer is exp(−iΣθ F†PF) = F† exp(−iΣθP) F. So its data, its merge rule and the gates inside
are those of its words. Here are the gates that stand around them, and what those cost.
"""

from collections.abc import Callable, Iterator, Sequence
from math import pi

from ..._common.pauli import Fourier, Word, bits, frames_of
from ..program import Gate, inverse

TRANSFORMS = ("QFT", "Adjoint(QFT)")

# default.qubit decomposes a QFT on this many wires or more. It keeps an adjoint QFT whole.
_DECOMPOSED_QFT_WIRES = 6


def around(words: Sequence[Word], inside: Sequence[Gate]) -> list[Gate]:
    """The gates of some words, between the transforms that the words need."""
    entering = [Gate(TRANSFORMS[frame.inverse], frame.positions) for frame in frames_of(words)]
    return [*entering, *inside, *map(inverse, entering)]


def as_cnots(words: Sequence[Word], inside: Callable[[list[Word]], list[Gate]]) -> list[Gate]:
    """A layer as CNOTs and one-wire gates, given what makes those of words without a frame.

    A transform ends by reversing its register. The words are reversed instead, which is free.
    """
    frames = frames_of(words)
    entering = [gate for frame in frames for gate in _without_swaps(frame)]
    target = {position: position for word in words for position in bits(word.support)}
    for frame in frames:
        target.update(zip(frame.positions, reversed(frame.positions), strict=True))
    plain = [Word(word.x, word.z).moved(target) for word in words]
    return [*entering, *inside(plain), *map(inverse, reversed(entering))]


def _without_swaps(frame: Fourier) -> Iterator[Gate]:
    """The transform up to the reversal. Its matrix is symmetric, so its inverse is its conjugate.

    A controlled phase 2θ is the phase θ on each of its wires, and −θ on their parity. The first
    two add up to one gate on each side of a wire's Hadamard.
    """
    register = frame.positions
    quarter_turn = -pi / 2 if frame.inverse else pi / 2
    for i, wire in enumerate(register):
        later = register[i + 1 :]
        if i > 0:
            yield Gate("PhaseShift", (wire,), value=quarter_turn * (1 - 0.5**i))
        yield Gate("Hadamard", (wire,))
        if later:
            yield Gate("PhaseShift", (wire,), value=quarter_turn * (1 - 0.5 ** len(later)))
        for gap, other in enumerate(later, 1):
            yield Gate("CNOT", (wire, other))
            yield Gate("PhaseShift", (other,), value=-quarter_turn * 0.5**gap)
            yield Gate("CNOT", (wire, other))


def cnots(size: int) -> int:
    """In PennyLane's QFT: two for each controlled phase, and three for each swap."""
    return size * (size - 1) + 3 * (size // 2)


def two_qubit_rotations(size: int) -> int:
    """One for each controlled phase, and three for each swap."""
    return size * (size - 1) // 2 + 3 * (size // 2)


def cnot_positions(gate: Gate) -> list[tuple[int, ...]]:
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
