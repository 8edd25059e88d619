"""A multi-product formula as a linear combination of unitaries."""

from collections import Counter
from typing import Any, ClassVar

import numpy as np
import pennylane as qml

from ..._circuit.layout import Layout
from ..._common.checks import exactly_one
from ..._reading.problem import read_problem
from ..compiled import Compiled
from ..evolution import CFQMEvolution
from .formula import MultiProduct
from .runs import compile_runs, evolutions
from .weights import Combination


class MultiProductEvolution(Compiled):
    r"""A multi-product formula V = Σ a_j S_j, applied as a linear combination of unitaries.

    If the ancillas start in |0…0⟩ and are found there again, the other wires have undergone
    V / Σ|a_j|, global phase included. The operator's wires are the ancillas, and then ``wires``.

    Args:
        hamiltonian, time, params, groups, breakpoints, wires: As for :class:`CFQMEvolution`.
        steps: The number of steps of the grid that the runs share, or its edges.
        formula: A :class:`MultiProduct`.
        ancillas: At least ⌈log₂(number of runs)⌉ wires on which H does not act.
        error: In place of ``steps``, the spectral-norm distance allowed between V and the exact
            propagator.

    Example:
        >>> formula = MultiProduct("midpoint", [1, 2])
        >>> op = MultiProductEvolution(H, 1.0, 4, formula=formula, ancillas=["a"])
        >>> round(op.success_probability, 2)
        0.36
    """

    ndim_params = (3,)
    resource_keys: ClassVar[set[str]] = {"layout", "counts", "steps"}

    def __init__(
        self,
        hamiltonian: Any,
        time: Any = None,
        steps: Any = None,
        *,
        formula: MultiProduct | None = None,
        ancillas: Any = (),
        error: float | None = None,
        params: Any = None,
        groups: Any = None,
        breakpoints: Any = (),
        wires: Any = None,
        **compiled: Any,
    ) -> None:
        data = hamiltonian
        if not self._is_rebuilt(compiled):
            if not isinstance(formula, MultiProduct):
                raise TypeError(
                    f"formula must be like MultiProduct('midpoint', order=6), got {formula!r}."
                )
            exactly_one(steps=steps, error=error)
            problem = read_problem(hamiltonian, time, params, groups, breakpoints, steps)
            steps = steps if error is None else formula._required_steps(problem, error, False)
            layout, data, wires = compile_runs(formula, problem, steps, wires)
            wires = _checked_ancillas(ancillas, len(formula.counts), wires) + wires
            compiled = {"layout": layout, "counts": formula.counts}
        self._hyperparameters = compiled
        super().__init__(data, wires=wires)

    @property
    def formula(self) -> MultiProduct:
        """The scheme, counts and weights."""
        return MultiProduct(self.hyperparameters["layout"].scheme, self.hyperparameters["counts"])

    @property
    def steps(self) -> int:
        """The number of steps of the grid that the runs share."""
        return int(self.data[0].shape[0]) // sum(self.hyperparameters["counts"])

    @property
    def ancillas(self) -> Any:
        """The ancillas that are in use."""
        return self.wires[: _width(len(self.hyperparameters["counts"]))]

    @property
    def success_probability(self) -> float:
        """1/(Σ|a_j|)². If V is off by ε, the chance of |0…0⟩ is within a factor (1 ± ε)² of it."""
        return float(np.abs(self.formula.weights).sum() ** -2)

    @property
    def resource_params(self) -> dict[str, Any]:
        return {**self.hyperparameters, "steps": self.steps}

    def __repr__(self) -> str:
        return f"{self.name}({self.formula}, steps={self.steps}, wires={list(self.wires)})"

    @staticmethod
    def compute_decomposition(
        data: Any, wires: Any, layout: Layout, counts: tuple[int, ...]
    ) -> list[Any]:
        width = _width(len(counts))
        ancillas = wires[:width]
        runs = evolutions(counts, layout, data, wires[width:])
        if not width:
            return [qml.apply(runs[0]) if qml.QueuingManager.recording() else runs[0]]
        weights = np.zeros(2**width)
        weights[: len(counts)] = Combination(layout.scheme, counts).weights
        amplitudes = np.sqrt(np.abs(weights))
        ops = [_turn(angles, ancillas) for angles in _tree(amplitudes)]
        ops += [qml.ctrl(run, ancillas, _bits(j, width)) for j, run in enumerate(runs)]
        undone = _tree(amplitudes * np.sign(weights))[::-1]
        return ops + [_turn(-angles, ancillas) for angles in undone]


def _width(runs: int) -> int:
    return (runs - 1).bit_length()


def _bits(index: int, width: int) -> list[int]:
    return [index >> place & 1 for place in reversed(range(width))]


def _tree(amplitudes: np.ndarray) -> list[np.ndarray]:
    """For each wire, its RY angle under each value of the wires before it, to reach this state."""
    levels = []
    while len(amplitudes) > 1:
        levels.append(2 * np.arctan2(amplitudes[1::2], amplitudes[::2]))
        amplitudes = np.hypot(amplitudes[1::2], amplitudes[::2])
    return levels[::-1]


def _turn(angles: np.ndarray, ancillas: Any) -> Any:
    level = _width(len(angles))
    if not level:
        return qml.RY(float(angles[0]), ancillas[:1])
    return qml.SelectPauliRot(angles, ancillas[:level], ancillas[level : level + 1], "Y")


def _checked_ancillas(ancillas: Any, runs: int, wires: Any) -> Any:
    try:
        ancillas = qml.wires.Wires(ancillas)
    except qml.exceptions.WireError as error:
        raise ValueError(f"ancillas must be distinct wire labels: {error}") from error
    if len(ancillas) < _width(runs) or any(wire in wires for wire in ancillas):
        raise ValueError(
            f"ancillas must be {_width(runs)} wires other than the evolution's {list(wires)}, for "
            f"{runs} runs; got {list(ancillas)}."
        )
    return ancillas[: _width(runs)]


def _gate_counts(layout: Layout, counts: tuple[int, ...], steps: int) -> dict[Any, int]:
    width = _width(len(counts))
    runs = [{"layout": layout, "steps": steps * parts, "gates": "rotations"} for parts in counts]
    if not width:
        return {qml.resource_rep(CFQMEvolution, **runs[0]): 1}
    found: Counter[Any] = Counter({qml.RY: 2})
    for level in range(1, width):
        found[qml.resource_rep(qml.SelectPauliRot, num_wires=level + 1, rot_axis="Y")] = 2
    for j, run in enumerate(runs):
        zeros = width - j.bit_count()
        found[qml.decomposition.controlled_resource_rep(CFQMEvolution, run, width, zeros)] += 1
    return dict(found)


@qml.register_resources(_gate_counts)
def _as_combination(data: Any, wires: Any, layout: Layout, counts: tuple[int, ...]) -> None:
    MultiProductEvolution.compute_decomposition(data, wires, layout, counts)


qml.add_decomps(MultiProductEvolution, _as_combination)
