"""Pictures of a plan. Only these need matplotlib."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._reading.model import describe
from .blueprint import Blueprint
from .option import Option, Search

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More curves or edges than these cannot be told apart.
MAX_CURVES = 8
MAX_LINES = 400
# A curve spans these multiples of its circuit's steps.
SPAN = 2.0 ** np.linspace(-1.5, 1.5, 7)
_BESIDE: dict[str, Any] = {"fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1)}


@dataclass(frozen=True)
class Plots:
    """What the pictures need beyond the plan: H, and the options of its rows."""

    search: Search
    options: tuple[Option, ...]
    # What turns the search's bounds into those of the plan.
    scale: float

    def costs(self, plan: Blueprint, ax: "Axes | None") -> "Axes":
        ax = _axes(ax)
        rows = list(zip(self.options, plan.compared, strict=True))
        # The best of each kind of layer is drawn, however far behind it is.
        firsts = {row.layers: index for index, (_, row) in reversed(list(enumerate(rows)))}
        shown = list(dict.fromkeys([*firsts.values(), *range(len(rows))]))[:MAX_CURVES]
        for option, row in (rows[index] for index in sorted(shown)):
            counts = np.unique(np.ceil(option.steps * SPAN)).astype(int).tolist()
            curve = self.search.curve(option.layout, counts, self.options[0])
            costs = [plan.cost.count(option.layout, steps) for steps in curve]
            label = row.scheme if len(firsts) == 1 else f"{row.scheme}, {row.layers}"
            ax.plot(
                costs, [self.scale * bound for bound in curve.values()], ".-", label=_literal(label)
            )
        ax.plot(plan.compared[0].count, plan.bound, "k*", markersize=13, label="this plan")
        ax.set(xlabel=plan.cost.label, ylabel="error bound", yscale="log")
        if plan.compared[0].count:
            from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

            ax.set_xscale("log")
            # Over less than two decades the default labels, such as 3 × 10², run into each other.
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.xaxis.set_major_formatter(EngFormatter(sep=""))
            ax.xaxis.set_minor_formatter(NullFormatter())
        ax.legend(**_BESIDE)
        return ax

    def grid(self, plan: Blueprint, ax: "Axes | None") -> "Axes":
        setting, edges = self.search.setting, plan.edges()
        labels = [describe(word, plan.wires) for word in setting.columns]
        ax = _axes(ax)
        enclosure = setting.enclosure
        shown = edges[:: math.ceil(len(edges) / MAX_LINES)]
        # Samples within every step, so that a narrow pulse shows.
        knots = np.unique(np.r_[shown, setting.corners])
        fine = np.interp(np.arange(0, len(knots) - 0.99, 0.125), np.arange(len(knots)), knots)
        fine = np.unique(np.r_[fine, np.linspace(knots[0], knots[-1], 600)[1:-1]])
        values = enclosure.polynomials(fine[:-1], fine[1:], 2).coefficients[:, 0]
        # The largest word of each shape stands for the others.
        by_size = np.argsort(
            -np.abs(enclosure.scales * np.abs(values).max(axis=0)[enclosure.shapes])
        )
        firsts = np.sort(np.unique(enclosure.shapes[by_size], return_index=True)[1])
        for word in by_size[firsts[:MAX_CURVES]]:
            curve = enclosure.scales[word] * values[:, enclosure.shapes[word]]
            ax.plot((fine[:-1] + fine[1:]) / 2, curve, label=_literal(labels[word]))
        label = "step edges" if len(shown) == len(edges) else f"{len(shown)} of the step edges"
        style: dict[str, Any] = {"colors": "0.7", "linewidths": 0.6, "zorder": 0, "label": label}
        ax.vlines(shown, 0, 1, transform=ax.get_xaxis_transform(), **style)
        ax.set(xlabel="time", ylabel="coefficient")
        ax.legend(**_BESIDE)
        return ax


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install 'pennylane-cfqm[plot]'.") from error
    return pyplot.subplots(layout="constrained")[1]


def _literal(text: str) -> str:
    """Keep matplotlib from reading a user's label as mathematics."""
    return text.replace("$", r"\$")
