"""The order of the words within a group, which changes the depth of a layer and nothing else."""

from ..._common.pauli import Word
from .graph import Graph, members


def scheduled(graph: Graph, group: int) -> tuple[Word, ...]:
    """The words in rounds that act on disjoint wires. Words on the same wires stay together."""
    stacks: dict[tuple[int, ...], list[Word]] = {}
    for i in members(group):
        stacks.setdefault(graph.supports[i], []).append(graph.words[i])
    busy: dict[int, int] = {}  # for each wire, the set of rounds that use it
    rounds = {}
    # The widest go first, and the narrow ones fill the gaps.
    for support in sorted(stacks, key=len, reverse=True):
        taken = 0
        for wire in support:
            taken |= busy.get(wire, 0)
        free = ~taken & (taken + 1)
        for wire in support:
            busy[wire] = busy.get(wire, 0) | free
        rounds[support] = free.bit_length()
    return tuple(word for wires in sorted(rounds, key=rounds.__getitem__) for word in stacks[wires])
