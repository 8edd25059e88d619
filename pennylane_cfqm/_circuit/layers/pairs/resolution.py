"""Where to cut time, so that the propagators of the pairs are exact to rounding."""

import warnings
from collections.abc import Sequence

import numpy as np
import pennylane as qml

from ...._common import frameworks
from ...._common.pauli import Word
from ...._common.types import Array, BoolArray, FloatArray
from ...._reading.edges import node_times
from ...layout import Drive
from . import collocation
from .cells import chunks
from .collocation import NODE_COUNT, NODES
from .propagators import series_of
from .terms import Systems

# A cell is cut until its truncation error is about that of its rounding.
TOLERANCE = 1e-14
# Cells times words. Their samples then take a gigabyte, and their propagators some minutes.
MAX_SAMPLED = 6_000_000
# After this many halvings a cell is an ulp long.
MOST_ROUNDS = 52
# The bound on one cell at which a circuit is refused, by the bytes of a float. Noise in H counts
# in that bound some hundred times over.
REFUSED_ERRORS = {8: 1e-6, 4: 1e-2}


def resolving_cuts(
    edges: FloatArray, drive: Drive, words: tuple[Word, ...], systems: Sequence[Systems]
) -> FloatArray:
    """The rising ``edges``, between which H is smooth, with as many more as its size needs."""
    found = [edges]
    starts, stops, before = edges[:-1], edges[1:], np.full(len(edges) - 1, np.inf)
    for _ in range(MOST_ROUNDS):
        angles, errors = _measured(starts, stops - starts, drive, words, systems)
        # Where a cut gained little, what is left is the noise of evaluating H.
        halved = (errors > TOLERANCE) & (errors < before / 8)
        parts = np.maximum(np.ceil(angles), 1 + halved)
        total = sum(map(len, found)) + (parts - 1).sum()
        if total * len(words) > MAX_SAMPLED:
            raise ValueError(
                f"Exact pairs would need {total:.3g} cells for each of {len(words)} words, and the "
                f"limit is {MAX_SAMPLED:,} in all. Shorten the time, or use layers='words'."
            )
        cut = np.flatnonzero(parts > 1)
        if not len(cut):
            break
        counts = parts[cut].astype(int)
        parent = np.repeat(cut, counts)
        rank = np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)
        lengths = (stops - starts)[parent] / parts[parent]
        starts, last = starts[parent] + rank * lengths, stops[parent]
        stops = np.where(rank + 1 == parts[parent], last, np.roll(starts, -1))
        before = np.where(angles > 1, np.inf, errors)[parent]
        found.append(starts[rank > 0])
    return np.unique(np.concatenate(found))


def _measured(
    starts: FloatArray,
    lengths: FloatArray,
    drive: Drive,
    words: tuple[Word, ...],
    systems: Sequence[Systems],
) -> tuple[FloatArray, FloatArray]:
    """For each cell, the largest ‖H‖·length/2 of any system, and the largest truncation error."""
    angles, errors = np.zeros((2, len(starts)))
    for rows in chunks(len(starts), 4 * len(words)):
        values = drive(node_times(starts[rows], lengths[rows], NODES / 2), words)
        samples = values.reshape(-1, NODE_COUNT, len(words)) * lengths[rows, None, None] / 2
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
        for each in systems:
            series = series_of(each, samples)
            angles[rows] = np.maximum(angles[rows], series.sum(axis=-1).max(axis=1))
            errors[rows] = np.maximum(errors[rows], collocation.truncation(series).max(axis=1))
    return angles, errors


def checked(samples: Array, systems: Sequence[Systems]) -> Array:
    """The samples, unless their cells are too long for them.

    That can happen under jit, where the cells are cut before the parameters are known. Nothing
    can be raised there, so the samples become NaN, and a warning says why.
    """
    plain = frameworks.concrete(samples)
    if plain is not None:
        for rows in chunks(len(plain), 4 * plain.shape[-1]):
            if not _is_resolved(plain[rows], systems):
                raise ValueError(
                    "The hamiltonian is too rough for exact pairs to follow. Declare its jumps as "
                    "breakpoints, or use more steps, or layers='words'."
                )
        return samples

    import jax

    resolved = _is_resolved(samples, systems)
    # Catalyst cannot call back.
    if not qml.compiler.active():
        jax.debug.callback(_warn_if_unresolved, resolved)
    return samples * jax.numpy.where(resolved, 1, np.nan)


def _is_resolved(samples: Array, systems: Sequence[Systems]) -> Array:
    xp = frameworks.namespace(frameworks.framework(samples))
    errors = [collocation.truncation(series_of(each, samples)).max() for each in systems]
    return xp.max(xp.stack(errors)) <= REFUSED_ERRORS[samples.dtype.itemsize]


def _warn_if_unresolved(resolved: BoolArray) -> None:
    if not np.all(resolved):
        warnings.warn(
            "The result is NaN, because the hamiltonian is too large or too fast for the cells on "
            "which exact pairs are solved under jit. Make a plan outside jit, with parameters of "
            "this size, and pass it as plan=; or use more steps.",
            stacklevel=1,
        )
