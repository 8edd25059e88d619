"""Spectral norms of sums of Pauli strings on few wires."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import hadamard

from ..._common.types import ComplexArray, FloatArray

# Covers the error of LAPACK's eigenvalues, and that of the matrix.
MARGIN = 1 + 2.0**-30


def spectral_norms(letters: sparse.csr_array, sums: FloatArray) -> FloatArray:
    """For each row of ``sums[row, string]``, rounded up."""
    table = letters.toarray().astype(int)
    states = np.arange(2 ** table.shape[1])
    x, z = (bit @ 2 ** np.arange(table.shape[1]) for bit in (table & 1, table >> 1))
    by_flip = np.zeros((len(sums), len(states), len(states)), dtype=complex)
    by_flip[:, x, z] = sums * np.array([1, 1j, -1, -1j])[(table == 3).sum(axis=1) % 4]
    # Row x of the transform holds the matrix entries (b XOR x, b).
    matrices = (by_flip @ _walsh(len(states)))[:, states[:, None] ^ states, states]
    return np.abs(np.linalg.eigvalsh(matrices)).max(axis=1, initial=0) * MARGIN


@cache
def _walsh(size: int) -> ComplexArray:
    return hadamard(size).astype(complex)
