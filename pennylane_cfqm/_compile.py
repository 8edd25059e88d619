"""From a checked problem to the layout and the data of a circuit."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import pennylane as qml

from . import _arrays
from ._circuit import grid
from ._circuit.layout import Layout
from ._grouping import Groups
from ._pauli import Word, bits
from ._problem import Problem
from ._schemes.scheme import Scheme

MAX_ROTATIONS = 50_000_000
MAX_DATA = 100_000_000


def compile_circuit(
    problem: Problem, scheme: Scheme, steps: Any, groups: Groups | None = None
) -> tuple[Layout, Any]:
    """``steps`` is as ``Problem.steps`` returns it."""
    count = steps if isinstance(steps, int) else len(steps) - 1
    _check_size(problem.layout(scheme, groups), count)
    edges = grid.equal_edges(problem.knots, steps) if isinstance(steps, int) else steps
    lengths, times = grid.node_times(edges, scheme.nodes)
    problem.hamiltonian.visit(times)
    layout = problem.layout(scheme, groups)
    values = problem.hamiltonian.values(times, words=layout.words)
    name = _arrays.common_framework([values, lengths])
    values = _arrays.adopt(values, name).reshape(count, len(scheme.nodes), len(layout.words))
    data = values * _arrays.adopt(lengths, name)[:, None, None]
    if name is None and (problem.marked or any(p.marked for p in problem.hamiltonian.parameters)):
        data = qml.numpy.array(data, requires_grad=True)
    return layout, data


def _check_size(layout: Layout, steps: int) -> None:
    rotations = layout.rotations(steps)
    entries = steps * len(layout.scheme.nodes) * max(len(layout.words), 1)
    if rotations > MAX_ROTATIONS or entries > MAX_DATA:
        raise ValueError(
            f"steps={steps:,} of {layout.scheme} makes {rotations:,} rotations from {entries:,} "
            f"coefficient values; the limits are {MAX_ROTATIONS:,} and {MAX_DATA:,}. Use fewer "
            "steps or a larger error, or count the gates with resources()."
        )


def on_wires(layout: Layout, own: Sequence[Hashable], wires: Any) -> tuple[Layout, Any]:
    """The layout with its positions moved from H's ``own`` wires to the user's ``wires``."""
    if wires is None:
        return layout, qml.wires.Wires(own)
    try:
        wires = qml.wires.Wires(wires)
    except qml.exceptions.WireError as error:
        raise ValueError(f"wires must be distinct wire labels: {error}") from error
    index = {wire: position for position, wire in enumerate(wires)}
    if missing := [wire for wire in own if wire not in index]:
        raise ValueError(f"wires leaves out {missing}, on which the hamiltonian acts. Add them.")
    target = [index[wire] for wire in own]

    def moved(word: Word) -> Word:
        x, z = (sum(1 << target[i] for i in bits(mask)) for mask in (word.x, word.z))
        frame = word.frame
        return Word(x, z, frame and frame._replace(positions=tuple(target[i] for i in frame[0])))

    return replace(layout, groups=tuple(tuple(map(moved, g)) for g in layout.groups)), wires
