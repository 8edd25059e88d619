"""The local sweep on layers of exact pairs, by itself, against an ODE solver."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds.local.pairs import SweptPairJudge
from pennylane_cfqm._bounds.pairs.judge import PARTS, PairJudge
from pennylane_cfqm._circuit.compile import layout_of
from pennylane_cfqm._planning.setting import setting_of
from pennylane_cfqm._reading.problem import read_problem
from tests.bounds.test_soundness import random_drive
from tests.systems import distance, reference, unitary

FIRST_ORDER = cfqm.Scheme.from_table([[0.7, 0.2], [0.3, 0]])
SCHEMES = ["CF2:1", "split4", "MO4", "split6", "MO6", "ABA104", "CF4:2", FIRST_ORDER]
PAULIS = (qml.X, qml.Y, qml.Z)


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    def no_bound(self, starts, *_):
        return {name: np.full(len(starts), np.inf) for name in PARTS}

    monkeypatch.setattr(PairJudge, "step_errors", no_bound)


def errors(hamiltonian, edges, marks, scheme, layers):
    """The true error, and the bound."""
    time = edges[0], edges[-1]
    problem = read_problem(hamiltonian, time)
    setting = setting_of(problem)
    layout = layout_of(problem, cfqm.get_scheme(scheme), None, layers)
    bound = SweptPairJudge(setting, setting.fitted(layout)).bound(edges)
    op = cfqm.CFQMEvolution(hamiltonian, time, edges, scheme=scheme, layers=layers)
    marks = sorted([*time, *marks], reverse=bool(time[1] < time[0]))
    return distance(unitary(op), reference(hamiltonian, marks, op.wires)), bound


@pytest.mark.parametrize("layers", ["pairs", "frame"])
@pytest.mark.parametrize("seed", range(8))
def test_sound_and_near_the_error_of_one_step(seed, layers):
    rng = np.random.default_rng([seed, int(layers == "frame")])
    edges = rng.normal() + np.array([0, rng.choice([-1, 1]) * rng.uniform(0.15, 0.3)])
    # A chain and a lone wire, or a triangle, which has three groups.
    bonds = [(0, 1), (1, 2), (0, 2)][: 2 + seed % 2]
    ops = [qml.X(0) @ qml.X(1), qml.Z(1) @ qml.Z(2), qml.I(0)]
    ops += [PAULIS[rng.integers(3)](i) @ PAULIS[rng.integers(3)](j) for i, j in bonds]
    ops += [PAULIS[rng.integers(3)](i) for i in [0, 1, 1, 2, 3 - seed % 2]]
    drives = rng.normal(size=(len(ops), 3)) * [1, 2, 1]
    hamiltonian = [
        [op, lambda t, a=a, w=w, phase=phase: a * np.cos(w * t + phase)]
        for op, (a, w, phase) in zip(ops, drives, strict=True)
    ]
    true, bound = errors(hamiltonian, edges, [], SCHEMES[seed], layers)
    assert true <= bound <= 2.5 * true + 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_sound_under_pulses_and_jumps(seed):
    rng = np.random.default_rng([1, seed])
    edges = np.linspace(0, 0.4, 4)
    ops = [qml.X(0) @ qml.Y(1), qml.Z(1) @ qml.Z(2), qml.X(1), qml.Y(2)]
    drives, marks = zip(*(random_drive(rng, 0, 0.4, True) for _ in ops), strict=True)
    hamiltonian = [[op, drive] for op, drive in zip(ops, drives, strict=True)]
    scheme, layers = ["MO6", "MO4", "MO6"][seed % 3], ["pairs", "frame"][seed % 2]
    true, bound = errors(hamiltonian, edges, marks, scheme, layers)
    assert true <= bound < 2
