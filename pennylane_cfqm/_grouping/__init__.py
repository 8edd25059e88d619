"""Sort Pauli words into ordered commuting groups. Needs no PennyLane."""

from functools import lru_cache

import numpy as np

from .._pauli import IDENTITY, Word, conflicts

Groups = tuple[tuple[Word, ...], ...]


@lru_cache(maxsize=32)
def best_groups(words: tuple[Word, ...]) -> Groups:
    """Commuting groups, in the order in which a step formula sweeps them."""
    words = tuple(word for word in dict.fromkeys(words) if word != IDENTITY)
    if not words:
        return ()
    graph = conflicts(words)
    colours = np.full(len(words), -1)
    for i in range(len(words)):
        taken = set(colours[graph.indices[graph.indptr[i] : graph.indptr[i + 1]]].tolist())
        colours[i] = min(set(range(len(taken) + 1)) - taken)
    groups = [
        tuple(words[i] for i in np.flatnonzero(colours == c)) for c in range(colours.max() + 1)
    ]
    groups.sort(key=len, reverse=True)
    return (groups[0], *groups[:0:-1])


def two_groups(words: tuple[Word, ...]) -> Groups | None:
    """At most two groups, or None."""
    groups = best_groups(words)
    return groups if len(groups) <= 2 else None


def candidate_groups(words: tuple[Word, ...], weights: np.ndarray) -> list[Groups]:
    """Promising groupings, best first."""
    return [best_groups(words)]
