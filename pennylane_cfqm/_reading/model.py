"""The Hamiltonian as the rest of the package sees it."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

import numpy as np

from .._coefficients.expression.evaluate import evaluate
from .._coefficients.expression.nodes import ZERO, Expr, Parameter, frozen, ordered, parameters
from .._coefficients.expression.switches import switch_times
from .._common import frameworks
from .._common.pauli import IDENTITY, Word
from .._common.types import Array, FloatArray, HamiltonianLike, ParamsLike
from . import called_jumps, forms, zeros
from .hidden import examined
from .moving_jumps import MovingJumps
from .operators import OperatorReader
from .source import collect
from .symbolic.recording import UntraceableError
from .symbolic.symbol import add
from .tracing import probes, scout
from .tracing.real_calls import RealCalls
from .tracing.trace import Trace, trace, values_of
from .untraced import Untraced, stacked

# An imaginary part below this share of the largest coefficient is put down to rounding.
HERMITICITY = 1e-11


class Hamiltonian:
    """H(t) = Σ_j c_j(t) · words[j], with real c_j. Position i of a word is ``wires[i]``.

    If a callable cannot be traced, ``words`` and ``wires`` grow as its calls show more of them.
    """

    def __init__(
        self,
        hamiltonian: HamiltonianLike,
        params: ParamsLike,
        start: float,
        stop: float,
        breakpoints: FloatArray | Sequence[float] = (),
        is_known: bool = True,
    ) -> None:
        """Under ``jit`` the interval may not be known, and ``start`` and ``stop`` are stand-ins."""
        raw_corners = np.r_[start, stop, breakpoints]
        self._interval, self.knows_interval = (start, stop), is_known
        self.reader = OperatorReader()
        constant, sources = forms.split(hamiltonian, params, self.reader)
        written = collect(constant)
        is_pulse = hasattr(hamiltonian, "coeffs_parametrized")
        self._constant = zeros.without_zeros(written, typed_only=not is_pulse)
        named = [*written, *(word for source in sources for word in source.factor or ())]
        self.untraced: list[Untraced] = []
        self.traces: list[Trace] = []
        for source in filter(None, map(zeros.active, sources)):
            source = examined(source, probes.spread(raw_corners))
            try:
                self.traces.append(trace(source, raw_corners, is_known, len(sources)))
            except UntraceableError as error:
                self.untraced.append(Untraced(source, str(error)))
        self._add_up()
        # What is trained in a pulse is in its params, so its zeros stay zeros.
        self._named = [] if is_pulse else named
        self.values(probes.scan(raw_corners, 32), detached=True, finite=False)

    def _add_up(self) -> None:
        traced = dict(self._constant)
        for part in self.traces:
            found = zeros.without_literal_zeros(part.coefficients, part.source)
            traced |= {w: add(traced[w], c) if w in traced else c for w, c in found.items()}
        self._traced = {word: c for word, c in traced.items() if not c.re is c.im is ZERO}
        self._parts = [part for c in self._traced.values() for part in (c.re, c.im)]
        self._is_real = not self.untraced and all(c.im is ZERO for c in self._traced.values())

    def distrust(self, found: Trace, reason: str) -> None:
        """Call this trace's source from here on, since further checks have shown it wrong."""
        self.traces = [other for other in self.traces if other is not found]
        self.untraced.append(Untraced(found.source, reason))
        self._add_up()
        for name, member in vars(Hamiltonian).items():
            if isinstance(member, cached_property):
                vars(self).pop(name, None)

    @property
    def wires(self) -> tuple[Hashable, ...]:
        return tuple(self.reader.positions)

    @property
    def words(self) -> tuple[Word, ...]:
        """Every word with a coefficient that is not plainly zero, the identity included."""
        real = [word for word, c in self._traced.items() if c.re is not ZERO]
        return tuple(dict.fromkeys([*real, *(w for part in self.untraced for w in part.words)]))

    @property
    def dormant_words(self) -> tuple[Word, ...]:
        """Words that H names with a constant 0. A plan keeps a place for them, for other values."""
        present = {*self.words, IDENTITY}
        return tuple(word for word in dict.fromkeys(self._named) if word not in present)

    @property
    def parameters(self) -> list[Parameter]:
        calls = [part for source in self.untraced for part in source.expressions()]
        return parameters([*self._parts, *calls])

    @cached_property
    def expressions(self) -> tuple[Expr, ...] | None:
        """The coefficient of each word at the present parameters, if all were traced."""
        return None if self.untraced else frozen(self._traced[word].re for word in self.words)

    @cached_property
    def fixed_words(self) -> frozenset[Word]:
        """The words whose coefficients are known to depend on no parameter."""
        varying: set[Expr] = set()
        for expr in ordered(self._parts):
            if expr.op == "leaf" or not varying.isdisjoint(expr.args):
                varying.add(expr)
        traced = () if self.untraced else self._traced.items()
        return frozenset(word for word, c in traced if c.re not in varying)

    @cached_property
    def fixed_parts(self) -> tuple[Expr, ...]:
        """The largest traced functions of time in H that depend on nothing trainable."""
        inner = [arg for expr in ordered(self._parts) if expr.live for arg in expr.args]
        parts = dict.fromkeys([*self._parts, *inner])
        return frozen(expr for expr in parts if expr.timed and not expr.live)

    @cached_property
    def switches(self) -> Array:
        """Times at which the coefficients declare a jump or a kink."""
        return switch_times(self._parts)

    @cached_property
    def optional_switches(self) -> FloatArray:
        """The fixed ``switches`` that come from Python's branches and others' interpolators."""
        if not any(found.recording.has_optional_corners for found in self.traces):
            return np.zeros(0)
        optional, required = (
            switch_times(
                [
                    part
                    for found in self.traces
                    if found.recording.has_optional_corners == is_optional
                    for value in found.terms.values()
                    for part in value.parts
                ]
            )
            for is_optional in (True, False)
        )
        if frameworks.framework(optional) or frameworks.concrete(required) is None:
            return np.zeros(0)
        return np.setdiff1d(optional, np.asarray(frameworks.concrete(required)))

    @cached_property
    def landmarks(self) -> FloatArray:
        """Rising times at which the untraced sources' own comparisons of t switch."""
        ends = np.array(self._interval)
        calls = [RealCalls(part.source, probes.spread(ends)) for part in self.untraced]
        return np.unique(np.r_[(), *(scout.landmarks(some, ends) for some in calls)])

    @cached_property
    def moving_jumps(self) -> MovingJumps:
        return MovingJumps(self._parts, *self._interval)

    @cached_property
    def fixed_jumps(self) -> MovingJumps:
        return MovingJumps(self._parts, *self._interval, fixed=True)

    def has_loose_jump(self, followed: FloatArray) -> bool:
        """Whether a trainable value moves a jump that is at none of the ``followed`` times."""
        called = [part.source for part in self.untraced if part.source.is_live]
        return self.moving_jumps.has_loose(followed) or any(
            called_jumps.has_loose_jump(source, *self._interval, followed) for source in called
        )

    def visit(self, times: Array) -> None:
        """Make ``words`` cover these times."""
        for part in self.untraced:
            part.calls(times)

    def values(
        self,
        times: Array,
        detached: bool = False,
        words: tuple[Word, ...] | None = None,
        finite: bool = True,
    ) -> Array:
        """The coefficients as ``[time, word]``: differentiable, or with ``detached`` plain numbers.

        Raises:
            ValueError: If one is not real, or, with ``finite``, not finite.
        """
        calls = [part.calls(times) for part in self.untraced]
        words = self.words if words is None else words
        checked = words if self._is_real else tuple(dict.fromkeys([*words, *self._traced]))
        table = values_of(self._traced, checked, times, detached, imaginary=not self._is_real)
        for called in calls:
            more = stacked(called, checked, detached)
            name = frameworks.common_framework([table, more])
            table = frameworks.adopt(table, name) + frameworks.adopt(more, name)
        real, imaginary = table[:, : len(words)], table[:, len(checked) :]
        known, when = frameworks.concrete(table), frameworks.concrete(times)
        if known is not None and when is not None:
            self._check(known, when, checked, finite)
        elif not self._is_real:
            # Under jit nothing can be raised, so a fault shows as NaN.
            xp = frameworks.namespace("jax")
            real = xp.where(xp.abs(imaginary).max() > _tolerance(table), xp.nan, real)
        return real

    def drive(self, times: Array, words: tuple[Word, ...]) -> Array:
        """``values``, as a layout asks for them."""
        return self.values(times, words=words)

    def frozen_drive(self) -> Callable[[Array, tuple[Word, ...]], Array]:
        """``drive`` at the present parameters, in plain numbers."""
        if self.expressions is None:
            return lambda times, words: self.values(times, detached=True, words=words)
        found = dict(zip(self.words, self.expressions, strict=True))
        return lambda times, words: evaluate([found.get(word, ZERO) for word in words], times)

    def _check(
        self, table: FloatArray, times: FloatArray, words: tuple[Word, ...], finite: bool
    ) -> None:
        usable = np.isfinite(table)
        if not usable.all():
            if finite:
                row, column = np.argwhere(~usable)[0]
                raise ValueError(
                    f"hamiltonian has the coefficient {table[row, column]} on "
                    f"{describe(words[column % len(words)], self.wires)} at t = {times[row]:.12g}. "
                    "Coefficients must be finite over the whole interval."
                )
            table = np.where(usable, table, 0)
        imaginary = np.abs(table[:, len(words) :])
        if imaginary.size and imaginary.max() > _tolerance(table):
            row, column = np.unravel_index(imaginary.argmax(), imaginary.shape)
            value = complex(table[row, column], table[row, len(words) + column])
            raise ValueError(
                f"hamiltonian is not Hermitian at t = {times[row]:.12g}: the coefficient of "
                f"{describe(words[column], self.wires)} is {value:.6g}. Add the conjugate of each "
                "non-Hermitian term."
            )


def describe(word: Word, wires: Sequence[Hashable]) -> str:
    pairs = zip(word.letters, word.positions, strict=True)
    text = " @ ".join(f"{letter}({wires[i]!r})" for letter, i in pairs) or "the identity"
    return f"{text} between QFTs" if word.frame else text


def _tolerance(table: Array) -> Array:
    return max(HERMITICITY, 100 * np.finfo(table.dtype).eps) * abs(table).max()
