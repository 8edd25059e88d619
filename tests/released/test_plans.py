"""A plan that was stored as its grid, scheme name and groups builds the circuit that it did."""

import json

import pytest

import pennylane_cfqm as cfqm
from tests.released.cases import CASES, STORED, fingerprint, read

PLANS = json.loads(STORED.read_text("utf-8"))


def arguments(name):
    (hamiltonian, time, _, shared, _), plan = CASES[name], PLANS[name]
    groups = [read(group) for group in plan["groups"]]
    return (hamiltonian, time, plan["grid"]), {"scheme": plan["scheme"], "groups": groups, **shared}


@pytest.mark.parametrize("name", CASES)
def test_the_same_gates(name):
    positional, named = arguments(name)
    found, stored = fingerprint(cfqm.CFQMEvolution(*positional, **named)), PLANS[name]["circuit"]
    assert found == stored | {"sums": pytest.approx(stored["sums"], abs=1e-10)}


@pytest.mark.filterwarnings("ignore:.*not certified")
@pytest.mark.parametrize("name", CASES)
def test_the_bound_still_meets_the_error(name):
    positional, named = arguments(name)
    bound = cfqm.error_bound(*positional, **named)
    assert bound <= CASES[name][2]
    assert bound.certified or not PLANS[name]["certified"]
