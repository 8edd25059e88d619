"""Evolve the paper's driven Heisenberg chain on default.qubit, with several schemes."""

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm

SPINS, TIME = 6, 48.0
WIRES = range(SPINS)


def hamiltonian(t):
    bonds = [pauli(i) @ pauli(i + 1) for i in WIRES[:-1] for pauli in (qml.X, qml.Y, qml.Z)]
    fields = [np.cos(0.9 * i + 0.3 + (0.4 + 0.6 * i / (SPINS - 1)) * t) * qml.Z(i) for i in WIRES]
    return qml.sum(*bonds, *fields) / (4 * SPINS)


@qml.qnode(qml.device("default.qubit"))
def circuit(error, scheme):
    # All basis states in one run, so that the result is the whole propagator.
    qml.StatePrep(np.eye(2**SPINS), WIRES)
    cfqm.CFQMEvolution(hamiltonian, TIME, error=error, scheme=scheme)
    return qml.state()


def main():
    exact = cfqm.exact_evolution(hamiltonian, TIME, wire_order=WIRES)
    print(f"A driven Heisenberg chain of {SPINS} spins, to T = {TIME:g}\n")
    print(f"{'asked':>7}  {'scheme':<16}{'steps':>6}{'gates':>8}{'bound':>10}{'true error':>12}")
    requests = [(2e-2, name) for name in ("CF2:1", "CF4:2", "suzuki4", "split4")] + [(1e-4, None)]
    for error, scheme in requests:
        plan = cfqm.plan(hamiltonian, TIME, error, scheme=scheme)
        true = np.linalg.norm(circuit(error, scheme).T - exact, 2)
        specs = qml.specs(circuit, level="device", compute_depth=False)(error, scheme)
        counts = specs.resources.gate_counts
        gates = sum(counts.values()) - counts["StatePrep"]
        name = scheme or f"best: {plan.scheme}"
        print(f"{error:7.0e}  {name:<16}{plan.steps:6}{gates:8}{plan.bound:10.1e}{true:12.1e}")
        assert true <= plan.bound <= error
    print(f"\n{plan}")


if __name__ == "__main__":
    main()
