"""Colourings of the coupled pairs, in which the pairs of one group share no wire."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import rustworkx

from ...._common.pauli import Word
from ...layout import Groups
from .terms import Pair, pairs_of

Colouring = list[list[Pair]]


def unpairable(words: Iterable[Word]) -> Word | None:
    """A word that no pair can hold, if there is one."""
    return next((word for word in words if word.frame or len(word.positions) > 2), None)


def pairable(words: Iterable[Word]) -> bool:
    """Whether layers of exact pairs can serve these words."""
    return unpairable(words) is None


def couplings(words: Iterable[Word]) -> tuple[Word, ...]:
    """The words on two wires."""
    return tuple(word for word in words if len(word.positions) == 2)


@lru_cache(maxsize=16)
def colourings(words: tuple[Word, ...]) -> tuple[Groups, ...]:
    """Groups of the two-wire words that are worth trying, the fewest gates for a sweep first."""
    held = defaultdict(list)
    for word in couplings(words):
        held[word.positions].append(word)
    # By distance, a lattice that is numbered row by row gets its even and odd bonds of each axis.
    pairs = sorted(pairs_of(couplings(words)), key=lambda pair: (pair[1] - pair[0], pair))
    found = [_first_fit(pairs), _fewest_colours(pairs)]
    best = min((_with_full_ends(colouring) for colouring in found), key=_sweep_cost)
    orders = [best, best[::-1]] if len(best) > 1 else [best]
    return tuple(
        tuple(tuple(word for pair in colour for word in held[pair]) for colour in order)
        for order in orders
    )


def check_disjoint(groups: Groups, describe: Callable[[Word], str]) -> None:
    """Refuse a user's groups unless each pair lies in one, and shares no wire within it."""
    homes: dict[tuple[int, ...], tuple[int, Word]] = {}
    for index, group in enumerate(groups):
        holders: dict[int, Word] = {}
        for word in group:
            home, sibling = homes.setdefault(word.positions, (index, word))
            if home != index:
                raise ValueError(
                    f"groups parts {describe(sibling)} from {describe(word)}. With exact pairs, "
                    "all the words of a pair of wires belong in one group."
                )
            for wire in word.positions:
                if (other := holders.setdefault(wire, word)).positions != word.positions:
                    raise ValueError(
                        f"A group holds {describe(other)} and {describe(word)}, which share a "
                        "wire. With exact pairs, the pairs of a group must be disjoint. Part "
                        "them, leave groups out, or use layers='words'."
                    )


def _first_fit(pairs: Sequence[Pair]) -> Colouring:
    colouring: Colouring = []
    used: defaultdict[int, set[int]] = defaultdict(set)
    for left, right in pairs:
        colour = min(set(range(len(colouring) + 1)) - used[left] - used[right])
        if colour == len(colouring):
            colouring.append([])
        colouring[colour].append((left, right))
        used[left].add(colour)
        used[right].add(colour)
    return colouring


def _fewest_colours(pairs: Sequence[Pair]) -> Colouring:
    """As many colours as the busiest wire has pairs, or one more if there is an odd ring."""
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(pairs))
    if rustworkx.is_bipartite(graph):
        colours = rustworkx.graph_bipartite_edge_color(graph)
    else:
        colours = rustworkx.graph_misra_gries_edge_color(graph)
    colouring = defaultdict(list)
    for index, pair in enumerate(pairs):
        colouring[colours[index]].append(pair)
    return list(colouring.values())


def _with_full_ends(colouring: Colouring) -> Colouring:
    """Where a sweep turns, two layers merge. So the two ends get as many pairs as they can hold."""
    ranked = sorted(colouring, key=len, reverse=True)
    if len(ranked) <= 2:
        return ranked[::-1]
    ends, middle = [list(colour) for colour in ranked[:2]], ranked[2:]
    for end in ends:
        busy = {wire for pair in end for wire in pair}
        for pair in (pair for colour in middle for pair in colour):
            if busy.isdisjoint(pair):
                end.append(pair)
                busy.update(pair)
        moved = set(end)
        middle = [[pair for pair in colour if pair not in moved] for colour in middle]
    # The first group has one layer more than the last.
    last, first = sorted(ends, key=len, reverse=True)
    return [first, *filter(None, middle), last]


def _sweep_cost(colouring: Colouring) -> tuple[int, int]:
    """The pairs that a sweep there and back meets twice, and then the depth."""
    return sum(map(len, colouring[1:-1])), len(colouring)
