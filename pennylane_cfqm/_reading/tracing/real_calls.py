"""Calls of the user's own callable with plain floats, and whether a trace agrees with them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

import numpy as np

from ..._coefficients.expression.evaluate import evaluate, value_of
from ..._coefficients.expression.nodes import COMPARISONS, ZERO, Expr, frozen, parameters, stand_in
from ..._common import frameworks
from ..._common.pauli import Word
from ..._common.types import Array, BoolArray, ComplexArray, FloatArray
from .. import advice
from ..captured import is_trainable
from ..operators import Terms
from ..source import Coefficients, Source
from ..symbolic import jaxpr
from ..symbolic.symbol import Symbol, as_symbol

# How far each operation of a real call may be from that of the trace: some dozens of roundings,
# since libraries differ in their formulas and in the order of their sums.
ROUNDING = {"double": 2.0**-46, "single": 2.0**-19}
# With so many random trials, all of them understate an error less than once in 10⁹ times.
TRIALS = 12


class RealCalls:
    """Remembers its calls. The first are made at once, so that the user's own errors surface.

    The source is called as it is, unless a framework follows its values or they are in single
    precision. Then it is a copy with plain doubles, or if need be with its framework's arrays.
    """

    def __init__(self, source: Source, times: FloatArray) -> None:
        self._calls: dict[float, dict[Word, complex]] = {}
        self._precision, self.gave_jax_arrays = "double", False
        errors: list[Exception] = []
        for self.source, self._in_double in _ways_to_call(source):
            try:
                self._make(times)
                return
            except Exception as error:
                errors.append(error)
                self._calls.clear()
        if way_out := advice.for_failed_calls(errors, source.holdings.tensors):
            raise TypeError(f"hamiltonian cannot be called. {way_out}") from errors[-1]
        raise errors[-1]

    @property
    def word_count(self) -> int:
        return max(map(len, self._calls.values()))

    @contextmanager
    def calling(self) -> Iterator[None]:
        precision = jaxpr.precision(double=True) if self._in_double else nullcontext()
        with frameworks.plain_numbers(), np.errstate(all="ignore"), precision:
            yield

    def differing(self, found: Coefficients, times: FloatArray, mixes_words: bool) -> BoolArray:
        """At which times a coefficient is not that of the real call, up to its own rounding."""
        self._make(times)
        calls = [self._calls[t] for t in times.tolist()]
        words = list(dict.fromkeys([*found, *(word for call in calls for word in call)]))
        called = np.array([[call.get(word, 0) for word in words] for call in calls], dtype=complex)
        entries = [found.get(word, Symbol(ZERO)) for word in words]
        parts = [entry.re for entry in entries] + [entry.im for entry in entries]
        differs = self._differing(parts, called, times, mixes_words)
        # The bounds see the parameters as constants, and a constant 0 drops what it multiplies.
        if any(not parameter.plain.all() for parameter in parameters(parts)):
            differs |= self._differing(list(frozen(parts)), called, times, mixes_words)
        return differs

    def _differing(
        self, parts: list[Expr], called: ComplexArray, times: FloatArray, mixes_words: bool
    ) -> BoolArray:
        rounding = ROUNDING[self._precision]
        with np.errstate(all="ignore"):
            traced = _complex(evaluate(parts, times, detached=True))
            distance = np.where(np.isfinite(traced) | np.isfinite(called), abs(traced - called), 0)
            sizes = np.where(np.isfinite(called), abs(called), 0)
            # Each word has its own scale, so that a large one hides nothing in another.
            scale = sizes.sum(axis=1, keepdims=True) if mixes_words else sizes
            # PennyLane drops what is below 10⁻¹⁶, as in the far tail of a pulse.
            allowed = rounding * scale + rounding / 64 * sizes.max(axis=0, initial=0)
            rows = ~(distance <= allowed).all(axis=1)
            if rows.any():
                allowed[rows] += 8 * _sensitivity(parts, times[rows], rounding)
            return ~(distance <= allowed).all(axis=1)

    def _make(self, times: FloatArray) -> None:
        with self.calling():
            for t in times.tolist():
                if t not in self._calls:
                    self._calls[t] = self._numbers(self.source.terms(t))

    def _numbers(self, terms: Terms) -> dict[Word, complex]:
        total: dict[Word, complex] = {}
        for word, value in terms:
            if isinstance(value, float | int | complex):
                number = complex(value)
            else:
                self._precision = "single" if _is_single(value) else self._precision
                self.gave_jax_arrays |= type(value).__module__.startswith("jax")
                number = complex(*map(value_of, as_symbol(value).parts))
            total[word] = total.get(word, 0) + number
        return total


def _ways_to_call(source: Source) -> Iterator[tuple[Source, bool]]:
    """The source or a copy of it, and whether JAX is then switched to double precision."""
    has_jax = sys.modules.get("jax") is not None
    if not source.is_live and not any(map(_is_single, source.holdings.leaves)):
        yield source, has_jax
    yield source.swapping(partial(_present_value, native=False), plain=True), has_jax
    yield source.swapping(partial(_present_value, native=True)), False


def _sensitivity(parts: list[Expr], times: FloatArray, rounding: float) -> FloatArray:
    """``[time, word]``: how far the values move when every operation errs by ``rounding``."""
    rng, count = np.random.default_rng(0), len(times)

    def disturbed(expr: Expr, value: FloatArray) -> FloatArray:
        # The first trial is the undisturbed one. Its decisions hold for all.
        trials = np.broadcast_to(value, (TRIALS + 1) * count).reshape(-1, count)
        if expr.op in (*COMPARISONS, "floor", "trunc"):
            return np.tile(trials[0], TRIALS + 1)
        errors = rounding * rng.uniform(-1, 1, trials.shape) * (trials != np.floor(trials))
        errors[0] = 0
        return (trials * (1 + errors)).ravel() if expr.args or expr.op == "time" else value

    values = _complex(evaluate(parts, np.tile(times, TRIALS + 1), detached=True, adjust=disturbed))
    values = values.reshape(TRIALS + 1, count, -1)
    return np.nan_to_num(abs(values - values[0]), posinf=0).max(axis=0)


def _complex(table: FloatArray) -> ComplexArray:
    real, imaginary = np.split(table, 2, axis=1)
    return real + 1j * imaginary


def _present_value(value: Array, native: bool) -> Array:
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


def _is_single(value: Array) -> bool:
    return str(getattr(value, "dtype", "")).endswith(("float32", "complex64"))
