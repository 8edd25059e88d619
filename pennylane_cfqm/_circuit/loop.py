"""The circuit as one ``qml.for_loop``, so that ``qml.qjit`` compiles the same for any steps."""

import inspect
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml

from .gates import layer
from .layout import Layout

_COMPILER = "catalyst.device.decomposition"
_RELAYS = ("pennylane_cfqm.", "pennylane.operation", "pennylane.ops.op_math.adjoint")


def asked_by_catalyst() -> bool:
    """Whether the gates being built go straight to Catalyst's compiler, or through adjoints.

    That qjit is active does not suffice: ``qml.matrix``, ``qml.ctrl`` and transforms ask for the
    gates there too, and none of them can read a loop. They get the flat list, as does any caller
    that this fails to recognise.
    """
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(_RELAYS):
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__") == _COMPILER


def emit_loop(layout: Layout, data: Any, wires: Sequence[Hashable]) -> list[Any]:
    """The gates of ``emit``. The loop's body is one sweep through the groups and back."""
    import jax.numpy as jnp

    sequence = layout.layers(data.shape[0])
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
