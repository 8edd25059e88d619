"""The layers of a sweep together: one after another, or as one network walked to and fro."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate, pairwise

from ..._common.pauli import Word, frames_of
from ..layers import fourier
from ..layout import Groups
from ..program import Gate, Program
from .gate_lists import backwards, cancelled, cnot_count, moved, price
from .layer import has_long_words, layer_as_cnots
from .network import MAX_WORDS, TASTES, network
from .seams import Columns, with_seams

# Up to this many words every taste is tried, which takes a second at the most.
_FEW_WORDS = 400


# A planner compares a few groupings, each under many schemes that all sweep in the same way.
@lru_cache(maxsize=32)
def cnot_program(groups: Groups, opening: tuple[int, ...], sweep: tuple[int, ...]) -> Program:
    """The layers ``opening`` and then ``sweep`` over and over, given by their groups' indices.

    It never has more CNOTs than the ladders of the rotations, and its counts do not depend on how
    the wires are numbered.
    """
    words = [word for group in groups for word in group]
    positions = _canonical_positions(words)
    local = {position: i for i, position in enumerate(positions)}
    renumbered = tuple(tuple(word.moved(local) for word in group) for group in groups)
    sections = _cheapest(renumbered, opening, sweep).sections
    return Program(*(tuple(moved(part, positions, range(len(words)))) for part in sections))


def _canonical_positions(words: Sequence[Word]) -> list[int]:
    """The positions in use, sorted by what acts on them. Those that tie are interchangeable."""
    roles: dict[int, list[tuple[int, str]]] = {}
    for index, frame in enumerate(frames_of(words)):
        for place, position in enumerate(frame.positions):
            roles.setdefault(position, []).append((-1 - index, f"{place:06}"))
    for index, word in enumerate(words):
        for position, letter in zip(word.positions, word.letters, strict=True):
            roles.setdefault(position, []).append((index, letter))
    return sorted(roles, key=roles.__getitem__)


@lru_cache(maxsize=32)
def _cheapest(groups: Groups, opening: tuple[int, ...], sweep: tuple[int, ...]) -> Program:
    words = [word for group in groups for word in group]
    positions = range(max((word.support.bit_length() for word in words), default=0))
    columns = [list(range(*ends)) for ends in pairwise(accumulate(map(len, groups), initial=0))]

    @cache
    def layer(chosen: tuple[int, ...]) -> list[Gate]:
        gates = fourier.as_cnots([words[column] for column in chosen], layer_as_cnots)
        return moved(gates, positions, chosen)

    def section(layers: Iterable[Columns]) -> tuple[Gate, ...]:
        return cancelled(gate for chosen in layers for gate in layer(tuple(chosen)))

    apart = Program(*(section(columns[group] for group in part) for part in (opening, sweep)))
    if not (opening and sweep):
        return apart
    options = [apart]
    if seamed := with_seams(words, [columns[group] for group in sweep]):
        options.append(Program(*map(section, seamed)))
    once, each = _cnots(apart)
    to_and_fro = opening + sweep == (*range(len(groups)), *reversed(range(len(groups) - 1)))
    if to_and_fro and has_long_words(words) and len(words) <= MAX_WORDS and not frames_of(words):
        options += _networks(groups, list(apart.opening), each // 2)
    # No more CNOTs than the layers apart, whether there is one sweep or there are many.
    allowed = [p for p in options if _cnots(p)[0] <= once and _cnots(p)[1] <= each]
    return min(allowed, key=lambda program: price(program.body))


def _cnots(program: Program) -> tuple[int, int]:
    """The CNOTs of a circuit of one sweep, and of each further sweep."""
    return cnot_count(program.opening + (program.closing or program.body)), cnot_count(program.body)


def _networks(groups: Groups, first_layer: list[Gate], most_cnots: int) -> Iterator[Program]:
    """Programs whose way back undoes the Clifford gates of the way there, at no further cost.

    The outer layers merge with their neighbours, so each is left out of one of the two ways.
    """
    count = sum(map(len, groups))
    first, last = range(len(groups[0])), range(count - len(groups[-1]), count)
    positions = range(max(word.support.bit_length() for group in groups for word in group))
    for taste in TASTES if count <= _FEW_WORDS else TASTES[:1]:
        if there := network(groups, taste, most_cnots):
            back = _without(backwards(there), last)
            yield Program(tuple(there), cancelled(back + _without(there, first)), cancelled(back))
        # The first layer occurs once in a sweep, so it may be cheaper by itself.
        if there := network(groups[1:], taste, most_cnots):
            there = moved(there, positions, range(len(first), count))
            body = there + _without(backwards(there), last) + first_layer
            yield Program(tuple(first_layer), cancelled(body))


def _without(gates: list[Gate], columns: range) -> list[Gate]:
    return [gate for gate in gates if gate.column not in columns]
