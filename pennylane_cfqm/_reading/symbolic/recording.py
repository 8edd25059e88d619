"""What is noted while a callable runs with symbols, and the error that ends such a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from ..._coefficients.expression.nodes import Expr, const, node, parameters

NAN = const(float("nan"))


class UntraceableError(TypeError):
    """The code does something with a symbol whose meaning the tracer does not reproduce."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        if (recording := _CURRENT.get()) is not None:
            recording.refusals.append(self)


class MisleadingError(UntraceableError):
    """The code would go astray with any stand-in, as when it looks one up in a dict."""


@dataclass
class Recording:
    """The notes on one attempt to trace a callable.

    Attributes:
        span: The first and last time, or None under ``jit``, where they may have no values.
        watched: Whole-numbered functions of time, such as comparisons, on which the meaning of the
            code turned. Real calls are made at each of their values, whether they end up in the
            trace or not.
        refusals: Every error that a symbol raised, so that it shows if the code caught one.
        decide: Answers ``bool`` of a comparison that depends on time.
        mixes_words: Whether entries of a matrix or a diagonal were added up into the words, which
            spreads the rounding of the largest over all.
        has_optional_corners: Whether corners come from Python's branches or from a library's
            interpolators. Edges that the user gives do not gain those.
    """

    span: tuple[float, float] | None
    watched: dict[Expr, None] = field(default_factory=dict)
    refusals: list[UntraceableError] = field(default_factory=list)
    decide: Callable[[Expr], bool] | None = None
    mixes_words: bool = False
    has_optional_corners: bool = False


# Each thread has its own.
_CURRENT: ContextVar[Recording | None] = ContextVar("recording", default=None)


def current() -> Recording:
    """The open recording. Outside a trace it is one that nobody reads."""
    return _CURRENT.get() or Recording(None)


@contextmanager
def recorded(span: tuple[float, float] | None) -> Iterator[Recording]:
    recording = Recording(span)
    token = _CURRENT.set(recording)
    try:
        yield recording
    finally:
        _CURRENT.reset(token)


def watched(expr: Expr) -> Expr:
    if expr.timed:
        current().watched[expr] = None
    return expr


def unless(fails: Expr, value: Expr) -> Expr:
    """``value``, for code that raises or gives NaN where ``fails`` holds, as past a table's end.

    That is often so just past the last time, where a NaN in the trace would cost the certificate.
    So the watch on ``fails`` has to find it, except under ``jit``, where real calls cannot.
    """
    watched(fails)
    is_blind = current().span is None or any(p.abstract for p in parameters([fails]))
    return node("where", fails, NAN, value) if is_blind or not fails.timed else value
