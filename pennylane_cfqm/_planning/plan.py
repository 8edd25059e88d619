"""The plan that users get."""

import html
import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._bounds.setting import Setting
from .._circuit.resources import Resources
from .._common.error_bound import ErrorBound
from .._common.word_operators import as_operator
from .._reading.edges import as_raw_corners, equal_edges
from .._reading.model import describe
from .._schemes.scheme import Scheme
from . import plots
from .choose import Option

MAX_GRID = 100_000_000
_HEADER = ("scheme", "order", "groups", "steps", "rotations", "bound")
_SHOWN = 4


class Plan:
    """The cheapest circuit that :func:`plan` found. It prints as a table of the schemes compared.

    ``CFQMEvolution(H, time, plan.grid, scheme=plan.scheme, groups=plan.groups)`` builds it.

    Attributes:
        scheme: The chosen :class:`Scheme`.
        steps: The number of steps.
        bound: The :class:`ErrorBound` of the circuit.
    """

    def __init__(
        self,
        options: Sequence[Option],
        wires: Sequence[Hashable],
        corners: np.ndarray,
        setting: Setting | None,
    ) -> None:
        self._options, self._wires, self._corners, self._setting = options, wires, corners, setting
        assert options[0].bound is not None
        self.scheme: Scheme = options[0].layout.scheme
        self.steps: int = int(options[0].steps)
        self.bound: ErrorBound = options[0].bound

    @cached_property
    def groups(self) -> list[Any]:
        """The commuting groups in order, each as the sum of its Pauli words."""
        return [as_operator(group, self._wires) for group in self._options[0].layout.groups]

    @cached_property
    def grid(self) -> np.ndarray:
        """The edges of the steps, from the start to the end of the time."""
        edges = self._options[0].grid
        if isinstance(edges, np.ndarray):
            return edges.copy()
        if self.steps > MAX_GRID:
            raise ValueError(
                f"The grid has {self.steps:,} equal steps, and at most {MAX_GRID:,} edges are "
                "listed. Use plan.steps in its place."
            )
        return equal_edges(as_raw_corners(self._corners), self.steps)

    @cached_property
    def resources(self) -> Resources:
        """The gate counts of the circuit."""
        return self._options[0].layout.resources(self.steps, len(self._wires), "rotations")

    def plot_costs(self, ax: Any = None) -> Any:
        """Draw each scheme's estimated bound against its rotations. Returns the matplotlib axes."""
        return plots.costs(self._context(), self._options, ax)

    def plot_grid(self, ax: Any = None) -> Any:
        """Draw the edges of the steps over the coefficients of H. Returns the matplotlib axes."""
        setting = self._context()
        labels = [describe(word, self._wires) for word in setting.columns]
        return plots.grid_over_drive(setting, self.grid, labels, ax)

    def _context(self) -> Setting:
        if self._setting is None:
            raise ValueError("A plan of no time, or an unpickled one, has nothing to plot.")
        return self._setting

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_setting": None}

    def _headline(self) -> str:
        kind = "uneven" if isinstance(self._options[0].grid, np.ndarray) else "equal"
        promise = "certified" if self.bound.certified else "an estimate, not certified"
        return (
            f"Plan: {self.steps:,} {kind} step{'s' * (self.steps > 1)} of {self.scheme}, "
            f"error ≤ {float(self.bound):.3g} ({promise})"
        )

    def _rows(self) -> list[tuple[str, ...]]:
        """A scheme that was plainly dearer has estimated counts, marked ~, and no bound."""
        rows = []
        for option in self._options:
            layout, steps, mark = (
                option.layout,
                math.ceil(option.steps),
                "~" * (option.bound is None),
            )
            counts = (f"{mark}{number:,}" for number in (steps, layout.rotations(steps)))
            bound = "" if option.bound is None else f"{float(option.bound):.2e}"
            scheme = layout.scheme
            rows.append((str(scheme), str(scheme.order), str(len(layout.groups)), *counts, bound))
        return rows

    def _group_lines(self) -> list[str]:
        groups = self._options[0].layout.groups
        lines = [
            f"group {index}: "
            + ", ".join(describe(word, self._wires) for word in group[:_SHOWN])
            + f", and {len(group) - _SHOWN} more" * (len(group) > _SHOWN)
            for index, group in enumerate(groups[:_SHOWN])
        ]
        return lines + [f"and {len(groups) - _SHOWN} more groups"] * (len(groups) > _SHOWN)

    def __repr__(self) -> str:
        rows = [_HEADER, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        ]
        return "\n".join([self._headline(), *table, *self._group_lines()])

    def _repr_html_(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = "".join(line(row, "td") for row in self._rows())
        groups = html.escape("\n".join(self._group_lines()))
        return (
            f"<p><b>{html.escape(self._headline())}</b></p><table><thead>{line(_HEADER, 'th')}"
            f"</thead><tbody>{body}</tbody></table><pre>{groups}</pre>"
        )
