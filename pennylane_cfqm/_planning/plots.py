"""Pictures of a plan. Only these need matplotlib."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._bounds.judge import StepJudge
from .._bounds.judges import judge_of
from .._bounds.setting import Setting
from . import uneven
from .choose import Option

MAX_CURVES = 8
MAX_LINES = 400
_BESIDE = {"fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1)}


def _axes(ax: Any) -> Any:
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


def costs(setting: Setting, options: Sequence[Option], ax: Any) -> Any:
    ax = _axes(ax)
    chosen = options[0]
    for option in options:
        bound, layout = judge_of(setting, option.layout), option.layout
        counts = np.maximum(np.ceil(option.steps * 2.0 ** np.linspace(-1.5, 1.5, 7)), 1)
        counts = np.unique(counts.clip(min=len(setting.corners) - 1)).astype(int).tolist()
        grids = [_like(chosen.grid, bound, steps) for steps in counts]
        bounds = [bound.result(bound.errors(steps, quick=True)) for steps in grids]
        rotations = [layout.rotations(steps) for steps in counts]
        ax.loglog(rotations, bounds, ".-", label=_literal(str(layout.scheme)))
    cost = chosen.layout.rotations(math.ceil(chosen.steps))
    ax.loglog(cost, chosen.bound, "k*", markersize=13, label="this plan")
    ax.set(xlabel="rotations", ylabel="error bound")
    ax.legend(**_BESIDE)
    return ax


def _like(edges: Any, bound: StepJudge, steps: int) -> int | np.ndarray:
    """So many steps, spaced as the plan's are."""
    if not isinstance(edges, np.ndarray) or steps > uneven.MAX_STEPS:
        return steps
    return uneven.regrid(bound, edges, np.ones(len(edges) - 1), steps)


def grid_over_drive(setting: Setting, edges: np.ndarray, labels: Sequence[str], ax: Any) -> Any:
    ax = _axes(ax)
    enclosure = setting.enclosure
    shown = edges[:: math.ceil(len(edges) / MAX_LINES)]
    # Samples within every step, so that a narrow pulse shows.
    knots = np.unique(np.r_[shown, setting.corners])
    fine = np.interp(np.arange(0, len(knots) - 0.99, 0.125), np.arange(len(knots)), knots)
    fine = np.unique(np.r_[fine, np.linspace(knots[0], knots[-1], 600)[1:-1]])
    values = enclosure.polynomials(fine[:-1], fine[1:], 2).coefficients[:, 0]
    # The largest word of each shape stands for the others.
    by_size = np.argsort(-np.abs(enclosure.scales * np.abs(values).max(axis=0)[enclosure.shapes]))
    firsts = np.sort(np.unique(enclosure.shapes[by_size], return_index=True)[1])
    for word in by_size[firsts[:MAX_CURVES]]:
        curve = enclosure.scales[word] * values[:, enclosure.shapes[word]]
        ax.plot((fine[:-1] + fine[1:]) / 2, curve, label=_literal(labels[word]))
    label = "step edges" if len(shown) == len(edges) else f"{len(shown)} of the step edges"
    style = {"colors": "0.7", "linewidths": 0.6, "zorder": 0, "label": label}
    ax.vlines(shown, 0, 1, transform=ax.get_xaxis_transform(), **style)
    ax.set(xlabel="time", ylabel="coefficient")
    ax.legend(**_BESIDE)
    return ax
