"""How tight the plans are, and how long they take."""

import itertools
import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm
from benchmarks import problems
from benchmarks.measure import print_table, seconds, timed

RIVALS = ("MO4", "MO6", "split4", "split6", "split8", "ABA104", "GS10-6")


def molecule(symbols, spacing):
    """Atoms in a row, in a weak laser field."""
    places = np.array([[0, 0, spacing * i] for i in range(len(symbols))])
    atoms = qml.qchem.Molecule(symbols, places)
    static = qml.qchem.molecular_hamiltonian(atoms)[0]
    return [static, [qml.qchem.molecular_dipole(atoms)[2], lambda t: 0.05 * np.sin(t / 2)]]


def rydberg(t):
    """Five atoms under a Gaussian pulse and a sweep of the detuning."""
    excited = [qml.Projector([1], i) for i in range(5)]
    pairs = itertools.combinations(range(5), 2)
    static = qml.sum(*(5 / (j - i) ** 6 * excited[i] @ excited[j] for i, j in pairs))
    drive = 2 * np.exp(-(((t - 3) / 1.2) ** 2)) * qml.sum(*map(qml.X, range(5)))
    return static + drive - (t - 3) * qml.sum(*excited)


def pulse(t):
    return 100 * np.exp(-(((t - 37.3) / 0.01) ** 2)) * qml.X(0) + 0.3 * qml.Z(0)


SMALL = {
    **{name: lambda name=name: problems.NAMED[name] for name in ("paper", "strong", "anneal")},
    "2 × 3 lattice": lambda: (problems.lattice(2, 3), 2.0),
    "6 ions": lambda: (problems.ion_chain(6), 3.0),
    "Hubbard, 3 sites": lambda: (problems.hubbard(1, 3), 4.0),
    "5 Rydberg atoms": lambda: (rydberg, 6.0),
    "H₂": lambda: (molecule(["H", "H"], 1.4), 40.0),
}
TIMED = {
    **{name: SMALL[name] for name in ("paper", "strong", "anneal")},
    "large": lambda: problems.NAMED["large"],
    "8 × 8 lattice": lambda: (problems.lattice(8, 8), 1.0),
    "40 spins, all to all": lambda: (
        problems.heisenberg(40, 1 / 40, itertools.combinations(range(40), 2)),
        3.0,
    ),
    "H₄": lambda: (molecule(["H"] * 4, 1.6), 5.0),
    "LiH": lambda: (molecule(["Li", "H"], 3.0), 5.0),
}


def true_error(op, exact):
    @qml.qnode(qml.device("cfqm.qubit", wires=op.wires))
    def columns():
        qml.StatePrep(np.eye(len(exact)), op.wires)
        qml.apply(op)
        return qml.state()

    return np.linalg.norm(columns().T - exact, 2)


def fewest_rotations(hamiltonian, time, error, exact, plan):
    """The least that really reaches the error: any rival, equal steps, either grouping."""
    best = plan.resources.rotations
    for scheme, groups in itertools.product(RIVALS, (None, plan.groups)):
        if scheme.startswith("GS") and len(plan.groups) > 2:
            continue
        options = {"scheme": scheme, "groups": groups}
        per_step = cfqm.resources(hamiltonian, time, 1000, **options).rotations / 1000
        failed, met = 0, math.ceil(best / per_step)
        steps = met - 1
        while met - failed > 1:
            op = cfqm.CFQMEvolution(hamiltonian, time, steps, **options)
            failed, met = (failed, steps) if true_error(op, exact) <= error else (steps, met)
            if met == steps:
                best = min(best, cfqm.resources(hamiltonian, time, steps, **options).rotations)
            steps = (failed + met) // 2
    return best


def tightness():
    for name, build in SMALL.items():
        hamiltonian, time = build()
        exact = cfqm.exact_evolution(hamiltonian, time)
        row = [name]
        for error in (1e-3, 1e-6):
            plan = cfqm.plan(hamiltonian, time, error)
            assert true_error(cfqm.CFQMEvolution(hamiltonian, time, error=error), exact) <= error
            rotations = plan.resources.rotations
            ratio = rotations / fewest_rotations(hamiltonian, time, error, exact, plan)
            row += [f"{rotations:,} ({plan.scheme})", f"{ratio:.2f}"]
        yield row


def time_one(name):
    """Runs in a process of its own."""
    hamiltonian, time = TIMED[name]()
    (first, plan), (second, _) = (timed(lambda: cfqm.plan(hamiltonian, time, 1e-3)) for _ in "12")
    other = timed(lambda: cfqm.plan(hamiltonian, time, 1e-6))[0]
    # Linux only. The peak that getrusage gives would be inherited from the parent process.
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 2**20
    size = f"{plan.steps:,} steps of {plan.scheme}, {plan.resources.layers:,} layers"
    print(name, size, *map(seconds, (first, second, other)), f"{peak:.1f} GB", sep="|")


def timings():
    for name in TIMED:
        command = [sys.executable, "-X", "utf8", "-m", "benchmarks.planning", name]
        yield subprocess.check_output(command, encoding="utf-8").strip().split("|")


def other_targets():
    short, long = [
        cfqm.required_steps(problems.heisenberg(n), 3, 1e-3, scheme="split4") for n in (16, 160)
    ]
    yield "split4 on 16 and 160 spins", f"{short} and {long} steps: {long / short:.2f} times"
    plan = cfqm.plan(pulse, 100, 1e-5)
    true = true_error(cfqm.CFQMEvolution(pulse, 100, error=1e-5), cfqm.exact_evolution(pulse, 100))
    assert plan.bound.certified
    size = f"{plan.steps} steps of {plan.scheme}"
    yield "narrow pulse", f"{size}, certified to {plan.bound:.1e}, true {true:.1e}"
    steps = cfqm.required_steps(*problems.NAMED["large"], 1e-3, method="taylor")
    yield "large, CF4:2 by method='taylor'", f"{steps:,} steps"


def main():
    print_table(["Model", "Rotations at 1e-3", "Ratio", "At 1e-6", "Ratio"], tightness())
    print_table(["Model", "Plan at 1e-3", "First", "Again", "Then 1e-6", "Memory"], timings())
    print_table(["Problem", "Result"], other_targets())


if __name__ == "__main__":
    time_one(sys.argv[1])
