"""Derivatives on cfqm.qubit, against finite differences of default.qubit."""

import functools
import tracemalloc

import autograd
import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
import torch

from pennylane_cfqm import CFQMEvolution
from tests.systems import central_difference

POINT = np.array([0.7, 0.0, 1.0, 0.4])


def pulse(p, t):
    words = [qml.X(0) @ qml.Y(2), qml.Z(1) @ qml.Z(2), qml.X(1), qml.Y(0), qml.I(0)]
    return qml.dot([p[0] * np.cos(t), 0.8, p[1] + t, p[2], p[0] * t], words)


def wrapped(p):
    """Trainable gates on both sides, a controlled phase, an adjoint and a trainable time."""
    qml.Hadamard(3)
    qml.RY(p[3], 1)
    qml.ctrl(CFQMEvolution(pulse, 0.9, 2, scheme="CF2:1", params=p), 3, 0)
    qml.adjoint(CFQMEvolution(pulse, p[3], 1, scheme="CF2:1", params=p))
    qml.RX(p[0], 0)
    return qml.expval(qml.X(3) @ qml.Z(0) + qml.Y(1))


def spread(p):
    """Words too long for a block, in a Fourier basis too, so that every kind of stage runs."""
    with qml.QueuingManager.stop_recording():
        kinetic = qml.adjoint(qml.QFT([4, 1])) @ qml.Z(4) @ qml.QFT([4, 1])
        strings = ["XZZZZZY", "YZIZZZX", "IXIIIIY", "ZIIIIIZ", "IIYIIII"]
        words = [kinetic, *map(qml.pauli.string_to_pauli_word, strings)]
    for wire in range(7):
        qml.RY(0.4 + wire, wire)
    terms = [[word, lambda p, t, k=k: p[k % 4] + t] for k, word in enumerate(words)]
    CFQMEvolution(terms, 0.8, 1, scheme="CF2:1", params=p)
    return qml.expval(qml.X(0) @ qml.Z(6) + qml.Y(1))


def spectators(p):
    """A constant evolution, and a trainable one, on few of many wires."""
    for wire in range(7):
        qml.RY(p[wire % 4] + wire, wire)
    qml.CNOT([5, 1])
    CFQMEvolution(pulse, 0.9, 2, scheme="CF2:1", params=POINT)
    CFQMEvolution(pulse, 0.9, 1, scheme="CF2:1", params=p)
    return qml.expval(qml.X(5) @ qml.Z(1))


def ours(circuit, **options):
    return qml.QNode(circuit, qml.device("cfqm.qubit"), **options)


@functools.cache
def expected(circuit):
    return central_difference(qml.QNode(circuit, qml.device("default.qubit")), POINT)


def with_torch(function):
    return torch.autograd.functional.jacobian(function, torch.tensor(POINT))


GRADIENTS = {
    "autograd": lambda function: qml.grad(function)(qml.numpy.array(POINT)),
    "torch": with_torch,
    "jax": lambda function: jax.grad(function)(jnp.array(POINT)),
    "jit": lambda function: jax.jit(jax.grad(function))(jnp.array(POINT)),
}


@pytest.mark.parametrize("framework", ["autograd", "torch", "jit"])
@pytest.mark.parametrize("circuit", [wrapped, spread, spectators])
def test_the_default_gradient(circuit, framework):
    assert np.allclose(GRADIENTS[framework](ours(circuit)), expected(circuit), rtol=0, atol=1e-8)


def plain(p):
    CFQMEvolution(pulse, 0.9, 1, scheme="CF2:1", params=p)
    return qml.expval(qml.Y(1) + qml.Z(0))


@pytest.mark.parametrize(
    ("method", "framework"),
    [
        *[("adjoint", "autograd"), ("adjoint", "torch"), ("adjoint", "jit")],
        *[("backprop", "jax"), ("parameter-shift", "autograd")],
    ],
)
def test_other_methods(method, framework):
    gradient = GRADIENTS[framework](ours(plain, diff_method=method))
    assert np.allclose(gradient, expected(plain), rtol=0, atol=1e-8)


def test_adjoint_sweeps_an_evolution_and_is_unchanged_without_one():
    def method(circuit):
        node = ours(circuit, diff_method="adjoint", device_vjp=True)
        return qml.workflow.construct_execution_config(node)(POINT).gradient_method

    def nested(p):
        qml.ControlledSequence(CFQMEvolution(pulse, 1.0, 1, params=p), [3])
        return qml.expval(qml.Z(0))

    assert method(wrapped) == method(nested) == "backprop"
    assert method(lambda p: [qml.RX(p[0], 0), qml.expval(qml.Z(0))][1]) == "adjoint"


def test_adjoint_refuses_shots_as_default_qubit_does():
    with pytest.raises(qml.exceptions.QuantumFunctionError, match="does not support adjoint"):
        ours(wrapped, diff_method="adjoint", shots=10)(POINT)


def small(p, steps=2):
    CFQMEvolution(pulse, 0.9, steps, scheme="CF2:1", params=p)
    return qml.state()


def amplitude(p, steps=2):
    """Linear in the state, so that only the evolution gives it a second derivative."""
    return qml.math.imag(ours(small)(p, steps)[2] * (1 + 2j))


HESSIANS = {
    "autograd": lambda function: qml.jacobian(qml.grad(function))(qml.numpy.array(POINT)),
    "torch": lambda function: torch.autograd.functional.hessian(function, torch.tensor(POINT)),
    "jax": lambda function: jax.jit(jax.hessian(function))(jnp.array(POINT)),
}


@pytest.mark.parametrize(
    ("function", "framework"),
    [
        *((amplitude, name) for name in HESSIANS),
        (ours(spread), "autograd"),
        (ours(spread), "torch"),
    ],
)
def test_second_derivatives(function, framework):
    direction = np.array([0.3, -1.0, 0.6, 0.8])
    ends = [qml.grad(function)(qml.numpy.array(POINT + h * direction)) for h in (1e-5, -1e-5)]
    found = np.asarray(HESSIANS[framework](function)) @ direction
    assert np.allclose(found, (ends[0] - ends[1]) / 2e-5, rtol=0, atol=1e-7)


def test_forward_mode_raises():
    with pytest.raises(TypeError, match="forward-mode"):
        jax.make_jaxpr(jax.jacfwd(amplitude))(POINT)
    with pytest.raises(NotImplementedError, match="JVP"):
        autograd.make_jvp(amplitude)(POINT)(np.ones(4))


def test_vmap_over_params():
    points = POINT + np.arange(3)[:, None] / 5
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(amplitude)))(points)
    assert np.allclose(values, [amplitude(p) for p in points], rtol=0, atol=1e-12)
    assert np.allclose(gradients, [central_difference(amplitude, p) for p in points], atol=1e-8)


def test_concrete_arrays_keep_their_framework():
    reference = ours(small)(POINT)
    for kind, array in [(jax.Array, jnp.array), (torch.Tensor, torch.tensor)]:
        state = ours(lambda p: [qml.RX(0 * p[0], 0), small(p)][1])(array(POINT))
        assert isinstance(state, kind)
        assert np.allclose(state, reference, rtol=0, atol=1e-12)


def test_the_jax_program_does_not_grow_with_the_steps():
    short, long = (
        str(jax.make_jaxpr(jax.grad(functools.partial(amplitude, steps=steps)))(POINT))
        for steps in (10, 1000)
    )
    assert short.count("scan[") == 2
    assert long.count(" = ") == short.count(" = ")


@pytest.mark.parametrize("method", ["best", "adjoint"])
def test_the_gradient_holds_a_few_states_whatever_the_steps(method):
    bonds = qml.sum(*(qml.X(i) @ qml.X((i + 1) % 14) for i in range(14)))

    def circuit(p, steps):
        terms = [bonds, [qml.Z(3) + qml.Z(9), lambda p, t: p * t]]
        CFQMEvolution(terms, 1.0, steps, scheme="CF2:1", params=p)
        return qml.expval(qml.Z(3))

    gradient = qml.grad(ours(circuit, diff_method=method))
    gradient(qml.numpy.array(0.5), 1)
    tracemalloc.start()
    gradient(qml.numpy.array(0.5), 60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * (16 * 2**14)
