"""Calls a source once with a symbolic time, and checks the result against real calls."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._coefficients.expression.evaluate import evaluate
from .._coefficients.expression.nodes import TIME, ZERO, stand_in
from .._common import frameworks
from .._common.collector import collector_paused
from .._common.pauli import Word
from . import jaxpr, probes
from .captured import is_real_or_complex, is_trainable
from .functions import wrap
from .operators import Terms
from .source import Coefficients, Source, collect
from .symbol import KeyRefusedError, Symbol, UntraceableError, kept, symbols

MAX_PLAIN_PARAMETERS = 100_000


@collector_paused()
def trace(source: Source, raw_corners: np.ndarray) -> Coefficients | str:
    """An expression for each word's coefficient, or the reason that there is none.

    ``raw_corners`` holds start, stop and the breakpoints that the user declares.
    """
    # These calls come first, so that a fault in the user's function surfaces as it is.
    first = probes.spread(raw_corners)
    expected = _real_calls(source, first)
    reasons = []
    keyed = set()
    for attempt, plain in _attempts(source):
        if plain in keyed:
            continue
        try:
            with np.errstate(all="ignore"):
                found = attempt(source, plain)
            more = probes.telling(source, found, raw_corners)
            if _agrees(found, expected + _real_calls(source, more), np.r_[first, more]):
                return source.completed(found)
            reasons.append("its trace differs from its real calls")
        except Exception as error:  # Arbitrary code can refuse a symbol in arbitrary ways.
            reasons.append(str(error).partition("\n")[0] or type(error).__name__)
            if isinstance(error, KeyRefusedError):
                keyed.add(plain)  # A JAX tracer would pass as a key that is never there.
    return next((reason for reason in reasons if "JAX type" not in reason), reasons[0])


def symbolic(source: Source, plain: bool = False) -> Source:
    """The source with symbols for its trainable values."""
    return source.swapping(lambda v: wrap(symbols(v, True)) if _is_parameter(v) else v, plain)


def _real_calls(source: Source, times: np.ndarray) -> list[Terms]:
    def calls(native: bool) -> list[Terms]:
        plain = source.swapping(partial(_present_value, native=native), plain=not native)
        return [plain.terms(t) for t in times.tolist()]

    if not len(times):
        return []
    double = jaxpr.precision(double=True) if sys.modules.get("jax") else contextlib.nullcontext()
    with frameworks.plain_numbers(), np.errstate(all="ignore"):
        # The function may need its own framework's arrays, as torch.sin does.
        with contextlib.suppress(Exception), double:
            return calls(native=False)
        return calls(native=True)


def _present_value(value: Any, native: bool) -> Any:
    """A value cut off from its gradient: in NumPy's double precision, or in its ``native`` type."""
    if not (is_trainable(value) or _is_single(value)):
        return value
    name = frameworks.framework(value) if native else None
    plain = frameworks.concrete(value)
    if plain is None:
        plain = stand_in(value.shape).astype(value.dtype)
    if name in ("jax", "torch"):
        return frameworks.namespace(name).asarray(plain)
    return (plain.astype(np.result_type(plain, float)) if _is_single(plain) else plain)[()]


def _is_single(value: Any) -> bool:
    return str(getattr(value, "dtype", "")).endswith(("float32", "complex64"))


def _is_parameter(value: Any) -> bool:
    small = is_trainable(value) or np.prod(np.shape(value)) <= MAX_PLAIN_PARAMETERS
    return bool(small) and is_real_or_complex(value)


def _attempts(source: Source) -> Iterator[tuple[Callable[[Source, bool], Coefficients], bool]]:
    # Plain params are symbols too if they can be, so that a word stays when its value is 0.
    for plain in (True, False)[not source.arguments :]:
        yield _with_symbols, plain
        if sys.modules.get("jax"):
            yield _with_jaxpr, plain


def _with_symbols(source: Source, plain: bool) -> Coefficients:
    return collect(symbolic(source, plain).terms(Symbol(TIME)))


def _with_jaxpr(source: Source, plain: bool) -> Coefficients:
    found: dict[int, Any] = {}
    source.swapping(lambda v: found.setdefault(id(v), v) if _is_parameter(v) else v, plain)
    words: list[Word] = []
    others: Terms = []

    def coefficients(t: Any, *tracers: Any) -> list[Any]:
        by_id = dict(zip(found, tracers, strict=True))
        terms = source.swapping(lambda value: by_id.get(id(value), value), plain).terms(t)
        others.extend(term for term in terms if isinstance(term[1], Symbol))
        if any(value.re.live or value.im.live for _, value in others):
            raise UntraceableError("it multiplies an expression in jax.numpy by a symbol")
        words.extend(word for word, value in terms if not isinstance(value, Symbol))
        return [value for _, value in terms if not isinstance(value, Symbol)]

    inputs = [symbols(Symbol(TIME)), *(symbols(value, True) for value in found.values())]
    values = jaxpr.replay(coefficients, inputs)
    return collect([*zip(words, map(kept, values), strict=True), *others])


def _agrees(found: Coefficients, expected: list[Terms], times: np.ndarray) -> bool:
    real = [collect(terms) for terms in expected]
    words = list(dict.fromkeys([*found, *(word for call in real for word in call)]))
    traced = values_of(found, words, times, detached=True)
    called = np.vstack([values_of(call, words, times[:1], detached=True) for call in real])
    # Real calls in single precision agree less well; the trace is then the better of the two.
    single = any(_is_single(value) for terms in expected for _, value in terms)
    scale = np.abs(called[np.isfinite(called)]).max(initial=0)
    tolerance = (1e-3 if single else 1e-9) * scale
    return bool(np.allclose(traced, called, rtol=0, atol=tolerance, equal_nan=True))


def values_of(
    found: Coefficients, words: Any, times: Any, detached: bool, imaginary: bool = True
) -> Any:
    """``[time, column]``: the real parts of the words' coefficients, then the imaginary parts."""
    entries = [found.get(word, Symbol(ZERO)) for word in words]
    parts = [entry.re for entry in entries] + [entry.im for entry in entries] * imaginary
    return evaluate(parts, times, detached)
