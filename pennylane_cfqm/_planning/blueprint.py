"""What a plan knows: plain data, which is all that its file holds."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from .._circuit.layout import Layout
from .._common.error_bound import ErrorBound
from .._common.pauli import Word
from .._common.types import FloatArray
from .._reading.edges import as_raw_corners, equal_edges, step_count
from .cost import Cost

# What the bound of a plan is the error of.
MEASURES = ("propagator", "state", "observables")
# Each edge takes 8 bytes, and several copies are made on the way.
MAX_EDGES = 100_000_000


class Row(NamedTuple):
    """One circuit that the planner compared.

    ``mark`` is "" if its counts are exact, "~" if they are estimates, and ">" if they are too low.
    """

    scheme: str
    order: int
    layers: str
    groups: int
    steps: int
    count: int
    bound: float | None
    mark: str


@dataclass(frozen=True, eq=False)
class Blueprint:
    """Position i of a word is ``wires[i]``. ``grid`` is a count of equal steps, or edges."""

    layout: Layout
    wires: tuple[Hashable, ...]
    corners: FloatArray
    grid: int | FloatArray
    dropped: tuple[Word, ...]
    bound: ErrorBound
    cost: Cost
    method: str
    measure: str
    compared: tuple[Row, ...]

    @property
    def steps(self) -> int:
        return step_count(self.grid)

    @property
    def says_nothing(self) -> bool:
        """Whether any outcome is allowed: at a distance of 1, a value of ±1 may change sign."""
        return self.measure != "observables" and self.bound >= 1

    def edges(self) -> FloatArray:
        if not isinstance(self.grid, int):
            return self.grid.copy()
        if self.grid > MAX_EDGES:
            raise ValueError(
                f"The grid has {self.grid:,} equal steps, and at most {MAX_EDGES:,} edges are "
                "listed. Use plan.steps in its place."
            )
        return equal_edges(as_raw_corners(self.corners), self.grid)
