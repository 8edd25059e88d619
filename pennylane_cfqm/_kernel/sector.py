"""Running a circuit on only the basis states that its initial state can reach.

From a basis state, a model that conserves spin or particles stays within a small part of the space.
No symmetry is looked for by name: words that flip the same bits act together, and where their
angles cancel, as those of XX and YY do on 00 and 11, they lead nowhere.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zdrot
from scipy.linalg.lapack import zrot

from .._common.rounding import UNIT_ROUNDOFF
from .._common.types import Array, BoolArray, ComplexArray, FloatArray, IntArray
from . import binary
from .arrays import Arrays
from .layer import Layer
from .lowering import diagonal, terms_of
from .stages import CALL_COST, REAL_COST, Phases, Rotation, Term, Window

# Words that flip the same bits have 2^rank angles between them, which are all tabulated.
_MAX_RANK = 6
# Costs, as in ``stages``: of one flip and of each amplitude in it, and of setting it up.
_FLIP_COST, _AMPLITUDE_COST = 1500, 2.5
_SETUP_COST, _SETUP_STATE_COST = 200_000, 60
# A flip keeps about two indices for each amplitude. Together they may take the memory of this many
# states, of 17 wires at the least.
_MOST_STATES, _SMALL_STATE = 6, 1 << 17


class Flip:
    """Commuting words with the same ``x``. They turn each basis state i towards i ^ x.

    The angle depends on i only through its label: its parities under a basis of their Z parts.
    """

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms, self.x = terms, terms[0].x
        self.columns = np.array([term.column for term in terms])
        self.basis = binary.echelon(term.z for term in terms)
        # Σ θP takes i to i ^ x with the amplitude ``unit`` times a real angle.
        self.unit = 1j if binary.parity(self.x & terms[0].z) else 1

    def signs(self) -> FloatArray:
        """``[term, label]``: what each term's angle adds to that label's."""
        pivots = [vector.bit_length() - 1 for vector in self.basis]
        masks = np.array([binary.extract(term.z, pivots) for term in self.terms])
        own = [(-1) ** ((term.x & term.z).bit_count() // 2) for term in self.terms]
        return binary.signs(masks, len(pivots)) * np.array(own)[:, None]

    def labels(self, states: IntArray) -> IntArray:
        labels = np.zeros(len(states), dtype=np.int64)
        for place, vector in enumerate(self.basis):
            labels |= (np.bitwise_count(states & vector) & 1) << place
        return labels

    def moving(self, angles: FloatArray) -> BoolArray:
        """For each label, whether its angle is ever more than the rounding of its sum."""
        rows = angles[:, self.columns]
        rounding = 4 * UNIT_ROUNDOFF * np.abs(rows).sum(axis=1, keepdims=True)
        return ~(np.abs(rows @ self.signs()) <= rounding).all(axis=0)


class SectorFlip(Rotation):
    """A flip on a sector's amplitudes: one plane rotation for each label that moves.

    It takes the amplitudes in its own ``order``, in which each label's are followed by their
    partners. One gather between two flips is quicker than a gather and a scatter for each.
    """

    def __init__(self, flip: Flip, moving: BoolArray, states: IntArray) -> None:
        super().__init__(flip.terms)
        labels = flip.labels(states)
        sources, resting = np.flatnonzero(moving[labels]), np.flatnonzero(~moving[labels])
        targets = np.searchsorted(states, states[sources] ^ flip.x)
        # Each two partners are taken once. Where their labels differ, the lesser comes first, so
        # that the two signs of a Jordan–Wigner string share one rotation.
        ranks = labels * len(states) + np.arange(len(states))
        once = ranks[sources] < ranks[targets]
        places, labels = np.stack([sources, targets])[:, once], labels[sources[once]]
        used, sizes = np.unique(labels, return_counts=True)
        self.order = np.concatenate([*(places[:, labels == one].ravel() for one in used), resting])
        self._spans = np.stack([2 * (np.cumsum(sizes) - sizes), sizes], axis=1).tolist()
        self._signs = flip.signs()[:, used]
        # The sine's factor is −i·conj(unit). Where that is real, the rotation takes half the time.
        self._factor: complex = -1j if flip.unit == 1 else -1
        self._rotate = zrot if flip.unit == 1 else zdrot
        # Python's numbers take about four times the memory of an array's.
        self.table_size = 8 * max(len(used), 1)
        self.cost = _FLIP_COST * len(used) + _AMPLITUDE_COST * len(states)

    def tables(self, angles: FloatArray, arrays: Arrays) -> list[list[list[complex]]]:
        turns = angles @ self._signs
        return np.stack([np.cos(turns), self._factor * np.sin(turns)], -1).tolist()

    def apply(
        self, state: ComplexArray, table: list[list[complex]], arrays: Arrays
    ) -> ComplexArray:
        for (start, size), (cos, sin) in zip(self._spans, table, strict=False):
            # Keywords would double the time of this call. The last two say to work in place.
            self._rotate(state, state, cos.real, sin, size, start, 1, start + size, 1, True, True)
        return state


class SectorPhases(Rotation):
    """Z words on a sector's amplitudes, in their rising ``order``."""

    def __init__(self, phases: Phases, states: IntArray, order: IntArray) -> None:
        super().__init__(phases.terms)
        self._phases, self.table_size, self.order = phases, phases.table_size, order
        self._entries = phases.entries(states)
        self.cost = CALL_COST + _AMPLITUDE_COST * len(states) + phases.table_cost

    def tables(self, angles: FloatArray, arrays: Arrays) -> ComplexArray:
        return self._phases.tables(angles, arrays)

    def apply(self, state: ComplexArray, table: ComplexArray, arrays: Arrays) -> ComplexArray:
        state *= table[self._entries]
        return state


class Sector(NamedTuple):
    """Basis states in rising order, and each layer's stages on their amplitudes."""

    states: IntArray
    layers: list[list[SectorFlip | SectorPhases]]
    # From one stage's order to the next one's, filled as they are met.
    gathers: dict[tuple[Rotation | None, Rotation], IntArray]

    def forwards(
        self, state: ComplexArray, sequence: IntArray, streams: list[list[Iterator[Array]]]
    ) -> ComplexArray:
        """The final state. ``streams`` gives each stage's tables in turn."""
        amplitudes, order = state[0, self.states], np.arange(len(self.states))
        work = [list(zip(*both, strict=True)) for both in zip(self.layers, streams, strict=True)]
        previous, gathers, arrays = None, self.gathers, Arrays(np)
        for group in sequence.tolist():
            for stage, stream in work[group]:
                if stage.order is not order:
                    if (index := gathers.get((previous, stage))) is None:
                        index = gathers[previous, stage] = _inverse(order)[stage.order]
                    amplitudes, order = amplitudes.take(index), stage.order
                amplitudes, previous = stage.apply(amplitudes, next(stream), arrays), stage
        final = np.zeros_like(state)
        final[0, self.states[order]] = amplitudes
        return final


def _inverse(order: IntArray) -> IntArray:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def sector_of(
    layers: tuple[Layer, ...], sequence: IntArray, state: ComplexArray, angles: Sequence[FloatArray]
) -> Sector | None:
    """The sector that holds ``state[1, index]`` throughout, if it is clearly quicker to run."""
    if len(state) > 1 or any(word.frame for layer in layers for word in layer.words):
        return None
    parts = list(map(_parts, layers))
    flips = [(flip, rows) for (own, _), rows in zip(parts, angles, strict=True) for flip in own]
    if not flips or any(len(flip.basis) > _MAX_RANK for flip, _ in flips):
        return None
    counts = np.bincount(sequence, minlength=len(layers))
    budget = float(counts @ list(map(_whole_cost, layers)))
    runs = int(counts @ [len(own) for own, _ in parts])
    most = min(
        (budget - runs * _FLIP_COST - len(flips) * _SETUP_COST)
        / (runs * _AMPLITUDE_COST + len(flips) * _SETUP_STATE_COST),
        _MOST_STATES * max(state.size, _SMALL_STATE) / len(flips),
        state.size / 2,
    )
    if np.count_nonzero(state) > most:
        return None
    moving = {flip: flip.moving(rows) for flip, rows in flips}
    if (states := _reachable(state[0] != 0, moving, most)) is None:
        return None
    rising = np.arange(len(states))
    stages: list[list[SectorFlip | SectorPhases]] = [
        [
            *(SectorFlip(flip, moving[flip], states) for flip in own),
            *(SectorPhases(table, states, rising) for table in phases),
        ]
        for own, phases in parts
    ]
    cost = counts @ [sum(stage.cost for stage in layer) for layer in stages]
    return Sector(states, stages, {}) if cost < budget else None


def _whole_cost(layer: Layer) -> float:
    """About the least that a layer costs on the whole space, without the work of lowering it."""
    flipping = reduce(int.__or__, (word.support for word in layer.words if word.x), 0)
    matrices = flipping.bit_count() / 4 * REAL_COST * Window(0, 4).cost(layer.wires)
    return matrices + sum(table.cost for table in _parts(layer)[1])


@lru_cache(maxsize=64)
def _parts(layer: Layer) -> tuple[list[Flip], list[Phases]]:
    by_flip = defaultdict(list)
    for term in terms_of(layer.words, layer.wires):
        by_flip[term.x].append(term)
    phases = diagonal(by_flip.pop(0, []), layer.wires)
    return list(map(Flip, by_flip.values())), phases


def _reachable(reached: BoolArray, moving: dict[Flip, BoolArray], most: float) -> IntArray | None:
    """All that the flips can make of the states in ``reached``, unless they are more than most."""
    states = np.flatnonzero(reached)
    followed = dict.fromkeys(moving, 0)
    while min(followed.values()) < len(states):
        for flip, labels in moving.items():
            new, followed[flip] = states[followed[flip] :], len(states)
            images = new[labels[flip.labels(new)]] ^ flip.x
            images = images[~reached[images]]
            reached[images] = True
            states = np.concatenate([states, images])
            if len(states) > most:
                return None
    return np.sort(states)
