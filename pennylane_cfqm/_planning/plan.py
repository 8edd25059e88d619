"""The plan that users get."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pennylane.operation import Operator

from .._circuit.resources import Resources
from .._common.error_bound import ErrorBound
from .._common.types import FloatArray
from .._common.word_operators import as_operator
from .._schemes.scheme import Scheme
from . import printing, storage
from .blueprint import Blueprint

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .plots import Plots


class Plan:
    """The best circuit that :func:`plan` found. It prints as a table of the circuits compared.

    ``CFQMEvolution(H, time, plan=plan)`` builds it.

    Attributes:
        scheme: The chosen :class:`Scheme`.
        layers: The chosen kind of layer.
        gates: The gates that ``resources`` counts, and that the template emits by default.
        steps: The number of steps.
        bound: The :class:`ErrorBound` of the circuit.
    """

    def __init__(self, blueprint: Blueprint, plots: "Plots | None" = None) -> None:
        self._blueprint, self._plots = blueprint, plots
        self.scheme: Scheme = blueprint.layout.scheme
        self.layers: str = blueprint.layout.layers
        self.gates: str = blueprint.cost.gates
        self.steps: int = blueprint.steps
        self.bound: ErrorBound = blueprint.bound

    @cached_property
    def groups(self) -> list[Operator]:
        """The groups in order, each as the sum of its Pauli words."""
        blueprint = self._blueprint
        groups = blueprint.groups_with(blueprint.dormant)
        return [as_operator(group, blueprint.wires) for group in groups]

    @cached_property
    def dropped(self) -> list[Operator]:
        """The Pauli words of H that are too weak to be worth their gates. The bound counts them."""
        return [as_operator([word], self._blueprint.wires) for word in self._blueprint.dropped]

    @cached_property
    def grid(self) -> FloatArray:
        """The edges of the steps, from the start to the end of the time."""
        return self._blueprint.edges()

    @cached_property
    def resources(self) -> Resources:
        """The gate counts of the circuit."""
        blueprint = self._blueprint
        return blueprint.layout.resources(blueprint.steps, len(blueprint.wires), self.gates)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON. If that fails, a file that was there is left whole.

        Raises:
            ValueError: If a wire label is not an integer, a string, or a tuple of those.
        """
        storage.save(self._blueprint, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Plan":
        """Read a plan that :meth:`save` wrote, in this release or an earlier one. It runs no code.

        Raises:
            ValueError: If the file is no plan, or is cut short, changed, oversized, or too new.
        """
        return Plan(storage.load(path))

    def plot_costs(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the leading circuits' estimated bounds against their cost. Returns the axes."""
        return self._drawable().costs(self._blueprint, ax)

    def plot_grid(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the edges of the steps over the coefficients of H. Returns the axes."""
        return self._drawable().grid(self._blueprint, ax)

    def _drawable(self) -> "Plots":
        if self._plots is None:
            raise ValueError(
                "A plan of no time, or one that was loaded or unpickled, has nothing to plot: it "
                "does not hold H. Call plan() again."
            )
        return self._plots

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_plots": None}

    def __repr__(self) -> str:
        return printing.as_text(self._blueprint, self.resources)

    def _repr_html_(self) -> str:
        return printing.as_html(self._blueprint, self.resources)
