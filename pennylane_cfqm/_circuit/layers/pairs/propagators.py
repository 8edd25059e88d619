"""The propagators of small systems from the start of each step, in any autodiff framework."""

from functools import partial

import numpy as np

from ...._common import frameworks
from ...._common.types import Array, FloatArray, IntArray
from . import collocation
from .cells import Cells, chunks
from .collocation import END_INTEGRALS, NODE_INTEGRALS, adjoint, as_complex, constant, integrated
from .remembered import MOST_SYSTEMS, remembered
from .terms import Systems


def series_of(systems: Systems, samples: Array) -> Array:
    """``[cell, system, k]``: bounds on the norms of the generators' Chebyshev coefficients."""
    xp = frameworks.namespace(frameworks.framework(samples))
    sizes = abs(collocation.TO_SERIES @ samples)
    terms = xp.swapaxes(sizes, 1, 2)[:, systems.columns]
    return (systems.shares[:, None] @ terms)[:, :, 0]


def propagators(systems: Systems, cells: Cells, samples: Array, shares: FloatArray) -> Array:
    """``[step, share, system, i, j]``: from the start of each step to these shares of it."""
    xp = frameworks.namespace(frameworks.framework(samples))
    cell, places = cells.locate(shares)
    weights = collocation.integration_weights(places)[:, None, None]
    order = np.argsort(cell, kind="stable")
    size = 2**systems.size
    crossings, partials = [], []
    for rows in chunks(len(cells), len(systems) * size**2):
        slopes = _slopes(systems, samples[rows])
        entry, crossing = _ends(slopes)
        crossings.append(crossing)
        within = order[slice(*np.searchsorted(cell[order], [rows.start, rows.stop]))]
        for part in chunks(len(within), len(systems) * size**2):
            own = cell[within[part]] - rows.start
            partials.append(integrated(weights[within[part]], slopes[own])[:, :, 0] @ entry[own])
    earlier = _earlier(xp.concatenate(crossings), cells.rank)
    found = xp.concatenate(partials)[np.argsort(order)] @ earlier[cell]
    return found.reshape((-1, len(shares), len(systems), size, size))


def propagators_at_nodes(systems: Systems, cells: Cells, samples: FloatArray) -> Array:
    """``[cell, system, node, i, j]``: from the start of the cell's step to each node."""
    slopes = _slopes(systems, samples)
    entry, crossing = _ends(slopes)
    return integrated(NODE_INTEGRALS, slopes) @ (entry @ _earlier(crossing, cells.rank))[:, :, None]


def _slopes(systems: Systems, samples: Array) -> Array:
    """``[cell, system, node, i, j]``: the derivative of the propagator from the cell's middle."""
    plain = frameworks.concrete(samples)
    if plain is None:
        iterations = collocation.MOST_ITERATIONS
    else:
        iterations = collocation.iterations_for(series_of(systems, plain).sum(axis=-1).max())
    solve = partial(_iterated, systems, iterations)
    if frameworks.framework(samples) or len(systems) > MOST_SYSTEMS:
        return solve(samples)
    problem = (systems.columns.tobytes(), systems.matrices.tobytes(), systems.matrices.shape)
    return remembered(solve, (*problem, iterations), np.asarray(samples, dtype=float))


def _iterated(systems: Systems, iterations: int, samples: Array) -> Array:
    xp = frameworks.namespace(frameworks.framework(samples))
    terms = as_complex(xp.swapaxes(samples[:, :, systems.columns], 1, 2))
    generators = xp.matmul(terms, constant(-1j * systems.matrices, terms))
    size = 2**systems.size
    return collocation.slopes_of(generators.reshape((*terms.shape[:3], size, size)), iterations)


def _ends(slopes: Array) -> tuple[Array, Array]:
    """The propagators from the start of each cell to its middle, and to its stop."""
    ends = integrated(END_INTEGRALS, slopes)
    entry = adjoint(ends[:, :, 0])
    return entry, ends[:, :, 1] @ entry


def with_identity(matrices: Array) -> Array:
    """With one more entry on the first axis, the identity, which the index −1 then picks."""
    identity = np.zeros((1, *matrices.shape[1:]), complex) + np.eye(matrices.shape[-1])
    xp = frameworks.namespace(frameworks.framework(matrices))
    return xp.concatenate([matrices, constant(identity, matrices)])


def _earlier(crossings: Array, rank: IntArray) -> Array:
    """For each cell, the product of the ``rank`` cells before it, by doubling."""
    index, reach = np.arange(len(rank)), 1
    products = with_identity(crossings)[np.where(rank > 0, index - 1, -1)]
    while reach < rank.max():
        products = products @ with_identity(products)[np.where(rank > reach, index - reach, -1)]
        reach *= 2
    return products


def product(matrices: Array) -> Array:
    """Over the first axis, the later ones on the left."""
    xp = frameworks.namespace(frameworks.framework(matrices))
    while (count := len(matrices)) > 1:
        even = count - count % 2
        matrices = xp.concatenate([matrices[1:even:2] @ matrices[:even:2], matrices[even:]])
    return matrices[0]


def kron(left: Array, right: Array) -> Array:
    """Of stacks of 2 × 2 matrices."""
    blocks = left[..., :, None, :, None] * right[..., None, :, None, :]
    return blocks.reshape((*blocks.shape[:-4], 4, 4))


def running_sums(values: Array, rank: IntArray) -> Array:
    """For each cell, its value plus those of the ``rank`` cells before it, summed pairwise."""
    xp = frameworks.namespace(frameworks.framework(values))
    index, reach = np.arange(len(rank)), 1
    while reach <= rank.max():
        padded = xp.concatenate([values, values[:1] * 0])
        values = values + padded[np.where(rank >= reach, index - reach, -1)]
        reach *= 2
    return values
