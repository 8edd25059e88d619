"""The judge that simulates each step by itself, and adds up their errors."""

from functools import lru_cache

import numpy as np

from ..._circuit.layout import Layout
from ..._common.types import FloatArray
from ..judge import Parts, StepJudge
from ..setting import Setting
from . import circuit
from .cells import Cells, cells_of
from .probes import Probe
from .reference import Reference, Table

# A table holds the columns at the start of each cell, at 16 bytes an amplitude.
MAX_TABLE_ENTRIES = 2**24
# With more amplitudes than this, as on nine wires, each step takes a good part of a second.
MANY_ENTRIES = 2**16


@lru_cache(maxsize=1)
def _table(cells: Cells, probe: Probe) -> Table:
    """One table serves every layout and grid of a search."""
    return Table(Reference(cells, probe.wires), probe.columns)


class SimulatedSteps(StepJudge):
    """Bounds ‖S − U‖ on each step by what S makes of the reference at the step's start."""

    def __init__(self, setting: Setting, layout: Layout, probe: Probe, cells: Cells) -> None:
        super().__init__(setting.enclosure, np.array(setting.corners), layout.scheme.order)
        self.setting, self.layout, self.probe, self.cells = setting, layout, probe, cells
        self.single_steps = circuit.steps_at_once(layout)
        self.is_slow = probe.entries > MANY_ENTRIES
        self.quick_steps = 3 if self.is_slow else 10
        self._data_rounding = circuit.DataRounding(setting, layout, cells, probe)

    @classmethod
    def within(
        cls, seconds: float, setting: Setting, layout: Layout, probe: Probe
    ) -> "SimulatedSteps | None":
        """The judge, unless its reference would take longer than that, or too much memory."""
        cells = cells_of(setting)
        if cells is None or len(cells) * probe.entries > MAX_TABLE_ENTRIES:
            return None
        if circuit.reference_seconds(cells, probe) > seconds:
            return None
        return cls(setting, layout, probe, cells)

    @property
    def step_seconds(self) -> float:
        """About how long one step takes to bound, with the call and the norm."""
        entries = self.probe.entries
        return (
            circuit.step_seconds(self.layout, self.probe.wires, entries) + 4e-4 + 1.5e-7 * entries
        )

    def step_errors(self, starts: FloatArray, stops: FloatArray, total: int, quick: bool) -> Parts:
        table = _table(self.cells, self.probe)
        data = self.layout.data(self.setting.drive, starts, stops - starts)
        (firsts, begins), (lasts, ends) = self.cells.locate(starts), self.cells.locate(stops)
        measured = np.empty(len(starts))
        for step in range(len(starts)):
            if step == 0 or starts[step] != stops[step - 1]:
                columns = table.at(firsts[step], begins[step])
            evolved = circuit.run(self.layout, data[step : step + 1], columns)
            columns = table.at(lasts[step], ends[step])
            measured[step] = self.probe.distance(evolved, columns)

        spans = self.cells.touched(starts, stops).T

        def touched(values: FloatArray) -> FloatArray:
            """For each step, the sum over its cells. A difference of running sums would round."""
            return np.array([values[i : j + 1].sum() for i, j in spans])

        rounding = table.errors[spans[:, 0]] + touched(table.errors)
        rounding += circuit.gate_rounding(self.layout, 1, self.probe)
        # The columns are this near to a unitary matrix, so their inverse has a bounded norm.
        drift = table.errors.sum()
        stretch = (1 + drift) / (1 - drift) if drift < 1 else np.inf
        angles = self._data_rounding.of_steps(starts, stops, 1, quick)
        # The parts are those of the a priori bound. What is measured is all of its series at once.
        return {
            "quadrature": np.zeros(len(starts)),
            "commutators": measured * stretch,
            "truncation": np.zeros(len(starts)),
            "remainder": touched(self.cells.remainders),
            "rounding": rounding * stretch + angles,
        }
