"""The order of commuting words within a layer, which changes its depth and nothing else."""

from collections.abc import Sequence

from .pauli import Word, bits


def in_rounds(words: Sequence[Word]) -> tuple[Word, ...]:
    """The words in rounds that act on disjoint wires. Words on the same wires stay together."""
    stacks: dict[int, list[Word]] = {}
    for word in words:
        stacks.setdefault(word.x | word.z, []).append(word)
    busy: dict[int, int] = {}  # for each wire, the set of rounds that use it
    rounds = {}
    # The widest go first, and the narrow ones fill the gaps.
    for mask in sorted(stacks, key=int.bit_count, reverse=True):
        positions, taken = list(bits(mask)), 0
        for position in positions:
            taken |= busy.get(position, 0)
        free = ~taken & (taken + 1)
        for position in positions:
            busy[position] = busy.get(position, 0) | free
        rounds[mask] = free.bit_length()
    return tuple(word for mask in sorted(rounds, key=rounds.__getitem__) for word in stacks[mask])


def is_in_rounds(words: Sequence[Word]) -> bool:
    """Whether no word would fit an earlier round than its own, as after ``in_rounds``."""
    rounds, previous = [0], 0  # the wires that each round uses
    for mask in (word.x | word.z for word in words):
        if mask == previous:
            continue
        if mask & rounds[-1]:
            rounds.append(0)
        if not all(mask & earlier for earlier in rounds[:-1]):
            return False
        rounds[-1] |= mask
        previous = mask
    return True
