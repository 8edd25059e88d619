"""The cells that were solved last.

Under a fast drive, a step holds dozens of cells, and only those at its ends depend on the grid. A
search tries some fifty grids, and would solve the others as often.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache

import numpy as np

from ...._common.types import ComplexArray, FloatArray

# A cell takes 5 kB for each pair, so these limits keep under 170 MB, and mostly far less.
MOST_CELLS, MOST_SYSTEMS = 4096, 8


@lru_cache(maxsize=MOST_CELLS)
def _holder(problem: Hashable, samples: bytes) -> list[ComplexArray]:
    """Empty, until the cell is solved."""
    return []


def remembered(
    solve: Callable[[FloatArray], ComplexArray], problem: Hashable, samples: FloatArray
) -> ComplexArray:
    """``solve(samples)``, which must treat each row by itself, and be fixed by ``problem``."""
    holders = [_holder(problem, row.tobytes()) for row in samples]
    missing = [index for index, holder in enumerate(holders) if not holder]
    if missing:
        for index, solved in zip(missing, solve(samples[missing]), strict=True):
            holders[index][:] = [solved.copy()]
    return np.stack([holder[0] for holder in holders])
