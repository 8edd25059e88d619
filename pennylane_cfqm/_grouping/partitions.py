"""Ways to split words into commuting groups. A partition is a tuple of sets of words."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from .graph import Graph, as_set, members

Partition = tuple[int, ...]


class Block(NamedTuple):
    """Commuting words that stay together, the words that they conflict with, and their first."""

    words: int
    blocked: int
    leader: int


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
            reached = graph.blocked_by(members(front))
            if reached & here:
                return None
            front, here, there = reached & left, there, here
        sides = sorted(
            (here, there),
            key=lambda side: (-(side & graph.framed).bit_count(), (side & graph.diagonal) != 0),
        )
        groups = [group | side for group, side in zip(groups, sides, strict=True)]
    return tuple(filter(None, groups))


def blockings(graph: Graph) -> list[list[Block]]:
    """Each word alone, and then words whose commutators tend to cancel, tied into blocks."""
    letters = [
        (bool(xs), bool(zs), len(xs) + len(zs) - len(support))  # the last is the number of Ys
        for xs, zs, support in zip(graph.xs, graph.zs, graph.supports, strict=True)
    ]
    keys: list[Sequence[Hashable]] = [
        range(len(graph)),
        graph.supports,  # XX + YY + ZZ on a bond
        graph.anchors,  # the same, through Jordan–Wigner strings
        [xs or (None, zs) for xs, zs in zip(graph.xs, graph.zs, strict=True)],  # XX + YY
        letters,  # every XX, every YY
    ]
    return [list(blocks) for blocks in dict.fromkeys(_tie(graph, labels) for labels in keys)]


def _tie(graph: Graph, labels: Sequence[Hashable]) -> tuple[Block, ...]:
    """Words of one label share a block as far as they commute. So do all words of one frame."""
    found: dict[Hashable, list[Block]] = {}
    for i, (word, label) in enumerate(zip(graph.words, labels, strict=True)):
        blocks = found.setdefault((word.frame,) if word.frame else label, [])
        bit, blocked = 1 << i, graph.neighbours(i)
        for j, block in enumerate(blocks):
            if not block.blocked & bit:
                blocks[j] = Block(block.words | bit, block.blocked | blocked, block.leader)
                break
        else:
            blocks.append(Block(bit, blocked, i))
    return tuple(block for blocks in found.values() for block in blocks)


def first_fit(blocks: Iterable[Block]) -> Partition:
    """Put each block in the first group that can take it."""
    groups: list[int] = []
    barred: list[int] = []
    for words, blocked, _ in blocks:
        for g, bar in enumerate(barred):
            if not bar & words:
                groups[g] |= words
                barred[g] |= blocked
                break
        else:
            groups.append(words)
            barred.append(blocked)
    return tuple(groups)


def queues(graph: Graph, blocks: list[Block]) -> Iterator[list[Block]]:
    """Orders in which to hand blocks to ``first_fit``. Ties keep the graph's local order."""
    largest = sorted(blocks, key=lambda b: (-b.words.bit_count(), len(graph.anchors[b.leader]) < 2))
    yield largest
    yield sorted(largest, key=lambda b: bool(b.words & ~graph.diagonal))
    yield sorted(blocks, key=lambda b: -b.blocked.bit_count())
    yield sorted(blocks, key=lambda b: b.blocked.bit_count() / b.words.bit_count())


def absorb(partition: Partition, blocks: list[Block]) -> Partition:
    """Move blocks from the inner groups to the outer two, where they are applied half as often."""
    groups = list(partition)
    for end in (0, -1):
        inner = sum(groups[1:-1])
        group = groups[end]
        for words, blocked, _ in blocks:
            if not blocked & group and words & inner:
                group |= words & inner
        groups[1:-1] = [other & ~group for other in groups[1:-1]]
        groups[end] = group
    return tuple(filter(None, groups))


def interacting(graph: Graph) -> int:
    """The words on two wires or more."""
    return as_set([len(support) > 1 for support in graph.supports])
