"""The benchmark Hamiltonians. Each function returns a callable H(t)."""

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


# The named problems, as (H, T).
NAMED = {
    "paper": (heisenberg(6, 1 / 24), 48.0),
    "strong": (heisenberg(6, 1.0), 3.0),
    "anneal": (anneal(6, 10.0), 10.0),
    "large": (heisenberg(128, 1 / 512), 1024.0),
}
