"""Anneal an Ising chain of 100 spins through its critical point, and count the kinks left behind.

No state vector holds 100 spins. But this chain is one of free fermions, so each gate of a circuit
turns two of 200 Majorana modes, and an ODE solver gives the exact turn.

Usage: python demos/kibble_zurek.py [directory [--quick]]
"""

import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import pennylane_cfqm as cfqm

SPINS, ERROR = 100, 1e-3
TIMES = np.array([2, 4] if "--quick" in sys.argv[2:] else [2, 3, 4.5, 6.5, 9, 12])
FIELDS = qml.sum(*map(qml.Z, range(SPINS)))
BONDS = qml.sum(*(qml.X(i) @ qml.X(i + 1) for i in range(SPINS - 1)))
# Away from the ends every bond is alike, so the plan need only serve one.
MIDDLE = SPINS // 2
KINK = (qml.I(MIDDLE) - qml.X(MIDDLE) @ qml.X(MIDDLE + 1)) / 2


def hamiltonian(duration):
    return [[FIELDS, lambda t: t / duration - 1], [BONDS, lambda t: -t / duration]]


def turn_of_gates(gates):
    """Z(i) is −iγ_aγ_(a+1) with a = 2i, and so is X(i) @ X(i + 1) with a = 2i + 1."""
    modes = np.eye(2 * SPINS)
    for gate in gates:
        a = 2 * min(gate.wires) + {"RZ": 0, "IsingXX": 1}[gate.name]
        cos, sin = np.cos(gate.data[0]), np.sin(gate.data[0])
        modes[a : a + 2] = [[cos, -sin], [sin, cos]] @ modes[a : a + 2]
    return modes


def exact_turn(duration):
    def slope(t, flat):
        modes, change = flat.reshape(2 * SPINS, -1), np.zeros((2 * SPINS, 2 * SPINS))
        rates = 2 * np.resize([t / duration - 1, -t / duration], (2 * SPINS - 1, 1))
        change[:-1] -= rates * modes[1:]
        change[1:] += rates * modes[:-1]
        return change.ravel()

    run = solve_ivp(
        slope, (0, duration), np.eye(2 * SPINS).ravel(), "DOP853", [duration], rtol=1e-8
    )
    return run.y.reshape(2 * SPINS, -1)


def kink_density(modes):
    """⟨KINK⟩, from |0…0⟩."""
    one, other = modes[2 * MIDDLE + 1], modes[2 * MIDDLE + 2]
    return (1 + one[1::2] @ other[::2] - one[::2] @ other[1::2]) / 2


def main(directory):
    found, exact, gates = [], [], []
    for duration in TIMES:
        options = {"cost": "two_qubit_rotations", "layers": "words"}
        plan = cfqm.plan(
            hamiltonian(duration), duration, ERROR, state=[], observables=KINK, **options
        )
        op = cfqm.CFQMEvolution(hamiltonian(duration), duration, plan=plan)
        found.append(kink_density(turn_of_gates(op.decomposition())))
        exact.append(kink_density(exact_turn(duration)))
        gates.append(plan.resources.two_qubit_rotations)
        error = abs(found[-1] - exact[-1])
        print(
            f"T = {duration:4.1f}: kink density {found[-1]:.4f} from {gates[-1]:,} two-qubit "
            f"rotations, off by {error:.1e} (estimated: {float(plan.bound):.1e})"
        )
        assert error < ERROR
    exponent = np.polyfit(np.log(TIMES), np.log(found), 1)[0]
    print(f"The density falls as T^{exponent:.2f}, where Kibble and Zurek predict T^-0.5.")
    assert abs(exponent + 0.5) < 0.15

    figure = Figure(figsize=(8.8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.loglog(TIMES, 1 / (np.pi * np.sqrt(TIMES)), "k--", linewidth=0.8, label="1 / (π√T)")
    left.loglog(TIMES, found, "o", markersize=8, label="circuit")
    left.loglog(TIMES, exact, "k+", label="exact")
    left.set(ylabel="Kink density", title=f"An anneal of {SPINS} spins")
    left.set_yticks([0.1, 0.15, 0.2, 0.25], [0.1, 0.15, 0.2, 0.25])
    left.set_yticks([], minor=True)
    left.legend(fontsize="small")
    right.semilogx(TIMES, gates, "o-")
    right.set(ylabel="Two-qubit rotations", title=f"Gates for an error of {ERROR:g}", ylim=0)
    for ax in (left, right):
        ax.set_xlabel("Anneal time T")
        ax.set_xticks(TIMES, [f"{duration:g}" for duration in TIMES])
        ax.set_xticks([], minor=True)
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "kibble_zurek.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
