"""The circuits of all the times. Each is the main circuit's first steps, and perhaps a branch.

A branch leads from an edge to the time. The main circuit does not go on from there, so the times
have no effect on its steps.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._circuit.compile import check_size, compile_circuit, layout_of
from .._circuit.layout import Groups, Layout
from .._common import frameworks
from .._common.types import Array, FloatArray, IntArray
from .._reading.edges import Steps, node_times, starts_and_lengths
from .._reading.problem import Problem
from .._schemes.scheme import Scheme

# A time this close to an edge, as a share of the largest time, differs from it by rounding only.
ON_EDGE = 2.0**-51
# No bound counts that gap. So far from t = 0 it is a share of this many lengths of the interval,
# which keeps what H does in it as small as the rounding of the angles.
MOST_LENGTHS = 2


class Stretch(NamedTuple):
    """Some steps. With ``inverse``, they lead from a time to the next edge, and are undone."""

    layout: Layout
    data: Array
    is_branch: bool = False
    inverse: bool = False


class Branching(NamedTuple):
    """The times with these indices are reached by ``parts`` equal steps of one scheme."""

    indices: IntArray
    scheme: Scheme
    parts: int


@dataclass(frozen=True)
class Tree:
    """Time i is reached by the steps ``data[: stems[i]]``, and then any ``branches[i]``."""

    layout: Layout
    data: Array
    stems: list[int]
    branches: dict[int, Stretch]


def stems_of(edges: Array, times: Array, nearest: bool = False) -> IntArray:
    """For each time, the index of the last edge before it, or of the ``nearest`` one."""
    edges, times = plain(edges), plain(times)
    if nearest:
        return np.searchsorted(edges[:-1] / 2 + edges[1:] / 2, plain(times))
    later: FloatArray = times + _negligible(times)
    return np.searchsorted(edges, later, side="right") - 1


def branched(edges: Array, times: Array) -> IntArray:
    """The indices of the times that need a branch."""
    if frameworks.framework(edges) or frameworks.framework(times):
        # A time and the edge that it lies on may move apart, which a step of no length follows.
        return np.arange(1, len(times) - 1)
    return np.flatnonzero(_gaps(edges, times, stems_of(edges, times)))


def _gaps(edges: Array, times: Array, stems: IntArray) -> FloatArray:
    """From each time's edge to the time, or 0 if only rounding parts them."""
    gaps = plain(times) - plain(edges)[stems]
    return np.where(np.abs(gaps) > _negligible(plain(times)), gaps, 0)


def _negligible(times: FloatArray) -> float:
    """The longest gap between a time and an edge that needs no branch."""
    return ON_EDGE * float(min(np.abs(times).max(), MOST_LENGTHS * np.ptp(times)))


def plain(times: Array) -> FloatArray:
    values = frameworks.concrete(times)
    if values is None:
        raise ValueError(
            "time_series must know which step each time falls in. Under jit or vmap, give times, "
            "steps, breakpoints and the times of the hamiltonian's jumps as plain numbers."
        )
    return values.astype(float)


def cut(starts: Array, stops: Array, parts: int) -> tuple[Array, Array]:
    """The starts and lengths of the equal parts of these intervals, interval by interval."""
    inner = [starts + (stops - starts) * (part / parts) for part in range(parts)]
    edges = frameworks.stack([*inner, stops], axis=1)
    return edges[:, :-1].reshape(-1), (edges[:, 1:] - edges[:, :-1]).reshape(-1)


def grow(
    problem: Problem,
    scheme: Scheme,
    steps: Steps,
    groups: Groups | None,
    times: Array,
    stems: IntArray,
    branchings: list[Branching],
) -> Tree:
    edges = problem.edges(steps)
    is_inverse = _gaps(edges, times, stems) < 0
    ends, own_places = frameworks.joined([edges, times]), len(edges) + np.arange(len(times))
    starts = ends[np.where(is_inverse, own_places, stems)]
    stops = ends[np.where(is_inverse, stems, own_places)]
    spans = [cut(starts[b.indices], stops[b.indices], b.parts) for b in branchings]
    if problem.hamiltonian.untraced:
        # Its calls can show further words, which all the layouts must have.
        problem.hamiltonian.visit(node_times(*starts_and_lengths(edges), scheme.nodes))
        for branching, span in zip(branchings, spans, strict=True):
            problem.hamiltonian.visit(node_times(*span, branching.scheme.nodes))
    layout, data = compile_circuit(problem, scheme, steps, groups)
    branches = {}
    for (indices, own_scheme, parts), span in zip(branchings, spans, strict=True):
        own = layout_of(problem, own_scheme, layout.groups)
        check_size(own, len(indices) * parts)
        rows = own.data(problem.hamiltonian.drive, *span)
        for place, index in enumerate(indices.tolist()):
            own_rows = rows[place * parts : (place + 1) * parts]
            branches[index] = Stretch(own, own_rows, True, bool(is_inverse[index]))
    return Tree(layout, data, stems.tolist(), branches)
