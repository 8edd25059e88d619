"""Sweep a Rydberg chain into its ordered phase on a noisy device, and find the best gate budget.

Usage: python demos/rydberg_noise.py [directory [--quick]]
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure

import pennylane_cfqm as cfqm

QUICK = "--quick" in sys.argv[2:]
# Times are in µs, and frequencies in rad/µs. The atoms are 7 µm apart.
ATOMS, TIME, BLOCKADE = range(3 if QUICK else 5), 2.0, 2 * np.pi * 862690 / 7.0**6
BUDGETS = [20, 130, 400] if QUICK else [160, 250, 400, 630, 1000]
# The chance of an error on each wire of a two-qubit rotation.
NOISE_RATES = [3e-4] if QUICK else [5e-5, 3e-4]


def excitation(i):
    return (qml.I(i) - qml.Z(i)) / 2


def rabi(t):
    return 2 * np.pi * np.interp(t, [0, 0.2, 1.8, 2], [0, 2, 2, 0])


def detuning(t):
    return 2 * np.pi * np.interp(t, [0, 0.2, 1.8, 2], [-4, -4, 4, 4])


DENSITIES = [excitation(i) for i in ATOMS]
PAIRS = itertools.combinations(ATOMS, 2)
HAMILTONIAN = [
    qml.sum(*(BLOCKADE / (j - i) ** 6 * excitation(i) @ excitation(j) for i, j in PAIRS)),
    [qml.sum(*map(qml.X, ATOMS)) / 2, rabi],
    [-qml.sum(*DENSITIES), detuning],
]


def densities(plan, rate):
    def circuit():
        cfqm.CFQMEvolution(HAMILTONIAN, TIME, plan=plan)
        return [qml.expval(density) for density in DENSITIES]

    def depolarise(gate, **_):
        for wire in gate.wires:
            qml.DepolarizingChannel(rate, wire)

    if rate == 0:
        return np.array(qml.QNode(circuit, qml.device("cfqm.qubit"))())
    model = qml.NoiseModel({qml.BooleanFn(lambda gate: len(gate.wires) == 2): depolarise})
    device = qml.device("default.mixed", wires=ATOMS)
    return np.array(qml.add_noise(qml.QNode(circuit, device), model)())


def main(directory):
    chances = abs(cfqm.exact_evolution(HAMILTONIAN, TIME, wire_order=ATOMS)[:, 0]) ** 2
    exact = chances @ list(itertools.product([0, 1], repeat=len(ATOMS)))
    options = {"cost": "two_qubit_rotations", "state": [], "observables": DENSITIES}
    plans = [cfqm.plan(HAMILTONIAN, TIME, budget=n, layers="words", **options) for n in BUDGETS]

    figure = Figure(figsize=(8.8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    right.bar(ATOMS, exact, color="0.85", label="exact")
    errors = [np.abs(densities(plan, 0) - exact).max() for plan in plans]
    assert all(error <= plan.bound for error, plan in zip(errors, plans, strict=True))
    left.loglog(BUDGETS, errors, "k.-", linewidth=0.8, label="no noise")
    for rate in NOISE_RATES:
        found = np.array([densities(plan, rate) for plan in plans])
        errors = np.abs(found - exact).max(axis=1)
        best = errors.argmin()
        print(f"Noise {rate:g}: the best budget is {BUDGETS[best]}, with error {errors[best]:.3f}")
        assert 0 < best < len(BUDGETS) - 1
        left.loglog(BUDGETS, errors, "o-", markersize=4, label=f"noise {rate:g}")
        right.plot(ATOMS, found[best], "o", label=f"budget {BUDGETS[best]}")

    left.set(xlabel="Budget of two-qubit rotations", ylabel="Largest error of a density")
    left.set_title(f"A sweep of {len(ATOMS)} atoms")
    left.set_xticks(BUDGETS, BUDGETS)
    left.set_xticks([], minor=True)
    right.set(xlabel="Atom", ylabel="Rydberg density", title="At the best budgets", ylim=(0, 1.3))
    left.legend(fontsize="small")
    right.legend(fontsize="small", ncols=2, loc="upper center")
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "rydberg_noise.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
