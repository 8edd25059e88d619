"""How many brackets of pairs do not vanish: those in which each pair touches the ones inside it."""

from collections import defaultdict
from functools import lru_cache, partial

import numpy as np

from ..._circuit.layers.pairs.terms import Pair
from ..._common.pauli import bits
from ..._common.types import FloatArray

# The numbers that one level may take for one innermost pair, so that the work is linear in the
# pairs. Past that, a set of wires is known by its size alone.
EXACT_BUDGET = 200_000

# For each set of wires, or each size of one, the weights of its brackets by their groups.
Brackets = dict[int, FloatArray]


@lru_cache(maxsize=8)
def cluster_weights(
    groups: tuple[tuple[Pair, ...], ...], sizes: tuple[float, ...], top: int
) -> list[FloatArray]:
    """Entry k is ``[group] * k``, the outermost first, and bounds Σ Π sizes over such brackets."""
    pairs = [(index, 1 << i | 1 << j) for index, group in enumerate(groups) for i, j in group]
    touching = defaultdict(set)
    for number, (_, mask) in enumerate(pairs):
        for wire in bits(mask):
            touching[wire].add(number)
    count = len(groups)
    weights = [np.zeros(count**level) for level in range(top + 1)]
    by_size: list[Brackets] = [{} for _ in range(top + 1)]

    for (group, mask), size in zip(pairs, sizes, strict=True):
        brackets = {mask: np.eye(1, count, group)[0] * size}
        for level in range(1, top + 1):
            weights[level] += sum(brackets.values())
            if level == top:
                break
            moves = {
                wires: set().union(*(touching[wire] for wire in bits(wires))) for wires in brackets
            }
            if sum(map(len, moves.values())) * count ** (level + 1) > EXACT_BUDGET:
                for wires, found in brackets.items():
                    width = wires.bit_count()
                    by_size[level][width] = by_size[level].get(width, 0) + found
                break
            grown = defaultdict[int, FloatArray](partial(np.zeros, (count, count**level)))
            for wires, found in brackets.items():
                for number in moves[wires]:
                    grown[wires | pairs[number][1]][pairs[number][0]] += sizes[number] * found
            brackets = {wires: found.ravel() for wires, found in grown.items()}

    # The pairs of a group are disjoint, so at most one of them touches each wire.
    homes = np.array([group for group, _ in pairs])
    largest, totals = np.zeros(count), np.bincount(homes, sizes)
    np.maximum.at(largest, homes, sizes)
    for level in range(1, top):
        for width, found in by_size[level].items():
            more = np.outer(np.minimum(width * largest, totals), found).ravel()
            weights[level + 1] += more
            by_size[level + 1][width + 1] = by_size[level + 1].get(width + 1, 0) + more
    return [found.reshape((count,) * level) for level, found in enumerate(weights)]
