"""What a plan makes least."""

import bisect
from dataclasses import dataclass

from .._circuit.layout import Layout
from .._common.checks import one_of

# Each cost is a field of Resources: what it is called in print, and the gates that it counts.
COSTS = {
    "rotations": ("rotations", "rotations"),
    "two_qubit_gates": ("CNOTs", "cnots"),
    "two_qubit_depth": ("CNOT depth", "cnots"),
    "two_qubit_rotations": ("two-qubit rotations", "rotations"),
}
# In a price, any other gate weighs this much, which only tells equal costs apart.
TIE_WEIGHT = 1e-4
# A depth settles into its rate of growth within a few steps, so the rate is taken from here on.
SETTLED_STEPS = 4


@dataclass(frozen=True)
class Cost:
    """A field of ``Resources``."""

    field: str

    @classmethod
    def named(cls, cost: object) -> "Cost":
        return cls(one_of(cost, "cost", COSTS))

    @property
    def label(self) -> str:
        return COSTS[self.field][0]

    @property
    def gates(self) -> str:
        """The gates that are counted, and emitted by default."""
        return COSTS[self.field][1]

    @property
    def counts_couplings(self) -> bool:
        """Whether one-wire gates are free."""
        return self.field != "rotations"

    def count(self, layout: Layout, steps: int) -> int:
        return layout.count(self.field, steps, self.gates)

    def all_gates(self, layout: Layout, steps: int) -> int:
        """The rotations and the CNOTs, which break a tie."""
        fields = ("rotations", "two_qubit_gates") if self.gates == "cnots" else ("rotations",)
        return sum(layout.count(field, steps, self.gates) for field in fields)

    def price(self, layout: Layout, steps: float) -> float:
        """The cost if a fraction of a step could be had, which tells near ties apart."""
        offset, per_step = self._line(layout)
        return offset + per_step * steps

    def steps_at(self, layout: Layout, price: float) -> float | None:
        """The steps that have this price, or None if steps cost nothing, as with one group."""
        offset, per_step = self._line(layout)
        return max(price - offset, 0) / per_step if per_step else None

    def most_steps(self, layout: Layout, budget: float, limit: int) -> int:
        """The most steps, up to the limit, whose count is within the budget. It may be 0."""
        return bisect.bisect(range(1, limit + 1), budget, key=lambda n: self.count(layout, n))

    def _line(self, layout: Layout) -> tuple[float, float]:
        few, more = (
            self.count(layout, steps) + TIE_WEIGHT * self.all_gates(layout, steps)
            for steps in (SETTLED_STEPS, 2 * SETTLED_STEPS)
        )
        return 2 * few - more, (more - few) / SETTLED_STEPS
