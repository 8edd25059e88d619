"""Couplings so weak that leaving them out costs less error than their gates are worth.

By Duhamel's formula, leaving out c(t)·P moves the propagator by at most ∫|c(t)| dt.
"""

import copy
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._bounds.common import MARGIN
from .._bounds.setting import Setting
from .._common.pauli import Word
from .._common.types import FloatArray
from .._reading.model import Hamiltonian
from .option import TYPICAL_ORDER

# The most of the error that dropped words may take. At order 4 it costs 7% more steps.
MAX_SHARE = 0.25
# The integrals are sums of the largest values in at least this many windows.
WINDOWS = 256
# The windows that are fitted at once, which caps the memory.
CHUNK = 4_096
# The times at which a plan notes the size of what it drops, as shares of the interval. The golden
# ratio keeps them out of step with any drive.
_PROBES = np.arange(1, 65) * 0.6180339887498949 % 1


def weak_words(setting: Setting, fixed: Collection[Word], error: float) -> frozenset[Word]:
    """The words to leave out. Only ``fixed`` ones may go: a parameter could make others strong.

    Words on the same wires share their gates, so they go or stay together.
    """
    by_wires = defaultdict(list)
    for word in setting.columns:
        if word.frame is None and len(word.positions) > 1:
            by_wires[word.positions].append(word)
    integrals = _integrals(setting)
    free = [words for words in by_wires.values() if all(word in fixed for word in words)]
    free.sort(key=lambda words: sum(integrals[word] for word in words))
    shares = np.cumsum([0, *(sum(integrals[word] for word in words) / error for words in free)])
    shares = shares[shares <= MAX_SHARE]
    # Gates go with the couplings that stay, and steps with a root of the error that is left.
    gates = (len(by_wires) - np.arange(len(shares))) * (1 - shares) ** (-1 / TYPICAL_ORDER)
    return frozenset(word for words in free[: gates.argmin()] for word in words)


def dropped_error(setting: Setting, dropped: Collection[Word]) -> float:
    integrals = _integrals(setting) if dropped else {}
    return MARGIN * sum(integrals[word] for word in setting.columns if word in dropped)


@lru_cache(maxsize=8)
def without(setting: Setting, dropped: frozenset[Word]) -> Setting:
    """The setting of H without these words."""
    if not dropped:
        return setting
    kept = [column for column, word in enumerate(setting.columns) if word not in dropped]
    enclosure = copy.copy(setting.enclosure)
    enclosure.scales, enclosure.shapes = enclosure.scales[kept], enclosure.shapes[kept]
    return replace(setting, enclosure=enclosure, columns=tuple(setting.columns[i] for i in kept))


def sampled_size(hamiltonian: Hamiltonian, words: tuple[Word, ...], corners: FloatArray) -> float:
    """About ∫Σ|c| of these words. It tells whether another H is as weak there as a plan's was."""
    if not words:
        return 0.0
    span = corners[-1] - corners[0]
    values = hamiltonian.values(corners[0] + span * _PROBES, True, words, finite=False)
    return float(abs(span) * np.nan_to_num(np.abs(values)).sum(axis=1).mean())


@lru_cache(maxsize=4)
def _integrals(setting: Setting) -> dict[Word, float]:
    """Upper bounds on ∫|c(t)| dt."""
    enclosure = setting.enclosure
    cells = enclosure.cells
    parts = -(-WINDOWS // (len(cells) - 1))
    places = np.arange((len(cells) - 1) * parts + 1) / parts
    edges = np.unique(np.interp(places, np.arange(len(cells)), cells))
    by_shape = np.zeros(len(enclosure.degrees))
    for first in range(0, len(edges) - 1, CHUNK):
        chunk = edges[first : first + CHUNK + 1]
        fit = enclosure.envelopes(chunk[:-1], chunk[1:], np.diff(chunk), 0)
        by_shape += np.diff(chunk) @ (fit.coefficients[:, 0] + fit.remainder)
    integrals = np.nan_to_num(np.abs(enclosure.scales) * by_shape[enclosure.shapes], nan=np.inf)
    return dict(zip(setting.columns, integrals.tolist(), strict=True))
