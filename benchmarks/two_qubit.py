"""CNOTs: the plans, beside a Suzuki loop that is tuned by trial, and Qiskit's transpiler."""

import itertools
import math
import time

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm
from benchmarks import problems
from benchmarks.measure import print_table, seconds, uncached
from benchmarks.planning import true_error

COST = {"cost": "two_qubit_gates"}
SWEEPS = ("split4", "MO4", "split6", "MO6")


def hubbard_chain(sites):
    """With all the up modes before the down ones, every word is on one or two wires."""
    bonds = [(i, i + 1) for i in range(2 * sites - 1) if i + 1 != sites]
    hopping = qml.sum(*(-0.5 * p(i) @ p(j) for i, j in bonds for p in (qml.X, qml.Y)))
    pairs = [(qml.Z(i), qml.Z(i + sites)) for i in range(sites)]
    interaction = qml.sum(*(0.25 * word for up, down in pairs for word in (up @ down, -up, -down)))
    return [hopping, [interaction, lambda t: 2 + np.sin(2 * t)]]


def ring(n):
    return problems.heisenberg(n, 1.0, [(i, (i + 1) % n) for i in range(n)])


SMALL = {
    **{name: problems.NAMED[name] for name in ("paper", "strong", "anneal", "ising", "transmons")},
    "ring of 5": (ring(5), 2.0),
    "2 × 3 ladder": (problems.lattice(2, 3), 2.0),
    "Hubbard, 3 sites": (hubbard_chain(3), 4.0),
    "6 ions": (problems.ion_chain(6), 3.0),
}
# On nine wires the default still simulates steps, and on ten it does not.
MEDIUM = {
    "3 × 3 lattice": (problems.lattice(3, 3), 1.0),
    "strong, 10 spins": (problems.heisenberg(10), 3.0),
    "ring of 10": (ring(10), 2.0),
    "2 × 5 ladder": (problems.lattice(2, 5), 2.0),
    "Hubbard, 5 sites": (hubbard_chain(5), 4.0),
}
LARGE = {
    "large": lambda: problems.NAMED["large"],
    "strong, 128 spins": lambda: (problems.heisenberg(128), 3.0),
    "40 transmons": lambda: (problems.transmons(40), 20.0),
    "ring of 64": lambda: (ring(64), 2.0),
    "6 × 6 lattice": lambda: (problems.lattice(6, 6), 1.0),
    "Hubbard, 20 sites": lambda: (hubbard_chain(20), 4.0),
}


def fewest_by_trial(hamiltonian, span, error, exact, rivals, ceiling):
    """The fewest CNOTs that really reach the error with equal steps, up to about the ceiling."""
    best = math.inf
    for options in rivals:

        def cnots(steps, options=options):
            return cfqm.resources(
                hamiltonian, span, steps, gates="cnots", **options
            ).two_qubit_gates

        def meets(steps, options=options):
            op = cfqm.CFQMEvolution(hamiltonian, span, steps, **options)
            return true_error(op, exact) <= error

        failed, met = 0, int(min(best, ceiling) / (cnots(1000) / 1000)) + 1
        if not meets(met):
            continue
        while met - failed > 1:
            middle = (failed + met) // 2
            failed, met = (failed, middle) if meets(middle) else (middle, met)
        best = min(best, cnots(met))
    return best


def suzuki_loops(hamiltonian, span):
    """Orders 4 and 6, on the automatic groups and on those that suit CNOTs."""
    by_bonds = cfqm.plan(hamiltonian, span, 1e-2, scheme="suzuki4", layers="words", **COST)
    groupings = [None] if by_bonds.dropped else [by_bonds.groups, None]
    return [
        {"scheme": scheme, "groups": groups}
        for scheme, groups in itertools.product(("suzuki4", "suzuki6"), groupings)
    ]


def transpiled(hamiltonian, span, error):
    """The CNOTs that Qiskit's highest level leaves of the plan for the fewest rotations."""
    try:
        from qiskit import QuantumCircuit, transpile
    except ImportError:
        return "no Qiskit"
    op = cfqm.CFQMEvolution(hamiltonian, span, error=error)
    circuit = QuantumCircuit(len(op.wires))
    for gate in op.decomposition():
        if gate.name != "GlobalPhase":
            # The problems here have no gates but RX, RY, RZ, IsingXX, IsingYY and IsingZZ.
            rotation = getattr(circuit, gate.name.replace("Ising", "R").lower())
            rotation(float(gate.data[0]), *op.wires.indices(gate.wires))
    done = transpile(circuit, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0)
    return f"{done.count_ops().get('cx', 0):,}"


def planned(hamiltonian, span, error, **options):
    """The plan, and the processor's seconds for it with nothing remembered."""
    start = time.process_time()
    plan = uncached(lambda: cfqm.plan(hamiltonian, span, error, **COST, **options))()
    return plan, seconds(time.process_time() - start)


def described(plan):
    return f"{plan.resources.two_qubit_gates:,} ({plan.layers}, {plan.scheme})"


def small_rows():
    for name, (hamiltonian, span) in SMALL.items():
        exact = cfqm.exact_evolution(hamiltonian, span)
        loops = suzuki_loops(hamiltonian, span)
        pairs = [{"scheme": s, "layers": k} for s in SWEEPS for k in ("frame", "pairs")]
        for error in (1e-3, 1e-6) if name in problems.NAMED else (1e-3,):
            plan, taken = planned(hamiltonian, span, error)
            simulated, _ = planned(hamiltonian, span, error, method="simulation")
            for each in (plan, simulated):
                op = cfqm.CFQMEvolution(hamiltonian, span, plan=each)
                assert true_error(op, exact) <= each.bound <= error
            cnots = plan.resources.two_qubit_gates
            loop, qiskit = "", ""
            # There words follow the carrier, with hundreds of times the gates.
            if name != "transmons":
                loop = f"{fewest_by_trial(hamiltonian, span, error, exact, loops, 12 * cnots):,}"
                qiskit = transpiled(hamiltonian, span, error)
            yield [
                *(name, f"{error:.0e}", described(plan), taken),
                f"{simulated.resources.two_qubit_gates:,}",
                f"{fewest_by_trial(hamiltonian, span, error, exact, pairs, 2 * cnots):,}",
                *(loop, qiskit),
            ]


def medium_rows():
    for name, problem in MEDIUM.items():
        plan, taken = planned(*problem, 1e-3)
        simulated, _ = planned(*problem, 1e-3, method="simulation", scheme="MO6")
        yield name, described(plan), taken, f"{simulated.resources.two_qubit_gates:,}"


def large_rows():
    for name, build in LARGE.items():
        plan, taken = planned(*build(), 1e-3)
        yield name, described(plan), f"{plan.resources.two_qubit_depth:,}", taken


def main():
    rivals = ["Fewest with pairs", "Suzuki loop", "Qiskit"]
    print_table(["Model", "Error", "Plan", "Time", "By simulation", *rivals], small_rows())
    print_table(["Model", "Plan at 1e-3", "Time", "MO6 by simulation"], medium_rows())
    print_table(["Model", "Plan at 1e-3", "CNOT depth", "Time"], large_rows())
