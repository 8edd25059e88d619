"""The circuit's side of the comparison: its simulation, the rounding of that, and its work."""

from collections.abc import Iterator

import numpy as np

from ..._circuit.layers.pairs.layout import PairLayout
from ..._circuit.layout import Drive, Layout
from ..._coefficients.fits.numerics import range_maximum
from ..._common.progress import advance
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import Array, ComplexArray, FloatArray
from ..._reading.edges import COINCIDENT, node_times
from ..pairs.overheads import overheads
from ..setting import Setting
from .cells import Cells
from .probes import Probe

# What simulating one gate on n wires may change in a vector of norm 1, in units of the roundoff:
# this, plus 2n³ for the changes of basis of long words. docs/simulation.md counts them.
GATE_ROUNDINGS = 384
# The data of this many numbers is made at once.
DATA_ENTRIES = 2**18
# A long run reports its progress about this often, in seconds.
STRETCH_SECONDS = 2.0


def stretches(layout: Layout, drive: Drive, edges: FloatArray, probe: Probe) -> Iterator[Array]:
    """The data of the circuit, some steps at a time."""
    seconds = step_seconds(layout, probe.wires, probe.entries)
    most = max(min(steps_at_once(layout), int(STRETCH_SECONDS / seconds)), 8)
    for first in range(0, len(edges) - 1, most):
        some = edges[first : first + most + 1]
        yield layout.data(drive, some[:-1], np.diff(some))
        advance(len(some) - 1)


def steps_at_once(layout: Layout) -> int:
    return max(DATA_ENTRIES // max(layout.entries(1), 1), 8)


def run(layout: Layout, data: Array, columns: ComplexArray) -> ComplexArray:
    """The columns after the circuit."""
    return np.asarray(layout.evolve(data, np.ascontiguousarray(columns.T))).T


def gate_rounding(layout: Layout, steps: int, probe: Probe) -> float:
    """Bounds the Frobenius norm of what rounding changes in ``run``, given the data."""
    if isinstance(layout, PairLayout):
        gates = float(len(layout.shape.opening) + steps * len(layout.shape.repeated))
    else:
        gates = layout.count("rotations", steps, "rotations") + 1.0
    if probe.entries > (rows := 2**probe.wires) ** 2:
        # For so many columns the simulator builds the circuit's matrix, and multiplies by it.
        gates = (gates + rows) * rows**0.5
    return (GATE_ROUNDINGS + 2 * probe.wires**3) * UNIT_ROUNDOFF * gates * probe.size


class DataRounding:
    """How far the data of a simulation may be from the gates that are emitted.

    Those come from all the steps at once, in their own order of summing, and perhaps with another
    framework's cosine.
    """

    def __init__(self, setting: Setting, layout: Layout, cells: Cells, probe: Probe) -> None:
        self.setting, self.layout, self.cells, self.probe = setting, layout, cells, probe

    def of_steps(
        self, starts: FloatArray, stops: FloatArray, together: int, quick: bool
    ) -> FloatArray:
        """For each step, if so many are simulated ``together``. A quick result is rough."""
        layout, cells = self.layout, self.cells
        if isinstance(layout, PairLayout) and not quick:
            most = steps_at_once(layout)
            chunks = (slice(first, first + most) for first in range(0, len(starts), most))
            return np.concatenate([self._of_pairs(layout, starts[k], stops[k]) for k in chunks])
        nodes, formula = layout.scheme.nodes, layout.formula
        # An angle is a sum over nodes, and a phase one over words. A lone group's angles and the
        # global phase are summed over the steps too.
        additions = len(cells.words) + 2 * len(nodes) + 128
        summed = cells.peaks if len(layout.groups) == 1 else cells.phase_peaks
        terms = min(together, steps_at_once(layout)) * len(nodes)
        rates = 2 * cells.noise + UNIT_ROUNDOFF * (additions * cells.peaks + terms * summed)
        # Only the cells at the nodes count: in one that holds a jump, the noise is the whole jump.
        times = node_times(starts, stops - starts, nodes)
        slack = COINCIDENT * np.abs(cells.edges[[0, -1]]).max()
        at_nodes = range_maximum(rates, *cells.touched(times - slack, times + slack))
        weights = np.zeros((formula.groups.max() + 1, len(nodes)))
        np.add.at(weights, formula.groups, np.abs(formula.weights))
        return np.abs(stops - starts) * (at_nodes.reshape(len(starts), -1) @ weights.max(axis=0))

    def _of_pairs(self, layout: PairLayout, starts: FloatArray, stops: FloatArray) -> FloatArray:
        """The emitted gates are within the pairs' own allowance of an ideal circuit.

        The simulated ones are within half of it, and the columns have a norm of ``size`` at most.
        """
        cells = layout.cells(starts, stops - starts)
        samples = cells.samples(self.setting.drive, layout.words)
        return (1 + self.probe.size / 2) * overheads(self.setting, layout, cells, samples).rounding


def step_seconds(layout: Layout, wires: int, entries: int) -> float:
    """About how long one step takes to simulate. Such figures only choose among valid bounds."""
    if isinstance(layout, PairLayout):
        return 1e-4 + len(layout.runs) * (8e-6 + 2.5e-9 * entries)
    # A layer takes a pass for every few wires, and long words take changes of basis besides.
    longest = max((len(word.positions) for group in layout.groups for word in group), default=0)
    calls = 50e-6 if longest > 2 else 10e-6
    return len(layout.formula.groups) * (calls + 0.9e-9 * entries * wires)


def reference_seconds(cells: Cells, probe: Probe) -> float:
    """About how long the reference takes, at 22 terms for each cell."""
    _, depth, shapes = cells.powers.shape
    passes = len({(word.x, word.frame) for word in cells.words}) + shapes * (2 + depth / 8)
    return 22 * len(cells) * (50e-6 + 1.2e-9 * probe.entries * passes)
