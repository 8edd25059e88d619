"""The circuit for ``error=``."""

from typing import Any

import numpy as np

from .._circuit.compile import compile_circuit
from .._circuit.layers.words import WordLayout
from .._common import frameworks
from .._reading.edges import as_raw_corners, equal_edges, starts_and_lengths
from .._reading.problem import Problem
from .._schemes.scheme import Scheme
from .setting import best_options


def planned_circuit(
    problem: Problem, error: float, scheme: Scheme | None
) -> tuple[WordLayout, Any]:
    """Plan at the present values, and compile. The bounds assume double precision, so what single
    precision adds is measured, and taken out of the error that the plan may use."""
    allowed = error
    for _ in range(3):
        best = best_options(problem, allowed, scheme)[0][0]
        assert best.bound is not None
        steps = problem.steps(best.grid)
        layout, data = compile_circuit(problem, best.layout.scheme, steps, best.layout.groups)
        if data.dtype != np.float32:
            return layout, data
        lost = _single_precision_loss(
            problem, layout, best.grid, np.asarray(frameworks.concrete(data))
        )
        if best.bound + lost <= error:
            return layout, data
        if (allowed := min(allowed, error - 1.2 * lost)) <= 0:
            break
    raise ValueError(
        f"error={error:.3g} is out of reach in single precision, where rounding alone adds "
        f"{lost:.2g}. Call jax.config.update('jax_enable_x64', True), or allow a larger error."
    )


def _single_precision_loss(
    problem: Problem, layout: WordLayout, steps: Any, data: np.ndarray
) -> float:
    """A bound on the sum of the errors of all angles."""
    edges = equal_edges(as_raw_corners(problem.corners), steps) if np.ndim(steps) == 0 else steps
    exact = layout.data(problem.hamiltonian.frozen_drive(), *starts_and_lengths(edges))
    formula = layout.formula
    sizes = [*map(len, layout.groups), int(layout.phase)]
    # The phase, and the angles of a lone group, are also summed pairwise over the steps.
    summed = np.repeat([len(layout.groups) == 1] * len(layout.groups) + [True], sizes)
    additions = len(formula.nodes) + 2 + summed * len(data).bit_length()
    gaps = np.abs(data - exact) + additions * 2.0**-24 * np.abs(exact)
    homes = np.repeat([*range(len(layout.groups)), 0], sizes)
    weights = np.abs(formula.weights).T @ (formula.groups[:, None] == homes)
    return float((gaps.sum(axis=0) * weights).sum())
