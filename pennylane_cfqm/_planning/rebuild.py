"""From a plan to the layout and the data of its circuit."""

from dataclasses import replace

import numpy as np

from .._circuit.compile import check_size, compile_circuit
from .._circuit.layout import Layout
from .._common import frameworks
from .._common.pauli import Word
from .._common.types import Array
from .._reading.edges import COINCIDENT, corner_order
from .._reading.model import describe
from .._reading.problem import Problem
from .blueprint import Blueprint


def circuit_of(plan: Blueprint, problem: Problem, new_words: bool = False) -> tuple[Layout, Array]:
    """The plan's circuit for this problem, whose params may differ from those planned for.

    With ``new_words``, a word that only the nodes of an untraced H show gets a group of its own.
    """
    layout, hamiltonian = plan.layout, problem.hamiltonian
    check_size(layout, plan.steps)
    steps = _steps(plan, problem)
    # With other params, H may meet its wires in another order, or lack some.
    positions = hamiltonian.reader.locate(plan.wires)

    def moved(words: tuple[Word, ...]) -> tuple[Word, ...]:
        return tuple(word.moved(positions) for word in words)

    problem = replace(problem, dropped=frozenset(moved(plan.dropped)))
    known = set(moved((*layout.words, *plan.dormant)))
    present = set(problem.words)
    groups = plan.groups_with([word for word in plan.dormant if word.moved(positions) in present])

    def check_words() -> None:
        unknown = [word for word in problem.words if word not in known]
        if unknown and not new_words:
            raise ValueError(
                f"The hamiltonian has the Pauli word {describe(unknown[0], hamiltonian.wires)}, "
                "which the plan does not know. Make a plan for this hamiltonian."
            )

    check_words()
    circuit = compile_circuit(problem, layout.scheme, steps, tuple(map(moved, groups)))
    check_words()
    return circuit


def _steps(plan: Blueprint, problem: Problem) -> int | Array:
    """The plan's steps, as ``Problem.steps`` returns them."""
    raw_corners = frameworks.concrete(problem.raw_corners)
    if raw_corners is not None:
        _check_time(plan, raw_corners)
        if isinstance(plan.grid, int) and np.array_equal(
            plan.corners, raw_corners[corner_order(raw_corners)]
        ):
            return plan.grid
    return problem.steps(plan.edges())


def _check_time(plan: Blueprint, raw_corners: np.ndarray) -> None:
    start, stop = plan.corners[[0, -1]]
    rounding = max(COINCIDENT, float(np.finfo(raw_corners.dtype).eps)) * max(abs(start), abs(stop))
    if np.abs(raw_corners[:2] - [start, stop]).max() > 1e-9 * abs(stop - start) + rounding:
        raise ValueError(
            f"time is ({raw_corners[0]:.12g}, {raw_corners[1]:.12g}), but the plan is for "
            f"({start:.12g}, {stop:.12g}). Make a plan for this time."
        )
