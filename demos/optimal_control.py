"""Train the pulses on two coupled qubits to a CNOT gate, by gradient descent.

Usage: python demos/optimal_control.py [directory]
"""

import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure

import pennylane_cfqm as cfqm

TIME, MODES, ITERATIONS = 4.0, 6, 80
CONTROLS = {"X₀": qml.X(0), "Y₀": qml.Y(0), "X₁": qml.X(1), "Y₁": qml.Y(1)}
TARGET = qml.matrix(qml.CNOT([0, 1]))


def pulses(params, t):
    """Sums of sines, which start and end at 0."""
    return params @ np.sin(np.arange(1, MODES + 1) * np.pi * t / TIME)


def hamiltonian(params, t):
    return 0.5 * qml.Z(0) @ qml.Z(1) + qml.dot(list(pulses(params, t)), list(CONTROLS.values()))


@qml.qnode(qml.device("cfqm.qubit", wires=4))
def overlap(params):
    """|tr(CNOT† U) / 4|², from U acting on half of a maximally entangled state."""
    qml.StatePrep(np.eye(4).ravel() / 2, range(4))
    cfqm.CFQMEvolution(hamiltonian, TIME, steps=12, scheme="split4", params=params)
    return qml.expval(qml.Projector(TARGET.ravel() / 2, range(4)))


def main(directory):
    params = qml.numpy.array(np.random.default_rng(0).normal(0, 0.5, (len(CONTROLS), MODES)))
    optimiser, history = qml.MomentumOptimizer(0.3, momentum=0.85), []
    for _ in range(ITERATIONS):
        params, infidelity = optimiser.step_and_cost(lambda p: 1 - overlap(p), params)
        history.append(infidelity)

    params = params.numpy()
    gate = cfqm.exact_evolution(hamiltonian, TIME, params=params, wire_order=[0, 1])
    exact = 1 - abs(np.vdot(TARGET, gate) / 4) ** 2
    print(f"Infidelity: {history[0]:.2f} at first, {exact:.1e} by exact evolution after training")
    assert exact < 1e-4
    assert abs(1 - overlap(params) - exact) < 1e-5

    figure = Figure(figsize=(8.8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.semilogy(history, label="circuit")
    left.plot(ITERATIONS, exact, "k*", markersize=9, label="exact evolution")
    left.set(xlabel="Iteration", ylabel="Infidelity", title="Training to a CNOT")
    times = np.linspace(0, TIME, 200)
    right.plot(times, [pulses(params, t) for t in times], label=list(CONTROLS))
    right.set(xlabel="Time", ylabel="Amplitude", title="The trained pulses")
    left.legend(fontsize="small")
    right.legend(fontsize="small", ncols=2)
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "optimal_control.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
