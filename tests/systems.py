"""Physical systems, and references that share no code with the package."""

import itertools

import numpy as np
import pennylane as qml
from scipy.integrate import solve_ivp

SCHEMES = [
    *("CF2:1", "CF4:2", "CF4:3", "CF6:5", "CF6:6", "CF8:11", "GS6-4", "GS10-6"),
    *("split4", "split6", "split8", "suzuki2", "suzuki4", "suzuki6"),
]


def two_group(t):
    """Two commuting groups, both time-dependent, with no symmetry."""
    return qml.dot(
        [np.cos(1.3 * t + 0.2), 0.4 + t / 3, np.sin(0.9 * t) + 0.5, 0.7 * np.exp(-t / 2)],
        [qml.X(0), qml.X(1), qml.Z(0) @ qml.Z(1), qml.Z(1)],
    )


def three_group(t):
    return two_group(t) + (0.3 + 0.5 * np.sin(1.7 * t)) * qml.Y(1)


def terms_at(hamiltonian, times, wires):
    return np.array([qml.matrix(hamiltonian(t), wire_order=wires) for t in times])


def solve(matrix, edges):
    """The propagator of a function t → matrix, by an ODE solver that restarts at each edge."""
    size = len(matrix((edges[0] + edges[1]) / 2))
    total = np.eye(size, dtype=complex)
    for start, stop in itertools.pairwise(edges):
        low, high = np.nextafter(*sorted((start, stop))), np.nextafter(*sorted((start, stop))[::-1])

        def slope(t, y, low=low, high=high):
            return -1j * (matrix(min(max(t, low), high)) @ y.reshape(size, size)).ravel()

        run = solve_ivp(slope, (start, stop), total.ravel(), "DOP853", rtol=3e-14, atol=1e-14)
        total = run.y[:, -1].reshape(size, size)
    return total


def reference(hamiltonian, edges, wires):
    """The propagator of a callable H(t), or of the list form."""
    if callable(hamiltonian):
        return solve(lambda t: _dense(hamiltonian(t), wires), edges)
    pairs = [entry if isinstance(entry, list) else [entry, lambda t: 1] for entry in hamiltonian]
    pairs = [(qml.matrix(op, wire_order=wires), f) for op, f in pairs]
    return solve(lambda t: sum(f(t) * matrix for matrix, f in pairs), edges)


def _dense(op, wires):
    if op.pauli_rep is not None:
        return op.pauli_rep.to_mat(wire_order=wires)
    return qml.matrix(op, wire_order=wires)


def unitary(op, wires=None):
    """The product of an operator's gates. Much faster than qml.matrix on long circuits."""
    wires = list(op.wires if wires is None else wires)
    total = np.eye(2 ** len(wires), dtype=complex)
    generators = {}
    for gate in op.decomposition():
        if gate.name == "GlobalPhase":
            total = total * np.exp(-1j * gate.data[0])
        elif not gate.has_generator:
            total = qml.matrix(gate, wire_order=wires) @ total
        else:
            key = (gate.name, gate.wires, gate.hyperparameters.get("pauli_word"))
            if key not in generators:
                generators[key] = -2 * qml.matrix(gate.generator(), wire_order=wires)
            half = float(gate.data[0]) / 2
            total = np.cos(half) * total - 1j * np.sin(half) * (generators[key] @ total)
    return total


def distance(a, b):
    return np.linalg.norm(a - b, 2)


def central_difference(function, x, step=1e-5):
    x = np.asarray(x, dtype=float)
    shifts = step * np.eye(x.size).reshape(-1, *x.shape)
    return np.reshape([(function(x + s) - function(x - s)) / (2 * step) for s in shifts], x.shape)
