"""Who is calling, for the places where PennyLane and Catalyst offer no hook that would say."""

import sys
import warnings
from collections.abc import Iterator
from types import FrameType

_PACKAGE = __name__.partition(".")[0]
# The user calls through these, so a warning points at the first frame outside them.
_BETWEEN = (_PACKAGE, "pennylane", "catalyst", "autograd", "jax", "contextlib", "functools")


def package_of(frame: FrameType) -> str:
    return module_of(frame).partition(".")[0]


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", ""))


def outer_frames() -> Iterator[FrameType]:
    """The frames of the stack that are not this package's, from the inside out."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if package_of(frame) != _PACKAGE:
            yield frame
        frame = frame.f_back


def warn_user(message: str) -> None:
    """Warn at the user's own line, however many library frames lie between."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and package_of(frame) in _BETWEEN:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
