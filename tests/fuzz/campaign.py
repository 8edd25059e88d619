"""Runs a check on many seeded cases, each of which can be run again alone."""

import traceback
from collections import Counter

import numpy as np


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def run_cases(check, seed, count):
    """Count the outcomes that ``check(rng)`` returns. Case i has the seed ``seed + i``.

    Raises:
        AssertionError: after the last case, with the seed and the traceback of each that failed.
    """
    outcomes, faults = Counter(), []
    for case in range(seed, seed + count):
        try:
            outcomes[check(np.random.default_rng(case))] += 1
        except Exception:
            faults.append(f"--- seed {case}\n{traceback.format_exc(limit=-2)}")
    assert not faults, f"{len(faults)} of {count} failed, and {dict(outcomes)}\n" + "".join(faults)
    return outcomes
