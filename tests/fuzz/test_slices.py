"""A quick slice of the campaign, which ``python -m tests.fuzz`` runs at length."""

import pytest

from tests.fuzz import circuits, enclosures, tracer
from tests.fuzz.campaign import run_cases


def test_enclosures_hold_their_functions():
    outcomes = enclosures.run(0, 30)
    assert outcomes["certified"] >= 1


def test_circuits_stay_within_their_bounds():
    outcomes = circuits.run(0, 6)
    assert outcomes["unsuited"] + outcomes["too long"] <= 3


def test_a_campaign_goes_on_after_a_fault_and_names_its_seed():
    outcomes = iter(["good", None, "good"])
    with pytest.raises(AssertionError, match=r"(?s)1 of 3 failed.*'GOOD': 2.*seed 8"):
        run_cases(lambda rng: next(outcomes).upper(), 7, 3)


def test_programs_are_traced_rightly_or_called():
    outcomes = tracer.run(0, 100)
    assert outcomes["numpy, traced"] > 60
    assert outcomes["jax, traced"] > 3
    # The real calls are the net, and the rules must be right without it.
    assert outcomes["numpy, caught by real calls"] + outcomes["jax, caught by real calls"] < 4
