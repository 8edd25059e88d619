"""Many short circuits on the same groups, run in NumPy with the set-up of one long circuit."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._common.pauli import Word
from .._common.types import ComplexArray, FloatArray, IntArray
from .arrays import Arrays, InPlace
from .gauge import gauge_of
from .layer import Layer, layers_of
from .sector import sector_of
from .sweeps import Circuit, forwards, table_streams

# From this many amplitudes on, the set-up is small beside a layer, and a long leg may be tiled.
_LARGE_STATE = 1 << 14


class Leg(NamedTuple):
    """The groups in ``sequence``, with their angles. After a branch, the state is as it was."""

    sequence: IntArray
    angles: Sequence[FloatArray]
    is_branch: bool


def states_after(
    groups: tuple[tuple[Word, ...], ...], legs: Sequence[Leg], state: ComplexArray
) -> Iterator[ComplexArray]:
    """The state ``[1, index]`` at the end of each leg."""
    gauge = gauge_of(layers_of(groups, state.shape[1].bit_length() - 1))
    legs = [leg._replace(angles=gauge.signed(leg.angles)) for leg in legs]
    state = gauge.turn(np.array(state, dtype=complex, order="C"), entering=True)
    run = _runner(gauge.layers, legs, state)
    for leg in legs:
        final = run(leg, state)
        state = state if leg.is_branch else final.copy()
        yield gauge.turn(final, entering=False)


def _runner(
    layers: tuple[Layer, ...], legs: Sequence[Leg], state: ComplexArray
) -> Callable[[Leg, ComplexArray], ComplexArray]:
    """A function that makes a new state. It must be given the legs in their order."""
    sequence = np.concatenate([leg.sequence for leg in legs])
    angles = [np.concatenate(rows) for rows in zip(*(leg.angles for leg in legs), strict=True)]
    if sector := sector_of(layers, sequence, state, angles):
        tables = table_streams(sector.layers, angles, Arrays(np))
        return lambda leg, state: sector.forwards(state, leg.sequence, tables)
    if state.size >= _LARGE_STATE:
        return lambda leg, state: forwards(Circuit(layers, leg.sequence), state, leg.angles)
    arrays = InPlace(state)
    streams = table_streams([layer.rotations for layer in layers], angles, arrays)

    def run(leg: Leg, state: ComplexArray) -> ComplexArray:
        state = state.copy()
        for group in leg.sequence.tolist():
            state = layers[group].apply(state, map(next, streams[group]), arrays)
        return state

    return run
