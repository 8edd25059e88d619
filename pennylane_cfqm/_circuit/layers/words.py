"""Layers of commuting Pauli words: how their angles follow from the data, and how they merge."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache, partial
from itertools import accumulate

import numpy as np
import pennylane as qml
from pennylane import math
from pennylane.operation import Operator

from ..._common import frameworks
from ..._common.pauli import IDENTITY, Word, frames_of
from ..._common.types import Array, FloatArray, IntArray
from ..._reading.edges import node_times
from .. import counting, loop
from ..gates import MAX_GATES, Census, census, emit
from ..layout import Drive, Groups, Layout
from ..program import ROTATION, Gate, Program, period
from ..resources import Resources
from . import fourier

# For each section of a program, φ[run, rotation] of its gates exp(−iφP/2). Then the global phase,
# if there is one.
GateAngles = tuple[list[Array], list[Array]]

_TWO_QUBIT_COUNTS = {
    "two_qubit_gates": counting.two_qubit_gates,
    "two_qubit_depth": counting.two_qubit_depth,
    "two_qubit_rotations": counting.two_qubit_rotations,
}


def layer_gates(words: Sequence[Word], first_column: int = 0) -> list[Gate]:
    """One layer as rotations, between the Fourier transforms that its words need."""
    rotations = [
        Gate(ROTATION, w.positions, w.letters, c) for c, w in enumerate(words, first_column)
    ]
    return fourier.around(words, rotations)


# Every scheme sweeps to and fro in the same way, so all schemes share one program.
@lru_cache(maxsize=16)
def _rotation_program(groups: Groups, opening: tuple[int, ...], sweep: tuple[int, ...]) -> Program:
    layers = list(map(layer_gates, groups, accumulate(map(len, groups), initial=0)))
    return Program(*(tuple(gate for g in part for gate in layers[g]) for part in (opening, sweep)))


def _pairwise_sum(values: Array) -> Array:
    """The sum over the first axis. A running sum rounds by more than the error bounds allow."""
    while (count := values.shape[0]) > 1:
        half = count // 2
        values = math.concatenate([values[:half] + values[half : 2 * half], values[2 * half :]])
    return values[0]


def _plain_sum(values: Array) -> Array:
    """One operation for any number of steps. It rounds less than a simulation does."""
    return math.sum(values, axis=0)


@dataclass(frozen=True)
class WordLayout(Layout):
    """A circuit whose layers are commuting groups.

    ``data[step, node, column]`` holds h·c(t), the step's length times
    a word's coefficient. The columns are the words of ``groups``, in order, and then the identity
    if ``phase`` is set. A word P with the angle θ stands for exp(−iθP).
    """

    phase: bool

    @property
    def layers(self) -> str:
        return "words"

    @cached_property
    def words(self) -> tuple[Word, ...]:
        """The word of each column."""
        return (
            *(word for group in self.groups for word in group),
            *([IDENTITY] if self.phase else []),
        )

    @cached_property
    def columns(self) -> tuple[slice, ...]:
        """The columns of each group."""
        edges = np.cumsum([0, *map(len, self.groups)]).tolist()
        return tuple(map(slice, edges[:-1], edges[1:]))

    def moved(self, target: Mapping[int, int] | Sequence[int]) -> "WordLayout":
        groups = tuple(tuple(word.moved(target) for word in group) for group in self.groups)
        return WordLayout(self.scheme, groups, self.phase)

    def sequence(self, steps: int) -> IntArray:
        """The group of each layer of the whole circuit, in the order of application."""
        if len(self.groups) <= 1:
            return np.zeros(len(self.groups), dtype=int)
        groups, shared = self.formula.groups, int(self.formula.wraps)
        return np.r_[groups[:shared], np.tile(groups[shared:], steps)]

    def layer_counts(self, steps: int) -> list[int]:
        """How often each group occurs in ``sequence(steps)``."""
        counts = [int(n) * steps for n in np.bincount(self.formula.groups)[: len(self.groups)]]
        if counts and self.formula.wraps:
            counts[self.formula.groups[0]] -= steps - 1
        return counts

    def rotations(self, steps: int) -> int:
        return sum(n * len(g) for n, g in zip(self.layer_counts(steps), self.groups, strict=True))

    def entries(self, steps: int) -> int:
        return steps * len(self.scheme.nodes) * max(len(self.words), 1)

    def data(self, drive: Drive, starts: Array, lengths: Array) -> Array:
        values = drive(node_times(starts, lengths, self.scheme.nodes), self.words)
        name = frameworks.common_framework([values, lengths])
        shape = (len(lengths), len(self.scheme.nodes), len(self.words))
        values = frameworks.adopt(values, name).reshape(shape)
        return values * frameworks.adopt(lengths, name)[:, None, None]

    def emit(self, data: Array, wires: Sequence[Hashable], gates: str) -> list[Operator]:
        steps, program = data.shape[0], self._program(gates)
        if (count := program.kinds(self._periods(steps)).total()) > MAX_GATES:
            raise ValueError(
                f"steps={steps} makes {count:,} gates, and at most {MAX_GATES:,} are built. Use "
                "fewer steps, the device 'cfqm.qubit', or resources() to count them."
            )
        # Parameter-shift silently gives 0 for qml.exp, so trainable angles get rotations.
        trainable = frameworks.framework(data) or frameworks.is_grad_flagged(data)
        as_exp = gates == "exp" and not trainable
        angles, phases = self._gate_angles(program, data)
        return [*emit(program, angles, wires, as_exp), *map(qml.GlobalPhase, phases)]

    def emit_loop(self, data: Array, wires: Sequence[Hashable], gates: str) -> list[Operator]:
        program = self._program(gates)
        angles, phases = self._gate_angles(program, data)
        ops = loop.emit_loop(program, angles, wires)
        with qml.QueuingManager.stop_recording():
            return [*ops, *map(qml.GlobalPhase, phases)]

    def census(self, steps: int, gates: str) -> Census:
        return census(self._program(gates).kinds(self._periods(steps)), self.phase)

    def reached(self, steps: int, gates: str, inverse: bool) -> list[int]:
        return self._program(gates).reached(self._periods(steps), inverse)

    def resources(self, steps: int, width: int, gates: str) -> Resources:
        return Resources(*(self.count(field.name, steps, gates) for field in fields(Resources)))

    def count(self, field: str, steps: int, gates: str) -> int:
        steps = int(steps)  # a NumPy integer would overflow
        if field == "rotations":
            return self.rotations(steps)
        if field == "layers":
            return sum(self.layer_counts(steps))
        if field == "fourier_transforms":
            layers = zip(self.layer_counts(steps), self.groups, strict=True)
            return sum(2 * number * len(frames_of(group)) for number, group in layers)
        program, periods = self._program(gates), self._periods(steps)
        if field == "depth":
            # PennyLane puts a GlobalPhase with no wires on every wire.
            return counting.depth(program, periods) + int(self.phase)
        return _TWO_QUBIT_COUNTS[field](program, periods)

    def _program(self, gates: str) -> Program:
        return self._as_cnots if gates == "cnots" else self._as_rotations

    @cached_property
    def _as_cnots(self) -> Program:
        # The synthesis loads only when it is needed.
        from ..synthesis import cnot_program

        return cnot_program(self.groups, *self._pattern)

    @cached_property
    def _as_rotations(self) -> Program:
        return _rotation_program(self.groups, *self._pattern)

    @cached_property
    def _pattern(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The groups of the layers that open ``sequence``, and of one period of the rest."""
        opening = self.sequence(0)
        step = self.sequence(1)[len(opening) :]
        return tuple(opening.tolist()), tuple(step[: period(step)].tolist())

    def _periods(self, steps: int) -> int:
        opening, sweep = self._pattern
        return int(steps) * (len(self.formula.groups) - len(opening)) // len(sweep) if sweep else 0

    def _gate_angles(self, program: Program, data: Array) -> GateAngles:
        if frameworks.framework(data) == "jax":
            return _jitted_angles(self, program)(data)
        return self._gathered_angles(program, data)

    def _gathered_angles(self, program: Program, data: Array) -> GateAngles:
        phases = [self.phase_angle(data)] if self.phase else []
        if not self.groups:
            return [np.zeros((0, 0))] * len(program.sections), phases
        tables = [self.angles(data, group).reshape(-1) for group in range(len(self.groups))]
        sizes = [len(group) for group in self.groups]
        starts = accumulate((table.shape[0] for table in tables), initial=0)
        first = np.concatenate([s + np.arange(n) for s, n in zip(starts, sizes, strict=False)])
        indices = program.angle_indices(self._periods(len(data)), first, np.repeat(sizes, sizes))
        angles = math.concatenate(tables)
        sections = [
            angles[index] * _like(np.array([2 * g.value for g in part if g.name == ROTATION]), data)
            for part, index in zip(program.sections, indices, strict=True)
        ]
        return sections, phases

    def __getstate__(self) -> dict[str, object]:
        """Copies and pickles leave out what is cached, which can be large."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def evolve(self, data: Array, state: Array, inverse: bool = False) -> Array:
        # The simulator loads only when it is needed.
        from ..._kernel.evolve import evolve_words

        if math.get_interface(state, data) == "torch":
            data = frameworks.adopt(data, "torch")
            state = math.convert_like(state, data)
        angles = [self.angles(data, group, _plain_sum) for group in range(len(self.groups))]
        if self.groups:
            state = evolve_words(self.groups, self.sequence(len(data)), angles, state, inverse)
        if self.phase:
            sign = -1 if inverse else 1
            state = state * math.exp(-1j * sign * self.phase_angle(data, _plain_sum))
        return state

    def step_angles(self, data: Array, group: int) -> Array:
        """``angles[step, occurrence, word]`` of one group, before layers merge across steps."""
        weights = self.formula.weights[self.formula.groups == group]
        return math.matmul(_like(weights, data), data[:, :, self.columns[group]])

    def angles(
        self, data: Array, group: int, total: Callable[[Array], Array] = _pairwise_sum
    ) -> Array:
        """``angles[occurrence, word]`` of one group, for its layers in ``sequence(steps)``."""
        angles = self.step_angles(data, group)
        size = len(self.groups[group])
        if len(self.groups) == 1:
            return total(angles)
        if not (self.formula.wraps and group == self.formula.groups[0]):
            return math.reshape(angles, (-1, size))
        first, inner, last = angles[:, :1], angles[:, 1:-1], angles[:, -1:]
        last = math.concatenate([last[:-1] + first[1:], last[-1:]])
        rest = math.reshape(math.concatenate([inner, last], axis=1), (-1, size))
        return math.concatenate([first[0], rest])

    def phase_angle(self, data: Array, total: Callable[[Array], Array] = _pairwise_sum) -> Array:
        """φ of the circuit's factor exp(−iφ). The identity counts as a word of group 0."""
        weights = _pairwise_sum(self.formula.weights[self.formula.groups == 0])
        return total(math.reshape(data[:, :, -1] * _like(weights, data), (-1,)))


@lru_cache(maxsize=16)
def _jitted_angles(layout: WordLayout, program: Program) -> Callable[[Array], GateAngles]:
    """Outside ``jit``, JAX would compile each of some dozens of array operations by itself."""
    import jax

    return jax.jit(partial(layout._gathered_angles, program))


def _like(constant: FloatArray, data: Array) -> Array:
    return data.new_tensor(constant) if math.get_interface(data) == "torch" else constant
