"""True errors and expectation values on long chains, where H is quadratic in Majorana modes.

The wires are 0…n−1, and mode 2i is Z…Z X_i and mode 2i + 1 is Z…Z Y_i. A propagator U is known, up
to its phase, by the rotation R with U†γU = Rγ. Hamiltonians are in the list form.
"""

import itertools

import numpy as np
import pennylane as qml
from scipy import sparse
from scipy.integrate import solve_ivp

_LETTERS = {"RX": "X", "RY": "Y", "RZ": "Z", "IsingXX": "XX", "IsingYY": "YY"}


def kibble(n, duration=20.0):
    """An Ising chain with uneven couplings, swept through its critical point."""
    fields = qml.dot([-1.0] * n, [qml.Z(i) for i in range(n)])
    couplings = -1 - 0.3 * np.cos(1.7 * np.arange(n - 1))
    bonds = qml.dot(couplings, [qml.X(i) @ qml.X(i + 1) for i in range(n - 1)])
    return [[fields, lambda t: 1 - t / duration], [bonds, lambda t: t / duration]]


def hopping(n):
    """An XY chain in a travelling wave."""
    bonds = [pauli(i) @ pauli(i + 1) for i in range(n - 1) for pauli in (qml.X, qml.Y)]
    fields = [[qml.Z(i), lambda t, i=i: np.cos(0.9 * i + 0.7 * t)] for i in range(n)]
    return [qml.dot([0.5] * len(bonds), bonds), *fields]


def modes(word):
    """(a, b, sign) with word = sign · iγ_aγ_b, for a word given as {wire: letter}."""
    first, last = min(word), max(word)
    letters = "".join(word.get(wire, "I") for wire in range(first, last + 1))
    if letters == "Z":
        return 2 * first, 2 * first + 1, -1
    if first == last or {letters[0], letters[-1]} - {"X", "Y"} or set(letters[1:-1]) - {"Z"}:
        raise ValueError(f"{word} is not quadratic in the modes.")
    end = 2 * last + (letters[-1] == "Y")
    return (2 * first, end, 1) if letters[0] == "Y" else (2 * first + 1, end, -1)


def exact_rotation(hamiltonian, edges, n):
    """R of the exact propagator, by an ODE solver that restarts at each edge."""
    entries = [entry if isinstance(entry, list) else [entry, lambda t: 1] for entry in hamiltonian]
    terms = [
        (*modes(word), np.real(value), index)
        for index, (op, _) in enumerate(entries)
        for word, value in op.pauli_rep.items()
    ]
    a, b, signs, values, owners = map(np.array, zip(*terms, strict=True))

    def slope(t, y):
        rates = 2 * signs * values * np.array([drive(t) for _, drive in entries])[owners]
        upper = sparse.csr_array((rates, (a, b)), (2 * n, 2 * n))
        return ((upper - upper.T) @ y.reshape(2 * n, -1)).ravel()

    total = np.eye(2 * n).ravel()
    for span in itertools.pairwise(edges):
        run = solve_ivp(slope, span, total, "DOP853", t_eval=span[1:], rtol=1e-13, atol=1e-14)
        total = run.y[:, -1]
    return total.reshape(2 * n, -1)


def circuit_rotation(gates, n):
    """R of a list of Pauli rotations, such as ``CFQMEvolution(...).decomposition()``."""
    total = np.eye(2 * n)
    for gate in gates:
        if gate.name == "GlobalPhase":
            continue
        letters = _LETTERS.get(gate.name) or gate.hyperparameters["pauli_word"]
        a, b, sign = modes(dict(zip(gate.wires, letters, strict=True)))
        angle = sign * float(gate.data[0])
        cos, sin = np.cos(angle), np.sin(angle)
        total[a], total[b] = cos * total[a] + sin * total[b], cos * total[b] - sin * total[a]
    return total


def spectral_distance(one, other):
    """‖S − U‖ from their rotations, for traceless generators and a distance well below 1."""
    # Each angle θ between the two is a pair of singular values 2 sin(θ/2) of the difference.
    chords = np.linalg.svd(one - other, compute_uv=False)
    total = np.arcsin(np.minimum(chords / 2, 1)).sum()
    return 2 * np.sin(min(total / 4, np.pi / 2))


def expectation(rotation, word):
    """⟨word⟩ after the rotation, from |0…0⟩, for a quadratic word given as {wire: letter}."""
    a, b, sign = modes(word)
    one, other = rotation[a], rotation[b]
    return sign * (one[1::2] @ other[::2] - one[::2] @ other[1::2])


def pairs_rotation(slots, matrices, n):
    """R of 4 × 4 unitaries, each on the ``positions`` of its slot: wires i and i + 1."""
    names = ("XI", "YI", "ZX", "ZY")
    own = np.array([np.kron(*(qml.pauli.pauli_arithmetic.mat_map[c] for c in s)) for s in names])
    total = np.eye(2 * n)
    for slot, matrix in zip(slots, matrices, strict=True):
        first, second = slot.positions
        assert second == first + 1
        rows = slice(2 * first, 2 * first + 4)
        block = np.einsum("aij,bji->ab", matrix.conj().T @ own @ matrix, own).real / 4
        total[rows] = block @ total[rows]
    return total
