"""Estimates from patches, against free fermions and against a whole state that is not free."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from benchmarks import problems
from pennylane_cfqm._bounds import by_simulation
from pennylane_cfqm._bounds.by_simulation import UnsettledError, simulator_of
from pennylane_cfqm._reading.target import read_target
from tests import free_fermions
from tests.bounds.simulated.problems import lowered


def estimator(hamiltonian, time, state, observables):
    setting, _, wires = lowered(hamiltonian, time)
    return simulator_of(setting, read_target(state, observables, wires))


def test_a_long_chain_of_free_fermions():
    n, time = 30, 5.0
    hamiltonian = free_fermions.kibble(n, time)
    exact = free_fermions.exact_rotation(hamiltonian, [0, time], n)
    bond, fields = [{14: "X", 15: "X"}], [{wire: "Z"} for wire in range(0, n, 4)]
    for words in (bond, fields):
        observable = qml.sum(*(qml.pauli.PauliWord(word).operation() for word in words))
        simulator = estimator(hamiltonian, time, [], observable)
        for scheme, steps in [("CF2:1", 20), ("split4", 3)]:
            gates = cfqm.CFQMEvolution(hamiltonian, time, steps, scheme=scheme).decomposition()
            found = free_fermions.circuit_rotation(gates, n)
            values = [
                [free_fermions.expectation(r, word) for word in words] for r in (found, exact)
            ]
            true = abs(sum(values[0]) - sum(values[1]))
            judge = simulator.judge(lowered(hamiltonian, time, scheme)[1])
            assert not judge.bound(steps).certified
            assert 0.9 * true < judge.bound(steps) < 3 * true
            assert judge.bound(steps, quick=True) == pytest.approx(judge.bound(steps), rel=0.5)


@pytest.mark.parametrize("layers", ["words", "pairs", "frame"])
def test_a_chain_that_is_not_free(layers, monkeypatch):
    hamiltonian, time = problems.heisenberg(13), 0.4
    state = [qml.RY(0.9 * wire, wire) for wire in range(13)]
    observables = [qml.Z(6), qml.X(0) @ qml.X(1)]
    layout = lowered(hamiltonian, time, "omelyan2", layers)[1]
    true = estimator(hamiltonian, time, state, observables).judge(layout).bound(2)
    monkeypatch.setattr(by_simulation, "MAX_STATE_WIRES", 12)
    simulator = estimator(hamiltonian, time, state, observables)
    assert true.certified
    assert all(len(sizes[0].patch.places) < 13 for sizes in simulator.patches)
    assert 0.9 * true < simulator.judge(layout).bound(2) < 3 * true


def test_a_signal_from_far_away_is_not_missed():
    """Every small patch is empty and still, but the wall of filled sites arrives in the end."""
    wall = qml.BasisState(np.ones(15, int), range(15))
    with pytest.raises(UnsettledError, match=r"observed on \[30\]"):
        estimator(free_fermions.hopping(40)[:1], 20.0, wall, qml.Z(30))


def test_patches_that_do_not_settle_leave_the_plan_for_all_states():
    hamiltonian, options = problems.kibble(24, 80.0), {"scheme": "CF2:1"}
    with pytest.warns(UserWarning, match="do not settle"):
        plan = cfqm.plan(hamiltonian, 80.0, 0.5, state=[], observables=qml.Z(12), **options)
    assert plan.bound.certified
    assert 2 * cfqm.error_bound(hamiltonian, 80.0, plan.grid, groups=plan.groups, **options) <= 0.5


def test_copies_of_a_patch_are_solved_once():
    n = 60
    bonds = qml.sum(*(qml.Z(i) @ qml.Z(i + 1) for i in range(n - 1)))
    hamiltonian = [bonds, [qml.sum(*map(qml.X, range(n))), np.cos]]
    simulator = estimator(hamiltonian, 1.0, [], bonds)
    assert len({sizes[0].kind for sizes in simulator.patches}) < 10
    layout = lowered(hamiltonian, 1.0)[1]
    one = estimator(hamiltonian, 1.0, [], qml.Z(30) @ qml.Z(31)).judge(layout).bound(2)
    assert simulator.judge(layout).bound(2) == pytest.approx(n * one, rel=0.2)


@pytest.mark.parametrize(
    ("state", "observables", "message"),
    [
        (None, None, "all states on at most 11. Give state=.*method='commutator'"),
        ([], None, "at most 20. Give local observables=.*method='commutator'"),
        ([], qml.prod(*map(qml.Z, range(24))), "one has 24"),
        ([qml.CNOT([0, wire]) for wire in range(1, 24)], qml.Z(0), "needs a product state"),
    ],
)
def test_past_the_limits_the_alternatives_are_named(state, observables, message):
    with pytest.raises(ValueError, match=message):
        estimator(problems.kibble(24), 1.0, state, observables)
