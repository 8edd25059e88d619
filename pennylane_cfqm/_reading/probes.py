"""The times at which a trace is compared with real calls."""

import opcode

import numpy as np

from .._coefficients.expression.evaluate import evaluate
from .._coefficients.expression.switches import switch_times
from .captured import codes
from .edges import corner_order
from .source import Coefficients, Source

# Fractions of an interval, unrelated to one another and to any round number.
_FRACTIONS = np.array([0.1381966011, 0.5352331347, 0.8660254038])
_OFFSET = 0.4142135624
MAX_PIECES = 12
MAX_SCAN = 512
MAX_SCANNED_TERMS = 10_000

_TYPE_TESTS = {"isinstance", "type", "isscalar", "hasattr", "getattr"}


def spread(raw_corners: np.ndarray) -> np.ndarray:
    return raw_corners[0] + (raw_corners[1] - raw_corners[0]) * _FRACTIONS


def scan(raw_corners: np.ndarray, count: int) -> np.ndarray:
    return raw_corners[0] + (raw_corners[1] - raw_corners[0]) * (np.arange(count) + _OFFSET) / count


def telling(source: Source, found: Coefficients, raw_corners: np.ndarray) -> np.ndarray:
    """Further times, at which this trace is the most likely to be wrong."""
    parts = [part for value in found.values() for part in (value.re, value.im) if part.timed]
    times = [_one_for_each_piece(np.r_[raw_corners, switch_times(parts, detached=True)])]
    # NaN in the trace may be a number in a real call, as after np.nan_to_num.
    survey = scan(raw_corners, 128)
    times.append(survey[~np.isfinite(evaluate(parts, survey, detached=True)).all(axis=1)][:1])
    if _can_tell_a_symbol(source):
        times.append(scan(raw_corners, min(MAX_SCAN, 16 + MAX_SCANNED_TERMS // max(len(found), 1))))
    return np.concatenate(times)


def _one_for_each_piece(raw_corners: np.ndarray) -> np.ndarray:
    """A time in each of the shortest pieces, which the other probes miss."""
    edges = raw_corners[corner_order(raw_corners)]
    lengths = np.diff(edges)
    # In a sliver, rounding decides on which side of a jump a call falls.
    wide = np.flatnonzero(np.abs(lengths) > 1e-6 * np.abs(edges).max())
    chosen = wide[np.argsort(np.abs(lengths[wide]), kind="stable")][:MAX_PIECES]
    return (edges[:-1] + _OFFSET * lengths)[chosen] if len(lengths) > 1 else edges[:0]


def _can_tell_a_symbol(source: Source) -> bool:
    """Whether the user's code tests types or catches errors, and so may treat a symbol apart."""
    return any(
        _TYPE_TESTS.intersection(code.co_names)
        or opcode.opmap["PUSH_EXC_INFO"] in code.co_code[::2]
        for function in source.functions
        for code in codes(function.__code__)
    )
