"""Checks, by calls, a source whose code can reach more than the search of it has seen.

A trainable value that is found becomes a symbol. One that is not still reaches the circuit, since H
is then called with the value itself, unless something in H cuts its gradient. That must not be
silent.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from types import FrameType
from typing import Any

import numpy as np
import pennylane as qml

from .._coefficients.expression.nodes import stand_in
from .._common import frameworks
from .._common.callers import outer_frames, package_of, warn_user
from .._common.types import Array, FloatArray
from .captured import THOROUGH
from .source import Source

DROPPED_BY_DOT = "qml.dot drops a coefficient that equals exactly 1"
CUT_BY_TORCH = "a trainable tensor is turned into a plain number"

# Among Torch's functions, those that return plain numbers without complaint.
_CUTTING = ("__float__", "__complex__", "item", "tolist", "tensor")
# Moves a value off 0 and 1, even in half precision, and hardly ever across a branch.
NUDGE = 2.0**-10


def nudged(source: Source) -> Source:
    """The source with each trainable value changed a little."""
    return source.swapping(lambda value: value * (1 + NUDGE) + NUDGE)


def examined(source: Source, times: FloatArray) -> Source:
    """The source, searched as far as its calls at these times show to be needed."""
    if source.holdings.is_cut_short and _Calls(source, times).show_a_missed_value:
        source = replace(source, effort=THOROUGH)
    if source.holdings.tensors and not _copies_faithfully(source, times):
        source = replace(source, effort=0)
    if not source.holdings.is_complete and _may_be_differentiated():
        for cause in _Calls(source, times).losses:
            warn_user(
                "hamiltonian uses a trainable value that it keeps out of reach, as in a cache or "
                f"in an installed package, and its gradient is lost: {cause}. Pass the value in "
                "params, or use qml.Hamiltonian and the functions of qml.math on it."
            )
    return source


def torch_watch(on_cut: Callable[[], None]) -> AbstractContextManager[object]:
    """Torch lets ``math.cos`` and ``float`` cut a gradient silently. This context reports it."""
    torch = sys.modules.get("torch")
    if torch is None:
        return nullcontext()

    class Watch(torch.overrides.TorchFunctionMode):  # type: ignore[name-defined]
        def __torch_function__(self, func: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
            name = getattr(func, "__name__", "")
            if name in _CUTTING:
                is_list = name == "tensor" and args and isinstance(args[0], list | tuple)
                if any(map(frameworks.framework, args[0] if is_list else args[:1])):
                    on_cut()
            return func(*args, **(kwargs or {}))

    return Watch()


class _Calls:
    """Calls in which every value that was found is plain, so that any other stands out."""

    def __init__(self, source: Source, times: FloatArray) -> None:
        self.losses: dict[str, None] = {}
        self.show_a_missed_value = False
        for t in times.tolist():
            try:
                with frameworks.plain_numbers(), np.errstate(all="ignore"):
                    plain = source.swapping(detached)
                    with self._watching():
                        terms = plain.terms(t)
                self.show_a_missed_value |= any(_is_tensor(value) for _, value in terms)
            except Exception:  # What is the user's to mend is reported by later calls.
                self.show_a_missed_value = True
        self.show_a_missed_value |= bool(self.losses)

    @contextmanager
    def _watching(self) -> Iterator[None]:
        # qml.dot leaves no sign of what it drops, so its arguments are read as it is entered. The
        # hook is this thread's alone, and a profiler that holds it keeps it.
        if sys.getprofile() is not None or not _may_be_differentiated():
            yield
            return
        with torch_watch(lambda: self.losses.setdefault(CUT_BY_TORCH)):
            sys.setprofile(self._on_event)
            try:
                yield
            finally:
                sys.setprofile(None)

    def _on_event(self, frame: FrameType, event: str, _: object) -> None:
        if frame.f_code is qml.dot.__code__ and event == "call":
            given = frame.f_locals.get("coeffs")
            for values in given if isinstance(given, list | tuple) else [given]:
                if frameworks.framework(values) and np.any(frameworks.concrete(values) == 1):
                    self.losses[DROPPED_BY_DOT] = None


def _is_tensor(value: object) -> bool:
    return bool(frameworks.framework(value)) or isinstance(value, qml.numpy.tensor)


def detached(value: Array) -> Array:
    """The present value in its own type, with no gradient."""
    name = frameworks.framework(value)
    if name == "torch":
        return value.detach()
    plain = frameworks.concrete(value)
    plain = stand_in(value.shape).astype(value.dtype) if plain is None else plain
    return frameworks.namespace(name).asarray(plain) if name == "jax" else plain[()]


def _may_be_differentiated() -> bool:
    torch = sys.modules.get("torch")
    if torch is not None and torch.is_grad_enabled():
        return True
    return any(package_of(frame) in ("autograd", "jax", "catalyst") for frame in outer_frames())


def _copies_faithfully(source: Source, times: FloatArray) -> bool:
    """Whether a copy with the same values does what the source does.

    It need not: a weak dictionary, say, knows the original by its identity, and not the copy.
    """
    holdings = source.holdings
    # A call of the original would leave this gradient's values in its cache for the next one.
    if holdings.is_complete or (holdings.is_live and holdings.has_memory):
        times = times[:0]
    try:
        function, arguments = holdings.copied({id(value): value for value in holdings.tensors})
        copy = replace(source, function=function, arguments=arguments)
        expected = {t: _outcome_if_any(source, t) for t in times.tolist()}
        return all(known is None or _outcome(copy, t) == known for t, known in expected.items())
    except Exception:  # Whatever the cause, the copy is of no use.
        return False


def _outcome_if_any(source: Source, t: float) -> object:
    try:
        return _outcome(source, t)
    except Exception:  # H may work with symbols only, as np.sin of a Torch tensor does.
        return None


def _outcome(source: Source, t: float) -> object:
    """What a call gives, in a form that can be compared. Under jit, that is its program."""

    def numbers() -> list[Array]:
        return [value for _, value in source.terms(t) if frameworks.is_array(value)]

    with np.errstate(all="ignore"):
        values = [frameworks.concrete(value) for value in numbers()]
        if any(value is None for value in values):
            return str(sys.modules["jax"].make_jaxpr(numbers)())
    return [np.asarray(value).tobytes() for value in values]
