"""Drive four coupled transmons in the laboratory frame, with and without layers="frame".

Usage: python demos/transmon_pulse.py [directory [--quick]]
"""

import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure

import pennylane_cfqm as cfqm

QUICK = "--quick" in sys.argv[2:]
# Times are in ns, and frequencies in rad/ns.
CARRIERS = 2 * np.pi * np.array([5.0, 5.1, 4.95, 5.07][: 3 if QUICK else 4])
COUPLING, RABI, TIME = 2 * np.pi * 0.005, 2 * np.pi * 0.04, 4.0 if QUICK else 20.0
WIRES, ERROR, SCHEME = range(len(CARRIERS)), 1e-3, "MO4"
# The curves have these multiples of a plan's steps.
FACTORS = np.array([0.4, 0.7, 1, 1.5, 2.2])


def pulse(carrier):
    return lambda t: RABI * np.exp(-((4 * t / TIME - 2) ** 2)) * np.cos(carrier * t)


HOPS = qml.sum(*(p(i) @ p(i + 1) for i in WIRES[:-1] for p in (qml.X, qml.Y)))
HAMILTONIAN = [
    qml.dot(-CARRIERS / 2, [qml.Z(i) for i in WIRES]) + COUPLING / 2 * HOPS,
    *([qml.X(i), pulse(carrier)] for i, carrier in enumerate(CARRIERS)),
]


@qml.qnode(qml.device("cfqm.qubit", wires=WIRES))
def final_state(**options):
    cfqm.CFQMEvolution(HAMILTONIAN, TIME, **options)
    return qml.state()


def main(directory):
    exact = cfqm.exact_evolution(HAMILTONIAN, TIME, wire_order=WIRES)[:, 0]
    figure = Figure(figsize=(8.8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    times = np.linspace(0, TIME, 4000)
    left.plot(times, pulse(CARRIERS[0])(times) / (2 * np.pi) * 1e3, "k", linewidth=0.4)

    counts = {}
    for row, layers in enumerate(["words", "frame"]):
        options = {"scheme": SCHEME, "layers": layers}
        plan = cfqm.plan(HAMILTONIAN, TIME, ERROR, cost="two_qubit_gates", **options)
        counts[layers] = plan.resources.two_qubit_gates
        error = np.linalg.norm(final_state(plan=plan) - exact)
        print(f"{layers}: {plan.steps} steps, {counts[layers]:,} CNOTs, error {error:.1e}")
        assert plan.bound.certified and error <= plan.bound <= ERROR

        colour, label = f"C{row}", f'layers="{layers}"'
        left.plot(
            plan.grid, np.full(len(plan.grid), -48 - 10 * row), "|", color=colour, mew=0.5 + row
        )
        steps = np.unique(np.ceil(FACTORS * plan.steps).astype(int))
        options["groups"] = plan.groups
        cnots = [
            cfqm.resources(HAMILTONIAN, TIME, n, gates="cnots", **options).two_qubit_gates
            for n in steps
        ]
        errors = [np.linalg.norm(final_state(steps=n, **options) - exact) for n in steps]
        right.loglog(cnots, errors, "o-", color=colour, markersize=4, label=label)
        right.loglog(counts[layers], plan.bound, "*", color=colour, markersize=11)
    assert 20 * counts["frame"] < counts["words"]

    left.set(xlabel="Time (ns)", ylabel="Drive (MHz)", title="One pulse, and the plans' edges")
    right.plot([], [], "k*", markersize=9, label="plan, at its bound")
    right.set(xlabel="CNOTs", ylabel="Error of the final state", title=f"{len(WIRES)} transmons")
    right.legend(fontsize="small", loc="lower center")
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "transmon_pulse.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
