"""Lists of gates: moved, reversed, shortened and compared."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ..._common.pauli import Word, bits
from ..depth import walk
from ..program import ROTATION, Gate, inverse

Words = tuple[Word, ...]
# Commuting words on the positions 0, 1, … ↦ their rotations. Word i is column i.
Synthesis = Callable[[Words], Sequence[Gate]]


def moved(gates: Iterable[Gate], positions: Sequence[int], columns: Sequence[int]) -> list[Gate]:
    """The gates with position i at ``positions[i]``, and column i at ``columns[i]``."""
    return [
        Gate(name, tuple(positions[i] for i in own), letters, columns[c] if c >= 0 else c, value)
        for name, own, letters, c, value in gates
    ]


def on_own_wires(synthesis: Synthesis, words: Sequence[Word], chosen: Sequence[int]) -> list[Gate]:
    """Synthesise the chosen words apart from the others, so that a cache sees copies as equal."""
    support = 0
    for index in chosen:
        support |= words[index].support
    positions = list(bits(support))
    local = {position: i for i, position in enumerate(positions)}
    return moved(synthesis(tuple(words[i].moved(local) for i in chosen)), positions, chosen)


def backwards(gates: Sequence[Gate]) -> list[Gate]:
    """The same rotations in the opposite order, with each Clifford gate undone on the way."""
    return [gate if gate.name == ROTATION else inverse(gate) for gate in reversed(gates)]


def and_back(gates: Sequence[Gate]) -> list[Gate]:
    """The gates, and then the inverse of those that are not rotations."""
    return [*gates, *(inverse(gate) for gate in reversed(gates) if gate.name != ROTATION)]


def cancelled(gates: Iterable[Gate]) -> tuple[Gate, ...]:
    """The gates without each one that directly meets its inverse."""
    kept: dict[int, Gate] = {}
    stacks: defaultdict[int, list[int]] = defaultdict(lambda: [-1])  # the kept gates on each wire
    for index, gate in enumerate(gates):
        last = stacks[gate.positions[0]][-1]
        meets = last >= 0 and gate.name != ROTATION and kept[last] == inverse(gate)
        if meets and stacks[gate.positions[-1]][-1] == last:
            del kept[last]
            for position in gate.positions:
                stacks[position].pop()
        else:
            kept[index] = gate
            for position in gate.positions:
                stacks[position].append(index)
    return tuple(kept.values())


def cnot_count(gates: Iterable[Gate]) -> int:
    return sum(gate.name == "CNOT" for gate in gates)


def price(gates: Iterable[Gate]) -> int:
    """What ranks two ways to make the same rotations: 1% of the CNOTs is worth 3% of their depth.

    The same circuit serves those who count CNOTs and those who count depth. By CNOTs alone, a large
    lattice would trade a constant depth for a linear one to save a few.
    """
    cnots = [gate.positions for gate in gates if gate.name == "CNOT"]
    width = 1 + max(map(max, cnots), default=0)
    return len(cnots) ** 3 * max(walk(cnots, [0] * width))
