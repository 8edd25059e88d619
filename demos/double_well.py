"""Shake a wave packet across a double well, with layers of kinetic and potential energy.

Usage: python demos/double_well.py [directory]
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure

import pennylane_cfqm as cfqm

GRID, TIMES = cfqm.Grid(range(5), -4.5, 4.5), np.linspace(0, 15, 31)
PACKET = np.exp(-((GRID.x + 2) ** 2) * 0.9)
PACKET /= np.linalg.norm(PACKET)
HAMILTONIAN = [
    GRID.kinetic(mass=1) + GRID.potential(lambda x: (x**2 - 4) ** 2 / 8),
    [GRID.potential(lambda x: x), lambda t: 0.6 * np.sin(1.6 * t)],
]


@qml.snapshots
@qml.qnode(qml.device("cfqm.qubit", wires=GRID.wires))
def circuit():
    qml.StatePrep(PACKET, GRID.wires)
    for interval in itertools.pairwise(TIMES):
        qml.Snapshot()
        cfqm.CFQMEvolution(HAMILTONIAN, interval, steps=4, scheme="GS10-6")
    return qml.state()


def main(directory):
    found, exact = np.array(list(circuit().values())), [PACKET]
    for interval in itertools.pairwise(TIMES):
        exact.append(cfqm.exact_evolution(HAMILTONIAN, interval, state=exact[-1]))
    error = np.linalg.norm(found - exact, axis=1).max()
    print(f"{len(GRID.x)} points, {len(TIMES)} times. Largest error of the state: {error:.1e}")
    assert error < 1e-4

    figure = Figure(figsize=(8.8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    image = left.pcolormesh(TIMES, GRID.x, abs(found.T) ** 2, cmap="magma")
    figure.colorbar(image, label="Probability")
    left.set(xlabel="Time", ylabel="Position", title="Wells at x = ±2")
    right.plot(TIMES, abs(found) ** 2 @ (GRID.x > 0), "o", markersize=4, label="circuit")
    right.plot(TIMES, np.abs(exact) ** 2 @ (GRID.x > 0), "k", linewidth=0.7, label="exact")
    right.set(xlabel="Time", ylabel="Probability of x > 0", title="Crossing the barrier")
    right.legend(fontsize="small")
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "double_well.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
