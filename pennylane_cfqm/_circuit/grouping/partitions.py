"""Ways to split words into commuting groups. A partition is a tuple of sets of words."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .graph import Graph, as_set, members

Partition = tuple[int, ...]

# Sorting by the number of conflicts takes quadratic time, so larger systems go without it.
MAX_BY_DEGREE = 2000


@dataclass(slots=True)
class Bundle:
    """Commuting words that stay together, the words that they conflict with, and their first."""

    words: int
    blocked: int
    leader: int


class Bundling(NamedTuple):
    """A division of all words into bundles, and the bundle of each word."""

    bundles: list[Bundle]
    of_word: list[Bundle]


def peel(graph: Graph, *preferred: int) -> Partition:
    """Fill one group at a time, from the preferred sets first. It looks at each word once."""
    left, groups = graph.everything, []
    while left:
        free, before = left, left
        for pool in (graph.framed, *preferred, graph.everything):
            while choices := free & pool:
                word = choices & -choices
                left ^= word
                free &= ~(graph.neighbours(word.bit_length() - 1) | word)
        groups.append(before ^ left)
    return tuple(groups)


def bipartition(graph: Graph) -> Partition | None:
    """At most two groups, if there are such.

    Each connected part puts its framed words in one common group, or else its diagonal words in the
    other, since a layer of one kind is the cheaper to run.
    """
    left, groups = graph.everything, [0, 0]
    while left:
        front, here, there = left & -left, 0, 0
        while front:
            here |= front
            left ^= front
            reached = graph.blocked_by(front)
            if reached & here:
                return None
            front, here, there = reached & left, there, here
        sides = sorted(
            (here, there),
            key=lambda side: (-(side & graph.framed).bit_count(), (side & graph.diagonal) != 0),
        )
        groups = [group | side for group, side in zip(groups, sides, strict=True)]
    return tuple(filter(None, groups))


def bundlings(graph: Graph) -> list[Bundling]:
    """Ways to tie words whose commutators tend to cancel. In the last, each word is alone.

    Earlier ones win ties in cost, since their bundles tend to keep the symmetries of H.
    """
    letters = [
        (bool(xs), bool(zs), len(xs) + len(zs) - len(support))  # the last is the number of Ys
        for xs, zs, support in zip(graph.xs, graph.zs, graph.supports, strict=True)
    ]
    keys: list[Sequence[Hashable]] = [
        graph.supports,  # XX + YY + ZZ on a bond
        graph.anchors,  # the same, through Jordan–Wigner strings
        [xs or (None, zs) for xs, zs in zip(graph.xs, graph.zs, strict=True)],  # XX + YY
        letters,  # every XX, every YY
        range(len(graph)),
    ]
    alone = [1 << i for i in range(len(graph))]  # shared, as these are most of the memory
    *tied, single = (_tie(graph, alone, labels) for labels in keys)
    return [*(each for i, each in enumerate(tied) if each not in (*tied[:i], single)), single]


def _tie(graph: Graph, alone: list[int], labels: Sequence[Hashable]) -> Bundling:
    """Words of one label share a bundle as far as they commute. So do all words of one frame."""
    if graph.frames:
        labels = [word.frame or label for word, label in zip(graph.words, labels, strict=True)]
    found: dict[Hashable, list[Bundle]] = {}
    bundles, of_word, neighbours = [], [], graph.neighbours
    for i, (bit, label) in enumerate(zip(alone, labels, strict=True)):
        alike = found.setdefault(label, [])
        for bundle in alike:
            if not bundle.blocked & bit:
                bundle.words |= bit
                bundle.blocked |= neighbours(i)
                break
        else:
            bundle = Bundle(bit, neighbours(i), i)
            alike.append(bundle)
            bundles.append(bundle)
        of_word.append(bundle)
    return Bundling(bundles, of_word)


def first_fit(bundles: Iterable[Bundle]) -> Partition:
    """Put each bundle in the first group that can take it."""
    groups: list[Bundle] = []
    for bundle in bundles:
        words = bundle.words
        for group in groups:
            if not group.blocked & words:
                group.words |= words
                group.blocked |= bundle.blocked
                break
        else:
            groups.append(Bundle(words, bundle.blocked, bundle.leader))
    return tuple(group.words for group in groups)


def queues(graph: Graph, bundles: list[Bundle], weights: list[float]) -> Iterator[list[Bundle]]:
    """Orders in which to hand bundles to ``first_fit``. Ties keep the graph's local order."""
    largest = sorted(
        bundles, key=lambda b: (-b.words.bit_count(), len(graph.anchors[b.leader]) < 2)
    )
    yield largest
    yield sorted(largest, key=lambda b: bool(b.words & ~graph.diagonal))
    if len(graph) <= MAX_BY_DEGREE:
        yield sorted(bundles, key=lambda b: -b.blocked.bit_count())
        yield sorted(bundles, key=lambda b: b.blocked.bit_count() / b.words.bit_count())
    yield sorted(bundles, key=lambda b: -weights[b.leader])


def absorb(partition: Partition, bundling: Bundling, blocked_by: Callable[[int], int]) -> Partition:
    """Move bundles from the inner groups to the outer two, where they are applied half as often."""
    first, *inner, last = partition
    ends, movable = [], sum(inner)
    for group in (first, last):
        barred = blocked_by(group)
        for i in members(movable & ~barred):
            bundle = bundling.of_word[i]
            if not bundle.words & barred:
                group |= bundle.words & movable
                barred |= bundle.blocked
        movable &= ~group
        ends.append(group)
    return ends[0], *filter(None, (group & movable for group in inner)), ends[1]


def interacting(graph: Graph) -> int:
    """The words on two wires or more."""
    return as_set([len(support) > 1 for support in graph.supports])
