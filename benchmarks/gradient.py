"""The gradient with respect to 100 pulse parameters on 12 spins, in forward runs and in states."""

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import torch

import pennylane_cfqm as cfqm

from . import problems
from .measure import peak_memory, print_table, seconds, timed

TIME = 3.0
MODES = 50
PARAMS = np.random.default_rng(0).normal(size=(2, MODES)) / np.arange(1, MODES + 1) ** 2


def cost(n, steps):
    """A Heisenberg chain under an X and a staggered Z pulse, each a sum of 50 sines."""
    couplings = qml.sum(*(p(i) @ p(i + 1) for i in range(n - 1) for p in problems.PAULIS))
    controls = [
        qml.dot([1.0] * n, [qml.X(i) for i in range(n)]),
        qml.dot([(-1.0) ** i for i in range(n)], [qml.Z(i) for i in range(n)]),
    ]

    def pulse(k):
        return lambda p, t: sum(p[k, m] * np.sin((m + 1) * np.pi * t / TIME) for m in range(MODES))

    hamiltonian = [couplings, *([control, pulse(k)] for k, control in enumerate(controls))]

    @qml.qnode(qml.device("cfqm.qubit", wires=n))
    def circuit(params):
        qml.BasisState(np.arange(n) % 2, wires=range(n))
        cfqm.CFQMEvolution(hamiltonian, TIME, steps, scheme="split6", params=params)
        return qml.expval(qml.Z(n // 2))

    return circuit


def time_rows():
    circuit = cost(12, 32)
    value, slope = jax.jit(circuit), jax.jit(jax.grad(circuit))
    for name, (forward, gradient) in {
        "autograd": (lambda: circuit(PARAMS), lambda: qml.grad(circuit)(qml.numpy.array(PARAMS))),
        "Torch": (
            lambda: circuit(torch.tensor(PARAMS)),
            lambda: circuit(torch.tensor(PARAMS, requires_grad=True)).backward(),
        ),
        "JAX, under jit": (
            lambda: value(jnp.asarray(PARAMS)).block_until_ready(),
            lambda: slope(jnp.asarray(PARAMS)).block_until_ready(),
        ),
    }.items():
        forward(), gradient()
        # In turns, so that both meet the same noise.
        one, both = np.median([(timed(forward)[0], timed(gradient)[0]) for _ in range(7)], axis=0)
        yield name, seconds(one), seconds(both), f"{both / one:.1f}"


def memory_rows():
    for steps in (2, 20):
        gradient = qml.grad(cost(16, steps))
        gradient(qml.numpy.array(PARAMS))
        peak = peak_memory(lambda f=gradient: f(qml.numpy.array(PARAMS)))
        yield steps, f"{peak / 2**20:.1f} MiB", f"{peak / (16 * 2**16):.1f}"


def main():
    jax.config.update("jax_enable_x64", True)
    print_table(["Framework", "Forward run", "Gradient", "Forward runs"], time_rows())
    print_table(["Steps, on 16 spins", "Peak memory of a gradient", "State vectors"], memory_rows())
