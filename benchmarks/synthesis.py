"""The CNOTs of ``gates="cnots"``, beside ladders and Qiskit's Rustiq, and the time to build gates.

Rustiq gets the same rotations in the same order, all steps at once, and may drop the phase.
"""

import itertools

import jax
import numpy as np
import pennylane as qml
from qiskit.synthesis import synth_pauli_network_rustiq

import pennylane_cfqm as cfqm

from . import problems
from .measure import print_table, seconds, timed, uncached

STEPS = 4
# Rustiq takes many minutes on more rotations than this.
MOST_FOR_RUSTIQ = 1500


def product(letters, wires):
    return qml.pauli.PauliWord(dict(zip(wires, letters, strict=True))).operation()


def lithium_hydride():
    molecule = qml.qchem.Molecule(["Li", "H"], np.array([[0, 0, 0], [0, 0, 3.0]]))
    return qml.qchem.molecular_hamiltonian(molecule)[0]


def schwinger(n):
    """The words of the Schwinger model with its gauge field solved for. Sizes play no part."""
    hops = [product(2 * p, (i, i + 1)) for i in range(n - 1) for p in "XY"]
    field = [product("ZZ", pair) for pair in itertools.combinations(range(n - 1), 2)]
    return qml.sum(*hops, *field, *map(qml.Z, range(n)))


def plaquettes(size, words, field):
    """A gauge theory on a torus: these words on each plaquette, and a field on each link."""

    def link(x, y, direction):
        return 2 * (x % size * size + y % size) + direction

    squares = [
        (link(x, y, 0), link(x + 1, y, 1), link(x, y + 1, 0), link(x, y, 1))
        for x, y in itertools.product(range(size), repeat=2)
    ]
    terms = [product(letters, square) for square in squares for letters in words]
    return qml.sum(*terms, *map(field, range(2 * size**2)))


def models():
    ring_exchange = [w for w in itertools.product("XY", repeat=4) if w.count("Y") % 2 == 0]
    yield "H₄", problems.hydrogens(4)
    yield "LiH", lithium_hydride()
    yield "Hubbard, 2 × 3", problems.hubbard(2, 3)
    yield "Hubbard, 3 × 3", problems.hubbard(3, 3)
    yield "Schwinger, 16 sites", schwinger(16)
    yield "U(1) links, 3 × 3", plaquettes(3, ring_exchange, qml.Z)
    yield "Z₂ links, 3 × 3", plaquettes(3, ["ZZZZ"], qml.X)
    yield "12 ions", problems.ion_chain(12)


def rustiq(hamiltonian):
    op = cfqm.CFQMEvolution(hamiltonian, 1.0, STEPS, scheme="CF2:1")
    layout = op.hyperparameters["layout"]
    words = [word for group in layout.sequence(STEPS) for word in layout.groups[group]]
    if len(words) > MOST_FOR_RUSTIQ:
        return None
    rotations = [(word.letters, list(word.positions), 0.1) for word in words]
    circuit = synth_pauli_network_rustiq(
        len(op.wires), rotations, upto_phase=True, resynth_clifford_method=1
    )
    counts = circuit.count_ops()
    return counts.get("cx", 0) + counts.get("cz", 0) + 3 * counts.get("swap", 0)


def cnot_rows():
    for name, hamiltonian in models():

        def counted(gates="cnots", hamiltonian=hamiltonian):
            return cfqm.resources(hamiltonian, 1.0, STEPS, scheme="CF2:1", gates=gates)

        ladders = counted("rotations")
        time, shared = timed(uncached(counted))
        cnots = ladders.two_qubit_gates, rustiq(hamiltonian), shared.two_qubit_gates
        depths = ladders.two_qubit_depth, shared.two_qubit_depth
        yield (
            name,
            *("" if number is None else f"{number:,}" for number in (*cnots, *depths)),
            seconds(time),
        )


def first_gradient_row():
    """Each run starts with nothing compiled."""

    def evolution(x):
        hamiltonian = [qml.Z(0) @ qml.Z(1), [qml.X(0) + qml.X(1), lambda t: x * np.cos(t)]]
        return cfqm.CFQMEvolution(hamiltonian, 3.0, 26, scheme="split4")

    gates = evolution(1.0).decomposition()

    def plain(x):
        for gate in gates:
            type(gate)(x * gate.data[0], gate.wires)

    def first_gradient(build):
        @qml.qnode(qml.device("default.qubit"))
        def circuit(x):
            build(x)
            return qml.expval(qml.Z(0))

        jax.clear_caches()
        return timed(lambda: jax.grad(circuit)(0.3))[0]

    peer, own = first_gradient(plain), first_gradient(evolution)
    return len(gates), seconds(peer), seconds(own), f"{own / peer:.2f}"


def main():
    jax.config.update("jax_enable_x64", True)
    header = ["Model", "Ladders", "Rustiq", '"cnots"', "Depth of ladders", 'Of "cnots"', "Counting"]
    print_table(header, cnot_rows())
    header = ["Gates", "First jax.grad of plain gates", "Of the template", "Ratio"]
    print_table(header, [first_gradient_row()])
