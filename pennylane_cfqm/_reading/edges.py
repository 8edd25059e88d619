"""The edges of the steps, which respect the breakpoints, and the nodes between them.

*Raw corners* are start, stop, and then every candidate breakpoint, unsorted and perhaps trainable.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from .._common import frameworks
from .._common.types import Array, FloatArray, IntArray

# Times closer than this share of their size are one time, told apart by rounding only.
COINCIDENT = 2.0**-49
SINGLE_COINCIDENT = 2.0**-22

# A count of steps, or their edges.
Steps: TypeAlias = int | Array


def corner_order(raw_corners: FloatArray) -> IntArray:
    """Indices of start, the breakpoints strictly inside in order of passing, and stop."""
    start, stop = raw_corners[:2]
    slack = COINCIDENT * max(abs(start), abs(stop))
    with np.errstate(invalid="ignore", over="ignore"):
        distance = (raw_corners - start) * np.sign(stop - start)
    inside = np.flatnonzero((distance > slack) & (distance < abs(stop - start) - slack))
    inside = inside[np.argsort(distance[inside], kind="stable")]
    return np.r_[0, inside[np.diff(distance[inside], prepend=-np.inf) > slack], 1]


def as_raw_corners(corners: FloatArray) -> FloatArray:
    """The corners, reordered as start, stop and breakpoints."""
    return np.r_[corners[[0, -1]], corners[1:-1]]


def step_count(steps: Steps) -> int:
    """The number of steps, from a count or from edges."""
    return steps if isinstance(steps, int) else len(steps) - 1


def steps_per_piece(corners: FloatArray, steps: int) -> IntArray:
    """Steps for each piece between corners: at least one, and the longest step shortest."""
    if len(corners) == 2:
        return np.array([steps])
    # Rounded, so that neither the unit of time nor a finite difference decides a tie.
    lengths = np.maximum(np.round(np.diff(corners) / (corners[-1] - corners[0]), 12), 1e-12)
    counts = np.maximum(np.ceil(lengths * (steps - len(lengths)) - 1e-6), 1).astype(int)
    while (left := steps - counts.sum()) > 0:
        longest = lengths / counts
        counts[np.flatnonzero(longest >= longest.max() * (1 - 1e-4 / steps))[:left]] += 1
    return counts


def equal_edges(raw_corners: Array, steps: int) -> Array:
    """The edges of ``steps`` steps, differentiable in the raw corners."""
    plain = frameworks.concrete(raw_corners)
    if plain is not None or len(raw_corners) == 2:
        left, right, fraction = _placement(np.arange(2.0) if plain is None else plain, steps)
    else:
        import jax

        kinds = (np.int32, np.int32, raw_corners.dtype)
        left, right, fraction = jax.pure_callback(
            lambda values: _placement_under_jit(np.asarray(values), steps, kinds),
            tuple(jax.ShapeDtypeStruct((steps + 1,), kind) for kind in kinds),
            jax.lax.stop_gradient(raw_corners),
            vmap_method="sequential",
        )
    fraction = frameworks.adopt(fraction, frameworks.framework(raw_corners))
    return raw_corners[left] + (raw_corners[right] - raw_corners[left]) * fraction


def _placement(raw_corners: FloatArray, steps: int) -> tuple[IntArray, IntArray, FloatArray]:
    """For each edge, the corners on either side, and how far it lies from one to the other."""
    order = corner_order(raw_corners)
    counts = steps_per_piece(raw_corners[order], steps)
    piece = np.repeat(np.arange(len(counts)), counts)
    fraction = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) / counts[piece]
    return np.r_[order[piece], 1], np.r_[order[piece + 1], 1], np.r_[fraction, 0]


def _placement_under_jit(
    raw_corners: FloatArray, steps: int, kinds: tuple[DTypeLike, ...]
) -> tuple[np.ndarray, ...]:
    placement = _placement(raw_corners.astype(float), steps)
    if len(placement[0]) > steps + 1:
        raise ValueError(
            f"steps={steps} is fewer than the {len(placement[0]) - 1} pieces between the "
            "breakpoints. Under jit the count cannot grow, so give at least that many."
        )
    return tuple(part.astype(kind) for part, kind in zip(placement, kinds, strict=True))


def with_breakpoints(edges: Array, breakpoints: Array) -> Array:
    """The user's edges, with the breakpoints that they leave out put in."""
    name = frameworks.common_framework([edges, breakpoints])
    xp = frameworks.namespace(name)
    edges, breakpoints = frameworks.adopt(edges, name), frameworks.adopt(breakpoints, name)
    raw_corners = xp.concatenate([edges[:1], edges[-1:], edges[1:-1], breakpoints])
    plain = frameworks.concrete(raw_corners)
    if plain is not None:
        return raw_corners[corner_order(plain)]
    # Under jit, a breakpoint that is not needed leaves a step of length 0.
    sign = xp.where(edges[-1] < edges[0], -1, 1)
    inside = xp.clip(xp.nan_to_num(raw_corners * sign), edges[0] * sign, edges[-1] * sign)
    return xp.sort(inside) * sign


def onto_breakpoints(edges: Array, breakpoints: Array) -> Array:
    """The edges, where each that lies on a breakpoint has become it, and so has its derivative."""
    name = frameworks.common_framework([edges, breakpoints])
    times, plain = frameworks.concrete(edges), frameworks.concrete(breakpoints)
    xp = np
    if times is None or plain is None:
        xp, times, plain = frameworks.namespace(name), edges, breakpoints
    order = xp.argsort(plain)
    rising = xp.nan_to_num(plain[order], nan=xp.inf)
    nearest = order[xp.searchsorted(rising[:-1] / 2 + rising[1:] / 2, times[1:-1])]
    slack = max(COINCIDENT, np.finfo(times.dtype).eps) * xp.abs(times).max()
    lies_on = xp.abs(times[1:-1] - plain[nearest]) <= slack
    chosen = xp.where(lies_on, len(times) + nearest, xp.arange(1, len(times) - 1))
    joined = frameworks.namespace(name).concatenate
    return joined([edges[:1], joined([edges, breakpoints])[chosen], edges[-1:]])


def pinned(edges: Array, plain: FloatArray, raw_corners: Array) -> Array:
    """The edges, whose values are ``plain``, with their ends on start and stop."""
    name = frameworks.common_framework([edges, raw_corners])
    stretches = frameworks.framework(raw_corners) and not frameworks.framework(edges)
    raw_corners, inner = frameworks.adopt(raw_corners, name), frameworks.adopt(edges, name)[1:-1]
    if stretches and plain[0] != plain[-1]:
        shares = frameworks.adopt((plain[1:-1] - plain[0]) / (plain[-1] - plain[0]), name)
        start_shift, stop_shift = raw_corners[0] - plain[0], raw_corners[1] - plain[-1]
        inner = inner + start_shift * (1 - shares) + stop_shift * shares
    return frameworks.joined([raw_corners[:1], inner, raw_corners[1:2]])


def starts_and_lengths(edges: Array) -> tuple[Array, Array]:
    return edges[:-1], edges[1:] - edges[:-1]


def node_times(starts: Array, lengths: Array, nodes: FloatArray) -> Array:
    """The times of all nodes, step by step in a flat array."""
    offsets = frameworks.adopt(nodes + 0.5, frameworks.framework(lengths))
    return (starts[:, None] + lengths[:, None] * offsets).reshape(-1)


def subdivided(edges: Array, parts: int) -> Array:
    """The edges with each step cut into ``parts``. They follow the given ones differentiably."""
    name = frameworks.framework(edges)
    shares = frameworks.adopt(np.arange(parts) / parts, name)
    starts = edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * shares
    return frameworks.namespace(name).concatenate([starts.reshape(-1), edges[-1:]])
