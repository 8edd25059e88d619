"""Under ``jax.jit``: cfqm.qubit against ``qml.evolve``, and the compile time against the steps."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml

from . import problems
from .measure import best_time, print_table, seconds, timed, uncached
from .peers import pulse_hamiltonian
from .simulation import field_drives, final_state, tune

WIRES = 12
TIME = 3.0


def with_phases(phases, t):
    """The driven chain, with the fields' phases as traced parameters."""
    frequencies = problems.drive(WIRES)[1]
    couplings = [p(i) @ p(i + 1) for i in range(WIRES - 1) for p in problems.PAULIS]
    fields = [qml.math.cos(phases[i] + frequencies[i] * t) for i in range(WIRES)]
    return qml.dot([1.0] * len(couplings) + fields, couplings + [qml.Z(i) for i in range(WIRES)])


def ours(steps, scheme, phases):
    return final_state(with_phases, TIME, WIRES, steps, scheme, phases)


def peer():
    pulses = [lambda phase, t, w=w: jnp.cos(phase + w * t) for w in problems.drive(WIRES)[1]]
    hamiltonian = pulse_hamiltonian(problems.heisenberg(WIRES), field_drives(WIRES), pulses)

    @qml.qnode(qml.device("default.qubit", wires=WIRES))
    def circuit(phases):
        qml.BasisState(np.arange(WIRES) % 2, wires=range(WIRES))
        # These tolerances just meet the error of 1e-6.
        qml.evolve(hamiltonian, atol=5e-10, rtol=5e-10)(list(phases), TIME)
        return qml.state()

    return circuit


def rows():
    exact, (scheme, steps, _) = tune(partial(final_state, problems.heisenberg(WIRES), TIME, WIRES))
    phases = jnp.asarray(problems.drive(WIRES)[0])
    for name, function in {
        "`qml.evolve` on default.qubit": peer(),
        f"cfqm.qubit, {scheme} × {steps}": partial(ours, steps, scheme),
        f"cfqm.qubit, {scheme} × {10 * steps}": partial(ours, 10 * steps, scheme),
    }.items():
        jax.clear_caches()
        lowered = jax.jit(function)
        compiling, compiled = timed(uncached(lambda f=lowered: f.lower(phases).compile()))
        running, state = timed(lambda f=compiled: f(phases).block_until_ready())
        later = best_time(lambda f=compiled: f(phases).block_until_ready())
        error = f"{np.linalg.norm(state - exact):.0e}"
        yield name, seconds(compiling), seconds(compiling + running), seconds(later), error


def main():
    jax.config.update("jax_enable_x64", True)
    print_table(["Under jit", "Trace and compile", "First call", "Later calls", "Error"], rows())
