"""The enclosure of traced coefficients: proved where that succeeds, and estimated elsewhere.

This is the only module that imports both ``proved`` and ``estimated``.
"""

from functools import lru_cache

import numpy as np

from .estimated.sampling import fitted_part
from .expression.nodes import Expr
from .fits.enclosure import Enclosure, refusal
from .proved.certify import Unproved, certify
from .proved.shapes import shapes_of


@lru_cache(maxsize=16)
def enclose(
    expressions: tuple[Expr, ...], start: float, stop: float, breakpoints: tuple[float, ...]
) -> Enclosure:
    """Enclose frozen expressions from ``start`` to a later ``stop``, with sorted breakpoints.

    Raises:
        ValueError: if one is unbounded or not real at some time.
    """
    corners = np.array([start, *breakpoints, stop], dtype=float)
    shapes = shapes_of(expressions)
    if not np.isfinite(shapes.scales).all():
        raise refusal("not finite", start)
    with np.errstate(all="ignore"):
        parts = [
            fitted_part(found.values, found.rounding, corners, found.probes)
            if isinstance(found, Unproved)
            else found
            for found in certify(shapes.functions, corners)
        ]
    return Enclosure(shapes.scales, shapes.numbers, parts, shapes.mixture, corners)
