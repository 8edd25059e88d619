"""Python's branches on t are followed along both arms."""

import bisect
import math

import jax
import numpy as np
import pennylane as qml
import pytest
import torch
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from pennylane_cfqm._reading.model import Hamiltonian
from pennylane_cfqm._reading.problem import read_problem
from tests.systems import central_difference, distance, reference, unitary


def guarded(t):
    if not 0 <= t <= 2:
        raise ValueError("outside the pulse")
    if t / 2 < 0.35:
        return t
    if t / 2 >= 0.35:
        return 0.7


def wrapped(t):
    while t > 0.75:
        t -= 0.75
    return t


PULSES = {
    "if": (lambda t: np.sin(t) if t < 1.1 else 0.3, [1.1]),
    "chained": (lambda t: 2.0 if 0.4 <= t < 0.9 else 0, [0.4, 0.9]),
    "and, or, not": (lambda t: 1.0 if not (t < 0.5 or t > 1.5) and t != 1 else t, [0.5, 1.5]),
    "max, min": (lambda t: max(0, min(t / 0.5, 1, (2 - t) / 0.25)), [0.5, 4 / 3, 1.75]),
    "abs": (lambda t: np.cos(t) if abs(t - 1) < 0.25 else 0.0, [0.75, 1.25]),
    "undefined elsewhere": (lambda t: (t - 1) ** 2.5 if t > 1 else 0.0, [1]),
    "bisect": (lambda t: [1.0, -1.0, 0.5][bisect.bisect([0.3, 1.2], t)], [0.3, 1.2]),
    "search": (lambda t: np.array([1.0, -1.0, 0.5])[np.searchsorted([0.3, 1.2], t)], [0.3, 1.2]),
    "guard": (guarded, [0.7]),
    "loop": (wrapped, [0.75, 1.5]),
    "vectorize": (np.vectorize(lambda t: 1.0 if t < 0.6 else 0.5), [0.6]),
}


@pytest.mark.parametrize("name", PULSES)
def test_a_pulse_is_certified_and_its_edges_are_breakpoints(name):
    f, edges = PULSES[name]
    hamiltonian = [Z(0), [X(0), f]]
    assert read_problem(hamiltonian, 2).breakpoints == pytest.approx(edges)
    bound = cfqm.error_bound(hamiltonian, 2, 24)
    circuit = unitary(cfqm.CFQMEvolution(hamiltonian, 2, 24))
    assert bound.certified
    assert distance(circuit, reference(hamiltonian, [0, *edges, 2], [0])) <= bound < 1e-3


def test_a_short_pulse_in_a_long_wait():
    hamiltonian = [0.01 * Z(0), [X(0), lambda t: np.pi / 8 if 317 <= t < 321 else 0.0]]
    plan = cfqm.plan(hamiltonian, 1000, 1e-6)
    assert plan.bound.certified
    circuit = unitary(cfqm.CFQMEvolution(hamiltonian, 1000, plan=plan))
    assert distance(circuit, reference(hamiltonian, [0, 317, 321, 1000], [0])) <= plan.bound


def test_arms_may_have_other_words_and_one_that_is_never_reached_has_none():
    def hamiltonian(t):
        return X(0) if t < 1 else t * Y(1) if t < 2 else Z("never")

    op = cfqm.CFQMEvolution(hamiltonian, 2, 2)
    assert list(op.wires) == [0, 1]
    assert distance(unitary(op), reference(hamiltonian, [0, 1, 2], [0, 1])) < 1e-12


@pytest.mark.parametrize("phase", [lambda t: t, lambda t: t % 100])
def test_a_long_train_of_pulses_has_a_path_for_each_piece(phase):
    def f(t):
        t = phase(t)
        return sum(k for k in range(30) if 0 <= t - k < 0.5)

    model, times = Hamiltonian([[X(0), f]], None, 0, 30), np.arange(0.1, 30, 0.5)
    assert not model.untraced
    assert model.values(times)[:, 0].tolist() == list(map(f, times))


def test_too_many_paths_are_given_up_quickly():
    calls = []

    def f(t):
        calls.append(t)
        return sum(max(0, np.cos(t + k)) for k in range(40))

    assert "more than 512 paths" in Hamiltonian([[X(0), f]], None, 0, 9).untraced[0].reason
    assert len(calls) < 100


@pytest.mark.parametrize(
    "f", [lambda t: math.cos(t) if 1 < t < 1 + 1e-9 else 0.0, lambda t: 1 // 0 if t > 1.999 else t]
)
def test_an_arm_that_fails_ends_the_trace(f):
    assert Hamiltonian([[X(0), f]], None, 0, 2).untraced


def test_given_edges_gain_no_edge_of_a_branch():
    hamiltonian, edges = [Z(0), [X(0), PULSES["chained"][0]]], [0, 0.4, 1, 2]
    op = cfqm.CFQMEvolution(hamiltonian, 2, edges)
    assert op.steps == 3
    true = distance(unitary(op), reference(hamiltonian, [0, 0.4, 0.9, 2], [0]))
    assert true <= cfqm.error_bound(hamiltonian, 2, edges)


def by_torch(cost, x):
    x = torch.tensor(x, requires_grad=True)
    return torch.autograd.grad(cost(x), x)[0]


@pytest.mark.parametrize(
    "gradient",
    [
        lambda cost, x: qml.grad(cost)(qml.numpy.array(x)),
        lambda cost, x: jax.grad(cost)(x),
        by_torch,
    ],
)
def test_an_edge_moves_and_an_undefined_arm_spoils_no_gradient(gradient):
    def f(p, t):
        return p[0] * np.sqrt(t - p[1]) + 1 if t > p[1] else 0.0

    def cost(p):
        return (cfqm.CFQMEvolution([Z(0), [X(0), f]], 2, 2, params=p).data[0] ** 2).sum()

    x = np.array([0.8, 0.9])
    np.testing.assert_allclose(gradient(cost, x), central_difference(cost, x), atol=1e-7)


def test_no_arm_is_left_out_where_the_time_has_no_value():
    def data(stop):
        return cfqm.CFQMEvolution([[X(0), lambda t: 1.0 if t < 3 else 2.0]], stop, 2).data[0]

    np.testing.assert_allclose(jax.jit(data)(5.0), data(5.0))
