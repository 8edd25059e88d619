"""Sort Pauli words into ordered commuting groups. Needs no PennyLane."""

from functools import lru_cache

import numpy as np

from ..._common.pauli import IDENTITY, Word
from ..._common.rounds import in_rounds
from .cost import Cost, assumed_weights
from .graph import Graph, members
from .partitions import Partition
from .search import ranked

__all__ = ["Groups", "best_groups", "candidate_groups", "two_groups"]

Groups = tuple[tuple[Word, ...], ...]

# The planner bounds the error of each candidate, which is most of its time.
MAX_CANDIDATES = 4


def best_groups(words: tuple[Word, ...]) -> Groups:
    """Commuting groups that make a short circuit, in the order in which a step sweeps them.

    They hold each distinct word but the identity once. No coefficient is looked at, so that a
    circuit is a smooth function of its parameters. The result is cached.
    """
    return _structural(words)[0]


def two_groups(words: tuple[Word, ...]) -> Groups | None:
    """The best grouping into at most two groups, or None if there is no such grouping."""
    return _structural(words)[1]


def candidate_groups(
    words: tuple[Word, ...], weights: np.ndarray, cost: str = "rotations"
) -> list[Groups]:
    """Up to four distinct groupings, the most promising first. ``best_groups`` is among them.

    Args:
        words: As for :func:`best_groups`.
        weights: The typical magnitude of each word's coefficient, in any unit.
        cost: The field of ``Resources`` to make least. CNOTs are those of ``gates="cnots"``.
    """
    default = best_groups(words)
    if len(default) <= 1:
        return [default]
    magnitudes = dict.fromkeys(words, 0.0)
    for word, weight in zip(words, np.abs(weights).tolist(), strict=True):
        magnitudes[word] += weight
    graph = _graph(words)
    relative = _relative(np.array([magnitudes[word] for word in graph.words]))
    best, *others = ranked(graph, Cost(graph, relative, cost), relative)
    if cost != "rotations" and any(len(support) > 2 for support in graph.supports):
        # Long words that overlap much, as a molecule's do, take CNOTs in step with their rotations.
        others.insert(0, ranked(graph, Cost(graph, relative), relative)[0])
    # The estimate cannot tell the better direction, which depends on the scheme.
    first, *rest = (_groups(graph, p) for p in (best, best[::-1], *others[:MAX_CANDIDATES]))
    return list(dict.fromkeys([first, default, *rest]))[:MAX_CANDIDATES]


@lru_cache(maxsize=32)
def _structural(words: tuple[Word, ...]) -> tuple[Groups, Groups | None]:
    if all(word == IDENTITY for word in words):
        return (), ()
    graph = _graph(words)
    weights = assumed_weights(graph)
    found = ranked(graph, Cost(graph, weights), weights)
    best = _groups(graph, found[0])
    if len(best) <= 2:
        return best, best
    return best, next((_groups(graph, p) for p in found if len(p) == 2), None)


def _graph(words: tuple[Word, ...]) -> Graph:
    return Graph(word for word in dict.fromkeys(words) if word != IDENTITY)


def _groups(graph: Graph, partition: Partition) -> Groups:
    return tuple(in_rounds([graph.words[i] for i in members(group)]) for group in partition)


def _relative(magnitudes: np.ndarray) -> np.ndarray:
    """Magnitudes over the largest, rounded so that a change of units breaks no tie."""
    largest = magnitudes.max()
    if not 0 < largest < np.inf:
        return np.ones(len(magnitudes))
    return (magnitudes / largest).astype(np.float32).astype(float)
