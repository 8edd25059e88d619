"""The least error within a cost."""

import pickle
import re

import numpy as np
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from tests.systems import distance, reference, three_group, two_group, unitary

PULSE = [0.3 * Z(0), [X(0), lambda t: np.exp(-(((t - 2.1) / 0.01) ** 2)) / 0.01]]


@pytest.mark.parametrize(
    ("hamiltonian", "marks", "scheme"),
    [(three_group, [0, 3], "MO4"), (PULSE, [0, 2, 2.1, 2.2, 9], "split4")],
)
def test_a_budget_buys_the_error_whose_plan_costs_that_much(hamiltonian, marks, scheme):
    budget = cfqm.plan(hamiltonian, marks[-1], 1e-4, scheme=scheme).resources.rotations
    plan = cfqm.plan(hamiltonian, marks[-1], budget=budget, scheme=scheme)
    op = cfqm.CFQMEvolution(hamiltonian, marks[-1], plan=plan)
    assert len(op.decomposition()) <= budget
    assert distance(unitary(op), reference(hamiltonian, marks, op.wires)) <= plan.bound < 1.5e-4


def test_a_budget_past_the_rounding_floor_is_not_spent():
    plan = cfqm.plan(two_group, 1.0, budget=10**15, scheme="MO6")
    assert plan.bound < 1e-11
    assert plan.steps < 1000


def test_a_budget_below_one_step_names_the_least_that_works():
    with pytest.raises(ValueError, match="least that works") as refusal:
        cfqm.plan(three_group, 3.0, budget=2, breakpoints=[1])
    least = int(re.search(r"works is (\d+)", str(pickle.loads(pickle.dumps(refusal.value))))[1])
    with pytest.raises(ValueError, match="least that works"):
        cfqm.plan(three_group, 3.0, budget=least - 1, breakpoints=[1])
    with pytest.warns(UserWarning, match="says nothing.*state="):
        plan = cfqm.plan(three_group, 3.0, budget=least, breakpoints=[1])
    assert plan.resources.rotations == least
    assert "says nothing" in str(plan)


@pytest.mark.parametrize(
    "options",
    [{}, {"error": 1e-3, "budget": 10}, {"budget": -1}, {"budget": "10"}, {"budget": np.nan}],
)
def test_bad_input(options):
    with pytest.raises((ValueError, TypeError), match="budget"):
        cfqm.plan(two_group, 1.0, **options)
