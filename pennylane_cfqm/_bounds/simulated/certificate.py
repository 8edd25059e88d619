"""‖S − U‖ ≤ ‖Ŝ − R‖ + ‖R − U‖ + ‖S − Ŝ‖, for the simulated circuit Ŝ and the reference R."""

import math
from functools import cached_property, lru_cache

import numpy as np

from ..._circuit.layout import Layout
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import ComplexArray, FloatArray
from ..setting import Setting
from ..whole import Parts, Simulator
from . import circuit
from .cells import Cells
from .probes import AllStates, Probe, all_states
from .reference import Reference, Snapshot

# From this many amplitudes on, a quick result runs single vectors in place of the matrix.
KRYLOV_ENTRIES = 2**17
# That many vectors find the norm of a circuit's error to a few percent.
KRYLOV_VECTORS = 12
# On more wires, one state passes through hundreds of periods sooner than a matrix through one.
MAX_REPEATED_STATE_WIRES = 8


class Certifier(Simulator):
    """Holds circuits against the reference on ``cells``, whose series may miss ``tolerance``."""

    def __init__(self, setting: Setting, probe: Probe, cells: Cells, tolerance: float) -> None:
        super().__init__(setting, setting.enclosure.certified, probe.scale, probe.ceiling)
        self.probe, self.cells, self.tolerance = probe, cells, tolerance
        matrix = isinstance(probe, AllStates)
        self._krylov = matrix and probe.entries >= KRYLOV_ENTRIES
        self.repeats_cheaply = matrix or probe.wires <= MAX_REPEATED_STATE_WIRES
        # The end of the time, and that of a tail.
        self._propagator = lru_cache(maxsize=2)(self._propagator_at)

    @cached_property
    def exact(self) -> Snapshot:
        """The probe's columns at the end."""
        if isinstance(self.probe, AllStates):
            return self._propagator(self.setting.corners[-1])
        return self._evolved(self.probe, self.setting.corners[-1])

    def _propagator_at(self, time: float) -> Snapshot:
        return self._evolved(all_states(self.setting.columns), time)

    def _evolved(self, probe: Probe, time: float) -> Snapshot:
        # The reference is not kept, since its operators are dozens of times the size of a state.
        reference = Reference(self.cells, probe.wires, self.tolerance / probe.size)
        return reference.at(probe.columns, time)

    def parts(self, layout: Layout, edges: FloatArray, quick: bool) -> Parts:
        if quick and self._krylov:
            return {
                "simulated": self._largest_error(layout, edges),
                "rounding": self.allowances(layout, len(edges) - 1),
            }
        found = self._run(layout, edges, self.probe, quick)
        return self._compared(found, self.exact)

    def allowances(self, layout: Layout, steps: int) -> float:
        edges = self.cells.edges
        data_rounding = circuit.DataRounding(self.setting, layout, self.cells, self.probe)
        rounding = data_rounding.of_steps(edges[:-1], edges[1:], steps, quick=True).sum()
        rounding += circuit.gate_rounding(layout, steps, self.probe) + self.probe.rounding
        return self.scale * float(rounding + self.exact.rounding + self.exact.remainder)

    def step_seconds(self, layout: Layout, quick: bool) -> float:
        if quick and self._krylov:
            return KRYLOV_VECTORS * circuit.step_seconds(
                layout, self.probe.wires, 2**self.probe.wires
            )
        return circuit.step_seconds(layout, self.probe.wires, self.probe.entries)

    def repeated(
        self, layout: Layout, edges: FloatArray, repeats: int, tail: FloatArray | None, quick: bool
    ) -> Parts:
        every = all_states(self.setting.columns)
        grids = (
            [(edges, repeats)] if tail is None or len(tail) < 2 else [(edges, repeats), (tail, 1)]
        )
        circuits = [(self._run(layout, grid, every, quick), count) for grid, count in grids]
        exact = [(self._propagator(float(grid[-1])), count) for grid, count in grids]
        return self._compared(self._powers(every, circuits), self._powers(every, exact))

    def _run(self, layout: Layout, edges: FloatArray, probe: Probe, quick: bool) -> Snapshot:
        """The probe's columns after the circuit. Its rounding includes that of the angles."""
        columns, rounding = probe.columns, 0.0
        for data in circuit.stretches(layout, self.setting.drive, edges, probe):
            columns = circuit.run(layout, data, columns)
            rounding += circuit.gate_rounding(layout, len(data), probe)
        data_rounding = circuit.DataRounding(self.setting, layout, self.cells, probe)
        rounding += data_rounding.of_steps(edges[:-1], edges[1:], len(edges), quick).sum()
        return Snapshot(columns, float(rounding), 0.0)

    def _powers(self, every: AllStates, factors: list[tuple[Snapshot, int]]) -> Snapshot:
        """The probe's columns after each of the matrices in turn, so many times over."""
        places = every.rows.shape[1]
        # The sizes of the entries of a unitary block make a matrix of norm √places at most.
        product = 2 * (places + 2) * places * UNIT_ROUNDOFF
        columns, growth, remainder = self.probe.columns, 0.0, 0.0
        for matrix, count in factors:
            power = np.linalg.matrix_power(matrix.columns[every.rows], count)
            columns = every.applied(every.packed(power), columns)
            # Each factor and each product multiplies 1 + the error by at most 1 + its own.
            growth += count * (matrix.rounding + product)
            remainder += count * matrix.remainder
        return Snapshot(columns, math.expm1(min(growth, 2)), remainder)

    def _compared(self, found: Snapshot, exact: Snapshot) -> Parts:
        rounding = found.rounding + exact.rounding + self.probe.rounding
        # The columns are not quite unitary, so later gates and expectation values enlarge errors.
        scale = self.scale * math.exp(min(rounding + exact.remainder, 2))
        return {
            "simulated": self.probe.distance(found.columns, exact.columns),
            "remainder": scale * exact.remainder,
            "rounding": scale * rounding,
        }

    @cached_property
    def _inverse(self) -> ComplexArray:
        every = all_states(self.setting.columns)
        return every.packed(self.exact.columns[every.rows].conj().mT)

    def _largest_error(self, layout: Layout, edges: FloatArray) -> float:
        """The norm of U†S − 1 on a Krylov space, which is a little less than its true norm."""
        every = all_states(self.setting.columns)
        data = layout.data(self.setting.drive, edges[:-1], np.diff(edges))
        vector = np.random.default_rng(0).normal(size=(2**every.wires, 2)).view(complex)
        basis, images = vector / np.linalg.norm(vector), []
        for _ in range(KRYLOV_VECTORS):
            vector = basis[:, -1:]
            images.append(every.applied(self._inverse, circuit.run(layout, data, vector)) - vector)
            if not np.isfinite(images[-1]).all():
                return np.inf
            basis = np.linalg.qr(np.hstack([basis, images[-1]])).Q
        return float(np.linalg.norm(np.hstack(images), 2))
