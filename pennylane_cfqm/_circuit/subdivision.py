"""Cutting every step of a grid into equal parts."""

from typing import Any

import numpy as np

from .. import _arrays


def subdivided(edges: Any, parts: int) -> Any:
    """The edges with each step cut into ``parts``. They follow the given ones differentiably."""
    name = _arrays.framework(edges)
    shares = _arrays.adopt(np.arange(parts) / parts, name)
    starts = edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * shares
    return _arrays.namespace(name).concatenate([starts.reshape(-1), edges[-1:]])
