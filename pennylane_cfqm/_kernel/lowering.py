"""From a group of commuting words to the cheapest sequence of stages that applies them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .._common.pauli import Word, bits, frames_of
from .._common.types import FloatArray
from . import binary
from .stages import (
    MAX_DENSE_WIRES,
    Dense,
    Fixed,
    FourierTransform,
    Hadamards,
    Phases,
    Relabel,
    Stage,
    Term,
    Window,
)


def terms_of(words: Sequence[Word], wires: int) -> list[Term]:
    """The words without their frames, by bit of the state's index instead of by position."""
    flipped = range(wires - 1, -1, -1)
    return [
        Term(binary.extract(word.x, flipped), binary.extract(word.z, flipped), column)
        for column, word in enumerate(words)
    ]


def lower(words: Sequence[Word], wires: int) -> list[Stage]:
    """Stages for one layer. Negating the angles, in the same order of stages, inverts the layer."""
    stages = _cheapest(terms_of(words, wires), wires)
    # No word outside a frame touches its register, so one transform serves the whole layer.
    for frame in frames_of(words):
        register = [wires - 1 - position for position in reversed(frame.positions)]
        window = Window(register[0], len(register))
        before: list[Stage] = []
        after: list[Stage] = []
        if register != list(range(window.low, window.low + window.width)):
            order = register + [bit for bit in range(wires) if bit not in register]
            collect = Relabel([1 << bit for bit in order])
            window, before, after = Window(0, len(register)), [collect], [collect.inverse()]
        there = FourierTransform(window, frame.inverse, wires)
        back = FourierTransform(window, not frame.inverse, wires)
        stages = [*before, there, *after, *stages, *before, back, *after]
    return stages


def _cheapest(terms: list[Term], wires: int) -> list[Stage]:
    short = [term for term in terms if Window.around(term.x | term.z).width <= MAX_DENSE_WIRES]
    choices = {(), tuple(term for term in short if term.x), tuple(short)}
    candidates = []
    for chosen in sorted(choices, key=len):
        stages: list[Stage] = []
        rest = terms
        for window in _windows([term.x | term.z for term in chosen], wires):
            inside = [term for term in rest if not (term.x | term.z) & ~window.mask]
            rest = [term for term in rest if (term.x | term.z) & ~window.mask]
            if inside:
                stages.append(Dense(inside, window, wires))
        candidates.append(stages + _diagonalised(rest, wires))
    return min(candidates, key=_cost)


def _cost(stages: Sequence[Stage]) -> float:
    return sum(stage.cost for stage in stages)


def _windows(masks: Sequence[int], wires: int) -> list[Window]:
    """Cheap windows that between them hold every mask, by dynamic programming from bit 0 up."""
    lowest: dict[int, int] = {}
    for low, width in map(Window.around, masks):
        lowest[low + width] = min(low, lowest.get(low + width, wires))
    # best[top] covers the masks that lie below the bit ``top``.
    best: list[tuple[float, list[Window]]] = [(0.0, [])]
    for top in range(1, wires + 1):
        if top not in lowest:
            best.append(best[-1])
            continue
        options = []
        for low in range(max(top - MAX_DENSE_WIRES, 0), lowest[top] + 1):
            left = max((end for end in lowest if end < top and lowest[end] < low), default=0)
            window = Window(low, top - low)
            options.append((best[left][0] + window.cost(wires), [*best[left][1], window]))
        best.append(min(options))
    return best[-1][1]


def _diagonalised(terms: list[Term], wires: int) -> list[Stage]:
    """Apply any commuting words as phases, inside a Clifford circuit that makes them Z words.

    CNOTs confine the X parts to the k highest bits u, and the rest v of the bits see only Z.
    As the words commute, a word X^a on u carries Z^(Γa) there, with one symmetric matrix Γ for all.
    The phase i^(uΓu) removes those, and Hadamards on u turn X^a into Z^a.
    """
    if not any(term.x for term in terms):
        return list(diagonal(terms, wires))
    products = binary.echelon(term.x << wires | term.z for term in terms)
    flips = [divmod(product, 1 << wires) for product in products if product >> wires]
    pivots = [x.bit_length() - 1 for x, _ in flips]
    others = [bit for bit in range(wires) if bit not in pivots]
    gamma = [sum(binary.parity(z & x) << j for j, (x, _) in enumerate(flips)) for _, z in flips]

    images = []
    for x, z, column, sign in terms:
        a = binary.extract(x, pivots)
        quarter_turns = (x & z).bit_count() - sum((gamma[i] & a).bit_count() for i in bits(a))
        image = a << len(others) | binary.extract(z, others)
        images.append(Term(0, image, column, sign * (1 - quarter_turns % 4)))

    relabel = Relabel([1 << bit for bit in others] + [x for x, _ in flips])
    moves = relabel.images != [1 << bit for bit in range(wires)]
    quadratic, angles = _quadratic_phase(gamma, len(others), wires)
    high = [1 << bit for bit in range(len(others), wires)]
    hadamards, left = [], sum(high)
    for window in _windows(high, wires):
        hadamards.append(Hadamards(left, window, wires))
        left &= ~window.mask
    return [
        *([relabel] if moves else []),
        *(Fixed(phases, -angles) for phases in quadratic),
        *hadamards,
        *diagonal(images, wires),
        *hadamards,
        *(Fixed(phases, angles) for phases in quadratic),
        *([relabel.inverse()] if moves else []),
    ]


def _quadratic_phase(gamma: list[int], low: int, wires: int) -> tuple[list[Phases], FloatArray]:
    """Z rotations and angles that give i^(uΓu) up to a constant, u starting at bit ``low``."""
    eighths: dict[int, int] = defaultdict(int)
    for i, row in enumerate(gamma):
        for j in bits(row):
            # exp(iπ/2 · u_i u_j), with u = (1 − Z)/2.
            first, second = 1 << low + i, 1 << low + j
            eighths[first] += 1
            eighths[second] += 1
            eighths[first ^ second] -= 1
    eighths.pop(0, None)
    terms = [Term(0, mask, column) for column, mask in enumerate(eighths)]
    return diagonal(terms, wires), np.pi / 8 * np.array(list(eighths.values()))


def diagonal(terms: list[Term], wires: int) -> list[Phases]:
    """Share Z words among a few tables of phases, each small enough to be cheap to fill."""
    terms = sorted(terms, key=lambda term: -Window.around(term.z).low)
    rank, half = len(binary.echelon(term.z for term in terms)), (wires + 1) // 2
    limits = {min(limit, rank) for limit in (half, half + 1, max(wires - 5, half), wires)}
    candidates = [
        [Phases(part, wires) for part in _first_fit(terms, limit)] for limit in sorted(limits)
    ]
    return min(candidates, key=_cost)


def _first_fit(terms: list[Term], rank: int) -> list[list[Term]]:
    """Split Z words into parts of at most that rank."""
    parts = []
    while terms:
        basis: list[int] = []
        part, rest = [], []
        for term in terms:
            new = binary.remainder(term.z, basis)
            if new and len(basis) == rank:
                rest.append(term)
            else:
                part.append(term)
                if new:
                    basis.append(new)
        parts.append(part)
        terms = rest
    return parts
