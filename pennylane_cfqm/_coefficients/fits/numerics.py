"""The constants and the range query that all tables of bounds are built on."""

import numpy as np

from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray, IntArray

# The highest Taylor coefficient that is bounded. Schemes of order 8 need fits of degree 15.
ORDER = 16
EPS = 2 * UNIT_ROUNDOFF  # bounds an ulp, as a share of its number
TINY = 1e-300  # more than any underflow loses
SLOP = 32 * EPS  # more than the relative rounding in a sum of ORDER + 1 products
LIBRARY_ULPS = 4  # how far NumPy's elementary functions are taken to be from the truth
NOT_POLYNOMIAL = 1000  # stands for the degree of a function that has none
# Each jump that is found takes a step, and this many take about half a minute to plan.
MAX_JUMPS = 50_000


def range_maximum(rows: FloatArray, first: IntArray, last: IntArray) -> FloatArray:
    """For each i, the maximum of ``rows[first[i] : last[i] + 1]`` along the first axis."""
    found = np.maximum(rows[first], rows[last])
    long = np.flatnonzero(last - first > 1)
    if len(long):
        long = long[np.argsort(first[long], kind="stable")]
        cuts = np.stack([first[long], last[long]], axis=1).ravel()
        inner = np.maximum.reduceat(rows[: cuts.max() + 1], cuts, axis=0)[::2]
        found[long] = np.maximum(found[long], inner)
    return found
