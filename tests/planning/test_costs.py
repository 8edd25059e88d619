"""Planning under the two-qubit costs."""

import itertools

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from benchmarks.problems import heisenberg, transmons
from tests.planning.helpers import unitary_by_device
from tests.systems import distance, reference, unitary

CHAIN = heisenberg(3)


def cnots(op):
    return sum(gate.name == "CNOT" for gate in op.decomposition())


@pytest.mark.parametrize("cost", ["two_qubit_gates", "two_qubit_depth", "two_qubit_rotations"])
def test_the_plan_is_the_circuit_and_beats_the_one_for_rotations(cost):
    plan = cfqm.plan(CHAIN, 1.0, 1e-3, cost=cost, scheme="MO4")
    op = cfqm.CFQMEvolution(CHAIN, 1.0, error=1e-3, cost=cost, scheme="MO4")
    assert distance(unitary(op), reference(CHAIN, [0, 1], op.wires)) <= plan.bound <= 1e-3
    for_rotations = cfqm.plan(CHAIN, 1.0, 1e-3, scheme="MO4")
    assert cnots(op) == (0 if cost == "two_qubit_rotations" else plan.resources.two_qubit_gates)
    saved = getattr(for_rotations.resources, cost) - getattr(plan.resources, cost)
    # A Heisenberg bond is three native rotations, as words or as an exact pair.
    assert saved >= 0 if cost == "two_qubit_rotations" else saved > 0
    assert f"{getattr(plan.resources, cost):,}" in str(plan).splitlines()[3]

    stored = {"scheme": plan.scheme, "groups": plan.groups, "layers": plan.layers}
    assert cfqm.error_bound(CHAIN, 1.0, plan.grid, **stored) <= 1e-3
    assert cfqm.resources(CHAIN, 1.0, plan.grid, gates=plan.gates, **stored) == plan.resources
    qml.assert_equal(cfqm.CFQMEvolution(CHAIN, 1.0, plan.grid, cost=cost, **stored), op)


def test_steps_follow_the_couplings_and_not_the_carrier():
    plan = cfqm.plan(transmons(3), 4.0, 1e-3, cost="two_qubit_gates", scheme="omelyan2")
    assert plan.layers == "frame"
    assert plan.resources.two_qubit_gates < 30


def test_the_plot_shows_each_kind_of_layer_against_the_cost():
    plan = cfqm.plan(CHAIN, 1.0, 1e-3, cost="two_qubit_depth", scheme="MO4")
    axes = plan.plot_costs()
    assert axes.get_xlabel() == "CNOT depth"
    assert {line.get_label() for line in axes.lines} >= {"MO4, frame", "MO4, pairs", "MO4, words"}
    assert axes.lines[-1].get_xdata() == [plan.resources.two_qubit_depth]


def test_an_error_below_the_rounding_of_pairs_names_the_least():
    options = {"layers": "pairs", "scheme": "split6"}
    with pytest.raises(ValueError, match="least that can be had") as refusal:
        cfqm.required_steps(CHAIN, 0.2, 1e-14, **options)
    least = 1.01 * refusal.value.least
    steps = cfqm.required_steps(CHAIN, 0.2, least, **options)
    assert cfqm.error_bound(CHAIN, 0.2, steps, **options) <= least < 1e-8


@pytest.mark.parametrize(("wires", "most"), [(1, 0), (2, 3)])
def test_one_or_two_wires_take_one_layer(wires, most):
    plan = cfqm.plan(heisenberg(wires), 30.0, 1e-8, cost="two_qubit_gates")
    assert plan.resources.two_qubit_gates == most
    assert plan.resources.rotations <= (3 if wires == 1 else 15)


def test_words_are_used_where_they_are_cheaper_or_needed():
    couplings = qml.sum(*(Z(i) @ Z(j) for i, j in itertools.combinations(range(5), 2)))
    options = {"cost": "two_qubit_gates", "scheme": "MO4"}
    all_to_all = [couplings, [qml.sum(*map(X, range(5))), np.cos]]
    assert cfqm.plan(all_to_all, 1.0, 1e-3, **options).layers == "words"
    longer = [Z(0) @ Z(1) @ Z(2), [X(0), np.cos]]
    assert cfqm.plan(longer, 1.0, 1e-3, **options).layers == "words"
    with pytest.raises(ValueError, match="one or two wires"):
        cfqm.plan(longer, 1.0, 1e-3, layers="pairs")


def test_commuting_groups_that_are_no_disjoint_pairs_mean_words():
    groups = [Z(0) @ Z(1) + Z(1) @ Z(2), X(1)]
    plan = cfqm.plan([groups[0], [X(1), np.cos]], 1, 1e-3, cost="two_qubit_gates", groups=groups)
    assert plan.layers == "words"


def with_tail(weak):
    return [Z(0) @ Z(1) + Z(1) @ Z(2) + 0.7 * X(1), [X(0) + X(2), np.cos], weak * Z(0) @ Z(2)]


@pytest.mark.parametrize("layers", ["words", "pairs"])
def test_a_weak_coupling_is_dropped_listed_and_counted(layers):
    hamiltonian = with_tail(1e-4)
    plan = cfqm.plan(hamiltonian, 2.0, 1e-3, cost="two_qubit_gates", layers=layers)
    op = cfqm.CFQMEvolution(hamiltonian, 2.0, plan=plan)
    assert plan.dropped == [Z(0) @ Z(2)]
    assert "dropped, and counted in the bound: Z(0) @ Z(2)" in str(plan)
    assert plan.bound.parts["dropped"] == pytest.approx(2e-4)
    assert all(set(gate.wires) != {0, 2} for gate in op.decomposition())
    exact = reference(hamiltonian, [0, 2], op.wires)
    assert distance(unitary_by_device(op), exact) <= plan.bound <= 1e-3
    with pytest.raises(ValueError, match="they are stronger"):
        cfqm.CFQMEvolution(with_tail(0.1), 2.0, plan=plan)


def test_nothing_is_dropped_that_a_parameter_could_make_strong():
    def hamiltonian(p, t):
        return Z(0) @ Z(1) + np.cos(t) * X(0) + p * Z(0) @ Z(2)

    options = {"cost": "two_qubit_gates", "layers": "words", "scheme": "split4"}
    assert cfqm.plan(hamiltonian, 1.0, 1e-3, params=1e-9, **options).dropped == []
    plan = cfqm.plan(lambda t: hamiltonian(1e-9, t), 1.0, 1e-3, **options)
    with pytest.raises(ValueError, match="depends on a parameter"):
        cfqm.CFQMEvolution(hamiltonian, 1.0, plan=plan, params=qml.numpy.array(1e-9))
    assert cfqm.plan(with_tail(1e-9), 1.0, 1e-3, scheme="split4").dropped == []


def test_pairs_on_nine_wires_are_bounded_by_their_true_error():
    ring = [pauli(i) @ pauli((i + 1) % 9) for i in range(9) for pauli in (qml.X, qml.Y)]
    hamiltonian, options = (
        [qml.sum(*ring), [qml.Z(0), np.cos]],
        {"layers": "pairs", "scheme": "MO4"},
    )
    op = cfqm.CFQMEvolution(hamiltonian, 0.2, 1, **options)
    true = distance(unitary_by_device(op), cfqm.exact_evolution(hamiltonian, 0.2))
    assert true <= cfqm.error_bound(hamiltonian, 0.2, 1, **options) <= 1.01 * true
