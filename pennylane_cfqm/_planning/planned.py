"""The circuit for ``error=``: planned at the present values, and compiled."""

from dataclasses import replace

import numpy as np

from .._circuit.layers.words import WordLayout
from .._circuit.layout import Layout
from .._common import frameworks
from .._common.types import Array, FloatArray
from .._reading.edges import starts_and_lengths
from .._reading.problem import Problem
from .angles import angle_distance
from .planner import make_plan
from .rebuild import circuit_of
from .request import Request

SINGLE_ROUNDOFF = 2.0**-24
# A plan for a smaller error has more gates, which round a little more. Such rounds soon end.
ATTEMPTS = 3
LOSS_MARGIN = 1.2
# An error in a pair's matrix counts once, and twice more in the gates that are made from it.
MATRIX_FACTOR = 3.01


def planned_circuit(problem: Problem, request: Request) -> tuple[Layout, Array]:
    """The bounds assume double precision, so what single precision adds is measured, and taken
    out of the error that the plan may use."""
    assert request.error is not None
    allowed = error = request.error
    for _ in range(ATTEMPTS):
        plan = make_plan(problem, replace(request, error=allowed))._blueprint
        layout, data = circuit_of(plan, problem, new_words=True)
        if data.dtype != np.float32:
            return layout, data
        exact = layout.data(problem.hamiltonian.frozen_drive(), *starts_and_lengths(plan.edges()))
        lost = _single_precision_loss(layout, np.asarray(frameworks.concrete(data)), exact)
        if plan.bound + lost <= error:
            return layout, data
        if (allowed := min(allowed, error - LOSS_MARGIN * lost)) <= 0:
            break
    raise ValueError(
        f"error={error:.3g} is out of reach in single precision, where rounding alone adds "
        f"{lost:.2g}. Call jax.config.update('jax_enable_x64', True), or allow a larger error."
    )


def _single_precision_loss(layout: Layout, data: FloatArray, exact: FloatArray) -> float:
    if not isinstance(layout, WordLayout):
        return MATRIX_FACTOR * float(np.linalg.norm(data - exact, axis=2).sum())
    gaps, sizes = np.abs(data - exact).sum(axis=0), np.abs(exact).sum(axis=0)
    return angle_distance(layout, gaps, sizes, len(data), SINGLE_ROUNDOFF)
