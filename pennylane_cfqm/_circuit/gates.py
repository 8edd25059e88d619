"""The gates of a circuit."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pennylane as qml

from .._common import frameworks
from .._common.collector import collector_paused
from .._common.pauli import Word, frames_of
from .._common.word_operators import pauli_product, transform

if TYPE_CHECKING:
    from .layers.words import WordLayout

MAX_GATES = 10_000_000

_NAMED = {
    **{"X": qml.RX, "Y": qml.RY, "Z": qml.RZ},
    **{"XX": qml.IsingXX, "YY": qml.IsingYY, "ZZ": qml.IsingZZ},
}


def gate_type(word: Word) -> tuple[type, dict[str, Any]]:
    """The class of a word's rotation, and the resource parameters that PennyLane gives it."""
    letters = word.letters
    if letters in _NAMED:
        return _NAMED[letters], {}
    if set(letters) == {"Z"}:
        return qml.MultiRZ, {"num_wires": len(letters)}
    return qml.PauliRot, {"pauli_word": letters}


def rotation(word: Word, wires: Sequence[Hashable]) -> Callable[[Any], Any]:
    """φ ↦ the gate exp(−iφP/2)."""
    kind, options = gate_type(word)
    own = qml.wires.Wires([wires[position] for position in word.positions])
    return partial(kind, wires=own, **(options if kind is qml.PauliRot else {}))


def exponential(word: Word, wires: Sequence[Hashable]) -> Callable[[Any], Any]:
    """φ ↦ exp(−iφP/2) as a ``qml.exp``."""
    with qml.QueuingManager.stop_recording():
        base = pauli_product(word, wires)
    return lambda angle: qml.exp(base, -0.5j * angle)


def layer(
    words: Sequence[Word], wires: Sequence[Hashable], make: Any = rotation
) -> Callable[[Any], list[Any]]:
    """The φ of each word ↦ the gates of one layer."""
    makers, frames = [make(word, wires) for word in words], frames_of(words)
    return lambda angles: [
        *[transform(frame, wires, undo=False) for frame in frames],
        *[gate(angle) for gate, angle in zip(makers, angles, strict=True)],
        *[transform(frame, wires, undo=True) for frame in frames],
    ]


def emit(layout: "WordLayout", data: Any, wires: Sequence[Hashable], gates: str) -> list[Any]:
    """The flat list of gates."""
    steps = data.shape[0]
    if (count := layout.rotations(steps)) > MAX_GATES:
        raise ValueError(
            f"steps={steps} makes {count:,} gates, and at most {MAX_GATES:,} are built. Use fewer "
            "steps, the device 'cfqm.qubit', or resources() to count them."
        )
    # Parameter-shift silently gives 0 for qml.exp, so trainable angles get rotations.
    trainable = frameworks.framework(data) or frameworks.is_grad_flagged(data)
    make = exponential if gates == "exp" and not trainable else rotation
    layers = [layer(words, wires, make) for words in layout.groups]
    ops = []
    with collector_paused():
        rows = [iter(_rows(2 * layout.angles(data, g))) for g in range(len(layout.groups))]
        for group in layout.sequence(steps).tolist():
            ops += layers[group](next(rows[group]))
    if layout.phase:
        ops.append(qml.GlobalPhase(layout.phase_angle(data)))
    return ops


def _rows(angles: Any) -> Any:
    """The rows of a matrix, as sequences of scalars."""
    return angles.tolist() if type(angles) is np.ndarray else angles


def gate_counts(layers: Iterable[tuple[Sequence[Word], int]], phase: bool) -> dict[Any, int]:
    """The gates of some layers, given their words and how often each occurs, by resource rep."""
    # A gate with no resource parameters goes by its class: resource_rep will refuse GlobalPhase.
    counts: Counter[Any] = Counter({qml.GlobalPhase: int(phase)})
    for words, times in layers:
        for kind, options in map(gate_type, words):
            counts[qml.resource_rep(kind, **options) if options else kind] += times
        for frame in frames_of(words):
            options = {"num_wires": len(frame.positions)}
            counts[qml.resource_rep(qml.QFT, **options)] += times
            counts[qml.decomposition.adjoint_resource_rep(qml.QFT, options)] += times
    return dict(+counts)
