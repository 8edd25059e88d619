"""Excite H₂ with a laser pulse, from qml.qchem's operators. Everything is in atomic units.

Usage: python demos/hydrogen_laser.py [directory]
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure

import pennylane_cfqm as cfqm

TIME, FREQUENCY, AMPLITUDE, ERROR = 60.0, 0.97, 0.06, 1e-3
MOLECULE = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, -0.7], [0, 0, 0.7]]))
STATIC, QUBITS = qml.qchem.molecular_hamiltonian(MOLECULE)
DIPOLE = qml.qchem.dipole_moment(MOLECULE)()[2]


def field(t):
    return AMPLITUDE * np.sin(np.pi * t / TIME) ** 2 * np.cos(FREQUENCY * t)


HAMILTONIAN = [STATIC, [-DIPOLE, field]]


@qml.snapshots
@qml.qnode(qml.device("cfqm.qubit", wires=QUBITS))
def circuit(start, plan):
    qml.StatePrep(start, range(QUBITS))
    for step in itertools.pairwise(plan.grid):
        qml.Snapshot()
        cfqm.CFQMEvolution(HAMILTONIAN, step, 1, scheme=plan.scheme, groups=plan.groups)
    return qml.state()


def main(directory):
    wires = range(QUBITS)
    energies, levels = np.linalg.eigh(qml.matrix(STATIC, wire_order=wires))
    plan = cfqm.plan(HAMILTONIAN, TIME, ERROR)
    found = np.array(list(circuit(levels[:, 0], plan).values()))
    exact = [levels[:, 0]]
    for step in itertools.pairwise(plan.grid):
        exact.append(cfqm.exact_evolution(HAMILTONIAN, step, state=exact[-1], wire_order=wires))
    error = np.linalg.norm(found - exact, axis=1).max()
    print(f"{plan.steps} steps of {plan.scheme}, {plan.resources.rotations} rotations")
    print(f"Largest error of the state: {error:.1e}. Certified bound: {plan.bound:.1e}")
    assert plan.bound.certified
    assert error <= plan.bound <= ERROR

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[1, 2.5])
    times = np.linspace(0, TIME, 600)
    top.plot(times, field(times), color="grey")
    top.set(ylabel="Field", title="H₂ in a laser pulse along its bond")
    populations, reference = (abs(np.array(s) @ levels.conj()) ** 2 for s in (found, exact))
    reached = np.flatnonzero(populations.max(axis=0) > 1e-2)
    for level in reached:
        label = f"E = {energies[level]:.3f}"
        bottom.plot(plan.grid, populations[:, level], "o", markersize=3.5, label=label)
    lines = bottom.plot(plan.grid, reference[:, reached], "k", linewidth=0.7)
    lines[0].set_label("exact")
    bottom.set(xlabel="Time (atomic units)", ylabel="Population")
    bottom.legend(fontsize="small", loc="center left")
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "hydrogen_laser.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
