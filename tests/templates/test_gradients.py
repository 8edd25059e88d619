"""Gradients match finite differences, or raise."""

import collections
import dataclasses
import functools
import math
import types

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
import torch
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from tests.systems import central_difference

METHODS = [
    ("default.qubit", "backprop"),
    ("default.qubit", "parameter-shift"),
    ("default.qubit", "adjoint"),
    ("lightning.qubit", "parameter-shift"),
    ("lightning.qubit", "adjoint"),
]


def torch_gradient(function, x):
    x = torch.tensor(x, requires_grad=True)
    function(x).backward()
    return x.grad.numpy()


GRADIENTS = {
    "autograd": lambda function, x: qml.grad(function)(qml.numpy.array(x)),
    "jax": lambda function, x: jax.grad(function)(jnp.array(x)),
    "jit": lambda function, x: jax.jit(jax.grad(function))(jnp.array(x)),
    "torch": torch_gradient,
}


def qnode(build, device="default.qubit", method="backprop"):
    @qml.qnode(qml.device(device, wires=1), diff_method=method)
    def circuit(x):
        qml.RY(0.4, 0)
        cfqm.CFQMEvolution(**{"time": 1.3, "steps": 2, "scheme": "midpoint"} | build(x))
        return qml.expval(X(0) + 0.7 * Y(0))

    return circuit


def assert_gradient(build, x, framework, *how):
    x = np.array(x, dtype=float)
    expected = central_difference(qnode(build), x)
    assert np.abs(expected).min() > 1e-4
    np.testing.assert_allclose(GRADIENTS[framework](qnode(build, *how), x), expected, atol=1e-7)


@pytest.fixture(autouse=True, scope="module")
def quick_compilation():
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


def checksum(build):
    """A number that depends on all of the operator's data, and needs no simulation."""

    def function(x):
        data = cfqm.CFQMEvolution(**{"time": 1.3, "steps": 2, "scheme": "midpoint"} | build(x)).data
        weights = np.cos(np.arange(math.prod(data[0].shape))).reshape(data[0].shape)
        return qml.math.sum(data[0] * qml.math.convert_like(weights, data[0]))

    return function


def assert_data_gradient(build, x, framework):
    x = np.array(x, dtype=float)
    expected = central_difference(checksum(build), x)
    assert np.abs(expected).min() > 1e-4
    np.testing.assert_allclose(GRADIENTS[framework](checksum(build), x), expected, atol=1e-7)


@pytest.mark.parametrize("framework", GRADIENTS)
@pytest.mark.parametrize(("device", "method"), METHODS)
def test_params_closure_and_time_at_zero_and_one(device, method, framework):
    def build(x):
        captured = x[2:4]

        def hamiltonian(p, t):
            drive = qml.dot([p[0] * np.sin(t), p[1], captured[0]], [X(0), Z(0), Y(0)])
            return drive + captured[1] * t * Z(0)

        return {"hamiltonian": hamiltonian, "params": x[:2], "time": x[4], "steps": 1}

    assert_gradient(build, [0, 1, 1, 0, 1], framework, device, method)


class Pulse:
    def __init__(self, x):
        self.values = {"x": [x]}

    def hamiltonian(self, t):
        return qml.dot([self.values["x"][0][0], self.values["x"][0][1] * t], [X(0), Z(0)])


def plain(p, t):
    return Z(0) + p[0] * X(0) + p[1] * t * Y(0)


def driven(static):
    return lambda t: static + t * Y(0)


WAYS = {
    "method": lambda x: {"hamiltonian": Pulse(x).hamiltonian},
    "partial": lambda x: {"hamiltonian": functools.partial(plain, x)},
    "default": lambda x: {"hamiltonian": lambda t, p=x: plain(p, t)},
    "list of params": lambda x: {"hamiltonian": plain, "params": [x[0], x[1]]},
    "list form": lambda x: {"hamiltonian": [[Z(0), x[0]], [X(0), lambda t: np.exp(x[1] * t)]]},
    "operator": lambda x: {"hamiltonian": qml.Hamiltonian(x, [X(0), Z(0)])},
    "operator in a list": lambda x: {
        "hamiltonian": [[qml.Hamiltonian(x, [X(0), Z(0)]), np.cos], Y(0)]
    },
    "captured operator": lambda x: {"hamiltonian": driven(qml.Hamiltonian(x, [X(0), Z(0)]))},
    "jax.numpy": lambda x: {
        "hamiltonian": lambda t: qml.dot([x[0], jnp.sin(x[1] + t)], [X(0), Z(0)])
    },
    "math": lambda x: {
        "hamiltonian": lambda t: qml.dot([x[0], x[1] * math.cos(t)], [X(0), Z(0)]) + Y(0)
    },
    "if, and time": lambda x: {
        "hamiltonian": lambda t: Z(0) + (x[1] + t if x[0] > 0 else t) * X(0),
        "time": (0.2, x[0]),
    },
    "pwc": lambda x: {"hamiltonian": Z(0) + qml.pulse.pwc(1.3) * X(0), "params": [x]},
    "pwc, and time": lambda x: {
        "hamiltonian": Z(0) + qml.pulse.pwc(2.0) * X(0),
        "params": [[0.3, 1.0, -0.5, 0.8]],
        "time": (x[1] + 0.1, x[0] + 0.2),
        "steps": 4,
    },
    "moving jump": lambda x: {
        "hamiltonian": lambda t: Z(0) + np.where(t < x[0], 1 + x[1], 0.2) * X(0),
        "steps": 3,
    },
    "sampled": lambda x: {
        "hamiltonian": lambda t: Z(0) + cfqm.sampled([0, 0.5, 1.3], [x[0], 2.0, x[1]])(t) * X(0)
    },
    "sampled outside": lambda x: {
        "hamiltonian": [Z(0), [X(0), cfqm.sampled([0, 1.3], x, "linear")]]
    },
    "edges, and time": lambda x: {
        "hamiltonian": plain,
        "params": [0.5, 1.0],
        "time": x[0],
        "steps": [0, 0.3 + x[1], x[0]],
        "breakpoints": [0.7],
    },
    "complex": lambda x: {
        "hamiltonian": lambda t: qml.Hermitian(
            np.array([[1, x[0] * np.exp(1j * (x[1] + t))], [x[0] * np.exp(-1j * (x[1] + t)), 0]]), 0
        )
    },
}


# JAX compiles each operation that it runs outside jit, so it gets the ways in which that differs.
EAGER = ("jax.numpy", "if, and time")


@pytest.mark.parametrize(
    ("way", "framework"),
    [(way, name) for way in WAYS for name in GRADIENTS if name != "jax" or way in EAGER],
)
def test_ways_to_hold_trainable_values(way, framework):
    if (way, framework) == ("if, and time", "jit"):
        with pytest.raises(TypeError, match=r"np\.where"):
            GRADIENTS[framework](checksum(WAYS[way]), np.array([1.0, 0]))
        return
    assert_data_gradient(WAYS[way], [1, 0], framework)


def dotted(x, t):
    """qml.dot drops the gradient of a coefficient of 1 that is not found and made a symbol."""
    return qml.dot([x[0], x[1] * t], [X(0), Z(0)])


def in_a_module(x):
    settings = types.ModuleType("settings")
    settings.x = x
    return lambda t: dotted(settings.x, t)


def in_a_class(x):
    class Settings:
        value = x

    class Model(Settings):
        def __call__(self, t):
            assert isinstance(self, Settings)
            return dotted(self.value, t)

    return Model()


def in_a_method(x):
    class Model:
        def __call__(self, t):
            return dotted(self.value, t)

        @property
        def value(self):
            return x

    return Model()


def in_a_memo(x):
    memo = {}
    return lambda t: dotted(memo.setdefault("x", 1 * x), t)


def held_by(holder, read):
    return lambda t: dotted(read(holder), t)


Slotted = dataclasses.make_dataclass("Slotted", ["x"], frozen=True, slots=True)
HIDING_PLACES = {
    "module": in_a_module,
    "class": in_a_class,
    "method": in_a_method,
    "memo": in_a_memo,
    "slots": lambda x: held_by(Slotted(x), lambda holder: holder.x),
    "deque": lambda x: held_by(collections.deque([x]), lambda holder: holder[0]),
    "objects": lambda x: held_by(np.fromiter([x[0], x[1]], object), list),
    "cache": lambda x: functools.cache(lambda t: dotted(x, t)),
    "cached helper": lambda x: held_by(functools.cache(lambda: x), lambda holder: holder()),
    "item": lambda x: lambda t: dotted([x[0] * 1, np.exp(x[1]).item()], t),
}


@pytest.mark.parametrize("framework", ["autograd", "torch"])
@pytest.mark.parametrize("place", HIDING_PLACES)
def test_a_captured_value_of_one_is_found(place, framework):
    assert_data_gradient(lambda x: {"hamiltonian": HIDING_PLACES[place](x)}, [1, 0], framework)


@pytest.mark.parametrize("framework", ["autograd", "jit", "torch"])
def test_exp_gates_have_a_gradient(framework):
    def build(x):
        return {"hamiltonian": plain, "params": x, "gates": "exp", "steps": 1}

    assert_gradient(build, [1, 0], framework, "default.qubit", "parameter-shift")


@pytest.mark.parametrize(
    "build",
    [
        WAYS["partial"],
        lambda x: {"hamiltonian": plain, "params": [0.5, 1], "breakpoints": [x[0]]},
        lambda x: {"hamiltonian": [Z(0), [X(0), cfqm.sampled([0, 1.3], [x[0], x[1]])]]},
    ],
)
def test_a_gradient_transform_on_the_qnode(build):
    circuit = qnode(build, method="parameter-shift")
    x = qml.numpy.array([1.0, 0.0])
    expected = central_difference(circuit, x)
    np.testing.assert_allclose(qml.gradients.param_shift(circuit)(x), expected, atol=1e-7)


def test_trainable_sample_times_are_refused():
    with pytest.raises(TypeError, match="times of sampled"):
        torch_gradient(lambda x: cfqm.sampled(x, [0, 1])(0.5), np.array([0.0, 1.0]))


def test_a_torch_network_as_the_pulse():
    torch.manual_seed(0)
    network = torch.nn.Linear(1, 1, dtype=torch.float64)

    def drive(t):
        return network(torch.tensor([t], dtype=torch.float64))[0]

    qnode(lambda _: {"hamiltonian": [Z(0), [X(0), drive]]})(None).backward()
    line = qnode(lambda x: {"hamiltonian": [Z(0), [X(0), lambda t: x[0] * t + x[1]]]})
    expected = central_difference(line, [p.item() for p in network.parameters()])
    np.testing.assert_allclose([p.grad.item() for p in network.parameters()], expected, atol=1e-7)


@pytest.mark.parametrize("framework", GRADIENTS)
@pytest.mark.parametrize(
    "build",
    [
        lambda x: {"hamiltonian": lambda t: math.cos(x[0] * t) * X(0) + Z(0)},
        lambda x: {"hamiltonian": lambda t: math.cos(t) * X(0) + Z(0), "time": x[0]},
    ],
)
def test_a_gradient_that_math_would_cut_is_refused(build, framework):
    with pytest.raises(TypeError, match="cannot be differentiated"):
        GRADIENTS[framework](checksum(build), np.array([0.6]))


def test_a_gradient_that_dot_would_drop_is_refused():
    def build(x):
        return {"hamiltonian": lambda t: qml.dot([x.abs().sum(), math.cos(t)], [X(0), Z(0)])}

    with pytest.raises(ValueError, match=r"qml\.Hamiltonian"):
        torch_gradient(qnode(build), np.array([1.0]))


@pytest.mark.parametrize("build", [lambda x: x * X(0) + Z(0), lambda x: Z(0) + x * X(0)])
def test_an_operator_that_autograd_garbled_is_refused(build):
    with pytest.raises(TypeError, match="params"):
        GRADIENTS["autograd"](qnode(lambda x: {"hamiltonian": build(x)}), 0.6)


def test_under_jit_a_non_hermitian_term_is_refused():
    circuit = qnode(lambda x: {"hamiltonian": lambda t: x * np.exp(1j * t) * X(0)})
    with pytest.raises(ValueError, match="not Hermitian"):
        jax.jit(circuit)(0.5)


def test_under_jit_a_matrix_in_params_is_taken_to_be_hermitian():
    function = checksum(
        lambda x: {"hamiltonian": lambda p, t: t * qml.Hermitian(p, 0), "params": x}
    )
    compiled, matrix = jax.jit(function), np.array([[0.3, 1 - 2j], [1 + 2j, -0.1]])
    assert compiled(matrix) == pytest.approx(function(matrix))
    assert np.isnan(compiled(np.triu(matrix)))


def test_vmap():
    circuit = checksum(WAYS["moving jump"])
    batch = np.array([[0.2, 0.1], [1.0, 0.5]])
    np.testing.assert_allclose(
        jax.jit(jax.vmap(circuit))(batch), list(map(circuit, batch)), atol=1e-12
    )
