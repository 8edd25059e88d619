"""The simulating judges give the true errors of the emitted gates, and never less."""

import itertools

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from benchmarks import problems
from pennylane_cfqm._bounds.by_simulation import simulator_of
from pennylane_cfqm._bounds.judges import a_priori_judge, judge_of
from pennylane_cfqm._bounds.simulated import certificate
from pennylane_cfqm._bounds.simulated.probes import all_states
from pennylane_cfqm._bounds.simulated.stepwise import SimulatedSteps
from pennylane_cfqm._reading.target import read_target
from tests.bounds.simulated.problems import lowered, random_hamiltonian
from tests.systems import distance, reference, unitary

CASES = [
    ("words", "CF2:1", 3),
    ("words", "CF4:2", 3),
    ("words", "split4", 2),
    ("pairs", "MO4", 2),
    ("frame", "omelyan2", 2),
    ("frame", "MO6", 2),
]
# What the ODE solver may be off by.
SOLVER = 3e-12


def assert_tight(bound, true):
    assert bound.certified
    assert true - SOLVER <= bound <= true * (1 + 1e-8) + 1e-8


@pytest.mark.parametrize(("layers", "scheme", "longest"), CASES)
def test_random_problems(layers, scheme, longest):
    rng = np.random.default_rng(CASES.index((layers, scheme, longest)))
    hamiltonian = random_hamiltonian(rng, 3, longest)
    edges = np.array([-0.4, 0.3, 0.5, 1.1])[:: rng.choice([-1, 1])]
    setting, layout, wires = lowered(hamiltonian, edges[[0, -1]], scheme, layers)

    def gates(edges):
        op = cfqm.CFQMEvolution(hamiltonian, edges[[0, -1]], edges, scheme=scheme, layers=layers)
        return unitary(op, wires)

    steps = [np.array(step) for step in itertools.pairwise(edges)]
    exact = [reference(hamiltonian, step, wires) for step in steps]
    stepwise = SimulatedSteps.within(9, setting, layout, all_states(setting.columns))
    assert_tight(stepwise.bound(edges), sum(map(distance, map(gates, steps), exact)))

    found, exact = gates(edges), exact[2] @ exact[1] @ exact[0]
    assert_tight(simulator_of(setting, None).judge(layout).bound(edges), distance(found, exact))

    # One more wire is entangled with those of H, one is only observed, and one does not matter.
    order = [*wires, "partner", "observed"]
    state = [qml.RY(1.0, "partner"), qml.CNOT(["partner", 1]), qml.RX(0.7, 2), qml.H("idle")]
    vector = qml.matrix(qml.tape.QuantumScript(state[:-1]), wire_order=order)[:, 0]
    found, exact = (np.kron(matrix, np.eye(4)) @ vector for matrix in (found, exact))
    judge = simulator_of(setting, read_target(state, None, wires)).judge(layout)
    assert_tight(judge.bound(edges), np.linalg.norm(found - exact))

    observables = [
        2 * qml.X(1) @ qml.X("partner") + qml.Y(0) @ qml.Z("observed") + 5 * qml.Identity(0),
        qml.Hermitian([[1, 2j], [-2j, 0]], 2) @ qml.Projector([0, 1], [0, 1]),
        qml.Projector(np.array([0.6, 0, 0.48j, 0.64]), [2, 0]),
        qml.SparseHamiltonian(qml.sum(qml.Y(0), qml.Z(1)).sparse_matrix(), [1, 0]),
    ]
    errors = []
    for op in observables:
        matrix = qml.matrix(op, wire_order=order)
        errors.append(abs(np.vdot(found, matrix @ found) - np.vdot(exact, matrix @ exact)))
    for some, true in [*zip(observables, errors, strict=True), (observables, max(errors))]:
        judge = simulator_of(setting, read_target(state, some, wires)).judge(layout)
        assert_tight(judge.bound(edges), true)


def test_a_jump_inside_a_step_costs_no_allowance():
    hamiltonian = [qml.Z(0), [qml.X(0), lambda t: np.sign(np.sin(4 * t))]]
    exact = reference(hamiltonian, [0, np.pi / 4, 1], [0])
    true = distance(unitary(cfqm.CFQMEvolution(hamiltonian, 1.0, 5)), exact)
    assert_tight(cfqm.error_bound(hamiltonian, 1.0, 5, method="simulation"), true)


def test_fourier_layers():
    grid = cfqm.Grid(range(3), -2.0, 2.0)
    hamiltonian = [grid.kinetic(), [grid.potential(lambda x: x**2), np.cos]]
    setting, layout, wires = lowered(hamiltonian, 1.0)
    found = unitary(cfqm.CFQMEvolution(hamiltonian, 1.0, 3, scheme="split4"), wires)
    true = distance(found, reference(hamiltonian, [0, 1], wires))
    assert_tight(simulator_of(setting, None).judge(layout).bound(3), true)


@pytest.mark.parametrize("state", [None, qml.X(1)])
def test_powers_of_one_period_give_the_whole_error(state):
    hamiltonian, period, tail = problems.floquet(3), np.linspace(0, 0.5, 3), np.array([0, 0.2])
    edges = np.r_[np.linspace(0, 3.5, 15), 3.7]
    bounds = []
    for time in (0.5, 3.7):
        setting, layout, wires = lowered(hamiltonian, time)
        judge = simulator_of(setting, read_target(state, None, wires)).judge(layout)
        bounds.append(judge.repeated(period, 7, tail) if time < 1 else judge.bound(edges))
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-6)


def test_the_quick_norm_is_a_little_below_the_true_one(monkeypatch):
    monkeypatch.setattr(certificate, "KRYLOV_ENTRIES", 0)
    setting, layout, _ = lowered(problems.heisenberg(6), 1.0)
    judge = simulator_of(setting, None).judge(layout)
    assert 0.95 * judge.bound(5) < judge.bound(5, quick=True) < judge.bound(5) + 1e-9


def test_the_default_judge_is_never_looser_than_the_a_priori_one():
    setting, layout, _ = lowered(problems.hubbard(1, 3), 1.0, "split6")
    default, a_priori = judge_of(setting, layout), a_priori_judge(setting, layout)
    assert default.bound(3) < a_priori.bound(3)
    assert set(default.bound(3).parts) == set(a_priori.bound(3).parts)
    # Here the simulation's rounding is more than the error, and then its work too much.
    for steps in (60, 10**9):
        assert default.bound(steps) == a_priori.bound(steps)
