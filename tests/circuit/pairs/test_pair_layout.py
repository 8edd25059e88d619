"""Layers of exact pairs, against an ODE solver that builds the same product from its definition."""

import itertools

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._circuit.layers.pairs import collocation
from pennylane_cfqm._circuit.layers.pairs.colours import colourings
from pennylane_cfqm._circuit.layers.pairs.terms import pairs_of
from pennylane_cfqm._common.pauli import Word
from tests.systems import distance, reference, solve, unitary

LAYERS = ("pairs", "frame")
X, Y, Z = qml.X, qml.Y, qml.Z
FIELDS = [[X(0), np.cos], [Y(1), lambda t: 0.4 + t / 3], [Z(2), lambda t: np.sin(2 * t)]]
LEFT, RIGHT = [Z(0) @ X(1), lambda t: 0.7 + 0 * t], [Y(1) @ Z(2), lambda t: np.exp(-t / 2)]
CHAIN = [LEFT, RIGHT, *FIELDS]
# An odd ring, a pair that touches no other, a wire in no pair, and a phase.
MIXED = [
    *CHAIN,
    0.5 * (X(0) @ X(2)) + 0.3 * (Z(3) @ Z(4)) + 0.2 * Z(5),
    [X(3) + Y(5), np.sin],
    [qml.I(0), lambda t: 3 * t],
]


@pytest.mark.parametrize("layers", LAYERS)
def test_a_step_is_the_product_that_defines_it(layers):
    wires, groups = [0, 1, 2], [LEFT[0], RIGHT[0]]

    def solved(terms, start, stop):
        return reference(terms, [start, stop], wires) if start != stop else np.eye(8)

    def layer(coupling, own, start, stop):
        if layers == "pairs":
            half = [FIELDS[1][0] / 2, FIELDS[1][1]]
            return solved([coupling, FIELDS[own], half], start, stop)
        fields = [FIELDS[own], FIELDS[1]]
        whole = solved([coupling, *fields], start, stop)
        return solved(fields, 0.5, stop).conj().T @ whole @ solved(fields, 0.5, start)

    expected = layer(LEFT, 0, 1.0, 1.5) @ layer(RIGHT, 2, 0.5, 1.5) @ layer(LEFT, 0, 0.5, 1.0)
    if layers == "frame":
        expected = solved(FIELDS, 0.5, 1.5) @ expected
    op = cfqm.CFQMEvolution(CHAIN, (0.5, 1.5), 1, scheme="CF2:1", layers=layers, groups=groups)
    assert distance(unitary(op, wires), expected) < 1e-11


@pytest.fixture(scope="module")
def mixed_exact():
    ring = reference([*CHAIN, 0.5 * (X(0) @ X(2)), MIXED[-1]], [2.0, 0.0], [0, 1, 2])
    rest = reference([0.3 * (Z(3) @ Z(4)) + 0.2 * Z(5), MIXED[-2]], [2.0, 0.0], [3, 4, 5])
    return np.kron(ring, rest)


@pytest.mark.parametrize("layers", LAYERS)
@pytest.mark.parametrize(
    ("scheme", "order"), [("omelyan2", 2), ("CF4:2", 4), ("ABA104", 4), ("MO6", 6)]
)
def test_the_order_is_kept_backwards_on_any_graph(mixed_exact, layers, scheme, order):
    ops = [cfqm.CFQMEvolution(MIXED, (2.0, 0.0), n, scheme=scheme, layers=layers) for n in (2, 4)]
    coarse, fine = (distance(unitary(op, range(6)), mixed_exact) for op in ops)
    assert np.log2(coarse / fine) > order - 0.3


@pytest.mark.parametrize(
    ("coupling", "cnots"), [([], 0), ([LEFT, [Y(0) @ Y(1), np.sin], Z(1), X(1)], 3)]
)
def test_one_or_two_wires_take_one_gate(coupling, cnots):
    hamiltonian = [15 * Z(0), [X(0), lambda t: np.cos(30 * t)], *coupling]
    exact = reference(hamiltonian, [0, 3], range(2 if coupling else 1))
    for layers, steps in itertools.product(LAYERS, (1, 7)):
        op = cfqm.CFQMEvolution(hamiltonian, 3.0, steps, layers=layers, gates="cnots")
        names = [gate.name for gate in op.decomposition() if gate.name != "GlobalPhase"]
        assert names.count("CNOT") == cnots
        assert cnots or len(names) <= 3
        assert distance(unitary(op), exact) < 1e-10


@pytest.mark.parametrize(
    ("pulse", "edges"),
    [
        (lambda t: np.where(np.abs(t - 1.3) < 0.01, 80.0, 0.0), [0, 1.29, 1.31, 2]),
        (lambda t: 50 * np.exp(-(((t - 0.7) / 0.004) ** 2)), [0, 0.67, 0.73, 2]),
        (lambda t: np.sqrt(t) + np.abs(t - 0.9), [0, 0.9, 2]),
    ],
)
def test_what_happens_within_a_step_is_resolved(pulse, edges):
    hamiltonian = [Z(0) @ Z(1) + 0.3 * Z(0), [X(0), pulse]]
    op = cfqm.CFQMEvolution(hamiltonian, 2.0, [0.0, 2.0], layers="pairs")
    assert distance(unitary(op, [0, 1]), reference(hamiltonian, edges, [0, 1])) < 1e-9


def test_a_clock_that_leaves_its_step_never_calls_h_there():
    seen = []

    def recorded(t):
        seen.append(float(t))
        return 1.0 if t < 1 else -1.0

    hamiltonian = [LEFT, RIGHT, [X(1), recorded]]
    op = cfqm.CFQMEvolution(hamiltonian, 2.0, 8, scheme="MO6", layers="frame", breakpoints=1.0)
    assert 0 <= min(seen) <= max(seen) <= 2
    assert distance(unitary(op, [0, 1, 2]), reference(hamiltonian, [0, 1, 2], [0, 1, 2])) < 1e-9


def test_wires_in_another_order_and_units_change_nothing():
    plain = cfqm.CFQMEvolution(CHAIN, 2.0, 3, scheme="MO4", layers="frame")
    moved = cfqm.CFQMEvolution(CHAIN, 2.0, 3, scheme="MO4", layers="frame", wires=[2, "a", 1, 0])
    assert distance(unitary(moved, [0, 1, 2]), unitary(plain, [0, 1, 2])) < 1e-12
    for unit in (1e-9, 1e9):
        scaled = [[op, lambda t, f=f, unit=unit: f(t / unit) / unit] for op, f in CHAIN]
        op = cfqm.CFQMEvolution(scaled, 2.0 * unit, 3, scheme="MO4", layers="frame")
        assert distance(unitary(op, [0, 1, 2]), unitary(plain, [0, 1, 2])) < 1e-12


def test_no_time_is_the_identity():
    op = cfqm.CFQMEvolution(MIXED, 0.0, 2, scheme="MO6", layers="frame")
    assert distance(unitary(op, range(6)), np.eye(64)) < 1e-13


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hamiltonian": [X(0) @ Z(1) @ X(2), *CHAIN]}, r"X\(0\) @ Z\(1\) @ X\(2\).*'words'"),
        ({"groups": [LEFT[0] + RIGHT[0]]}, "share a wire"),
        ({"groups": [LEFT[0]]}, r"leaves out Y\(1\) @ Z\(2\)"),
        ({"hamiltonian": MIXED, "scheme": "GS6-4"}, "these pairs make 3"),
        ({"hamiltonian": [1e9 * Z(0), *CHAIN]}, "limit is"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        cfqm.CFQMEvolution(**{"hamiltonian": CHAIN} | arguments, time=1.0, steps=2, layers="pairs")


@pytest.mark.parametrize("seed", range(20))
def test_colours_are_few_and_disjoint(seed):
    rng = np.random.default_rng(seed)
    wires = rng.permutation(12)
    even = seed % 2 == 0
    possible = itertools.product(wires[:6], wires[6:]) if even else itertools.combinations(wires, 2)
    bonds = {tuple(sorted(map(int, bond))) for bond in possible if rng.random() < 0.4}
    words = tuple(Word.from_letters({i: a, j: a}) for i, j in sorted(bonds) for a in "XZ")
    for groups in colourings(words):
        assert sorted(word for group in groups for word in group) == sorted(words)
        assert len(groups) <= np.bincount(np.ravel(list(bonds))).max() + (not even)
        for pairs in map(pairs_of, groups):
            assert len(set(np.ravel(pairs))) == 2 * len(pairs)


def test_the_constants_of_collocation():
    places = np.linspace(-1, 1, 4001)
    basis = np.polynomial.chebyshev.chebvander(places, collocation.NODE_COUNT - 1)
    assert np.abs(basis @ collocation.TO_SERIES).sum(axis=1).max() < collocation.LEBESGUE
    assert np.abs(collocation.integration_weights(places)).sum(1).max() < collocation.INTEGRAL_NORM


@pytest.mark.parametrize(("size", "decay"), [(1.0, 0.01), (0.3, 0.5), (0.02, 1.0), (2.5, 0.3)])
def test_collocation_is_within_its_bound(size, decay):
    rng = np.random.default_rng(3)
    terms = rng.normal(size=(collocation.NODE_COUNT, 4, 4, 2)) @ [1, 1j]
    terms += terms.conj().transpose(0, 2, 1)
    series = size * decay ** np.arange(collocation.NODE_COUNT)
    terms *= (series / np.linalg.norm(terms, 2, axis=(1, 2)))[:, None, None]

    def hamiltonian(x):
        return np.polynomial.chebyshev.chebval(x, terms)

    generators = np.array([-1j * hamiltonian(x) for x in collocation.NODES])
    slopes = collocation.slopes_of(generators, collocation.iterations_for(series.sum()))
    found = collocation.integrated(collocation.integration_weights(np.array([-0.37, 1.0])), slopes)
    for place, matrix in zip([-0.37, 1.0], found, strict=True):
        # The allowance is for the ODE solver.
        error = distance(matrix, solve(hamiltonian, [0, place]))
        assert error < collocation.solution_error(series) + 2e-14


def test_cuts_are_not_shared_with_the_same_coefficients_on_other_words():
    # A field is shared among the twelve pairs, so it needs far fewer cells than a coupling does.
    field, bond = X(0), Z(0) @ Z(1)
    others = [0.1 * (Z(0) @ Z(wire)) for wire in range(2, 13)]
    options = {"steps": 1, "scheme": "CF2:1", "layers": "pairs"}
    cfqm.CFQMEvolution([211.0 * field, 0.1 * bond, *others], 1.0, **options)
    after_the_other = cfqm.CFQMEvolution([211.0 * bond, 0.1 * field, *others], 1.0, **options)
    reordered = cfqm.CFQMEvolution([0.1 * field, 211.0 * bond, *others], 1.0, **options)
    assert np.allclose(after_the_other.data[0], reordered.data[0], rtol=0, atol=1e-11)
