"""Quick estimates of what one layer costs, given the wires of each of its words."""

from collections import Counter
from collections.abc import Callable, Sequence

Supports = Sequence[tuple[int, ...]]

# A rotation counts this little under the two-qubit costs, so that it only breaks ties.
_TIE = 0.01


def _cnots(supports: Supports) -> float:
    """Words on the same wires share one ladder, and all pairs of n wires take n(n + 1)/2."""
    stacks = Counter(support for support in supports if len(support) > 1)
    total = sum(2 * (len(support) - 1) + _extra(size) for support, size in stacks.items())
    if all(len(support) == 2 for support in stacks):
        wires = len({wire for support in stacks for wire in support})
        total = min(total, wires * (wires + 1) // 2)
    return total + _TIE * len(supports)


def _cnot_depth(supports: Supports) -> float:
    """The load of the busiest wire, with each ladder as a tree."""
    loads: Counter[int] = Counter()
    for support, size in Counter(support for support in supports if len(support) > 1).items():
        for wire in support:
            loads[wire] += 2 * (len(support) - 1).bit_length() + _extra(size)
    return max(loads.values(), default=0) + _TIE


def _two_qubit_rotations(supports: Supports) -> float:
    return sum(max(2 * len(support) - 3, 0) + _TIE for support in supports)


def _extra(size: int) -> int:
    """The CNOTs that so many words on the same wires add to one ladder: 1 for XX + YY + ZZ."""
    return max(size - 2, 0)


LAYER_SIZES: dict[str, Callable[[Supports], float]] = {
    "two_qubit_gates": _cnots,
    "two_qubit_depth": _cnot_depth,
    "two_qubit_rotations": _two_qubit_rotations,
}
