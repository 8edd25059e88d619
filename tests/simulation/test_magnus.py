"""The Magnus operator of one step."""

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z
from scipy.linalg import expm

import pennylane_cfqm as cfqm
from tests.systems import central_difference, distance, reference

SPINS = [
    [X(0) + 0.3 * Y(1), lambda t: np.cos(1.3 * t + 0.2)],
    [Z(0) @ Z(1) + qml.I(0), lambda t: np.sin(0.9 * t) + 0.5],
    [Y(0) @ X(1), lambda t: np.exp(-t)],
    0.7 * Z(1),
]
GRID = cfqm.Grid([0, 1], -2, 2)
PARTICLE = [GRID.kinetic(4), [GRID.potential(lambda x: x / 2), np.exp]]


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize(("hamiltonian", "sign"), [(SPINS, 1), (SPINS, -1), (PARTICLE, 1)])
def test_the_local_order(hamiltonian, sign, order):
    errors = []
    for h in (0.1 * sign, 0.05 * sign):
        step = (0.4 - h, 0.4 + h)
        matrix = qml.matrix(cfqm.magnus_generator(hamiltonian, step, order))
        assert distance(matrix, matrix.conj().T) < 1e-14
        errors.append(distance(expm(-1j * matrix), reference(hamiltonian, step, [0, 1])))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_small_terms_stay_in_any_unit(unit):
    hamiltonian = [Z(0) / unit, [X(0), lambda t: 1e-11 * t / unit**2]]
    terms = cfqm.magnus_generator(hamiltonian, unit).pauli_rep
    found = {word[0]: value for word, value in terms.items()}
    assert found == pytest.approx({"Z": 1, "X": 0.5e-11, "Y": -1e-11 / 6}, rel=1e-12, abs=0)


def test_a_constant_hamiltonian_has_no_commutators():
    generator = cfqm.magnus_generator(X("b") + 2 * Z("b") @ Z("a"), (1, 4), 6)
    assert generator.wires.tolist() == ["b", "a"]
    assert sorted(generator.pauli_rep.values()) == pytest.approx([3, 6])
    assert not qml.matrix(cfqm.magnus_generator(SPINS, (1, 1), 6)).any()


def test_a_jump_inside_the_step_is_integrated():
    generator = cfqm.magnus_generator([[X(0), lambda t: np.where(t < 0.3, 2.0, -1.0)]], 1.0, 4)
    np.testing.assert_allclose(qml.matrix(generator), -0.1 * qml.matrix(X(0)), atol=1e-14)


@pytest.mark.parametrize("framework", ["autograd", "jax", "torch"])
def test_gradients(framework):
    def hamiltonian(p, t):
        return Z(0) + p * np.cos(t) * X(0) + t * Y(0) @ Z(1)

    def value(x):
        generator = cfqm.magnus_generator(hamiltonian, (0.1, x[1]), 6, params=x[0])
        return sum((1 + len(word)) * (c + c * c) for word, c in generator.pauli_rep.items())

    # At 0, words vanish whose gradients do not.
    x = np.array([0.0, 0.9])
    if framework == "autograd":
        found = qml.grad(value)(qml.numpy.array(x))
    elif framework == "jax":
        jax = pytest.importorskip("jax")
        found = jax.jit(jax.grad(value))(x)
    else:
        torch = pytest.importorskip("torch")
        found = torch.autograd.functional.jacobian(value, torch.tensor(x))
    np.testing.assert_allclose(found, central_difference(value, x), atol=1e-8)


def test_nothing_is_queued():
    with qml.queuing.AnnotatedQueue() as queue:
        cfqm.magnus_generator([X(0), [Z(0), np.cos]], 1.0, 6)
        cfqm.magnus_generator(PARTICLE, 1.0, 4)
    assert not queue.queue


@pytest.mark.parametrize("order", [3, 8, 0, 4.0, "4"])
def test_other_orders_are_refused(order):
    with pytest.raises((TypeError, ValueError), match="order must be"):
        cfqm.magnus_generator(SPINS, 1.0, order)
