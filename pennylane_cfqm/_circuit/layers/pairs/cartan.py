"""Cartan's decomposition of unitaries on two wires, and Euler's on one, many at a time.

Every unitary on two wires is exp(iφ) (A ⊗ B) N(x, y, z) (C ⊗ D), with the core
N = exp(−i(x XX + y YY + z ZZ)/2). In the magic basis the one-wire factors are real rotations and
the core is diagonal, so the decomposition is that of one symmetric matrix.
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...._common.types import ComplexArray, FloatArray, IntArray

# What the gates of one slot may add to the error, in the spectral norm. It holds the tolerances
# below, for one core and two sets of Euler angles, and as much again for the rounding of the
# checks themselves and of the products that merge one-wire gates.
SYNTHESIS_ERROR = 5e-14
# A computed matrix M lies some δ from a unitary U of its slot's group. The gates are then within
# SYNTHESIS_ERROR + DRIFT_FACTOR·δ of U: δ for the nearest unitary, δ for the angles that are left
# out, and a little for the second order in δ.
DRIFT_FACTOR = 2.01

# In the Frobenius norm. Each is about three times the worst of 300,000 trials.
_CARTAN_TOLERANCE = 1.5e-14
_EULER_TOLERANCE = 4e-15
# Rounding takes no matrix this far from its group, even in single precision.
_MAX_DRIFT = 1e-3
# Each turn of Newton's iteration squares the distance from a unitary.
_POLISHING_TURNS = 3

_MAGIC = np.array([[1j, 1, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [-1j, 1, 0, 0]]) / np.sqrt(2)
# The eigenvalues of XX, YY and ZZ on those columns. Permuting the first three permutes the angles.
_SIGNS = np.array([[-1, 1, 1, -1], [1, -1, 1, -1], [1, 1, -1, -1]])


class Cartan(NamedTuple):
    """Factors of ``matrices[k]``: the phase of each is in ``after``, and |y| ≤ |x| ≤ |z| ≤ π/2."""

    before: ComplexArray  # [k, wire, 2, 2]
    angles: FloatArray  # [k, 3], as x, y, z
    after: ComplexArray  # [k, wire, 2, 2]


@cache
def angle_count(words: frozenset[str]) -> int:
    """How many Cartan angles can be other than 0 in the group that these two-letter words generate.

    su(4) is so(6), with the axes X, Y and Z of each wire. The word PQ turns the first wire's axis P
    into the second's Q, and a one-wire word turns the other two axes of its wire. The Cartan angles
    are the principal angles by which the first wire's three axes move. A set of axes that mix only
    among themselves, l of one wire and r of the other, has min(l, r) such angles.
    """
    parts = [{(wire, axis)} for wire in (0, 1) for axis in "XYZ"]
    for word in words:
        plane = {(wire, letter) for wire, letter in enumerate(word) if letter != "I"}
        if len(plane) == 1:
            ((wire, letter),) = plane
            plane = {(wire, axis) for axis in "XYZ" if axis != letter}
        joined = plane.union(*(part for part in parts if part & plane))
        parts = [joined, *(part for part in parts if not part & plane)]
    on_second = [sum(wire for wire, _ in part) for part in parts]
    return sum(min(n, len(part) - n) for n, part in zip(on_second, parts, strict=True))


def cartan(matrices: ComplexArray, counts: IntArray) -> Cartan:
    """The factors of ``matrices[k, 4, 4]``, of which the k-th has ``counts[k]`` angles.

    The others are exactly 0: first y, then x, then z.
    """
    unitaries = nearest_unitaries(matrices)
    found = _factors(unitaries, gap=0)
    failed = np.flatnonzero(~(_distances(product(found), unitaries) <= _CARTAN_TOLERANCE))
    for gap in (1, 2, 3):
        if len(failed):
            again = _factors(unitaries[failed], gap)
            for whole, part in zip(found, again, strict=True):
                whole[failed] = part
            failed = failed[~(_distances(product(again), unitaries[failed]) <= _CARTAN_TOLERANCE)]
    if len(failed):
        raise ArithmeticError(_failure(unitaries[failed[0]]))
    absent = np.asarray(counts)[:, None] < np.array([2, 3, 1])
    if (np.abs(found.angles[absent]) > _MAX_DRIFT).any():
        raise ArithmeticError("A pair's matrix is not one that its Pauli words can generate.")
    found.angles[absent] = 0
    return found


def product(factors: Cartan) -> ComplexArray:
    """The matrices that have these factors."""
    return _kron(factors.after) @ _core(factors.angles) @ _kron(factors.before)


def euler(matrices: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """``angles[k, 3]`` and φ, such that ``matrices[k, 2, 2]`` is exp(iφ) times RZ, RY, RZ."""
    unitaries = nearest_unitaries(matrices)
    phases = np.angle(_determinants(unitaries)) / 2
    top, bottom = (unitaries[:, :, 0] * np.exp(-1j * phases)[:, None]).T
    total, difference = -np.angle(top), np.angle(bottom)
    tilt = np.arctan2(np.abs(bottom), np.abs(top))
    angles = np.stack([total - difference, 2 * tilt, total + difference], axis=1)

    first, last = (np.exp(0.5j * np.outer(angles[:, k], [-1, 1])) for k in (0, 2))
    cos, sin = np.cos(tilt), np.sin(tilt)
    middle = np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)
    rebuilt = np.exp(1j * phases)[:, None, None] * last[:, :, None] * middle * first[:, None, :]
    if not (passed := _distances(rebuilt, unitaries) <= _EULER_TOLERANCE).all():
        raise ArithmeticError(_failure(unitaries[np.argmin(passed)]))
    return angles, phases


def nearest_unitaries(matrices: ComplexArray) -> ComplexArray:
    """The unitary factors of the polar decompositions, for matrices that are nearly unitary."""
    result = np.asarray(matrices, dtype=complex)
    identity = np.eye(result.shape[-1])
    for _ in range(_POLISHING_TURNS):
        defect = identity - result.conj().mT @ result
        worst = np.abs(defect).max(initial=0)
        if not worst <= _MAX_DRIFT:
            raise ArithmeticError(
                "The propagator of a pair or a wire is not unitary, so it has no gates. "
                "Use more steps, or layers='words'."
            )
        result = result + result @ defect / 2
        if worst**2 < np.finfo(float).eps / 100:
            break
    return result


def _factors(unitaries: ComplexArray, gap: int) -> Cartan:
    magic = _MAGIC.conj().T @ unitaries @ _MAGIC
    symmetric = magic.mT @ magic
    vectors = _real_eigenvectors(symmetric, gap)
    # The core's eigenvalues are the square roots whose product is the determinant.
    phases = np.angle((vectors * (symmetric @ vectors)).sum(axis=1)) / 2
    wrong_root = (np.exp(-1j * phases.sum(axis=1)) * np.linalg.det(unitaries)).real < 0
    phases[wrong_root, 0] += np.pi
    angles = -phases @ _SIGNS.T / 2
    # A half turn is a Pauli gate on each wire, which the last factor takes up.
    angles -= np.pi * np.round(angles / np.pi)

    order = np.argsort(np.abs(angles), axis=1)[:, [1, 0, 2]]
    angles = np.take_along_axis(angles, order, axis=1)
    vectors[:, :, :3] = np.take_along_axis(vectors, order[:, None, :], axis=2)
    vectors[np.linalg.det(vectors) < 0, :, 0] *= -1
    before = _unkron(_MAGIC @ vectors.mT @ _MAGIC.conj().T)
    after = _unkron(unitaries @ (_core(angles) @ _kron(before)).conj().mT)
    return Cartan(before, angles, after)


def _real_eigenvectors(symmetric: ComplexArray, gap: int) -> FloatArray:
    """Real orthonormal eigenvectors of symmetric unitary matrices.

    They are those of the real part of exp(−iα) times the matrix. That confuses two eigenvalues only
    if α is near the mean of their phases, modulo π. So α lies in the widest gap between the six
    means, or in the next widest for ``gap`` 1, and so on. Equal eigenvalues do no harm.
    """
    phases = np.angle(np.linalg.eigvals(symmetric))
    means = np.sort(phases[:, list(combinations(range(4), 2))].mean(axis=2) % np.pi, axis=1)
    widths = np.diff(means, axis=1, append=means[:, :1] + np.pi)
    chosen = np.argsort(-widths, axis=1)[:, gap, None]
    alpha = np.take_along_axis(means + widths / 2, chosen, axis=1)
    return np.linalg.eigh((np.exp(-1j * alpha)[:, :, None] * symmetric).real)[1]


def _core(angles: FloatArray) -> ComplexArray:
    return (_MAGIC * np.exp(-0.5j * angles @ _SIGNS)[:, None, :]) @ _MAGIC.conj().T


def _kron(factors: ComplexArray) -> ComplexArray:
    return (factors[:, 0, :, None, :, None] * factors[:, 1, None, :, None, :]).reshape(-1, 4, 4)


def _unkron(matrices: ComplexArray) -> ComplexArray:
    """Unitaries ``[k, wire, 2, 2]`` whose Kronecker products are the matrices."""
    # Rearranged, A ⊗ B is the outer product of A's entries and B's. Its longest row is the surest.
    outer = matrices.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4)
    lengths = np.linalg.norm(outer, axis=2)
    longest = np.arange(len(outer)), lengths.argmax(axis=1)
    second = outer[longest] * (np.sqrt(2) / lengths[longest])[:, None]
    first = (outer * second.conj()[:, None, :]).sum(axis=2) / 2
    return np.stack([first, second], axis=1).reshape(-1, 2, 2, 2)


def _determinants(matrices: ComplexArray) -> ComplexArray:
    return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]


def _distances(first: ComplexArray, second: ComplexArray) -> FloatArray:
    return np.linalg.norm(first - second, axis=(1, 2))


def _failure(unitary: ComplexArray) -> str:
    return (
        f"No gates were found within {SYNTHESIS_ERROR:g} of the unitary {unitary.tolist()}. "
        "Use another number of steps, or layers='words'."
    )
