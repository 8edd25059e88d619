"""Continuous qDRIFT: the randomised method with which the paper compares its schemes."""

import numbers
from collections import Counter
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pennylane as qml

from .._circuit.compile import placed
from .._circuit.gates import MAX_GATES, Census, builder, census
from .._circuit.inverse import register_rules
from .._circuit.layers.words import layer_gates
from .._circuit.program import Kind, kind_of
from .._common import frameworks
from .._common.checks import exactly_one, positive_integer, positive_number
from .._common.error_bound import ErrorBound
from .._common.pauli import IDENTITY, Word
from .._reading.edges import node_times, starts_and_lengths, subdivided
from .._reading.problem import Problem, read_problem
from .._schemes.quadrature import gauss
from .compiled import Compiled

# The density is constant on cells. With this many, it is a few percent above |c(t)| at most.
CELLS = 256
CUTS = 8
# The most coefficient values that are held at once.
BATCH = 2**22


@dataclass(frozen=True)
class Draw:
    """The word of each rotation, as int32 indices into ``words``."""

    words: tuple[Word, ...]
    choices: bytes
    phase: bool

    @property
    def sequence(self) -> list[int]:
        return np.frombuffer(self.choices, dtype=np.int32).tolist()

    def __repr__(self) -> str:
        return f"<Draw {hash(self):x}>"


class ContinuousQDrift(Compiled):
    r"""One random circuit of continuous qDRIFT, whose average over seeds nears 𝒯exp(−i∫H dt).

    Time is cut into ``samples`` segments of equal weight Λ/samples, where Λ bounds ∫Σ|c_j(t)| dt
    over the Pauli words of H. Each segment draws one word and one time, and becomes one rotation.

    Args:
        hamiltonian, time, params, breakpoints, wires: As for :class:`CFQMEvolution`, but nothing
            may be differentiated.
        samples: The number of rotations.
        error: In place of ``samples``, the diamond-norm distance allowed between the averaged
            channel and the exact one. It takes 4⌈Λ²/error⌉ samples.
        seed: An integer or a ``numpy.random.Generator``. By default every circuit differs.

    Raises:
        ValueError: If a value is being differentiated, or it takes over 10 million samples.
    """

    ndim_params = (1,)
    resource_keys: ClassVar[set[str]] = {"layout"}

    def __init__(
        self,
        hamiltonian: Any,
        time: Any = None,
        samples: int | None = None,
        *,
        error: float | None = None,
        seed: Any = None,
        params: Any = None,
        breakpoints: Any = (),
        wires: Any = None,
        **compiled: Any,
    ) -> None:
        data = hamiltonian
        if not self._is_rebuilt(compiled):
            exactly_one(samples=samples, error=error)
            samples = None if samples is None else positive_integer(samples, "samples")
            error = None if error is None else positive_number(error, "error")
            random = _generator(seed)
            problem = read_problem(hamiltonian, time, params, None, breakpoints)
            _refuse_training(problem)
            density = _Density(problem)
            count = _count(density.weight, samples, error)
            choices, angles = density.draw(count, random)
            data = np.r_[angles, density.phase]
            if problem.grad_flagged:
                # qml.qchem flags its numbers, so a flag alone is no fault. Passing it on makes a
                # gradient transform follow them through autograd, and that is refused.
                data = qml.numpy.array(data, requires_grad=True)
            own = problem.hamiltonian.wires
            target, wires = placed(own, own if wires is None else wires)
            words = tuple(word.moved(target) for word in density.words)
            phase = IDENTITY in problem.hamiltonian.words
            compiled = {
                "layout": Draw(words, choices.astype(np.int32).tobytes(), phase),
                "bound": ErrorBound({"sampling": 4 * density.weight**2 / count}, density.certified),
            }
        self._hyperparameters = compiled
        super().__init__(data, wires=wires)

    @property
    def samples(self) -> int:
        """The number of rotations. It is 0 if H has no word but the identity, or time no length."""
        return int(self.data[0].shape[0]) - 1

    @property
    def bound(self) -> ErrorBound:
        """4Λ²/samples, which bounds the diamond-norm error of the averaged channel."""
        return self.hyperparameters["bound"]

    @property
    def resource_params(self) -> dict[str, Any]:
        return {"layout": self.hyperparameters["layout"]}

    def __repr__(self) -> str:
        return f"ContinuousQDrift(samples={self.samples}, wires={list(self.wires)})"

    @staticmethod
    def compute_decomposition(data: Any, wires: Any, layout: Draw, **_: Any) -> list[Any]:
        layers = [builder(layer_gates([word]), wires) for word in layout.words]
        angles = data.tolist() if type(data) is np.ndarray else data
        ops = []
        for index, choice in enumerate(layout.sequence):
            ops += layers[choice]([2 * angles[index]])
        return [*ops, qml.GlobalPhase(angles[-1])] if layout.phase else ops


class _Density:
    """A bound q_j(t) ≥ |c_j(t)| that is constant on cells.

    Drawing from q and scaling the angle by c/q has no bias, and keeps each angle within Λ/samples.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.words = problem, problem.words
        self.weight, self.phase, self.certified = 0.0, 0.0, True
        if problem.is_empty or not problem.hamiltonian.words:
            return
        enclosure = problem.enclosure()
        cuts = max(CUTS, -(-CELLS // (len(enclosure.cells) - 1)))
        edges = subdivided(enclosure.cells, cuts)
        fit = enclosure.polynomials(edges[:-1], edges[1:], 4)
        sizes = 0.5 ** np.arange(5) @ np.abs(fit.coefficients) + fit.remainder + fit.rounding
        if problem.stop < problem.start:
            edges, sizes = edges[::-1], sizes[::-1]
        self.words, self.certified = problem.words, enclosure.certified
        rotated = np.array([word != IDENTITY for word in problem.hamiltonian.words])
        self.scales, self.shapes = np.abs(enclosure.scales[rotated]), enclosure.shapes[rotated]
        self.edges, self.sizes = edges, sizes
        totals = np.bincount(self.shapes, self.scales, minlength=sizes.shape[1])
        self.running = np.r_[0, np.cumsum(np.abs(np.diff(edges)) * (sizes @ totals))]
        self.weight = float(self.running[-1])
        if not rotated.all():
            nodes, weights = gauss(8)
            starts, lengths = starts_and_lengths(edges)
            times = node_times(starts, lengths, nodes)
            values = problem.hamiltonian.values(times, detached=True, words=(IDENTITY,))
            self.phase = float(lengths @ values.reshape(-1, len(nodes)) @ weights)

    def draw(self, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The index of the word, and the angle, of each rotation."""
        if not self.weight:
            return np.zeros(0), np.zeros(0)
        levels = (np.arange(count) + random.random(count)) * (self.weight / count)
        picks = 1 - random.random(count)
        batches = -(-count * len(self.words) // BATCH)
        parts = map(self._rotations, *(np.array_split(v, batches) for v in (levels, picks)))
        choices, shares = map(np.concatenate, zip(*parts, strict=True))
        return choices, shares * np.sign(self.edges[-1] - self.edges[0]) * self.weight / count

    def _rotations(self, levels: np.ndarray, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        levels = np.minimum(levels, np.nextafter(self.weight, 0))
        cells = np.searchsorted(self.running, levels, side="right") - 1
        within = (levels - self.running[cells]) / np.diff(self.running)[cells]
        times = self.edges[cells] + within * np.diff(self.edges)[cells]
        bounds = self.sizes[cells][:, self.shapes] * self.scales
        running = np.cumsum(bounds, axis=1)
        choices = (running < picks[:, None] * running[:, -1:]).sum(axis=1)
        values = self.problem.hamiltonian.values(times, detached=True, words=self.words)
        rows = np.arange(len(times))
        return choices, values[rows, choices] / bounds[rows, choices]


def _count(weight: float, samples: int | None, error: float | None) -> int:
    needed = samples if error is None else 4 * max(np.ceil(weight * weight / error), 1)
    if not np.isfinite(weight * weight):
        raise ValueError(
            f"time is too long for ContinuousQDrift: the coefficients integrate to {weight:.3g}, "
            "and the samples that it needs grow as the square of that. Evolve over a shorter time."
        )
    if not needed or needed > MAX_GATES:
        asked = "samples asks for" if error is None else f"error={error:g} needs"
        raise ValueError(
            f"{asked} {needed:,.0f} rotations, and at most {MAX_GATES:,} are built. Ask for less, "
            "or use CFQMEvolution."
        )
    return int(needed)


def _generator(seed: Any) -> np.random.Generator:
    is_integer = isinstance(seed, numbers.Integral) and int(seed) >= 0
    if not (seed is None or is_integer or isinstance(seed, np.random.Generator)):
        raise TypeError(f"seed must be an integer from 0, a numpy Generator or None; got {seed!r}.")
    return np.random.default_rng(seed)


def _refuse_training(problem: Problem) -> None:
    trainable = any(p.framework for p in problem.hamiltonian.parameters)
    probe = problem.hamiltonian.values(problem.raw_corners[:2].sum().reshape(1) / 2, finite=False)
    if trainable or any(map(frameworks.framework, (problem.raw_corners, probe))):
        raise ValueError(
            "ContinuousQDrift has no gradient, since which gates are drawn depends on params and "
            "time, and one of them is trainable or traced. Pass plain NumPy values, or use "
            "CFQMEvolution."
        )


def _census(layout: Draw) -> Census:
    kinds: Counter[Kind] = Counter()
    for choice, number in Counter(layout.sequence).items():
        for gate in layer_gates([layout.words[choice]]):
            kinds[kind_of(gate)] += number
    return census(kinds, layout.phase)


register_rules(ContinuousQDrift, _census, ContinuousQDrift.compute_decomposition)
