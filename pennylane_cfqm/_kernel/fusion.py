"""Which small gates to multiply together, so that one pass over the state applies several."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

Positions = tuple[int, ...]


def fused(
    gates: Sequence[Positions], width: int, cost: Callable[[Positions], float]
) -> Iterator[tuple[Positions, list[int]]]:
    """Sets of at most ``width`` positions, each with the indices of the gates that it applies.

    Greedily, each set is the one that can apply the most gates for the ``cost`` of its pass.
    """
    # The gates that each position still waits for, with the next one last.
    waiting: dict[int, list[int]] = defaultdict(list)
    for index in reversed(range(len(gates))):
        for position in gates[index]:
            waiting[position].append(index)
    # A periodic circuit meets the same few situations over and over.
    choices: dict[tuple[tuple[Positions, ...], ...], Positions] = {}
    while any(waiting.values()):
        situation = tuple(tuple(gates[i] for i in queue[-2:]) for queue in waiting.values())
        if situation not in choices:
            choices[situation] = _best_set(gates, waiting, width, cost)
        members = _applicable(gates, waiting, choices[situation])
        for index in members:
            for position in gates[index]:
                waiting[position].pop()
        yield choices[situation], members


def _best_set(
    gates: Sequence[Positions],
    waiting: dict[int, list[int]],
    width: int,
    cost: Callable[[Positions], float],
) -> Positions:
    """Grow sets from the gates that are ready, by gates that are ready or soon will be."""
    upcoming = {position: {gates[i] for i in queue[-3:]} for position, queue in waiting.items()}
    fronts = sorted({queue[-1] for queue in waiting.values() if queue})
    ready = [gates[i] for i in fronts if all(waiting[p][-1] == i for p in gates[i])]
    # Starting from the earliest gate leaves no straggler for a pass of its own.
    found = [tuple(sorted(ready[0]))]
    for chosen in found:
        for gate in [*ready, *(gate for position in chosen for gate in upcoming[position])]:
            larger = tuple(sorted({*chosen, *gate}))
            if len(larger) <= width and larger not in found:
                found.append(larger)

    def gain(chosen: Positions) -> float:
        return sum(len(gates[i]) for i in _applicable(gates, waiting, chosen)) / cost(chosen)

    return max(found, key=gain)


def _applicable(
    gates: Sequence[Positions], waiting: dict[int, list[int]], chosen: Positions
) -> list[int]:
    """The gates within ``chosen`` that wait for nothing outside it, in a valid order."""
    left = {position: len(waiting[position]) for position in chosen}
    members, unchecked = [], list(chosen)
    while unchecked:
        position = unchecked.pop()
        if left[position]:
            index = waiting[position][left[position] - 1]
            if all(p in left and waiting[p][left[p] - 1] == index for p in gates[index]):
                members.append(index)
                for p in gates[index]:
                    left[p] -= 1
                unchecked += gates[index]
    return members
