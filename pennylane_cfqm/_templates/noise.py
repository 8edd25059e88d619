"""Lets ``qml.noise.insert`` and ``qml.add_noise`` reach the gates of the templates.

Both first decompose every operator whose name is in ``qml.templates``, and take any other for one
gate. A plugin cannot join that list without patching PennyLane, so the templates look who asks.
"""

from types import FrameType

import pennylane as qml

from .._common.callers import module_of, outer_frames, warn_user

# A name in ``qml.templates``. Only the test of whether to decompose ever sees it.
LISTED_NAME = "TrotterProduct"


def noise_asks_for_name() -> bool:
    """Whether a noise transform is deciding whether to decompose the operator."""
    frame = next(outer_frames(), None)
    return frame is not None and _is_noise(frame) and frame.f_code.co_name == "stop_at"


def decomposed_for_noise() -> bool:
    """Whether the gates being built go to a noise transform."""
    return any(map(_is_noise, outer_frames()))


def flattened(ops: list[qml.operation.Operator]) -> list[qml.operation.Operator]:
    """The gates with each controlled template opened, which a noise transform would not do."""
    gates = []
    for op in ops:
        if isinstance(op, qml.ops.Controlled) and not op.base.has_matrix:
            gates += op.decomposition()
        else:
            gates.append(op)
    return gates


def warn_if_one_noisy_gate(name: str) -> None:
    """Warn if noise is being placed around a whole template, as under ``ctrl`` or ``pow``."""
    for frame in outer_frames():
        # The wrappers ask on behalf of their caller.
        if not module_of(frame).startswith("pennylane.ops.") and frame.f_code.co_name != "__hash__":
            if _is_noise(frame) and frame.f_code.co_name in ("insert", "add_noise"):
                warn_user(
                    f"The noise transform takes {name} for one gate here, so its rotations get no "
                    "noise. Decompose it first, with qml.transforms.decompose and a gate_set."
                )
            return


def _is_noise(frame: FrameType) -> bool:
    return module_of(frame).startswith("pennylane.noise")
