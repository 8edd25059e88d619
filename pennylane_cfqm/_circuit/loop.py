"""The circuit as one ``qml.for_loop``, so that ``qml.qjit`` compiles the same for any steps."""

import sys
from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from .._common.callers import outer_frames, package_of, warn_user
from .._common.types import Array
from .gates import builder
from .program import Program

# This hands the gates on unread. It is known by its code, since PennyLane moves its modules.
_RELAY = Operator.decomposition.__code__


def asked_by_catalyst() -> bool:
    """Whether the gates being built go straight to Catalyst's compiler, or through adjoints.

    That qjit is active does not suffice: ``qml.matrix``, ``qml.ctrl`` and transforms ask for the
    gates there too, and none of them can read a loop. They get the flat list, as does any caller
    that this fails to recognise, and then the user is warned.
    """
    caller = next((frame for frame in outer_frames() if frame.f_code is not _RELAY), None)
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


def emit_loop(
    program: Program, angles: Sequence[Array], wires: Sequence[Hashable]
) -> list[Operator]:
    """The gates of ``gates.emit``, with the program's body in a loop."""
    import jax.numpy as jnp

    opening, body, closing = (builder(section, wires) for section in program.sections)
    # Catalyst takes constants in C order only.
    first, table, last = (
        jnp.asarray(a.copy("C") if isinstance(a, np.ndarray) else a) for a in angles
    )

    def run(index: Array) -> None:
        body(table[index])

    with qml.queuing.AnnotatedQueue() as queue:
        opening(first.ravel())
        if program.body and len(table):
            qml.for_loop(0, len(table), 1)(run)()
        closing(last.ravel())
    return queue.queue
