"""The search of ``moving_jumps``, for a source that can only be called."""

import numpy as np

from .._coefficients.expression.evaluate import evaluate
from .._common import frameworks
from .._common.types import FloatArray
from .hidden import detached, nudged
from .moving_jumps import LEAST_JUMP, SLACK, is_near
from .source import Source, collect

# Each circuit that is trained pays for these calls, so only pulses wider than a cell are seen.
CELLS = 96
# The roughest cells are looked at closely.
SUSPECTS = 3
# These leave a cell far narrower than any nudge moves a jump.
BISECTIONS = 24


def has_loose_jump(source: Source, start: float, stop: float, followed: FloatArray) -> bool:
    """Whether the calls jump at a time that is not ``followed``, and that a nudge changes."""
    try:
        with frameworks.plain_numbers(), np.errstate(all="ignore"):
            present, other = source.swapping(detached), nudged(source).swapping(detached)
            slack = SLACK * abs(stop - start)
            return any(
                _change(other, times) < _change(present, times) / 100
                for times in _jumps(present, np.linspace(start, stop, CELLS + 1), followed, slack)
            )
    except Exception:  # What is the user's to mend is reported by the calls at the nodes.
        return False


def _jumps(
    source: Source, times: FloatArray, followed: FloatArray, slack: float
) -> list[FloatArray]:
    """The times just before and just after some jumps."""
    # H is never called at the ends of the interval, where it need not be defined.
    times[[0, -1]] += np.sign(times[-1] - times[0]) * slack * np.array([1, -1])
    values = _values(source, times)
    # A jump stands out among the differences of differences, even on a steep slope.
    differences = np.pad(np.diff(values, axis=0), [(1, 1), (0, 0)], "reflect")
    roughness = np.abs(np.diff(differences, 2, axis=0)).max(axis=1)
    least, found = LEAST_JUMP * np.abs(values).max(), []
    for cell in np.argsort(-roughness)[:SUSPECTS]:
        ends = times[cell : cell + 2]
        for _ in range(BISECTIONS):
            thirds = np.array([ends[0], ends.mean(), ends[1]])
            changes = np.abs(np.diff(_values(source, thirds), axis=0)).max(axis=1)
            ends = thirds[changes.argmax() :][:2]
            if changes.max() <= least:
                break
        else:
            found += [] if is_near(ends[:1], followed, slack)[0] else [ends]
    return found


def _values(source: Source, times: FloatArray) -> FloatArray:
    """``[time, word]``, of the words that these calls show."""
    calls = [source.completed(collect(source.terms(t))) for t in times.tolist()]
    columns = {word: i for i, word in enumerate({word: 0 for call in calls for word in call})}
    values = np.zeros((len(times), len(columns)))
    for row, call in zip(values, calls, strict=True):
        numbers = evaluate([value.re for value in call.values()], times[:1], detached=True)
        row[[columns[word] for word in call]] = numbers[0]
    return values


def _change(source: Source, times: FloatArray) -> float:
    return float(np.abs(np.diff(_values(source, times), axis=0)).max())
