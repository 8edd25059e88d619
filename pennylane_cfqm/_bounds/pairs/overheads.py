"""What a circuit of pairs pays besides its splitting: the fit of H, and the classical work."""

from typing import NamedTuple

import numpy as np

from ..._circuit.layers.pairs import collocation
from ..._circuit.layers.pairs.cartan import DRIFT_FACTOR, SYNTHESIS_ERROR
from ..._circuit.layers.pairs.cells import Cells, magnification
from ..._circuit.layers.pairs.layout import PairLayout
from ..._circuit.layers.pairs.propagators import series_of
from ..._circuit.layers.pairs.terms import Systems
from ..._coefficients.fits.numerics import ORDER
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from ..setting import Setting
from .paths import by_step

# A product of two unitary 4 × 4 matrices rounds by less than this, in the spectral norm.
PRODUCT_ROUNDING = 16 * UNIT_ROUNDOFF
# Each gate takes at most this many such products, with its frame, its merging and its phase.
PRODUCTS_OF_A_GATE = 12


class Overheads(NamedTuple):
    """By step. ``wires[step, wire]`` bounds the error of each wire's propagators."""

    remainder: FloatArray
    rounding: FloatArray
    wires: FloatArray


def word_bounds(setting: Setting, layout: PairLayout, of_shapes: FloatArray) -> FloatArray:
    """From bounds ``[..., shape]`` of the enclosure to bounds ``[..., word]`` of the layout."""
    place = {word: column for column, word in enumerate(setting.columns)}
    columns = [place[word] for word in layout.words]
    enclosure = setting.enclosure
    return of_shapes[..., enclosure.shapes[columns]] * np.abs(enclosure.scales[columns])


def system_sums(systems: Systems, of_words: FloatArray) -> FloatArray:
    """From ``[..., word]`` to ``[..., system]``."""
    return (of_words[..., systems.columns] * systems.shares).sum(axis=-1)


def overheads(
    setting: Setting, layout: PairLayout, cells: Cells, samples: FloatArray, quick: bool = False
) -> Overheads:
    """A ``quick`` result is an estimate, which takes the samples of H to be exact."""
    sizes = by_step(collocation.WEIGHTS @ np.abs(samples), cells.step)
    remainder, noise = (0 * sizes, 0 * sizes) if quick else _fit_errors(setting, layout, cells)
    noise += 8 * UNIT_ROUNDOFF * sizes

    def solved(systems: Systems) -> FloatArray:
        """``[step, system]``: the error of a propagator from the start of the step."""
        if not len(systems):
            return np.zeros((len(noise), 0))
        series = series_of(systems, samples)
        errors = 2 * collocation.solution_error(series) + 2 * PRODUCT_ROUNDING
        # The circuit may evaluate H in another framework, and each is within the noise of it.
        return np.expm1(by_step(errors, cells.step) + 2 * system_sums(systems, noise))

    wires = solved(layout.wire_systems)
    gates = wires[:, : len(layout.lone_wires)].sum(axis=1)
    if layout.pairs:
        pairs = solved(layout.pair_systems)
        if layout.frame:
            pairs += wires[:, layout.sides[0]] + wires[:, layout.sides[1]]
            gates += wires[:, len(layout.lone_wires) :].sum(axis=1)
        gates += 2 * pairs @ np.bincount([run.pair for run in layout.runs])
    if layout.phase:
        gates += 2 * noise[:, -1] + 64 * UNIT_ROUNDOFF * sizes[:, -1]
    count = len(layout.runs) + len(layout.lone_wires)
    gates = np.expm1(gates + count * PRODUCTS_OF_A_GATE * PRODUCT_ROUNDING)
    rounding = noise.sum(axis=1) + DRIFT_FACTOR * gates + count * SYNTHESIS_ERROR
    return Overheads(remainder.sum(axis=1), rounding, wires)


def _fit_errors(
    setting: Setting, layout: PairLayout, cells: Cells
) -> tuple[FloatArray, FloatArray]:
    """``[step, word]``: the integrals of what the interpolants miss, and of their rounding."""
    ends = np.sort([cells.starts, cells.starts + cells.lengths], axis=0)
    ends = ends.clip(min(setting.corners), max(setting.corners))
    fit = setting.enclosure.polynomials(ends[0], ends[1], ORDER - 1)
    lengths, steps = np.abs(cells.lengths)[:, None], cells.step[cells.inner]
    # The mean size of an interpolant at Gauss nodes is at most the largest of its values.
    remainder = by_step(word_bounds(setting, layout, 2 * fit.remainder) * lengths, steps)
    noise = by_step(word_bounds(setting, layout, fit.rounding) * lengths, steps)
    if overshoot := layout.clocks.overshoot:
        noise += 2.1 * overshoot * magnification(overshoot) * _step_noise(setting, layout, cells)
    return remainder, noise


def _step_noise(setting: Setting, layout: PairLayout, cells: Cells) -> FloatArray:
    """``[step, word]``: the length times the rounding of a value from which H is extrapolated."""
    ends = np.sort([cells.step_starts, cells.step_starts + cells.step_lengths], axis=0)
    ends = ends.clip(min(setting.corners), max(setting.corners))
    fit = setting.enclosure.polynomials(ends[0], ends[1], 0)
    largest = np.abs(fit.coefficients[:, 0]) + fit.remainder
    noise = word_bounds(setting, layout, fit.rounding + 64 * UNIT_ROUNDOFF * largest)
    return noise * np.abs(cells.step_lengths)[:, None]
