"""What a plan knows: plain data, which is all that its file holds."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .._circuit.grouping import best_groups
from .._circuit.layout import Groups, Layout
from .._common.error_bound import ErrorBound
from .._common.pauli import Word, conflicts
from .._common.types import FloatArray
from .._reading.edges import as_raw_corners, equal_edges, step_count
from .cost import Cost
from .repeated import Repeated

# What the bound of a plan is the error of.
MEASURES = ("propagator", "state", "observables")
# Each edge takes 8 bytes, and several copies are made on the way.
MAX_EDGES = 100_000_000


@dataclass(frozen=True)
class Row:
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
    """Position i of a word is ``wires[i]``. ``grid`` is a count of equal steps, or edges.

    ``dropped_size`` is what ``sampled_size`` gave for the dropped words.
    """

    layout: Layout
    wires: tuple[Hashable, ...]
    corners: FloatArray
    grid: int | FloatArray | Repeated
    dropped: tuple[Word, ...]
    dropped_size: float
    bound: ErrorBound
    cost: Cost
    method: str
    measure: str
    compared: tuple[Row, ...]
    # Words that H had with a constant 0, and may have with other values.
    dormant: tuple[Word, ...] = ()

    @property
    def steps(self) -> int:
        return self.grid.steps if isinstance(self.grid, Repeated) else step_count(self.grid)

    @property
    def says_nothing(self) -> bool:
        """Whether any outcome is allowed: at a distance of 1, a value of ±1 may change sign."""
        return self.measure != "observables" and self.bound >= 1

    def groups_with(self, dormant: Sequence[Word]) -> Groups:
        """The groups, with each of these words in the first that it commutes with."""
        if self.layout.layers != "words":
            return self.layout.groups  # Pairs find a place for any word by themselves.
        groups = list(self.layout.groups)
        for new in best_groups(tuple(dormant)):
            sizes = [len(group) for group in groups]
            clashes = conflicts([*new, *(word for group in groups for word in group)])[: len(new)]
            # Words of one new group commute, so their places do not depend on one another.
            homes = np.repeat(np.arange(-1, len(groups)), [len(new), *sizes])
            groups.append(())
            for word, row in zip(new, clashes.tolil().rows, strict=True):
                groups[min(set(range(len(groups))) - set(homes[row]))] += (word,)
        return tuple(filter(None, groups))

    def edges(self) -> FloatArray:
        if isinstance(self.grid, np.ndarray):
            return self.grid.copy()
        if self.steps > MAX_EDGES:
            kind = "equal" if isinstance(self.grid, int) else "repeating"
            raise ValueError(
                f"The grid has {self.steps:,} {kind} steps, and at most {MAX_EDGES:,} edges are "
                "listed. Use plan.steps in its place."
            )
        if isinstance(self.grid, Repeated):
            return self.grid.edges(self.corners[1:-1])
        return equal_edges(as_raw_corners(self.corners), self.grid)
