"""The benchmark Hamiltonians. Each function returns a callable H(t)."""

import functools
import itertools

import numpy as np
import pennylane as qml

PAULIS = (qml.X, qml.Y, qml.Z)


def drive(n):
    """The phases φ and frequencies ω of the fields cos(φ + ωt) on n sites."""
    sites = np.arange(n)
    return 0.9 * sites + 0.3, 0.4 + 0.6 * sites / max(n - 1, 1)


def heisenberg(n, g=1.0, bonds=None):
    """g Σ (XX + YY + ZZ) on the bonds, by default an open chain's, plus g Σ cos(φ + ωt) Z."""
    bonds = list(itertools.pairwise(range(n)) if bonds is None else bonds)
    phases, frequencies = drive(n)

    def hamiltonian(t):
        couplings = [pauli(i) @ pauli(j) for i, j in bonds for pauli in PAULIS]
        fields = [g * np.cos(phases[i] + frequencies[i] * t) for i in range(n)]
        return qml.dot([g] * len(couplings) + fields, couplings + [qml.Z(i) for i in range(n)])

    return hamiltonian


def square_bonds(rows, columns):
    """The bonds of an open square lattice, with its sites numbered row by row."""
    sites = np.arange(rows * columns).reshape(rows, columns).tolist()
    lines = [*sites, *zip(*sites, strict=True)]
    return [bond for line in lines for bond in itertools.pairwise(line)]


def lattice(rows, columns, g=1.0):
    """The driven Heisenberg model on an open square lattice."""
    return heisenberg(rows * columns, g, square_bonds(rows, columns))


def anneal(n=6, T=10.0):
    """−(1 − t/T) Σ X − (t/T) Σ J ZZ on an open chain, with J = 1 + 0.3 cos(1.7 i)."""
    couplings = 1 + 0.3 * np.cos(1.7 * np.arange(n - 1))

    def hamiltonian(t):
        words = [qml.X(i) for i in range(n)] + [qml.Z(i) @ qml.Z(i + 1) for i in range(n - 1)]
        return qml.dot([t / T - 1] * n + [-coupling * t / T for coupling in couplings], words)

    return hamiltonian


def ion_chain(n):
    """Trapped ions: Σ XX / |i − j|^1.5 on all pairs, in the field (1 + cos 2t) Σ Z."""
    pairs = list(itertools.combinations(range(n), 2))

    def hamiltonian(t):
        words = [qml.X(i) @ qml.X(j) for i, j in pairs] + [qml.Z(i) for i in range(n)]
        return qml.dot([(j - i) ** -1.5 for i, j in pairs] + [1 + np.cos(2 * t)] * n, words)

    return hamiltonian


def hubbard(rows, columns):
    """The Fermi–Hubbard model by Jordan–Wigner, with the interaction 2 + sin 2t: long words."""
    hopping, interaction = (
        qml.spin.fermi_hubbard("rectangle", [rows, columns], hopping=j, coulomb=u).pauli_rep
        for j, u in [(1.0, 0.0), (0.0, 1.0)]
    )
    hopping, interaction = (
        qml.pauli.PauliSentence({word: c.real for word, c in part.items() if c}).operation()
        for part in (hopping, interaction)
    )
    return lambda t: hopping + (2 + np.sin(2 * t)) * interaction


def ising(n=6):
    """⅛ Σ ZZ on an open chain, in the fields Σ (1 + 0.3 cos(t + i)) X."""
    words = [qml.Z(i) @ qml.Z(i + 1) for i in range(n - 1)] + [qml.X(i) for i in range(n)]
    return lambda t: qml.dot([1 / 8] * (n - 1) + [1 + 0.3 * np.cos(t + i) for i in range(n)], words)


def transmons(n=4):
    """A chain of qubits near 5 GHz in the laboratory frame, each with a resonant pulse. In ns."""
    carriers = 2 * np.pi * np.resize([5.0, 5.1, 4.95, 5.07, 4.9, 5.12], n)
    words = [pauli(i) @ pauli(i + 1) for i in range(n - 1) for pauli in (qml.X, qml.Y)]
    static = [np.pi * 0.005] * len(words) + list(-carriers / 2)
    words += [qml.Z(i) for i in range(n)] + [qml.X(i) for i in range(n)]

    def hamiltonian(t):
        envelope = 2 * np.pi * 0.04 * np.exp(-(((t - 10) / 5) ** 2))
        return qml.dot(static + [envelope * np.cos(carrier * t) for carrier in carriers], words)

    return hamiltonian


def kibble(n=6, T=20.0):
    """−(1 − t/T) Σ Z − (t/T) Σ (1 + 0.3 cos(1.7 i)) XX on an open chain: free fermions."""
    couplings = 1 + 0.3 * np.cos(1.7 * np.arange(n - 1))
    words = [qml.Z(i) for i in range(n)] + [qml.X(i) @ qml.X(i + 1) for i in range(n - 1)]
    return lambda t: qml.dot([t / T - 1] * n + [-coupling * t / T for coupling in couplings], words)


def hopping(n=6):
    """½ Σ (XX + YY) on an open chain, plus Σ cos(0.9 i + 0.7 t) Z: free fermions."""
    bonds = [pauli(i) @ pauli(i + 1) for i in range(n - 1) for pauli in (qml.X, qml.Y)]
    words = bonds + [qml.Z(i) for i in range(n)]
    return lambda t: qml.dot(
        [0.5] * len(bonds) + [np.cos(0.9 * i + 0.7 * t) for i in range(n)], words
    )


def zener():
    """A Landau–Zener crossing at t = 0."""
    return lambda t: qml.dot([-np.pi / 2, -2 * np.pi * t], [qml.X(0), qml.Z(0)])


def floquet(n=6):
    """Σ ZZ on an open chain, in the field (0.5 + 2 cos 4πt) Σ X, whose period is ½."""
    words = [qml.Z(i) @ qml.Z(i + 1) for i in range(n - 1)] + [qml.X(i) for i in range(n)]
    return lambda t: qml.dot([1.0] * (n - 1) + [0.5 + 2 * np.cos(4 * np.pi * t)] * n, words)


def atoms(n=9):
    """An adiabatic sweep of a Rydberg chain with a spacing of 5.72 µm, over 3 µs."""
    rabi = 2 * np.pi * np.array([0, 4, 4, 0, 0])
    detuning = 2 * np.pi * np.array([-10, -10, 10, 10])
    pairs = list(itertools.combinations(range(n), 2))
    # With n = (1 − Z)/2, each V·n·n is V/4 (ZZ − Z − Z) and a constant.
    quarters = np.zeros((n, n))
    for i, j in pairs:
        quarters[i, j] = quarters[j, i] = 2 * np.pi * 862690 / (5.72 * (j - i)) ** 6 / 4
    words = [qml.X(i) for i in range(n)] + [qml.Z(i) for i in range(n)]
    words += [qml.Z(i) @ qml.Z(j) for i, j in pairs]

    def hamiltonian(t):
        omega = np.interp(t, [0, 0.1, 2.1, 2.2, 3], rabi)
        delta = np.interp(t, [0, 0.6, 2.1, 3], detuning)
        fields = [delta / 2 - shift for shift in quarters.sum(axis=1)]
        return qml.dot([omega / 2] * n + fields + [quarters[pair] for pair in pairs], words)

    return hamiltonian


@functools.cache
def _hydrogen_words(count):
    """The Z words and the other words of a line of hydrogen atoms, without the identity."""
    places = np.array([[0, 0, 1.9 * i] for i in range(count)])
    sentence = qml.qchem.molecular_hamiltonian(qml.qchem.Molecule(["H"] * count, places))[
        0
    ].pauli_rep
    parts = ({}, {})
    for word, coefficient in sentence.items():
        if word:
            parts[set(word.values()) != {"Z"}][word] = float(np.real(coefficient))
    return tuple(qml.pauli.PauliSentence(part).operation() for part in parts)


def hydrogens(count=4, T=20.0):
    """Hydrogen atoms 1.9 bohr apart in STO-3G: the Z words, plus t/T times all the others."""

    # The integrals take seconds, so they wait for the first call.
    def hamiltonian(t):
        diagonal, others = _hydrogen_words(count)
        return diagonal + (t / T) * others

    return hamiltonian


# The named problems, as (H, time).
NAMED = {
    "paper": (heisenberg(6, 1 / 24), 48.0),
    "strong": (heisenberg(6, 1.0), 3.0),
    "anneal": (anneal(6, 10.0), 10.0),
    "large": (heisenberg(128, 1 / 512), 1024.0),
    "ising": (ising(6), 6.0),
    "transmons": (transmons(4), 20.0),
    "kibble": (kibble(6, 20.0), 20.0),
    "hopping": (hopping(6), 10.0),
    "zener": (zener(), (-10.0, 10.0)),
    "floquet": (floquet(6), 100.0),
    "atoms": (atoms(9), 3.0),
    "H4": (hydrogens(4, 20.0), 20.0),
}
