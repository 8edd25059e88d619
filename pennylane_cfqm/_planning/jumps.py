"""Steps that end on the jumps which the hamiltonian does not declare.

Only a plan's own edges know of such jumps. A count of steps means what it does without them.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._bounds.judges import judge_of
from .._bounds.setting import Setting
from .._reading.edges import as_raw_corners, equal_edges
from .._reading.problem import Problem
from .choose import Option
from .equal import OutOfReachError

Planned = tuple[tuple[Option, ...], Setting]

# With fewer steps than this for each piece, the corners may be what the steps are spent on.
_FEW_STEPS = 2


def planned_with_jumps(
    problem: Problem,
    error: float,
    setting_of: Callable[[Problem], Setting],
    choose: Callable[[Setting], tuple[Option, ...]],
) -> Planned:
    """The options with an edge on every jump, unless the jumps are so mild that fewer steps do."""
    cut = problem.with_jumps()
    setting = setting_of(cut)
    options = choose(setting)
    if cut is problem:
        return options, setting
    pieces = len(cut.corners) - 1
    crowded = [option for option in options if option.steps < _FEW_STEPS * pieces]
    if crowded:
        plain = setting_of(problem)
        finest = max(crowded, key=lambda option: option.layout.scheme.order)
        if judge_of(plain, finest.layout).bound(pieces - 1, quick=True) <= error:
            with suppress(OutOfReachError):
                if (others := choose(plain))[0].cost < options[0].cost:
                    return others, plain
    return (_with_edges(options[0], cut.corners), *options[1:]), setting


def _with_edges(option: Option, corners: np.ndarray) -> Option:
    if not isinstance(option.grid, int):
        return option
    return replace(option, grid=equal_edges(as_raw_corners(corners), option.grid))
