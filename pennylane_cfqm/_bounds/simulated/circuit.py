"""The circuit's side of the comparison: its simulation, the rounding of that, and its work."""

import numpy as np

from ..._circuit.layout import Layout
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import Array, ComplexArray, FloatArray
from .cells import Cells
from .probes import Probe

# What simulating one rotation on n wires may change in a vector of norm 1, in units of the
# roundoff: this, plus 2n³ for the changes of basis of long words. docs/simulation.md counts them.
ROTATION_ROUNDINGS = 384
# A frame passes over a wire's own terms three times for each layer, and once more to close.
PASSES = 4


def run(layout: Layout, data: Array, columns: ComplexArray, inverse: bool = False) -> ComplexArray:
    """The columns after the circuit."""
    return np.asarray(layout.evolve(data, np.ascontiguousarray(columns.T), inverse)).T


def gate_rounding(layout: Layout, steps: int, probe: Probe) -> float:
    """Bounds the Frobenius norm of what rounding changes in ``run``, given the angles."""
    rotations, rows = layout.count("rotations", steps, "rotations") + 1, 2**probe.wires
    if probe.entries > rows**2:
        # For so many columns the simulator builds the circuit's matrix, and multiplies by it.
        rotations = (rotations + rows) * rows**0.5
    return (ROTATION_ROUNDINGS + 2 * probe.wires**3) * UNIT_ROUNDOFF * rotations * probe.size


def angle_rounding(
    layout: Layout, cells: Cells, starts: FloatArray, stops: FloatArray, total: int
) -> FloatArray:
    """For each step, how far its angles may be from those of the circuit that is emitted.

    That one has ``total`` steps, sums them in its own order, and may have another framework's cos.
    """
    # The angles of a lone group are summed over all the steps.
    additions = len(cells.words) + 64 + (total if len(layout.groups) == 1 else 0)
    rates = 2 * cells.noise + 2 * additions * UNIT_ROUNDOFF * cells.peaks
    travel = PASSES * layout.formula.travel.max()
    return travel * np.abs(stops - starts) * cells.largest(rates, starts, stops)


def step_seconds(layout: Layout, probe: Probe) -> float:
    """About how long one step takes to simulate. Such figures only choose among valid bounds."""
    return len(layout.formula.groups) * (15e-6 + 1.2e-9 * probe.entries * probe.wires)


def reference_seconds(cells: Cells, probe: Probe) -> float:
    """About how long the reference takes, at 25 terms for each cell."""
    _, depth, shapes = cells.powers.shape
    passes = len({(word.x, word.frame) for word in cells.words}) + shapes * (2 + depth / 8)
    return 25 * len(cells) * (30e-6 + 1.5e-9 * probe.entries * passes)
