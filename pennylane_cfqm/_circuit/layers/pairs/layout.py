"""The layout of a circuit whose layers are exact pairs."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from pennylane.operation import Operator

from ...._common import frameworks
from ...._common.pauli import IDENTITY, Word
from ...._common.types import Array, FloatArray, IntArray
from ...gates import Census
from ...layout import Drive, Layout
from ...resources import Resources
from . import action, resolution
from . import gates as pair_gates
from .cells import Cells, cells_of
from .collocation import WEIGHTS, adjoint, as_complex, constant
from .counts import Shape
from .moving import resting
from .propagators import kron, product, propagators, running_sums, with_identity
from .slots import Clocks, Joins, Run, Slot, clocks_of, joins_of, runs_of
from .terms import Pair, Systems, Term, pair_systems, pairs_of, wire_systems

if TYPE_CHECKING:
    from ...._coefficients.fits.enclosure import Enclosure

# The numbers of one run in the data: the real and then the imaginary parts of a 4 × 4 matrix.
RUN_ENTRIES = 32


@dataclass(frozen=True)
class PairLayout(Layout):
    """A circuit whose groups are disjoint pairs of wires, each solved exactly.

    ``groups`` holds the two-wire words, and ``singles`` the one-wire words. With ``frame`` those
    are solved first, and otherwise shared among the pairs. ``data[step, run]`` is the matrix of a
    run of one step, or of a wire in no pair. ``cuts`` are the bytes of the rising times that part
    the steps into cells; they change the matrices by rounding only. ``placement``, if it is given,
    takes each position of a word to that of its gates. ``still`` are the bytes of the times at
    which trainable edges rest.
    """

    singles: tuple[Word, ...]
    phase: bool
    frame: bool
    placement: tuple[tuple[int, int], ...] = ()
    cuts: bytes = field(default=b"", compare=False, repr=False)
    still: bytes = field(default=b"", compare=False, repr=False)

    @property
    def layers(self) -> str:
        return "frame" if self.frame else "pairs"

    @cached_property
    def words(self) -> tuple[Word, ...]:
        """The two-wire words, the one-wire words, and then the identity if ``phase`` is set."""
        identity = (IDENTITY,) if self.phase else ()
        return (*(word for group in self.groups for word in group), *self.singles, *identity)

    @cached_property
    def grouped_pairs(self) -> list[list[Pair]]:
        return [pairs_of(group) for group in self.groups]

    @cached_property
    def pairs(self) -> list[Pair]:
        return [pair for group in self.grouped_pairs for pair in group]

    @cached_property
    def lone_wires(self) -> list[int]:
        """The positions that have terms of their own, and are in no pair."""
        paired = {wire for pair in self.pairs for wire in pair}
        return list(
            dict.fromkeys(w.positions[0] for w in self.singles if w.positions[0] not in paired)
        )

    @cached_property
    def solved_wires(self) -> list[int]:
        """The positions whose own terms are solved alone. The lone ones come first."""
        paired = [wire for pair in self.pairs for wire in pair] if self.frame else []
        return list(dict.fromkeys([*self.lone_wires, *paired]))

    @cached_property
    def wire_systems(self) -> Systems:
        return wire_systems(self.words, self.solved_wires)

    @cached_property
    def pair_systems(self) -> Systems:
        return pair_systems(self.words, self.pairs, "whole" if self.frame else "shared")

    @property
    def systems(self) -> list[Systems]:
        return [systems for systems in (self.pair_systems, self.wire_systems) if len(systems)]

    @cached_property
    def sides(self) -> IntArray:
        """``[side, pair]``: where each pair's wires are in ``solved_wires``, in a frame."""
        index = {wire: number for number, wire in enumerate(self.solved_wires)}
        return np.array([[index[wire] for wire in pair] for pair in self.pairs]).T

    @cached_property
    def clocks(self) -> Clocks:
        return clocks_of(self.formula)

    @cached_property
    def runs(self) -> list[Run]:
        return runs_of(self.grouped_pairs, self.formula, self.clocks)

    @cached_property
    def _joins(self) -> Joins:
        return joins_of(self.runs, self.pairs, len(self.lone_wires))

    @cached_property
    def _slots(self) -> list[Slot]:
        """The slot of each run, and then of each lone wire."""
        places = dict(self.placement)

        def slot(wires: tuple[int, ...], terms: Sequence[Term]) -> Slot:
            positions = tuple(places.get(wire, wire) for wire in wires)
            return Slot(positions, frozenset(term.letters for term in terms))

        of_pairs = list(map(slot, self.pairs, self.pair_systems.terms))
        of_wires = map(slot, [(wire,) for wire in self.lone_wires], self.wire_systems.terms)
        return [*(of_pairs[run.pair] for run in self.runs), *of_wires]

    @cached_property
    def shape(self) -> Shape:
        joins = self._joins
        opening, repeated = joins.whole + joins.opening, joins.repeated
        return Shape(*(tuple(self._slots[run] for run in runs) for runs in (opening, repeated)))

    def moved(self, target: Mapping[int, int] | Sequence[int]) -> "PairLayout":
        # The words stay, since the order of a pair's wires is the order in its matrices.
        wires = [*self.lone_wires, *(wire for pair in self.pairs for wire in pair)]
        places = dict(self.placement) or {wire: wire for wire in wires}
        return replace(self, placement=tuple((own, target[now]) for own, now in places.items()))

    def entries(self, steps: int) -> int:
        return steps * len(self._slots) * RUN_ENTRIES

    def fitted(
        self, enclosure: "Enclosure", columns: tuple[Word, ...], drive: Drive
    ) -> "PairLayout":
        fitting = _Fitting(enclosure, columns, self.words, self.frame, self, drive)
        return replace(self, cuts=_cuts(fitting))

    def cells(self, starts: Array, lengths: Array) -> Cells:
        return cells_of(starts, lengths, np.frombuffer(self.cuts), self.clocks)

    def data(self, drive: Drive, starts: Array, lengths: Array) -> Array:
        cells = self.cells(*resting(starts, lengths, np.frombuffer(self.still)))
        samples = resolution.checked(cells.samples(drive, self.words), self.systems)
        xp = frameworks.namespace(frameworks.framework(samples))
        gates, wires = [], None
        if self.solved_wires:
            wires = propagators(self.wire_systems, cells, samples, self.clocks.times)
        if self.pairs:
            pairs = propagators(self.pair_systems, cells, samples, self.clocks.times)
            gates.append(self._pair_gates(pairs, wires))
        if wires is not None and self.lone_wires:
            lone = wires[:, 1, : len(self.lone_wires)]
            gates.append(kron(lone, constant(np.eye(2), lone)))
        matrices = xp.concatenate(gates, 1).reshape((len(lengths), -1, RUN_ENTRIES // 2))
        if self.phase:
            first = matrices[:, :1] * xp.exp(-1j * _phases(cells, samples))[:, None, None]
            matrices = xp.concatenate([first, matrices[:, 1:]], 1)
        return xp.concatenate([xp.real(matrices), xp.imag(matrices)], 2)

    def _pair_gates(self, pairs: Array, wires: Array) -> Array:
        """``[step, run, 4, 4]``, from propagators ``[step, clock, system, i, j]``."""
        pair, before, after, closes = map(np.array, zip(*self.runs, strict=True))
        if self.frame:
            pairs = adjoint(kron(wires[:, :, self.sides[0]], wires[:, :, self.sides[1]])) @ pairs
        gates = pairs[:, after, pair] @ adjoint(pairs[:, before, pair])
        if not self.frame:
            return gates
        # The frame starts afresh with each step, and the last gate on each wire leaves it.
        xp = frameworks.namespace(frameworks.framework(gates))
        leaving = xp.swapaxes(with_identity(xp.swapaxes(wires[:, 1], 0, 1)), 0, 1)
        left, right = np.where(closes.T, self.sides[:, pair], -1)
        return kron(leaving[:, left], leaving[:, right]) @ gates

    def matrices(self, data: Array) -> Array:
        """``[slot, 4, 4]``: the unitary of each slot of the circuit. One wire's is U ⊗ 1."""
        # Under torch.no_grad a result is constant though the data is not, and results decide.
        data = data * 1
        name = frameworks.framework(data)
        xp, joins = frameworks.namespace(name), self._joins
        data = data if name else np.asarray(frameworks.concrete(data), dtype=float)
        half = RUN_ENTRIES // 2
        runs = (as_complex(data[..., :half]) + 1j * data[..., half:]).reshape((-1, 4, 4))
        first = np.arange(len(data))[:, None] * len(self._slots)
        follows = np.array(joins.follows, dtype=int)
        later = np.where(
            (follows >= 0) & (first < first[-1]), first + len(self._slots) + follows, -1
        )
        parts = [
            product(runs[first + np.array(joins.whole, dtype=int)]),
            runs[np.array(joins.opening, dtype=int)],
            with_identity(runs)[later.ravel()]
            @ runs[(first + np.array(joins.repeated, dtype=int)).ravel()],
        ]
        merged = xp.concatenate(parts)
        # One step of Newton and Schulz removes what rounding has left of the way off unitary.
        return 1.5 * merged - 0.5 * merged @ (adjoint(merged) @ merged)

    def emit(self, data: Array, wires: Sequence[Hashable], gates: str) -> list[Operator]:
        flagged = frameworks.is_grad_flagged(data)
        return pair_gates.emit(self.shape, self.matrices(data), wires, gates, flagged)

    def emit_loop(self, data: Array, wires: Sequence[Hashable], gates: str) -> list[Operator]:
        return pair_gates.emit_loop(self.shape, self.matrices(data), wires, gates)

    def census(self, steps: int, gates: str) -> Census:
        return self.shape.census(steps, gates)

    def reached(self, steps: int, gates: str, inverse: bool) -> list[int]:
        return self.shape.reached(steps, gates, inverse)

    def resources(self, steps: int, width: int, gates: str) -> Resources:
        return Resources(*(self.count(each.name, steps, gates) for each in fields(Resources)))

    def count(self, field: str, steps: int, gates: str) -> int:
        if field != "layers":
            return self.shape.count(field, int(steps), gates)
        shared = int(self.formula.wraps)
        return shared + (len(self.formula.groups) - shared) * int(steps)

    def evolve(self, data: Array, state: Array, inverse: bool = False) -> Array:
        return action.evolve(self.shape, self.matrices(data), state, inverse)


def _phases(cells: Cells, samples: Array) -> Array:
    """The integral over each step of the identity's coefficient, which is the last."""
    rank = cells.rank[cells.inner]
    sums = running_sums(samples[cells.inner, :, -1] @ constant(WEIGHTS, samples), rank)
    return sums[np.flatnonzero(np.r_[rank[1:] == 0, True])]


@dataclass(frozen=True)
class _Fitting:
    """What the cuts depend on, so that all the schemes of one problem share them."""

    enclosure: "Enclosure"
    columns: tuple[Word, ...]
    words: tuple[Word, ...]
    frame: bool
    layout: PairLayout = field(compare=False)
    drive: Drive = field(compare=False)


@lru_cache(maxsize=8)
def _cuts(fitting: _Fitting) -> bytes:
    edges: FloatArray = fitting.enclosure.cells
    systems = fitting.layout.systems
    return resolution.resolving_cuts(edges, fitting.drive, fitting.words, systems).tobytes()
