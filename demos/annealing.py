"""Anneal a small spin glass, beside the midpoint loop that people write by hand.

Usage: python demos/annealing.py [directory]
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure

import pennylane_cfqm as cfqm

SPINS, TIME = 5, 8.0
WORDS = [qml.Z(i) @ qml.Z(j) for i, j in itertools.combinations(range(SPINS), 2)]
WORDS += [qml.Z(i) for i in range(SPINS)]
COUPLINGS = np.random.default_rng(3).normal(size=len(WORDS))
GROUND = np.argmin(qml.matrix(qml.dot(COUPLINGS, WORDS), wire_order=range(SPINS)).diagonal().real)
START = np.full(2**SPINS, 2 ** (-SPINS / 2))


def hamiltonian(t):
    coefficients = [t / TIME - 1] * SPINS + [t / TIME * coupling for coupling in COUPLINGS]
    return qml.dot(coefficients, [qml.X(i) for i in range(SPINS)] + WORDS)


def by_hand(steps):
    h = TIME / steps
    for t in (np.arange(steps) + 0.5) * h:
        # TrotterProduct is exp(+iHt), hence the sign.
        qml.TrotterProduct(hamiltonian(t), -h, order=2)
    return 2 * (SPINS + len(WORDS)) * steps


def with_scheme(name):
    def evolve(steps):
        cfqm.CFQMEvolution(hamiltonian, TIME, steps, scheme=name)
        return cfqm.resources(hamiltonian, TIME, steps, scheme=name).rotations

    return evolve


def run(evolve, steps):
    """The number of rotations, and the chance of ending in the ground state."""
    counts = []

    @qml.qnode(qml.device("cfqm.qubit", wires=SPINS))
    def circuit():
        qml.StatePrep(START, range(SPINS))
        counts.append(evolve(steps))
        return qml.probs()

    chance = circuit()[GROUND]
    return counts[0], chance


def main(directory):
    state = cfqm.exact_evolution(hamiltonian, TIME, state=START, wire_order=range(SPINS))
    exact = abs(state[GROUND]) ** 2
    print(f"Exact success probability: {exact:.6f}")
    methods = {
        "Midpoint loop by hand": (by_hand, [4, 6, 9, 14, 24, 96]),
        "CF2:1": (with_scheme("CF2:1"), [8, 12, 18, 28, 48, 192]),
        "split4": (with_scheme("split4"), [2, 3, 4, 6, 10, 18, 32]),
        "split6": (with_scheme("split6"), [1, 2, 3, 4, 7, 12, 19]),
    }
    figure = Figure(figsize=(8.8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    last = {}
    for name, (evolve, counts) in methods.items():
        rotations, chances = np.array([run(evolve, steps) for steps in counts]).T
        left.semilogx(rotations, chances, "o-", markersize=4, label=name)
        right.loglog(rotations, abs(chances - exact), "o-", markersize=4)
        last[name] = abs(chances[-1] - exact)
        print(f"{name:<24}{rotations[-1]:6.0f} rotations, off by {last[name]:.1e}")
    assert last["Midpoint loop by hand"] < 1e-2
    assert max(last["split4"], last["split6"]) < last["Midpoint loop by hand"] / 10

    left.axhline(exact, color="k", linewidth=0.7, label="exact")
    left.set(xlabel="Rotations", ylabel="Success probability", title=f"A glass of {SPINS} spins")
    right.set(xlabel="Rotations", ylabel="Error of that probability", title="Distance from exact")
    for ax in (left, right):
        ax.set_xticks([200, 500, 1000, 2000, 4000], [200, 500, 1000, 2000, 4000])
        ax.set_xticks([], minor=True)
    left.legend(fontsize="small")
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "annealing.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
