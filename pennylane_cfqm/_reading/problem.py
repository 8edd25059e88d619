"""The door: checks what every public function takes, into one object."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import frameworks
from .._common.checks import positive_integer
from .._common.pauli import IDENTITY, Word
from .edges import COINCIDENT, corner_order, equal_edges, onto_breakpoints, with_breakpoints
from .groups import GivenGroups
from .model import Hamiltonian

if TYPE_CHECKING:
    from .._coefficients.fits.enclosure import Enclosure


@dataclass(frozen=True, eq=False)
class Problem:
    """A Hamiltonian on an interval.

    ``raw_corners`` holds start, stop, and all candidate breakpoints, and may be trainable.
    """

    hamiltonian: Hamiltonian
    raw_corners: Any
    given: GivenGroups | None
    _times_grad_flagged: bool

    @property
    def grad_flagged(self) -> bool:
        """Whether the user flagged a time or a parameter as trainable, with no framework on it."""
        return self._times_grad_flagged or any(p.grad_flagged for p in self.hamiltonian.parameters)

    @cached_property
    def corners(self) -> np.ndarray:
        """Start, the breakpoints in order of passing, and stop, as plain numbers."""
        plain = frameworks.concrete(self.raw_corners)
        if plain is None or any(p.abstract for p in self.hamiltonian.parameters):
            raise ValueError(
                "This needs the present values of params and time, and under jit or vmap there "
                "are none. Plan outside: p = plan(H, time, error, params=...), then "
                "CFQMEvolution(H, time, p.grid, scheme=p.scheme, groups=p.groups, params=...)."
            )
        return plain[corner_order(plain)].astype(float)

    @property
    def start(self) -> float:
        return float(self.corners[0])

    @property
    def stop(self) -> float:
        return float(self.corners[-1])

    @property
    def is_empty(self) -> bool:
        """Whether the interval has no length, so that the evolution is the identity."""
        return self.start == self.stop

    @property
    def breakpoints(self) -> tuple[float, ...]:
        """The breakpoints strictly inside the interval, rising."""
        return tuple(sorted(self.corners[1:-1].tolist()))

    @property
    def words(self) -> tuple[Word, ...]:
        """The words that need a rotation."""
        return tuple(word for word in self.hamiltonian.words if word != IDENTITY)

    def enclosure(self) -> "Enclosure":
        """Bounds on the coefficients of ``hamiltonian.words``. The interval must not be empty."""
        from .._coefficients.enclose import enclose
        from .._coefficients.estimated.sampling import estimate

        span = (min(self.start, self.stop), max(self.start, self.stop), self.breakpoints)
        hamiltonian = self.hamiltonian
        if hamiltonian.expressions is not None:
            return enclose(hamiltonian.expressions, *span)
        # Sampling can show new words, and then it starts again with them.
        words = None
        while words != hamiltonian.words:
            words = hamiltonian.words
            found = estimate(_sampler(hamiltonian, words), *span)
        return found

    def with_jumps(self, among: np.ndarray | None = None, fixed: bool = False) -> "Problem":
        """The problem with the jumps and kinks that can be found as further breakpoints.

        With ``among``, only those of these edges are taken that lie on one. With ``fixed``, only
        jumps that no trainable value moves count. If nothing is added, this is the same object.
        """
        from .._coefficients.proved.jumps import find_jumps

        expressions = self.hamiltonian.fixed_parts if fixed else self.hamiltonian.expressions
        if expressions is None or self.is_empty:
            return self
        span = (min(self.start, self.stop), max(self.start, self.stop), self.breakpoints)
        jumps = np.array(find_jumps(expressions, *span))
        if among is not None and len(jumps):
            nearest = jumps[np.searchsorted(jumps[:-1] / 2 + jumps[1:] / 2, among)]
            jumps = among[np.abs(among - nearest) <= COINCIDENT * np.abs(self.corners).max()]
        if not len(jumps):
            return self
        name = frameworks.framework(self.raw_corners)
        parts = [self.raw_corners, frameworks.adopt(jumps, name)]
        return replace(self, raw_corners=frameworks.namespace(name).concatenate(parts))

    def steps(self, steps: Any) -> Any:
        """Check ``steps``: a count, raised to one for each piece, or edges with the breakpoints."""
        if not _is_sequence(steps):
            return self._count(steps)
        edges = _times(steps, "steps")
        plain, ends = frameworks.concrete(edges), frameworks.concrete(self.raw_corners)
        if len(edges) < 2:
            raise ValueError(f"steps must be a count, or at least two edges; got {steps!r}.")
        if plain is not None and ends is not None:
            single = "float32" in str(getattr(steps, "dtype", ""))
            _check_edges(plain, ends[0], ends[1], 2.0**-22 if single else COINCIDENT)
        if frameworks.framework(self.raw_corners) and not frameworks.framework(edges):
            return self._following(np.asarray(plain))
        if plain is not None and ends is not None:
            edges = _pinned(edges, plain, self.raw_corners)
        return with_breakpoints(edges, self.raw_corners[2:]) if len(self.raw_corners) > 2 else edges

    def edges(self, steps: Any) -> Any:
        """The edges of the steps, which are as ``steps`` returns them."""
        return equal_edges(self.raw_corners, steps) if isinstance(steps, int) else steps

    def _following(self, edges: np.ndarray) -> Any:
        """Fixed edges stretch with trainable corners, but one that lies on a jump stays on it."""
        known = frameworks.concrete(self.raw_corners) is not None
        known = known and not any(p.abstract for p in self.hamiltonian.parameters)
        raw_corners = (self.with_jumps(edges, fixed=True) if known else self).raw_corners
        moved = _pinned(edges, edges, raw_corners)
        if len(raw_corners) == 2:
            return moved
        return with_breakpoints(onto_breakpoints(moved, raw_corners[2:]), raw_corners[2:])

    def _count(self, steps: Any) -> int:
        count = positive_integer(steps, "steps")
        plain = frameworks.concrete(self.raw_corners)
        return count if plain is None else max(count, len(corner_order(plain)) - 1)


def read_problem(
    hamiltonian: Any, time: Any, params: Any = None, groups: Any = None, breakpoints: Any = ()
) -> Problem:
    ends = _times(time if _is_sequence(time) else (0.0, time), "time")
    if len(ends) != 2:
        raise ValueError(f"time must be a number T or a pair (t0, t1), got {time!r}.")
    if breakpoints is None or not _is_sequence(breakpoints):
        breakpoints = () if breakpoints is None else (breakpoints,)
    declared = _times(breakpoints, "breakpoints")
    plain = frameworks.concrete(ends)
    start, stop = (0.0, 1.0) if plain is None else plain.tolist()
    known = frameworks.concrete(declared)
    model = Hamiltonian(hamiltonian, params, start, stop, () if known is None else known)
    parts = [ends, declared, model.switches]
    name = frameworks.common_framework(parts)
    raw_corners = frameworks.namespace(name).concatenate(
        [frameworks.adopt(part, name) for part in parts]
    )
    grad_flagged = _has_grad_flag(time) or _has_grad_flag(breakpoints)
    return Problem(
        model, raw_corners, None if groups is None else GivenGroups(groups, model), grad_flagged
    )


def _sampler(hamiltonian: Hamiltonian, words: tuple[Word, ...]) -> Callable[[Any], np.ndarray]:
    return lambda times: hamiltonian.values(times, detached=True, words=words)


def _has_grad_flag(times: Any) -> bool:
    return any(
        map(frameworks.is_grad_flagged, times if isinstance(times, list | tuple) else [times])
    )


def _is_sequence(value: Any) -> bool:
    return bool(getattr(value, "ndim", hasattr(value, "__len__") and not isinstance(value, str)))


def _times(values: Any, name: str) -> Any:
    """A sequence of times as a flat array of their framework."""
    if not frameworks.is_array(values):
        entries = list(values)
        if not all(_is_real(entry) and not getattr(entry, "ndim", 0) for entry in entries):
            raise TypeError(f"{name} must be made of real numbers, got {values!r}.")
        followed = any(map(frameworks.framework, entries))
        values = frameworks.stack(entries) if followed else np.array(entries, dtype=float)
    if not _is_real(values) or values.ndim != 1:
        raise TypeError(f"{name} must be a flat sequence of real numbers, got {values!r}.")
    plain = frameworks.concrete(values)
    if plain is not None and not np.isfinite(plain).all():
        raise ValueError(f"{name} must be finite, got {plain}.")
    name_of_framework = frameworks.framework(values)
    return frameworks.adopt(values if name_of_framework else plain, name_of_framework)


def _is_real(value: Any) -> bool:
    if not hasattr(value, "dtype"):
        return isinstance(value, numbers.Real) and not isinstance(value, bool)
    return "float" in str(value.dtype) or "int" in str(value.dtype)


def _check_edges(edges: np.ndarray, start: float, stop: float, rounding: float) -> None:
    slack = 1e-9 * abs(stop - start) + rounding * max(abs(start), abs(stop))
    ordered = (np.diff(edges) * np.sign(stop - start) > 0).all() or (edges == start).all()
    if not ordered or abs(edges[0] - start) > slack or abs(edges[-1] - stop) > slack:
        raise ValueError(
            f"steps must be edges in strict order from {start:.12g} to {stop:.12g}, got {edges}."
        )


def _pinned(edges: Any, plain: np.ndarray, raw_corners: Any) -> Any:
    """The edges with their ends on the ends of ``time``, which may be trainable."""
    name = frameworks.common_framework([edges, raw_corners])
    raw_corners = frameworks.adopt(raw_corners, name)
    inner = frameworks.adopt(edges, name)[1:-1]
    if (
        frameworks.framework(raw_corners)
        and not frameworks.framework(edges)
        and plain[0] != plain[-1]
    ):
        # A fixed grid stretches with a trainable interval.
        shares = frameworks.adopt((plain[1:-1] - plain[0]) / (plain[-1] - plain[0]), name)
        inner = (
            inner
            + (raw_corners[0] - plain[0]) * (1 - shares)
            + (raw_corners[1] - plain[-1]) * shares
        )
    return frameworks.namespace(name).concatenate([raw_corners[:1], inner, raw_corners[1:2]])
