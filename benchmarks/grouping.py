"""Rotations that automatic groups need to reach an error, over those of groups chosen by hand.

Errors are spectral norms of dense matrices. Each model lists several usual choices by hand, and
each scheme is compared with the best of them.
"""

import gc
import math
import time
from functools import reduce
from itertools import combinations

import numpy as np
import pennylane as qml

from pennylane_cfqm import get_scheme
from pennylane_cfqm._circuit.grouping import best_groups
from pennylane_cfqm._circuit.layers.words import WordLayout
from pennylane_cfqm._common.pauli import Word

SCHEMES = ("CF4:2", "split4", "split6")
PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def word(letters, wires):
    return Word.from_letters(dict(zip(wires, letters, strict=True)))


def terms(kinds, sites, coefficient=1.0):
    """For example, terms("XX YY", bonds). A coefficient is a number or a function of t."""
    return {word(kind, site): coefficient for site in sites for kind in kinds.split()}


def chain(n, periodic=False):
    return [(i, (i + 1) % n) for i in range(n - 1 + periodic)]


def drive(n, letter="Z", g=1.0):
    return {
        word(letter, [i]): lambda t, i=i: g * np.cos(0.9 * i + 0.3 + (0.4 + 0.6 * i / (n - 1)) * t)
        for i in range(n)
    }


def exchange(n, matchings, zz=1.0, g=1.0, strength=lambda bond: 1.0):
    """A driven XXZ model, grouped by matchings of its bonds, by letter, or by a mix of the two."""

    def on(kinds, bonds, factor=1.0):
        found = {word(k, b): g * factor * strength(b) for b in bonds for k in kinds.split()}
        return found if factor else {}

    bonds, field = [bond for matching in matchings for bond in matching], drive(n, g=g)
    hops = [on("XX YY", matching) for matching in matchings]
    whole = [hop | on("ZZ", matching, zz) for hop, matching in zip(hops, matchings, strict=True)]
    diagonal = on("ZZ", bonds, zz) | field
    return [
        [whole[0], field, *whole[:0:-1]],
        [whole[0], *whole[:0:-1], field],
        [hops[0], *hops[:0:-1], diagonal],
        [on("XX", bonds), on("YY", bonds), diagonal],
    ]


def hubbard(sites):
    hops = [
        terms(
            "XX YY", [(i + s, i + s + 1) for i in range(j, sites - 1, 2) for s in (0, sites)], -0.5
        )
        for j in (0, 1)
    ]
    diagonal = terms("ZZ", [(i, i + sites) for i in range(sites)]) | {
        word("Z", [i]): lambda t, i=i: (i % sites - 1) * np.sin(2 * t) / 2 - 1
        for i in range(2 * sites)
    }
    return [[*hops, diagonal], [hops[0], diagonal, hops[1]]]


def molecule(symbols, geometry, **options):
    """A molecule with driven orbital energies, grouped by PennyLane or by sorted insertion."""
    hamiltonian, _ = qml.qchem.molecular_hamiltonian(symbols, np.array(geometry), **options)
    sentence = {w: float(np.real(c)) for w, c in hamiltonian.pauli_rep.items() if len(w)}
    inserted = []
    for w in sorted(sentence, key=lambda w: -abs(sentence[w])):
        fits = [group for group in inserted if all(map(w.commutes_with, group))]
        fits[0].append(w) if fits else inserted.append([w])
    words = list(sentence)
    indices = qml.pauli.compute_partition_indices([w.operation() for w in words], "commuting")

    def coefficient(w):
        swing = 0.1 * (min(w) // 2 - 1) * (len(w) == 1)
        return lambda t: sentence[w] + swing * np.sin(t)

    choices = []
    for groups in (inserted, [[words[i] for i in group] for group in indices]):
        first, *rest = sorted(groups, key=len, reverse=True)
        choices.append([{Word.from_letters(w): coefficient(w) for w in g} for g in (*rest, first)])
    return choices


def models():
    """(name, duration, errors, choices by hand). A choice is a list of {word: coefficient}."""
    sites = [(i,) for i in range(6)]
    even, odd = chain(6)[::2], chain(6)[1::2]
    pairs = list(combinations(range(6), 2))
    mixer = terms("X", sites, lambda t: t / 10 - 1)
    problem = {
        word("ZZ", b): lambda t, b=b: -t / 10 * (1 + 0.3 * np.cos(1.7 * b[0])) for b in chain(6)
    }
    yield "paper", 48, (1e-3, 1e-6), exchange(6, [even, odd], g=1 / 24)[:1]
    yield "strong", 3, (1e-3, 1e-6), exchange(6, [even, odd])[:1]
    yield "anneal", 10, (1e-3, 1e-6), [[mixer, problem]]

    rungs, legs = [(0, 1), (2, 3), (4, 5)], [[(0, 2), (1, 3)], [(2, 4), (3, 5)]]
    rounds = [[(r, 5), ((r + 1) % 5, (r + 4) % 5), ((r + 2) % 5, (r + 3) % 5)] for r in range(5)]
    decay = {"strength": lambda bond: 1 / abs(bond[0] - bond[1])}
    x, y, z = terms("XX", even), terms("YY", [*odd, (0, 5)]), terms("ZZ", [(0, 3), (1, 4), (2, 5)])
    ising = terms("ZZ", chain(6))
    longitudinal = ising | terms("Z", sites, 0.5)
    rabi = [
        terms(p, sites, lambda t, f=f: np.sin(t) * f(0.7 * t))
        for p, f in (("X", np.cos), ("Y", np.sin))
    ]
    blockade = {word("ZZ", (i, j)): 2 / (j - i) ** 6 for i, j in pairs} | terms(
        "Z", sites, lambda t: t - 3
    )
    cluster = terms("ZXZ", [(i, i + 1, i + 2) for i in range(4)])
    weak = dict.fromkeys(ising, 0.6)
    others = {
        "Heisenberg chain, 5 spins": exchange(5, [chain(5)[::2], chain(5)[1::2]]),
        "Heisenberg ring": exchange(6, [even, [*odd, (0, 5)]]),
        "Heisenberg ring, 5 spins": exchange(5, [chain(5)[::2], chain(5)[1::2], [(0, 4)]]),
        "XY chain": exchange(6, [even, odd], zz=0),
        "XXZ chain, Δ = 3": exchange(6, [even, odd], zz=3, g=0.5),
        "J1–J2 chain": exchange(6, [even, odd, *legs], **decay),
        "ladder": exchange(6, [rungs, *legs]),
        "triangular lattice": exchange(6, [rungs, *legs, [(0, 3), (2, 5)]]),
        "all-to-all Heisenberg": exchange(6, rounds, **decay),
        "Kitaev": [[x, y, z | drive(6)], [x, z | drive(6), y]],
        "Ising, tilted field": [[drive(6, "X"), longitudinal], [longitudinal, drive(6, "X")]],
        "cluster Ising": [[drive(6, "X"), cluster, weak], [drive(6, "X"), weak, cluster]],
        "Rydberg chain": [[*rabi, blockade], [blockade, *rabi]],
        "Hubbard, 3 sites": hubbard(3),
    }
    molecules = {
        "H2": molecule(["H", "H"], [0, 0, 0, 0, 0, 1.4]),
        "H3+": molecule(["H"] * 3, [0, 0, 0, 0, 0, 1.7, 0, 1.5, 0.7], charge=1),
        "LiH, 6 wires": molecule(
            ["Li", "H"], [0, 0, 0, 0, 0, 3.0], active_electrons=2, active_orbitals=3
        ),
    }
    yield from ((name, 2, (1e-4,), choices) for name, choices in others.items())
    yield from ((name, 8, (1e-4,), choices) for name, choices in molecules.items())


class Dense:
    """Circuits as dense matrices, with each layer applied in the eigenbasis of its group."""

    def __init__(self, coefficients, groups, duration):
        self.coefficients, self.groups, self.duration = coefficients, groups, duration
        width = max(w.support.bit_length() for w in coefficients)
        self.bases, self.signs, self.errors = [], [], {}
        for group in groups:
            matrices = np.array([matrix(w, width) for w in group])
            generic = np.random.default_rng(0).normal(size=len(group))
            basis = np.linalg.eigh(np.tensordot(generic, matrices, 1))[1]
            diagonal = basis.conj().T @ matrices @ basis
            signs = diagonal.diagonal(axis1=1, axis2=2).real
            assert np.allclose(abs(signs), 1), "The words of a group do not commute."
            self.bases.append(basis + 0j)
            self.signs.append(signs.round())

    def layout(self, scheme):
        return WordLayout(get_scheme(scheme), self.groups, phase=False)

    def unitary(self, scheme, steps):
        layout, h = self.layout(scheme), self.duration / steps
        t = h * (np.arange(steps)[:, None] + 0.5 + layout.formula.nodes)
        values = [self.coefficients[w] for w in layout.words]
        data = h * np.stack([c(t) if callable(c) else np.full_like(t, c) for c in values], -1)
        phases = [iter(np.exp(-1j * layout.angles(data, g) @ s)) for g, s in enumerate(self.signs)]
        product, changes, before = self.bases[0].conj().T, {}, 0
        for g in layout.sequence(steps).tolist():
            if (before, g) not in changes:
                changes[before, g] = self.bases[g].conj().T @ self.bases[before]
            product = changes[before, g] @ product
            product *= next(phases[g])[:, None]
            before = g
        return self.bases[before] @ product

    def error(self, scheme, steps, exact):
        if (scheme, steps) not in self.errors:
            self.errors[scheme, steps] = np.linalg.norm(self.unitary(scheme, steps) - exact, 2)
        return self.errors[scheme, steps]

    def extrapolated_steps(self, scheme, steps, exact, error):
        return steps * (self.error(scheme, steps, exact) / error) ** (1 / get_scheme(scheme).order)

    def rotations(self, scheme, guess, exact, error):
        """The fewest that reach the error, searched from a guess at the steps."""
        steps = above = math.ceil(guess)
        while steps > 1 and self.error(scheme, steps - 1, exact) <= error:
            steps -= 1
        while steps >= above and self.error(scheme, steps, exact) > error:
            steps += 1
        return self.layout(scheme).rotations(steps)


def cell(automatic, by_hand, scheme, exact, error):
    near = math.ceil(automatic.extrapolated_steps(scheme, 8, exact, error))
    guess = {c: c.extrapolated_steps(scheme, near, exact, error) for c in (automatic, *by_hand)}
    best = min(by_hand, key=lambda choice: choice.layout(scheme).rotations(1000) * guess[choice])
    needed, least = (c.rotations(scheme, guess[c], exact, error) for c in (automatic, best))
    return f"{needed} ({needed / least:.2f})"


def matrix(w, width):
    letters = dict(zip(w.positions, w.letters, strict=True))
    return reduce(np.kron, [PAULIS.get(letters.get(i), np.eye(2)) for i in range(width)])


def compare():
    print(f"| Model | Words | Error | {' | '.join(SCHEMES)} |\n{'|---' * (3 + len(SCHEMES))}|")
    for name, duration, errors, choices in models():
        coefficients = {w: c for group in choices[0] for w, c in group.items()}
        automatic = Dense(coefficients, best_groups(tuple(coefficients)), duration)
        by_hand = [Dense(coefficients, tuple(map(tuple, c)), duration) for c in choices]
        exact = automatic.unitary("split8", 40 if min(errors) < 1e-4 else 16)
        for error in errors:
            cells = [cell(automatic, by_hand, scheme, exact, error) for scheme in SCHEMES]
            print(
                f"| {name} | {len(coefficients)} | {error:.0e} | {' | '.join(cells)} |", flush=True
            )


def timing():
    """Time to group, over that of building the same operator once in PennyLane."""
    print("| Hamiltonian | Words | Groups | Seconds | Over building H |\n" + "|---" * 5 + "|")
    cases = {
        f"Heisenberg chain, {n} spins": [*terms("XX YY ZZ", chain(n)), *drive(n)]
        for n in (6, 128, 1280)
    }
    for count, width in ((1000, 14), (20000, 30)):
        masks = np.random.default_rng(0).integers(1, 2**width, size=(count, 2)).tolist()
        cases[f"random words, {width} wires"] = [Word(x, z) for x, z in masks]
    for name, words in cases.items():
        gc.collect()
        start = time.process_time()
        groups = best_groups(tuple(words))
        middle = time.process_time()
        sample = words[:1000]  # building takes time in proportion to the words
        paulis = (
            qml.pauli.PauliWord(dict(zip(w.positions, w.letters, strict=True))) for w in sample
        )
        qml.dot(np.full(len(sample), 0.5), [pauli.operation() for pauli in paulis])
        building = (time.process_time() - middle) * len(words) / len(sample)
        seconds = middle - start
        print(
            f"| {name} | {len(words)} | {len(groups)} | {seconds:.3f} | {seconds / building:.1f} |"
        )


def main():
    timing()
    print()
    compare()


if __name__ == "__main__":
    main()
