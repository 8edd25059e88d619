"""Calls a source with a symbolic time, and keeps the result only if real calls agree with it."""

import opcode
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from traceback import walk_tb

import numpy as np

from ..._coefficients.expression.evaluate import evaluate
from ..._coefficients.expression.nodes import TIME, ZERO, ordered
from ..._common.callers import module_of, package_of
from ..._common.collector import collector_paused
from ..._common.pauli import Word
from ..._common.types import Array, FloatArray
from ..captured import QUICK, THOROUGH, codes, is_real_or_complex, is_trainable
from ..captured.ownership import NUMERICAL
from ..operators import Terms
from ..source import Coefficients, Source, collect
from ..symbolic import jaxpr
from ..symbolic.arrays import wrap
from ..symbolic.recording import MisleadingError, Recording, UntraceableError, recorded
from ..symbolic.symbol import Symbol, kept, symbols
from . import probes, scout
from .branches import along_every_path
from .interpolators import with_stand_ins
from .real_calls import RealCalls

# A larger array of plain params stays numbers, since each symbol takes some 300 bytes.
MAX_PLAIN_PARAMETERS = 100_000
# The real calls that check the traces of one H do about this many operations in all, which takes
# some 10 ms. Building a word counts as 32, and so does any operation in JAX.
CHECK_WORK, SLOW_OPERATION = 2_048, 32
LEAST_CHECKS, MOST_CHECKS = 13, 61
# Up to this many times as many calls go to the trace's special cases.
CASES_PER_CHECK = 4
# Code that tests types may differ anywhere. These limit its calls, and its calls times words.
MOST_DENSE, DENSE_WORK = 512, 4_096

_TYPE_TESTS = frozenset(
    {"isinstance", "type", "isscalar", "hasattr", "getattr", "__class__", "dtype", "callable"}
)

Attempt = Callable[[Source, bool, Recording], Coefficients]


@dataclass(frozen=True)
class Trace:
    """An expression for each of a source's terms.

    ``checks`` is the number of real calls that are in proportion to the work of reading H.
    """

    source: Source
    terms: Coefficients
    calls: RealCalls
    recording: Recording
    checks: int

    @property
    def coefficients(self) -> Coefficients:
        return self.source.completed(self.terms)

    def check(self, times: FloatArray) -> None:
        """Raise ``UntraceableError`` unless real calls at these times give what the trace does."""
        try:
            differs = self.calls.differing(self.terms, times, self.recording.mixes_words)
        except Exception as error:  # It surfaces again if a step has a node there.
            raise UntraceableError(f"a real call raised {error!r}") from error
        if differs.any():
            raise UntraceableError(
                f"its trace differs from its real call at t = {times[differs][0]:.6g}"
            )


@collector_paused()
def trace(
    source: Source, raw_corners: FloatArray, is_known: bool = True, sources: int = 1
) -> Trace:
    """Trace one of so many ``sources`` of a Hamiltonian.

    ``raw_corners`` holds start, stop and the breakpoints that the user declares. Under ``jit`` the
    first two may be stand-ins, and then the interval is not known.

    Raises:
        UntraceableError: With the reason that there is no trace.
    """
    calls = RealCalls(source, probes.spread(raw_corners))
    span = (float(raw_corners[:2].min()), float(raw_corners[:2].max())) if is_known else None
    reasons, hopeless = [], set()
    for attempt, plain in _attempts(source):
        if plain in hopeless:
            continue
        try:
            with np.errstate(all="ignore"), recorded(span) as recording:
                terms = attempt(source, plain, recording)
            _refuse_if_caught(recording)
            checks = _affordable(terms, attempt is _with_jaxpr, sources)
            found = Trace(source, terms, calls, recording, checks)
            found.check(_times_to_check(found, raw_corners))
            return found
        except Exception as error:  # Arbitrary code can refuse a symbol in arbitrary ways.
            # That JAX takes no symbol says nothing about why its own attempt fails.
            is_from_jax = _passed_through("jax", error) or "JAX" in str(error)
            is_moot = attempt is _with_symbols and is_from_jax
            reasons.append((is_moot, str(error).partition("\n")[0] or type(error).__name__))
            # What is refused in NumPy's terms must not be read in those of JAX, unless H uses it.
            is_final = isinstance(error, UntraceableError) and not (
                is_moot or calls.gave_jax_arrays
            )
            if is_final or isinstance(error, MisleadingError):
                hopeless.add(plain)
    raise UntraceableError(min(reasons, key=lambda reason: reason[0])[1])


def symbolic(source: Source, plain: bool = False) -> Source:
    """The source with symbols for its trainable values, and with ``plain``, for all its params."""
    return source.swapping(lambda v: wrap(symbols(v, True)) if _is_parameter(v) else v, plain)


def _is_parameter(value: Array) -> bool:
    small = is_trainable(value) or np.prod(np.shape(value)) <= MAX_PLAIN_PARAMETERS
    return bool(small) and is_real_or_complex(value)


def _attempts(source: Source) -> Iterator[tuple[Attempt, bool]]:
    # Plain params are symbols too if they can be, so that a word stays when its value is 0.
    for plain in (True, False) if source.arguments else (False,):
        yield _with_symbols, plain
        if sys.modules.get("jax"):
            yield _with_jaxpr, plain


def _passed_through(package: str, error: Exception) -> bool:
    modules = (module_of(frame) + "." for frame, _ in walk_tb(error.__traceback__))
    return any(module.startswith(package + ".") for module in modules)


def _with_symbols(source: Source, plain: bool, recording: Recording) -> Coefficients:
    prepared, t = symbolic(with_stand_ins(source), plain), Symbol(TIME, is_python=True)
    try:
        return along_every_path(lambda: collect(prepared.terms(t)), recording)
    except UntraceableError as error:
        may_find_more = source.effort == QUICK and source.holdings.is_cut_short
        if not (may_find_more and _passed_through("scipy.interpolate", error)):
            raise
    recording.refusals.clear()
    return _with_symbols(replace(source, effort=THOROUGH), plain, recording)


def _with_jaxpr(source: Source, plain: bool, recording: Recording) -> Coefficients:
    found: dict[int, Array] = {}
    source.swapping(lambda v: found.setdefault(id(v), v) if _is_parameter(v) else v, plain)
    words: list[Word] = []
    others: Terms = []

    def coefficients(t: Array, *tracers: Array) -> list[Array]:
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


def _refuse_if_caught(recording: Recording) -> None:
    """Code that catches a symbol's refusal goes a way that it would not go with a number."""
    for refusal in recording.refusals:
        catcher = refusal.__traceback__
        if catcher is not None and package_of(catcher.tb_frame) not in NUMERICAL:
            raise MisleadingError(str(refusal))
    recording.refusals.clear()


def _affordable(terms: Coefficients, is_jax: bool, sources: int) -> int:
    operations = sum(
        bool(expr.args) for expr in ordered(p for c in terms.values() for p in c.parts)
    )
    work = SLOW_OPERATION * len(terms) + operations * (SLOW_OPERATION if is_jax else 1)
    return int(np.clip(CHECK_WORK // max(work * sources, 1), LEAST_CHECKS, MOST_CHECKS))


def _times_to_check(found: Trace, raw_corners: FloatArray) -> FloatArray:
    parts = [part for value in found.terms.values() for part in value.parts if part.timed]
    many = found.checks * CASES_PER_CHECK
    times = [
        probes.spread(raw_corners),
        probes.scan(raw_corners, found.checks),
        probes.in_pieces(raw_corners)[:many],
        probes.in_every_case(parts, list(found.recording.watched), raw_corners, many),
    ]
    if _tests_types(found.source):
        corners = np.r_[raw_corners, scout.landmarks(found.calls, raw_corners)]
        dense = int(np.clip(DENSE_WORK // max(len(found.terms), 1), LEAST_CHECKS, MOST_DENSE))
        times += [probes.scan(raw_corners, dense), probes.in_pieces(corners)[:many]]
    return np.concatenate(times)


def _tests_types(source: Source) -> bool:
    """Whether the user's code may tell a symbol from a number, and treat it apart."""
    return any(
        _TYPE_TESTS.intersection(code.co_names)
        or opcode.opmap["PUSH_EXC_INFO"] in code.co_code[::2]
        for function in source.functions
        for code in codes(function.__code__)
    )


def values_of(
    found: Coefficients, words: Sequence[Word], times: Array, detached: bool, imaginary: bool = True
) -> Array:
    """``[time, column]``: the real parts of the words' coefficients, then the imaginary parts."""
    entries = [found.get(word, Symbol(ZERO)) for word in words]
    parts = [entry.re for entry in entries] + ([entry.im for entry in entries] if imaginary else [])
    return evaluate(parts, times, detached)
