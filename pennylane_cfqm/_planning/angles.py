"""How far apart two circuits of words are whose numbers differ a little."""

import numpy as np

from .._circuit.layers.words import WordLayout
from .._common.rounding import UNIT_ROUNDOFF
from .._common.types import FloatArray


def angle_distance(
    layout: WordLayout,
    gaps: FloatArray,
    sizes: FloatArray,
    steps: int,
    roundoff: float = UNIT_ROUNDOFF,
) -> float:
    """A bound on the sum of the differences of all angles, with the rounding of their sums.

    Args:
        gaps: ``[node, column]``, the differences of the data in size, summed over the steps.
        sizes: The same for the data itself.
    """
    formula = layout.formula
    widths = [*map(len, layout.groups), int(layout.phase)]
    # The phase, and the angles of a lone group, are also summed pairwise over the steps.
    summed = np.repeat([len(layout.groups) == 1] * len(layout.groups) + [True], widths)
    additions = len(formula.nodes) + 2 + summed * steps.bit_length()
    homes = np.repeat([*range(len(layout.groups)), 0], widths)
    weights = np.abs(formula.weights).T @ (formula.groups[:, None] == homes)
    return float(((gaps + additions * roundoff * sizes) * weights).sum())
