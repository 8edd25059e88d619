"""Bounds on the spectral norms of sums of Pauli strings."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import hadamard

from ..._common.types import ComplexArray, FloatArray, IntArray

# Covers the error of LAPACK's eigenvalues, and that of the matrix.
MARGIN = 1 + 2.0**-30
# The matrices of one call of LAPACK have about so many entries.
CHUNK_ENTRIES = 1_000_000
# Strings are compared in batches, with one bit of an integer for each string and for each wire.
BATCH = 64


def spectral_norms(letters: sparse.csr_array, sums: FloatArray) -> FloatArray:
    """For each column of ``sums[string, column]``, from its matrix, and rounded up."""
    table = letters.toarray().astype(int)
    states = np.arange(2 ** table.shape[1])
    x, z = (bit @ 2 ** np.arange(table.shape[1]) for bit in (table & 1, table >> 1))
    phased = sums.T * np.array([1, 1j, -1, -1j])[(table == 3).sum(axis=1) % 4]
    norms, size = [], max(1, CHUNK_ENTRIES // len(states) ** 2)
    for start in range(0, len(phased), size):
        chunk = phased[start : start + size]
        by_flip = np.zeros((len(chunk), len(states), len(states)), dtype=complex)
        by_flip[:, x, z] = chunk
        # Row x of the transform holds the matrix entries (b XOR x, b).
        matrices = (by_flip @ _walsh(len(states)))[:, states[:, None] ^ states, states]
        norms.append(np.abs(np.linalg.eigvalsh(matrices)).max(axis=1))
    return np.concatenate(norms) * MARGIN


@cache
def _walsh(size: int) -> ComplexArray:
    return hadamard(size).astype(complex)


def norms_by_sets(sets: IntArray, sums: FloatArray) -> FloatArray:
    """The same on any number of wires: a sum of anticommuting strings has its 2-norm."""
    # Scaled so that no square that matters underflows.
    scales = np.abs(sums).max(axis=0).clip(min=np.finfo(float).tiny)
    members = sparse.csc_array((np.ones(len(sets)), sets, np.arange(len(sets) + 1)))
    return np.sqrt(members @ (sums / scales) ** 2).sum(axis=0) * scales


def anticommuting_sets(letters: sparse.csr_array, ranks: IntArray) -> IntArray:
    """A set for each string, such that any two of a set anticommute.

    Strings that begin alike and have like ``ranks`` are tried together. For free fermions that
    finds all the strings that share a mode.
    """
    wires, firsts = letters.indices[letters.indptr[:-1]], letters.data[letters.indptr[:-1]]
    # Z, which is 2, comes last, since it can join the set of X or of Y.
    order = np.lexsort([ranks, firsts == 3, firsts == 2, wires])
    places = np.arange(len(order)) - np.searchsorted(wires[order], wires[order])
    batches, seats = np.cumsum(places % BATCH == 0) - 1, places % BATCH
    x, z = np.zeros((2, batches[-1] + 1, BATCH), dtype=np.uint64)
    x[batches, seats], z[batches, seats] = _masks(letters[order], batches)

    bits = np.uint64(1) << np.arange(BATCH, dtype=np.uint64)
    sets = np.zeros(x.shape, dtype=int)
    members, everyone = np.zeros_like(x), np.arange(len(x))
    for seat in range(seats.max() + 1):
        crossings = (x[:, :seat] & z[:, seat, None]) ^ (z[:, :seat] & x[:, seat, None])
        commuting = (np.bitwise_count(crossings) % 2 == 0) @ bits[:seat]
        # The first set that holds none of those. One of these is still empty.
        sets[:, seat] = (members[:, : seat + 1] & commuting[:, None] == 0).argmax(axis=1)
        members[everyone, sets[:, seat]] |= bits[seat]
    found = np.empty(len(order), dtype=int)
    found[order] = np.unique(batches * BATCH + sets[batches, seats], return_inverse=True)[1]
    return found


def _masks(letters: sparse.csr_array, batches: IntArray) -> list[np.ndarray]:
    """The X and Z bits of each string, over the wires of its batch.

    A string with a wire past the last bit gets none, and so counts as commuting with all.
    """
    starts, owners = letters.indptr[:-1], np.repeat(batches, np.diff(letters.indptr))
    keys, index = np.unique(owners * letters.shape[1] + letters.indices, return_inverse=True)
    bit = index - np.searchsorted(keys, owners * letters.shape[1])
    fits = np.maximum.reduceat(bit, starts) < BATCH
    parts = (letters.data & 1, letters.data >> 1)
    shifted = (part.astype(np.uint64) << (bit % BATCH).astype(np.uint64) for part in parts)
    return [np.bitwise_or.reduceat(part, starts) * fits for part in shifted]
