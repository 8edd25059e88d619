"""The door: checks what every public function takes, into one object."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._common import frameworks
from .._common.callers import warn_user
from .._common.checks import positive_integer
from .._common.pauli import IDENTITY, Word
from .._common.types import (
    Array,
    BreakpointsLike,
    FloatArray,
    GroupsLike,
    HamiltonianLike,
    ParamsLike,
    StepsLike,
    TimeLike,
)
from . import advice
from .edges import (
    COINCIDENT,
    SINGLE_COINCIDENT,
    Steps,
    corner_order,
    equal_edges,
    onto_breakpoints,
    pinned,
    with_breakpoints,
)
from .groups import GivenGroups
from .model import Hamiltonian
from .moving_jumps import LOOSE_JUMP, PASSED_JUMP, is_near
from .times import (
    check_edges,
    has_grad_flag,
    is_sequence,
    read_breakpoints,
    read_interval,
    read_times,
)

if TYPE_CHECKING:
    from .._coefficients.fits.enclosure import Enclosure

# The bounds keep about a kilobyte for each piece, and each function of time.
MAX_BREAKPOINTS = 2_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """A Hamiltonian on an interval.

    ``raw_corners`` holds start, stop, and all candidate breakpoints, and may be trainable.
    """

    hamiltonian: Hamiltonian
    raw_corners: Array
    given: GivenGroups | None
    _times_grad_flagged: bool
    _declared: Array
    # The words that a plan gives no gates.
    dropped: frozenset[Word] = frozenset()
    # This problem before ``with_jumps``, whose samples serve again.
    _uncut: "Problem | None" = None

    @property
    def grad_flagged(self) -> bool:
        """Whether the user flagged a time or a parameter as trainable, with no framework on it."""
        return self._times_grad_flagged or any(p.grad_flagged for p in self.hamiltonian.parameters)

    @cached_property
    def corners(self) -> FloatArray:
        """Start, the breakpoints in order of passing, and stop, as plain numbers."""
        plain = frameworks.concrete(self.raw_corners)
        if plain is None or not self.has_values:
            raise ValueError(
                "This needs the present values of params and time, and under jit or vmap there "
                "are none. Plan outside: p = plan(H, time, error, params=...), then "
                "CFQMEvolution(H, time, plan=p, params=...)."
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
        if len(self.corners) - 2 > MAX_BREAKPOINTS:
            raise ValueError(
                f"There are {len(self.corners) - 2:,} breakpoints, those of the hamiltonian's own "
                f"samples included, and at most {MAX_BREAKPOINTS:,} can be bounded or solved "
                "for. Declare only jumps and kinks, or cut the time into several evolutions."
            )
        return tuple(sorted(self.corners[1:-1].tolist()))

    @property
    def words(self) -> tuple[Word, ...]:
        """The words that need a rotation."""
        words = self.hamiltonian.words
        return tuple(word for word in words if word != IDENTITY and word not in self.dropped)

    def enclosure(self) -> "Enclosure":
        """Bounds on the coefficients of ``hamiltonian.words``. The interval must not be empty."""
        from .._coefficients.enclose import enclose

        if self.hamiltonian.expressions is not None:
            return enclose(self.hamiltonian.expressions, *self._span)
        # Sampling can show new words, and then it starts again with them.
        while (words := self.hamiltonian.words) not in self._estimates:
            self._estimates[words] = self._estimate(words)
        return self._estimates[words]

    @property
    def _span(self) -> tuple[float, float, tuple[float, ...]]:
        return min(self.start, self.stop), max(self.start, self.stop), self.breakpoints

    @cached_property
    def _estimates(self) -> dict[tuple[Word, ...], "Enclosure"]:
        return {}

    def _estimate(self, words: tuple[Word, ...]) -> "Enclosure":
        from .._coefficients.estimated.sampling import estimate, most_samples

        if self._uncut is not None:
            return self._uncut.enclosure().with_corners(np.sort(self.corners))
        sample, limit = _sampler(self.hamiltonian, words), most_samples(len(words))
        return estimate(sample, *self._span, limit, self.hamiltonian.landmarks)

    def with_jumps(self, among: FloatArray | None = None, fixed: bool = False) -> "Problem":
        """The problem with the jumps and kinks that can be found as further breakpoints.

        With ``among``, only those of these edges are taken that lie on one. With ``fixed``, only
        traced jumps that no trainable value moves count. If nothing is added, this is the same
        object.
        """
        from .._coefficients.proved.jumps import find_jumps

        if self.is_empty:
            return self
        expressions = self.hamiltonian.fixed_parts if fixed else self.hamiltonian.expressions
        if expressions is None:
            jumps = self.enclosure().jumps
        else:
            jumps = np.array(find_jumps(expressions, *self._span))
        if among is not None and len(jumps):
            nearest = jumps[np.searchsorted(jumps[:-1] / 2 + jumps[1:] / 2, among)]
            jumps = among[np.abs(among - nearest) <= COINCIDENT * np.abs(self.corners).max()]
        if not len(jumps):
            return self
        return replace(self, raw_corners=frameworks.joined([self.raw_corners, jumps]), _uncut=self)

    def steps(self, steps: StepsLike) -> Steps:
        """Check ``steps``: a count, raised to one for each piece, or edges with the breakpoints."""
        if not is_sequence(steps):
            count = positive_integer(steps, "steps")
            self._warn_of_loose_jumps([])
            self._warn_of_passed_jumps(self.raw_corners)
            plain = frameworks.concrete(self.raw_corners)
            return count if plain is None else max(count, len(corner_order(plain)) - 1)
        edges = read_times(steps, "steps")
        plain, ends = frameworks.concrete(edges), frameworks.concrete(self.raw_corners)
        if len(edges) < 2:
            raise ValueError(f"steps must be a count, or at least two edges; got {steps!r}.")
        if plain is not None and ends is not None:
            is_single = "float32" in str(getattr(steps, "dtype", ""))
            check_edges(plain, ends[0], ends[1], SINGLE_COINCIDENT if is_single else COINCIDENT)
        if not frameworks.framework(edges):
            return self._following(edges)
        self._warn_of_loose_jumps([edges])
        if plain is not None and ends is not None:
            edges = pinned(edges, plain, self.raw_corners)
        return with_breakpoints(edges, self.raw_corners[2:]) if len(self.raw_corners) > 2 else edges

    def edges(self, steps: Steps) -> Array:
        """The edges of the steps, which are as ``steps`` returns them."""
        return equal_edges(self.raw_corners, steps) if isinstance(steps, int) else steps

    @cached_property
    def has_values(self) -> bool:
        """False under jit and vmap."""
        is_abstract = any(parameter.abstract for parameter in self.hamiltonian.parameters)
        return not is_abstract and frameworks.concrete(self.raw_corners) is not None

    def _following(self, edges: FloatArray) -> Array:
        """Fixed edges stretch with trainable corners, but one that lies on a jump stays on it."""
        raw_corners, on_jumps = self.raw_corners, []
        if self.has_values:
            if frameworks.framework(raw_corners):
                raw_corners = self.with_jumps(edges, fixed=True).raw_corners
            on_jumps = self.hamiltonian.moving_jumps.under(edges[1:-1])
        self._warn_of_loose_jumps(on_jumps)
        self._warn_of_passed_jumps(raw_corners)
        raw_corners = frameworks.joined([raw_corners, *on_jumps])
        moved = pinned(edges, edges, raw_corners)
        if len(raw_corners) == 2:
            return moved
        if frameworks.framework(raw_corners):
            moved = onto_breakpoints(moved, raw_corners[2:])
        return with_breakpoints(moved, raw_corners[2:])

    def _warn_of_loose_jumps(self, edges: list[Array]) -> None:
        """These edges, and trainable breakpoints, are taken to follow any jump that they lie on."""
        trainable = filter(frameworks.framework, [self._declared, *edges])
        followed = [frameworks.concrete(times) for times in trainable]
        if any(times is None for times in followed):
            return  # Under jit, the user's word is taken for where they lie.
        if self.hamiltonian.has_loose_jump(np.r_[(), *followed]):
            warn_user(LOOSE_JUMP)

    def _warn_of_passed_jumps(self, raw_corners: Array) -> None:
        """Steps stretch between trainable corners, so each fixed jump must be a corner too."""
        if not frameworks.framework(raw_corners):
            return
        plain = frameworks.concrete(raw_corners)
        if plain is None and len(self._declared):
            return  # Under jit, the user's word is taken for where the jumps lie.
        resting = np.zeros(0) if plain is None else plain
        if self.hamiltonian.fixed_jumps.has_loose(resting, self.hamiltonian.knows_interval):
            warn_user(PASSED_JUMP)


@advice.on_torch_vmap()
def read_problem(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
    steps: StepsLike | None = None,
) -> Problem:
    """``steps`` matters if it is edges, which do not gain the Hamiltonian's optional switches."""
    ends, declared = read_interval(time), read_breakpoints(breakpoints)
    plain_ends, plain_declared = frameworks.concrete(ends), frameworks.concrete(declared)
    start, stop = (0.0, 1.0) if plain_ends is None else plain_ends.tolist()
    known = () if plain_declared is None else plain_declared
    model = Hamiltonian(hamiltonian, params, start, stop, known, plain_ends is not None)
    return Problem(
        model,
        frameworks.joined([ends, declared, _switches(model, steps)]),
        None if groups is None else GivenGroups(groups, model),
        has_grad_flag(time) or has_grad_flag(breakpoints),
        declared,
    )


def _switches(model: Hamiltonian, steps: StepsLike | None) -> Array:
    if steps is None or not is_sequence(steps) or not len(model.optional_switches):
        return model.switches
    edges = frameworks.concrete(read_times(steps, "steps"))
    switches = frameworks.concrete(model.switches)
    if edges is None or switches is None:
        return model.switches
    slack = COINCIDENT * np.abs(edges).max(initial=0)
    is_optional = is_near(switches, model.optional_switches, slack)
    return model.switches[np.flatnonzero(is_near(switches, edges, slack) | ~is_optional)]


def _sampler(
    hamiltonian: Hamiltonian, words: tuple[Word, ...]
) -> Callable[[FloatArray], FloatArray]:
    return lambda times: hamiltonian.values(times, detached=True, words=words)
