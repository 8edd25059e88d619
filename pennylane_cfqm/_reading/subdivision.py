"""Cutting every step of a grid into equal parts."""

from typing import Any

import numpy as np

from .._common import frameworks


def subdivided(edges: Any, parts: int) -> Any:
    """The edges with each step cut into ``parts``. They follow the given ones differentiably."""
    name = frameworks.framework(edges)
    shares = frameworks.adopt(np.arange(parts) / parts, name)
    starts = edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * shares
    return frameworks.namespace(name).concatenate([starts.reshape(-1), edges[-1:]])
