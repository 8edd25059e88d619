"""The circuit as one ``qml.for_loop``, so that ``qml.qjit`` compiles the same for any steps."""

import sys
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml

from .._common.callers import outer_frames, package_of, warn_user
from .gates import layer
from .layers.words import WordLayout

# These hand the gates on unread. They are known by their code, since PennyLane moves its modules.
_RELAYS = (qml.operation.Operator.decomposition.__code__, qml.ops.Adjoint.decomposition.__code__)


def asked_by_catalyst() -> bool:
    """Whether the gates being built go straight to Catalyst's compiler, or through adjoints.

    That qjit is active does not suffice: ``qml.matrix``, ``qml.ctrl`` and transforms ask for the
    gates there too, and none of them can read a loop. They get the flat list, as does any caller
    that this fails to recognise, and then the user is warned.
    """
    caller = next((frame for frame in outer_frames() if frame.f_code not in _RELAYS), None)
    if caller is not None and package_of(caller) == "catalyst":
        return True
    warn_if_unrolled()
    return False


def warn_if_unrolled() -> None:
    """To be called before a flat list of gates is built, in case that qjit will compile it."""
    if "catalyst" not in sys.modules or not qml.compiler.active():
        return
    if not any(frame.f_globals is qml.matrix.__globals__ for frame in outer_frames()):
        warn_user(
            "qjit cannot compile CFQMEvolution as a loop here, so every gate is unrolled, which is "
            "slow for many steps. The loop is lost under qml.ctrl, in MultiProductEvolution, and "
            "after a transform that decomposes the template."
        )


def emit_loop(layout: WordLayout, data: Any, wires: Sequence[Hashable]) -> list[Any]:
    """The gates of ``emit``. The loop's body is one sweep through the groups and back."""
    import jax.numpy as jnp

    sequence = layout.sequence(data.shape[0])
    period = _period(sequence)
    repeats, counts = len(sequence) // period, np.bincount(sequence[:period])
    layers = [layer(words, wires) for words in layout.groups]
    angles = [2 * layout.angles(data, group) for group in range(len(layers))]
    # Catalyst takes constants in C order only.
    angles = [jnp.asarray(a.copy("C") if isinstance(a, np.ndarray) else a) for a in angles]

    def sweep(index: Any, length: int = period) -> None:
        for place, group in enumerate(sequence[:length].tolist()):
            earlier = np.count_nonzero(sequence[:place] == group)
            layers[group](angles[group][index * counts[group] + earlier])

    with qml.queuing.AnnotatedQueue() as queue:
        if repeats:
            qml.for_loop(0, repeats, 1)(sweep)()
        sweep(repeats, len(sequence) % period)
        if layout.phase:
            qml.GlobalPhase(layout.phase_angle(data))
    return queue.queue


def _period(sequence: np.ndarray) -> int:
    periods = (p for p in range(1, len(sequence)) if np.array_equal(sequence[p:], sequence[:-p]))
    return next(periods, max(len(sequence), 1))
