"""Drives that repeat."""

import functools

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from pennylane_cfqm._coefficients import enclose
from tests.planning.helpers import unitary_by_device
from tests.systems import distance, reference

PERIOD = 0.7


def smooth(t):
    return 0.5 + 2 * np.cos(2 * np.pi * t / PERIOD)


def square(t):
    return np.where(t % PERIOD < 0.3, 1.0, -0.5)


def driven(f):
    return [Z(0) @ Z(1) + 0.6 * Z(1) @ Z(2) + 0.2 * qml.I(0), [X(0) + X(1) + X(2), f]]


@functools.cache
def one_period(f):
    return reference(driven(f), [0, 0.3, PERIOD], range(3))


def exact(f, start, stop):
    """By one period's propagator, which an ODE solver finds."""

    def from_zero(time):
        periods, rest = divmod(time, PERIOD)
        last = reference(driven(f), [0, *[0.3] * (rest > 0.3), rest], range(3)) if rest else 1
        return np.dot(last, np.linalg.matrix_power(one_period(f), int(periods)))

    return from_zero(stop) @ from_zero(start).conj().T


@pytest.mark.parametrize(
    ("f", "time", "options"),
    [
        (smooth, (0, 70), {"scheme": "MO6"}),
        (smooth, (90.1, 0.4), {"scheme": "split4"}),
        (square, (0.1, 50), {"scheme": "split6"}),
        (square, (0, 42), {"scheme": "MO4", "breakpoints": PERIOD * np.arange(1, 60)}),
        (smooth, (0.2, 61), {"cost": "two_qubit_gates", "layers": "frame", "scheme": "MO6"}),
        (smooth, (0.2, 61), {"method": "simulation", "scheme": "split6"}),
        (square, (0, 35), {"method": "simulation", "layers": "pairs", "scheme": "MO6"}),
    ],
)
def test_a_repeated_block_meets_its_bound(f, time, options):
    plan = cfqm.plan(driven(f), time, 1e-4, **options)
    op = cfqm.CFQMEvolution(driven(f), time, plan=plan)
    assert "repeating" in str(plan) and plan.bound.certified
    assert plan.steps == op.steps == len(plan.grid) - 1
    assert distance(unitary_by_device(op), exact(f, *time)) <= plan.bound <= 1e-4
    if plan.layers == "words" and "method" not in options:
        stored = {"scheme": plan.scheme.name, "groups": plan.groups}
        assert cfqm.error_bound(driven(f), time, plan.grid, **stored) <= 1e-4
        qml.assert_equal(cfqm.CFQMEvolution(driven(f), time, plan.grid, **stored), op, atol=0)


def test_it_is_about_as_short_as_the_plan_of_the_whole_interval():
    unproved = driven(lambda t: smooth(t) + 1e-30 * t)
    whole, repeated = (cfqm.plan(H, 35, 1e-3, scheme="MO6") for H in (unproved, driven(smooth)))
    assert "repeating" not in str(whole) and "repeating" in str(repeated)
    assert repeated.steps <= 1.1 * whole.steps


def test_a_hundred_thousand_periods_enclose_only_a_few(monkeypatch):
    spans, original = [], enclose.enclose

    def noted(expressions, start, stop, breakpoints):
        spans.append(stop - start)
        return original(expressions, start, stop, breakpoints)

    monkeypatch.setattr(enclose, "enclose", noted)
    plan = cfqm.plan(driven(smooth), 1e5 * PERIOD, 1e-2, scheme="split6")
    assert plan.bound <= 1e-2
    assert max(spans) < 10 * PERIOD


def test_a_breakpoint_that_does_not_repeat_gets_its_edge():
    assert 20.123 in cfqm.plan(driven(smooth), 35, 1e-3, scheme="MO6", breakpoints=[20.123]).grid


def test_another_frequency_is_not_given_the_first_blocks_matrices():
    def hamiltonian(w, t):
        return Z(0) @ Z(1) + Z(1) @ Z(2) + np.cos(w * t) * X(1)

    plan = cfqm.plan(hamiltonian, 30, 1e-4, params=9.0, layers="pairs", scheme="MO4")
    op = cfqm.CFQMEvolution(hamiltonian, 30, plan=plan, params=8.9)
    assert "repeating" in str(plan)
    assert distance(unitary_by_device(op), cfqm.exact_evolution(hamiltonian, 30, params=8.9)) < 2e-4


def test_a_budget_is_shared_among_the_blocks():
    plan = cfqm.plan(driven(smooth), 70, budget=30_000, scheme="split6")
    assert "repeating" in str(plan)
    assert 27_000 < plan.resources.rotations <= 30_000
    op = cfqm.CFQMEvolution(driven(smooth), 70, plan=plan)
    assert distance(unitary_by_device(op), exact(smooth, 0, 70)) <= plan.bound < 1e-3


def test_a_time_that_is_a_hair_longer_than_the_plans_is_evolved_to_its_end():
    plan = cfqm.plan(driven(smooth), 35, 1e-3, layers="pairs", scheme="MO6")
    same, longer = (cfqm.CFQMEvolution(driven(smooth), T, plan=plan) for T in (35, 35 + 3e-8))
    energy = np.linalg.norm(qml.matrix(driven(smooth)[0] + smooth(35) * driven(smooth)[1][0]), 2)
    moved = distance(unitary_by_device(same), unitary_by_device(longer))
    assert moved == pytest.approx(3e-8 * energy, rel=0.1)
