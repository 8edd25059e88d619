"""The README's figure: error against CNOTs, for the plans and for the loop that they replace."""

from pathlib import Path

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm
from benchmarks import problems
from benchmarks.planning import true_error

FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "error_against_cnots.png"
SPINS = 6
LOOPS = {
    "suzuki2": (60, 150, 400, 1000),
    "suzuki4": (12, 20, 40, 80, 160),
    "suzuki6": (7, 12, 20, 32),
}
ERRORS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)


def bonds(first):
    sites = range(first, SPINS - 1, 2)
    return [pauli(i) @ pauli(i + 1) for i in sites for pauli in problems.PAULIS]


def loop_points(hamiltonian, time, exact, scheme):
    """Odd bonds, fields and even bonds, at three CNOTs a bond."""
    options = {"scheme": scheme, "groups": [bonds(1), [*map(qml.Z, range(SPINS))], bonds(0)]}
    for steps in LOOPS[scheme]:
        cnots = cfqm.resources(hamiltonian, time, steps, gates="cnots", **options).two_qubit_gates
        yield cnots, true_error(cfqm.CFQMEvolution(hamiltonian, time, steps, **options), exact)


def plan_points(hamiltonian, time, exact):
    for error in ERRORS:
        plan = cfqm.plan(hamiltonian, time, error, cost="two_qubit_gates")
        true = true_error(cfqm.CFQMEvolution(hamiltonian, time, plan=plan), exact)
        yield plan.resources.two_qubit_gates, true, plan.bound


def main():
    from matplotlib.figure import Figure

    hamiltonian, time = problems.NAMED["paper"]
    exact = cfqm.exact_evolution(hamiltonian, time)
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    ax = figure.subplots()
    cnots, true, bound = np.transpose(list(plan_points(hamiltonian, time, exact)))
    ax.loglog(cnots, true, "o-", color="C0", markersize=4, label="plan: true error")
    ax.loglog(cnots, bound, "--", color="C0", label="plan: certified bound")
    for scheme, color in zip(LOOPS, ("0.6", "C1", "C3"), strict=True):
        cnots, true = np.transpose(list(loop_points(hamiltonian, time, exact, scheme)))
        label = f"Suzuki loop of order {scheme[-1]}: true error"
        ax.loglog(cnots, true, "s-", color=color, markersize=3, label=label)
    ax.set(xlabel="CNOTs", ylabel="Error", title="A driven Heisenberg chain of six spins")
    ax.legend(fontsize="small", loc="lower left")
    figure.savefig(FIGURE, dpi=100)
    print(f"Wrote {FIGURE.name}")
