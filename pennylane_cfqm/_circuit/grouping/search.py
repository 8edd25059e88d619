"""Propose ordered partitions, and rank them by their estimated cost."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations

import numpy as np

from .cost import Cost
from .graph import MAX_STORED, Graph
from .partitions import (
    Partition,
    absorb,
    bipartition,
    bundlings,
    first_fit,
    interacting,
    peel,
    queues,
)

# First fit takes time in proportion to words × groups. Past this, only peeling is tried.
MAX_FIT_WORK = 1_000_000
# A partition with this many times the fewest gates hardly ever makes up for them in error.
MAX_EXCESS = 1.3
# Scoring takes milliseconds, and the best is nearly always among this many of the smallest.
MAX_SCORED = 48


def ranked(graph: Graph, cost: Cost, weights: np.ndarray) -> list[Partition]:
    """Ordered partitions, the cheapest first."""
    found = list(dict.fromkeys(_proposals(graph, cost, weights)))
    found.sort(key=lambda p: (cost.transforms(p), cost.sweep(p)))
    limit = MAX_EXCESS * cost.sweep(found[0])
    kept = (p for i, p in enumerate(found) if i < MAX_SCORED or len(p) == 2)
    return sorted((p for p in kept if cost.sweep(p) <= limit), key=cost)


def _proposals(graph: Graph, cost: Cost, weights: np.ndarray) -> Iterator[Partition]:
    greedy = peel(graph, graph.diagonal)
    if len(greedy) == 1:
        yield greedy
        return
    if len(graph) > MAX_STORED or len(graph) * len(greedy) > MAX_FIT_WORK:
        yield from _with_ends(graph, cost, greedy)
        yield from _with_ends(graph, cost, peel(graph, interacting(graph)))
    else:
        yield from _fitted(graph, cost, weights)
    if two := bipartition(graph):
        yield from (two, two[::-1])


def _fitted(graph: Graph, cost: Cost, weights: np.ndarray) -> Iterator[Partition]:
    choices = bundlings(graph)
    single, blocked_by = choices[-1], cache(graph.blocked_by)
    seen = set()
    for bundling in choices:
        for queue in queues(graph, bundling.bundles, weights.tolist()):
            partition = first_fit(queue)
            if partition not in seen:
                seen.add(partition)
                for ordered in _with_ends(graph, cost, partition):
                    filled = absorb(ordered, bundling, blocked_by)
                    yield from (ordered, filled, absorb(filled, single, blocked_by))


def _with_ends(graph: Graph, cost: Cost, partition: Partition) -> Iterator[Partition]:
    """Each choice of first and last among the groups that gain most from being outside."""
    largest = sorted(partition, key=lambda group: (not group & graph.framed, -cost.layer(group)))
    for first, last in permutations(largest[:3], 2):
        yield first, *(group for group in partition if group not in (first, last)), last
