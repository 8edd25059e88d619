"""Taylor series of the evolution under a polynomial Hamiltonian, summed until they are exact.

With H = Σ H_j τʲ on a step 0 ≤ τ ≤ 1, the terms of ψ = Σ ψ_k τᵏ obey
(k+1) ψ_{k+1} = −i Σ H_j ψ_{k−j}.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..._common.types import ComplexArray, FloatArray
from .drives import Drives
from .fitting import NODES
from .operators import Operators

MAX_STEPS = 10_000_000
_CHUNK = 2**15  # amplitudes that evolve together: few enough to stay in the cache
_ORDERS = np.arange(NODES)


class _Steps:
    """Equal steps on each interval, so short that no series has terms above about e^reach."""

    def __init__(self, series: FloatArray, norms: FloatArray) -> None:
        self.series, self.norms = series, norms
        sizes = np.abs(series) @ norms
        # Rounding grows with the largest term, which matters once there are many steps.
        reach = 8 if sizes.sum() < 1e4 else 4
        counts = np.maximum(np.ceil(1.3 * sizes.sum(axis=1) / reach), 1)
        if counts.sum() > MAX_STEPS:
            raise ValueError(
                f"The norm of hamiltonian times the time is about {sizes.sum():.3g}. "
                f"exact_evolution would need more than {MAX_STEPS:,} steps; shorten the time."
            )
        while True:
            # This bounds ∫‖H‖ on a complex disc a little larger than any of the steps.
            radii = (2 * 1.3 / counts[:, None]) ** _ORDERS * 1.3 / (_ORDERS + 1)
            ends = _taylor_tables() @ np.ones(NODES)
            long = (sizes @ ends.T * radii).sum(axis=1) > reach * counts * (1 + 1e-9)
            if not long.any():
                break
            counts[long] = np.ceil(counts[long] * 1.1)
        self.counts = counts.astype(int)
        self.ends = np.cumsum(self.counts)
        self.total = int(self.ends[-1])
        self.tolerance = max(1e-13 / self.total, 1e-18)

    def powers(self, batch: int) -> Iterator[FloatArray]:
        """The coefficients ``[step, j, drive]`` of H_j, for some steps at a time."""
        for first in range(0, self.total, batch):
            steps = np.arange(first, min(first + batch, self.total))
            interval = np.searchsorted(self.ends, steps, side="right")
            counts = self.counts[interval][:, None]
            x = 1 - 2 * (self.ends[interval] - steps) / counts[:, 0]
            tables = np.tensordot(chebyshev.chebvander(x, NODES - 1), _taylor_tables(), (1, 2))
            powers = tables @ self.series[interval] * ((2 / counts) ** _ORDERS)[..., None]
            yield powers / counts[..., None]

    def trimmed(self, powers: FloatArray) -> FloatArray:
        """Without the highest powers, if they are negligible."""
        tails = np.cumsum((np.abs(powers) @ self.norms).max(axis=0)[::-1])
        return powers[:, : max(int(np.sum(tails > self.tolerance)), 1)]


@cache
def _taylor_tables() -> FloatArray:
    """Entry [j, k] is the Chebyshev series of the j-th Taylor coefficient of T_k."""
    tables = [np.eye(NODES)]
    for j in range(1, NODES):
        tables.append(np.pad(chebyshev.chebder(tables[-1], axis=1), ((0, 0), (0, 1))) / j)
    return np.array(tables)


def _advance(
    operators: Operators, powers: FloatArray, states: ComplexArray, tolerance: float
) -> ComplexArray:
    """Take each step on its own states ``[step, row, column]``, whose norms are at most 1."""
    apply, depth = operators.convolution(powers, states.shape[-1]), powers.shape[1]
    tails = np.cumsum((np.abs(powers) @ operators.norms).max(axis=0)[::-1])[::-1]
    terms, sizes = np.empty((depth, *states.shape), complex), np.ones(depth)
    terms[0], change = states, np.zeros(states.shape, complex)
    k = 0
    while True:
        # Term k is kept in place k mod depth.
        lags = (k - _ORDERS[: min(k + 1, depth)]) % depth
        if tails[lags] @ sizes[: len(lags)] < tolerance * (k + 1):
            return states + change
        product = apply(terms[: len(lags)], lags)
        k += 1
        term = np.multiply(product, -1j, out=terms[k % depth])
        # A true division rounds without the bias of a rounded 1/k, which would add up over steps.
        flat = term.view(float).reshape(-1)
        flat /= k
        sizes[k % depth] = np.sqrt(flat @ flat)
        change += term


def _through(steps: _Steps, operators: Operators, columns: ComplexArray) -> ComplexArray:
    """Columns of norm at most 1, after all the steps."""
    width = max(_CHUNK // operators.size, 1)
    found = np.empty(columns.shape, complex)
    for first in range(0, columns.shape[1], width):
        states = columns[None, :, first : first + width]
        for batch in steps.powers(64):
            for powers in batch[:, None]:
                states = _advance(operators, steps.trimmed(powers), states, steps.tolerance)
        found[:, first : first + width] = states[0]
    return found


def evolve(drives: Drives, operators: Operators, columns: ComplexArray) -> ComplexArray:
    """Some states ``[row, column]`` after the evolution."""
    size = float(np.abs(columns).max()) or 1.0
    size *= float(np.linalg.norm(columns / size)) or 1.0
    found = _through(_Steps(drives.series, operators.norms), operators, columns / size)
    return found * (size * np.exp(-1j * drives.phase))


def propagator(drives: Drives, operators: Operators) -> ComplexArray:
    """The matrix of the evolution."""
    total = np.eye(operators.size, dtype=complex)
    # Where H is constant and strong, diagonalising it is quicker than any number of steps.
    still = ~drives.series[:, 1:].any(axis=(1, 2))
    still &= np.abs(drives.series[:, 0]) @ operators.norms > 20
    cuts = np.flatnonzero(still[1:] | still[:-1]) + 1
    for series, constant in zip(np.split(drives.series, cuts), still[np.r_[0, cuts]], strict=True):
        if constant:
            identity = np.eye(operators.size, dtype=complex)[None, None]
            apply = operators.convolution(series[:, :1], operators.size)
            energies, vectors = np.linalg.eigh(apply(identity, np.zeros(1, int))[0])
            total = (vectors * np.exp(-1j * energies)) @ (vectors.conj().T @ total)
        elif operators.size > 16:
            total = _through(_Steps(series, operators.norms), operators, total)
        else:
            total = _all_at_once(_Steps(series, operators.norms), operators) @ total
    return total * np.exp(-1j * drives.phase)


def _all_at_once(steps: _Steps, operators: Operators) -> ComplexArray:
    """The product of the steps' own propagators, which on a few wires are found side by side."""
    total = identity = np.eye(operators.size, dtype=complex)
    for powers in steps.powers(min(_CHUNK // (4 * identity.size), 1024)):
        starts = np.broadcast_to(identity, (len(powers), *identity.shape))
        factors = _advance(operators, steps.trimmed(powers), starts, steps.tolerance)
        while len(factors) > 1:
            pairs = len(factors) // 2 * 2
            factors = np.concatenate([factors[1:pairs:2] @ factors[:pairs:2], factors[pairs:]])
        total = factors[0] @ total
    return total
