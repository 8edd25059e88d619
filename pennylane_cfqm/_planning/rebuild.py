"""From a plan to the layout and the data of its circuit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._circuit.compile import check_size, compile_circuit
from .._circuit.layers.pairs.layout import PairLayout
from .._circuit.layers.words import WordLayout
from .._circuit.layout import Layout
from .._common import frameworks
from .._common.pauli import Word
from .._common.types import Array
from .._reading.edges import COINCIDENT, corner_order
from .._reading.model import Hamiltonian, describe
from .._reading.problem import Problem, Steps
from .blueprint import Blueprint
from .dropping import sampled_size
from .periodic import Periodicity
from .repeated import Repeated

# Dropped words take at most a quarter of the error, so up to this factor they still take less
# than all of it.
STRONGER = 4


def circuit_of(plan: Blueprint, problem: Problem, new_words: bool = False) -> tuple[Layout, Array]:
    """The plan's circuit for this problem, whose params may differ from those planned for.

    With ``new_words``, a word that only the nodes of an untraced H show gets a group of its own.
    """
    layout, hamiltonian = plan.layout, problem.hamiltonian
    assert isinstance(layout, WordLayout | PairLayout)
    check_size(layout, plan.steps)
    steps = planned_steps(plan, problem)
    # With other params, H may meet its wires in another order, or lack some.
    positions = hamiltonian.reader.locate(plan.wires)

    def moved(words: tuple[Word, ...]) -> tuple[Word, ...]:
        return tuple(word.moved(positions) for word in words)

    _check_dropped(plan, hamiltonian, moved(plan.dropped))
    problem = replace(problem, dropped=frozenset(moved(plan.dropped)))
    known, present = set(moved((*layout.words, *plan.dormant))), set(problem.words)
    woken = [word for word in plan.dormant if word.moved(positions) in present]
    groups = tuple(map(moved, plan.groups_with(woken)))
    compiled = partial(compile_circuit, scheme=layout.scheme, groups=groups, layers=layout.layers)
    if not new_words:
        _check_words(problem, known)
    cuts = layout.cuts if isinstance(layout, PairLayout) else b""
    if isinstance(plan.grid, Repeated) and isinstance(layout, PairLayout):
        if periodic := _still_periodic(plan, plan.grid, problem):
            return _tiled(plan.grid, periodic, compiled)
        cuts = plan.grid.tiled(np.frombuffer(cuts)).tobytes()
    circuit = compiled(problem, steps=steps, cuts=cuts)
    if not new_words:
        _check_words(problem, known)  # The nodes may have shown more.
    return circuit


def _tiled(
    grid: Repeated, periodic: Periodicity, compiled: Callable[..., tuple[Layout, Array]]
) -> tuple[Layout, Array]:
    """The circuit that repeats the matrices of the first block."""
    data = []
    for edges, repeats in zip(grid.parts, (grid.repeats, 1), strict=False):
        part = periodic.until(edges[-1])
        layout, once = compiled(part, steps=part.steps(edges))
        data.append(np.tile(once, (repeats, 1, 1)))
    return layout, np.concatenate(data)


def _check_words(problem: Problem, known: set[Word]) -> None:
    for word in problem.words:
        if word not in known:
            raise ValueError(
                f"The hamiltonian has the Pauli word {describe(word, problem.hamiltonian.wires)}, "
                "which the plan does not know. Make a plan for this hamiltonian."
            )


def _still_periodic(plan: Blueprint, grid: Repeated, problem: Problem) -> Periodicity | None:
    """Whether one block's matrices may stand for all. A gradient may tell the blocks apart."""
    trainable = any(parameter.framework for parameter in problem.hamiltonian.parameters)
    if trainable or problem.grad_flagged or frameworks.framework(problem.raw_corners):
        return None
    if np.abs(problem.corners[[0, -1]] - plan.corners[[0, -1]]).max() > grid.slack:
        return None
    periodic = Periodicity.of(problem)
    same = periodic and periodic.length == grid.period and periodic.drift <= plan.bound
    return periodic if same else None


def planned_steps(plan: Blueprint, problem: Problem) -> Steps:
    """The plan's steps, as ``Problem.steps`` returns them."""
    raw_corners = frameworks.concrete(problem.raw_corners)
    if raw_corners is not None:
        _check_time(plan, raw_corners)
        corners = raw_corners[corner_order(raw_corners)]
        if isinstance(plan.grid, int) and np.array_equal(plan.corners, corners):
            return plan.grid
    return problem.steps(plan.edges())


def _check_dropped(plan: Blueprint, hamiltonian: Hamiltonian, dropped: tuple[Word, ...]) -> None:
    """A word that has no gates must be as weak as it was, and must not need a gradient."""
    present, fixed = set(hamiltonian.words), hamiltonian.fixed_words if dropped else ()
    for word in dropped:
        if word in present and word not in fixed:
            raise ValueError(
                f"The plan drops {describe(word, hamiltonian.wires)} as too weak, but in this "
                "hamiltonian it depends on a parameter. Make a plan for this hamiltonian."
            )
    if sampled_size(hamiltonian, dropped, plan.corners) > STRONGER * plan.dropped_size:
        raise ValueError(
            f"The plan drops {len(dropped):,} words as too weak, such as "
            f"{describe(dropped[0], hamiltonian.wires)}, but in this hamiltonian they are "
            "stronger. Make a plan for this hamiltonian."
        )


def _check_time(plan: Blueprint, raw_corners: np.ndarray) -> None:
    start, stop = plan.corners[[0, -1]]
    rounding = max(COINCIDENT, float(np.finfo(raw_corners.dtype).eps)) * max(abs(start), abs(stop))
    if np.abs(raw_corners[:2] - [start, stop]).max() > 1e-9 * abs(stop - start) + rounding:
        raise ValueError(
            f"time is ({raw_corners[0]:.12g}, {raw_corners[1]:.12g}), but the plan is for "
            f"({start:.12g}, {stop:.12g}). Make a plan for this time."
        )
