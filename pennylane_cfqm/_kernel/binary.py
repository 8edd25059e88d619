"""Linear algebra over GF(2), with integers as vectors."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._common.types import FloatArray, IntArray


def parity(mask: int) -> int:
    return mask.bit_count() & 1


def remainder(vector: int, basis: Iterable[int]) -> int:
    """What is left of a vector outside the span, if each basis vector is itself a remainder."""
    for known in basis:
        vector = min(vector, vector ^ known)
    return vector


def echelon(vectors: Iterable[int]) -> list[int]:
    """A basis in rising order, in which the highest bit of each vector is set in no other."""
    basis: list[int] = []
    for vector in vectors:
        if new := remainder(vector, basis):
            basis = [*(min(known, known ^ new) for known in basis), new]
    return sorted(basis)


def extract(vector: int, positions: Sequence[int]) -> int:
    """The bits of a vector at some positions, packed together from bit 0."""
    return sum((vector >> position & 1) << i for i, position in enumerate(positions))


def span(vectors: Sequence[int]) -> IntArray:
    """Entry e is the sum of the vectors that the bits of e select."""
    table = np.zeros(1, dtype=np.intp)
    for vector in vectors:
        table = np.concatenate([table, table ^ vector])
    return table


def signs(masks: IntArray, width: int) -> FloatArray:
    """Entry [j, e] is the eigenvalue of the Z word ``masks[j]`` on the basis state e."""
    return 1.0 - 2.0 * (np.bitwise_count(masks[:, None] & np.arange(1 << width)) & 1)
