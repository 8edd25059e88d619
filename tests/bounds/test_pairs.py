"""The bound for exact pairs that serves any number of wires, against an ODE solver."""

import itertools

import numpy as np
import pennylane as qml
import pytest

from benchmarks import problems
from pennylane_cfqm import get_scheme
from pennylane_cfqm._bounds.pairs import clusters, signature
from pennylane_cfqm._bounds.pairs.judge import PairJudge
from pennylane_cfqm._circuit.compile import layout_of
from pennylane_cfqm._planning.setting import setting_of
from pennylane_cfqm._reading.problem import read_problem
from pennylane_cfqm._schemes.scheme import step_formula
from tests.systems import distance, reference

PAULIS = (qml.X, qml.Y, qml.Z)


def judge_for(hamiltonian, time, scheme, layers):
    problem = read_problem(hamiltonian, time)
    setting, layout = setting_of(problem), layout_of(problem, get_scheme(scheme), None, layers)
    return PairJudge(setting, setting.fitted(layout)), problem


def true_error(judge, problem, hamiltonian, edges):
    wires = problem.hamiltonian.wires
    data = judge.layout.data(judge.setting.drive, edges[:-1], np.diff(edges))
    circuit = judge.layout.evolve(data, np.eye(2 ** len(wires), dtype=complex)).T
    return distance(circuit, reference(hamiltonian, edges[[0, -1]], wires))


def random_hamiltonian(rng, coupling, field, frequency):
    def term(op, size):
        a, b, w, phase = rng.normal(size=4)
        return [op, lambda t: size * (a + b * np.cos(frequency * w * t + phase))]

    def pauli(wire):
        return PAULIS[rng.integers(3)](wire)

    bonds = [(0, 1), (1, 2), *[(0, 2), (2, 3), (1, 3)][: rng.integers(4)]]
    terms = [term(pauli(i) @ pauli(j), coupling) for i, j in bonds for _ in range(2)]
    return terms + [term(pauli(wire), field) for wire in rng.integers(3, size=3).tolist()]


@pytest.mark.parametrize("seed", range(24))
def test_one_step_is_within_the_bound(seed):
    rng = np.random.default_rng(seed)
    layers = ("pairs", "frame")[seed % 2]
    scheme = ("CF2:1", "split4", "MO6")[seed % 3]
    field = 10 ** rng.uniform(-2, 0.7 if layers == "frame" else -1.5)
    hamiltonian = random_hamiltonian(
        rng, 10 ** rng.uniform(-3.3, -2), field, 10 ** rng.uniform(-1, 1.3)
    )
    edges = np.array([0.3, 1.3])[:: rng.choice([1, -1])]
    judge, problem = judge_for(hamiltonian, tuple(edges), scheme, layers)
    error = true_error(judge, problem, hamiltonian, edges)
    assert error <= judge.bound(edges) < 0.5
    judge.areas = None
    assert error <= judge.bound(edges)


@pytest.mark.parametrize("layers", ["pairs", "frame"])
@pytest.mark.parametrize("scheme", ["CF2:1", "MO4"])
def test_the_brackets_of_two_pairs_are_the_whole_error_of_weak_couplings(layers, scheme):
    field = 3.0 if layers == "frame" else 1e-5
    hamiltonian = [
        [qml.Z(1) @ qml.X(0) + qml.Y(1) @ qml.Y(0), lambda t: 1e-5 * np.cos(21 * t)],
        [qml.X(1) @ qml.Z(2), lambda t: 1e-5 * np.sin(17 * t + 1)],
        [qml.Y(1) + qml.X(2), lambda t: field * np.cos(5 * t)],
    ]
    judge, problem = judge_for(hamiltonian, 1.0, scheme, layers)
    error = true_error(judge, problem, hamiltonian, np.array([0.0, 1.0]))
    assert judge.bound(1).parts["commutators"] == pytest.approx(error, rel=0.05)


def test_a_frame_does_not_follow_the_carrier():
    def bound(carrier):
        hamiltonian = [sum(0.02 * (qml.X(i) @ qml.X(i + 1)) for i in range(3))]
        for i in range(4):
            frequency = carrier + 0.3 * i
            hamiltonian.append(-frequency / 2 * qml.Z(i))
            hamiltonian.append([qml.X(i), lambda t, w=frequency: 0.2 * np.cos(w * t)])
        return judge_for(hamiltonian, 4.0, "split4", "frame")[0].bound(4)

    assert bound(300.0) < bound(30.0) < 0.01


def test_the_bound_grows_with_the_wires_in_proportion():
    short, long = (
        judge_for(problems.ising(n), 1.0, "MO4", "frame")[0].bound(4) / n for n in (12, 48)
    )
    assert short < long < 1.5 * short


@pytest.mark.parametrize("scheme", ["CF2:1", "split4", "MO6"])
def test_weights_vanish_up_to_the_order(scheme):
    order = get_scheme(scheme).order
    formula = step_formula(get_scheme(scheme), 2)
    for level in range(2, order + 2):
        defects = signature.defects(formula, level, 2)
        grades = np.indices(defects.shape)[1::2].sum(axis=0) + level
        assert defects[grades <= order].max(initial=0) < 1e-10
    assert defects[grades == order + 1].max() > 1e-8


@pytest.mark.parametrize("budget", [1, 200, 10**6])
def test_clusters_are_counted(monkeypatch, budget):
    groups = (((0, 1), (2, 3)), ((1, 2), (4, 5)), ((0, 2), (3, 4)))
    pairs = [(group, set(pair)) for group, held in enumerate(groups) for pair in held]
    sizes = np.random.default_rng(0).uniform(0.1, 1, 6)
    expected = np.zeros((3,) * 4)
    for chosen in itertools.product(range(6), repeat=4):
        wires = [pairs[i][1] for i in chosen]
        if all(wires[k] & set().union(*wires[:k]) for k in range(1, 4)):
            expected[tuple(pairs[i][0] for i in chosen[::-1])] += sizes[list(chosen)].prod()
    monkeypatch.setattr(clusters, "EXACT_BUDGET", budget)
    found = clusters.cluster_weights.__wrapped__(groups, tuple(sizes), 4)[4]
    assert (found >= expected * (1 - 1e-12)).all()
    assert budget < 10**6 or np.allclose(found, expected)
