"""The circuits of a multi-product formula."""

import itertools
from typing import Any

import numpy as np
import pennylane as qml

from ..._circuit.compile import check_size, compile_circuit, layout_of, on_wires
from ..._circuit.layout import Layout
from ..._common import frameworks
from ..._reading.edges import node_times, starts_and_lengths, step_count, subdivided
from ..._reading.problem import Problem
from ..evolution import CFQMEvolution
from .weights import Combination


def compile_runs(
    formula: Combination, problem: Problem, steps: Any, wires: Any
) -> tuple[Layout, Any, Any]:
    """One layout for all runs, their data one after the other, and the wires."""
    steps = problem.steps(steps)
    check_size(layout_of(problem, formula.scheme), step_count(steps) * sum(formula.counts))
    edges = problem.edges(steps)
    grids = [subdivided(edges, parts) for parts in formula.counts]
    # Errors cancel only between runs with the same groups, so every word must be known first.
    for fine in grids:
        problem.hamiltonian.visit(node_times(*starts_and_lengths(fine), formula.scheme.nodes))
    layout = layout_of(problem, formula.scheme)
    data = [compile_circuit(problem, formula.scheme, fine, layout.groups)[1] for fine in grids]
    joined = frameworks.namespace(frameworks.framework(data[0])).concatenate(data)
    if frameworks.is_grad_flagged(data[0]):
        joined = qml.numpy.array(joined, requires_grad=True)
    layout, wires = on_wires(layout, problem.hamiltonian.wires, wires)
    return layout, joined, wires


def evolutions(counts: tuple[int, ...], layout: Layout, data: Any, wires: Any) -> list[Any]:
    """The operator of each run. None is queued."""
    cuts = (np.cumsum([0, *counts]) * (data.shape[0] // sum(counts))).tolist()
    with qml.QueuingManager.stop_recording():
        return [
            CFQMEvolution(data[start:stop], wires=wires, layout=layout, gates="rotations")
            for start, stop in itertools.pairwise(cuts)
        ]
