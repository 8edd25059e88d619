"""What each pair's layers exponentiate, as a polynomial on each cell."""

from typing import NamedTuple

import numpy as np

from ..._circuit.layers.pairs import collocation
from ..._circuit.layers.pairs.cells import Cells
from ..._circuit.layers.pairs.collocation import WEIGHTS
from ..._circuit.layers.pairs.layout import PairLayout
from ..._circuit.layers.pairs.propagators import propagators_at_nodes, running_sums, series_of
from ..._circuit.layers.pairs.terms import PAULIS, Systems, pair_systems, pauli_basis
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray

# V = Σ q_m·_UNITS[m], where q holds the real and imaginary parts of V's first column.
_UNITS = np.array([PAULIS[0], 1j * PAULIS[3], -1j * PAULIS[2], 1j * PAULIS[1]])
# q ⊗ q ↦ R, where V†σ_a V = Σ_b R[a, b] σ_b.
_TO_ROTATION = np.einsum("mij,aik,nkl,blj->mnab", _UNITS.conj(), PAULIS, _UNITS, PAULIS)
_TO_ROTATION = _TO_ROTATION.real.reshape(16, 16) / 2
_BASIS = pauli_basis(2).reshape(16, 16)


class Paths(NamedTuple):
    """``values[cell, pair, node, word]`` holds the generator, times half the cell's length.

    The sixteen words are those of ``pauli_basis(2)``. ``errors[cell, pair]`` bounds the integral
    over the cell of the distance between the generator and the polynomial through the values.
    ``largest[cell, pair]`` bounds the ``spread`` of that polynomial.
    """

    values: FloatArray
    errors: FloatArray
    largest: FloatArray


def generator_systems(layout: PairLayout) -> Systems:
    """What is left of each pair once the frame is solved, before it is turned into that frame."""
    return pair_systems(layout.words, layout.pairs, "none" if layout.frame else "shared")


def paths_of(
    layout: PairLayout, systems: Systems, cells: Cells, samples: FloatArray, drifts: FloatArray
) -> Paths:
    """``drifts[step, wire]`` bounds the error of each wire's computed propagators."""
    terms = np.swapaxes(samples[:, :, systems.columns], 1, 2)
    values = terms @ (np.eye(16)[systems.codes] * systems.shares[..., None])
    series = series_of(systems, samples)
    # This also covers the rounding of what is linear in the values, such as their integrals.
    relative = np.full(series.shape[:2], 1024 * UNIT_ROUNDOFF)
    # A frame changes no eigenvalue, so its turning does not count here.
    largest = spread(collocation.TO_SERIES[0] @ values) + series[..., 1:].sum(axis=-1)
    if not layout.frame:
        return Paths(values, 2 * relative * series.sum(axis=-1), largest)

    frames = propagators_at_nodes(layout.wire_systems, cells, samples)
    quaternions = np.ascontiguousarray(frames[..., 0]).view(float).reshape(-1, 4)
    products = np.einsum("km,kn->kmn", quaternions, quaternions).reshape(-1, 16)
    rotations = (products @ _TO_ROTATION).reshape(*frames.shape[:3], 4, 4)
    left, right = layout.sides
    values = values.reshape(*values.shape[:3], 4, 4)
    values = np.swapaxes(rotations[:, left], -1, -2) @ values @ rotations[:, right]

    growth = collocation.growth(series_of(layout.wire_systems, samples))
    missed = collocation.interpolation_error(series, 2 * (growth[:, left] + growth[:, right]))
    relative += (1 + drifts[:, left] + drifts[:, right])[cells.step] ** 4 - 1
    errors = missed + collocation.LEBESGUE * relative * series.sum(axis=-1)
    return Paths(values.reshape(*values.shape[:3], 16), 2 * errors, largest + errors)


def spread(coefficients: FloatArray) -> FloatArray:
    """Half the range of the eigenvalues of sums of words: ‖[A, B]‖ ≤ 2·spread(A)·‖B‖."""
    spectra = np.linalg.eigvalsh((coefficients @ _BASIS).reshape(*coefficients.shape[:-1], 4, 4))
    return (spectra[..., -1] - spectra[..., 0]) / 2


def earlier_integrals(values: FloatArray, cells: Cells) -> FloatArray:
    """``[cell, pair, word]``: the integral from the step's start to the middle of each cell."""
    to_middle = -collocation.END_INTEGRALS[0] @ values
    whole = WEIGHTS @ values
    return running_sums(whole, cells.rank) - whole + to_middle


def by_step(values: FloatArray, steps: np.ndarray, reduce: np.ufunc = np.add) -> FloatArray:
    """The sum, or the like, over the cells of each step. ``steps`` holds the step of each cell."""
    return reduce.reduceat(values, np.flatnonzero(np.diff(steps, prepend=-1)), axis=0)


def node_shares(cells: Cells) -> FloatArray:
    """``[cell, node]``: where in its step each node lies."""
    halves = (cells.right - cells.left)[:, None] / 2
    return cells.left[:, None] + halves * (collocation.NODES + 1)
