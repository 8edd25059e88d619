"""How cells follow trainable edges that lie on a jump of H.

The derivative of a step by its end is H as the last moving cell sees it. So an edge and a jump
beside it must move together: the cuts about the jump ride on the edge, or the edge rests.
"""

import numpy as np

from ...._coefficients.expression.evaluate import evaluate
from ...._common import frameworks
from ...._common.types import Array, FloatArray
from ...._reading.model import Hamiltonian
from ...._reading.moving_jumps import LEAST_JUMP, SLACK, is_near


def reach_of(edges: FloatArray) -> float:
    """A jump this close to an edge is on it, also where rounding is the larger cause."""
    return float(max(SLACK * np.ptp(edges), 2.0**-40 * np.abs(edges).max()))


def on_fixed_jumps(edges: FloatArray, hamiltonian: Hamiltonian, corners: FloatArray) -> FloatArray:
    """Those of the edges, apart from the corners, that lie on a jump which nothing moves."""
    reach = reach_of(edges)
    edges = edges[~is_near(edges, corners, reach)]
    if not len(edges) or not hamiltonian.fixed_parts:
        return edges[:0]
    times = edges + reach * np.array([[-8], [-1], [1], [8]])
    with np.errstate(all="ignore"):
        values = np.nan_to_num(evaluate(list(hamiltonian.fixed_parts), times.ravel()))
        values = values.reshape(*times.shape, -1)
        far, near = np.abs(values[3] - values[0]), np.abs(values[2] - values[1])
    least = np.maximum(0.75 * far, LEAST_JUMP * np.abs(values).max(axis=(0, 1)))
    return edges[(near > least).any(axis=1)]


def resting(starts: Array, lengths: Array, still: FloatArray) -> tuple[Array, Array]:
    """The same steps, whose ends have no derivative at the ``still`` times."""
    if not len(still):
        return starts, lengths
    (first, last), (by_start, by_stop) = _ends(starts, lengths)
    name, reach = frameworks.framework(lengths), reach_of(np.r_[first, last])
    by_start = by_start * frameworks.adopt(is_near(first, still, reach), name)
    by_stop = by_stop * frameworks.adopt(is_near(last, still, reach), name)
    return starts - by_start, lengths + by_start - by_stop


def riding(times: FloatArray, starts: Array, lengths: Array) -> Array:
    """Zeros, which give each time the derivative of the end of its step that it lies beside."""
    ends, moves = _ends(starts, lengths)
    reach = np.minimum(reach_of(np.ravel(ends)), np.abs(ends[1] - ends[0]) / 4)
    beside = frameworks.adopt(np.abs(times - ends) < reach, frameworks.framework(lengths))
    return moves[0] * beside[0] + moves[1] * beside[1]


def _ends(starts: Array, lengths: Array) -> tuple[FloatArray, tuple[Array, Array]]:
    """``[end, step]``: the starts and the stops, and zeros that have their derivatives."""
    name = frameworks.framework(lengths)
    first, span = (np.asarray(frameworks.concrete(each)) for each in (starts, lengths))
    by_start = starts - frameworks.adopt(first, name)
    by_stop = by_start + (lengths - frameworks.adopt(span, name))
    return np.array([first, first + span]), (by_start, by_stop)
