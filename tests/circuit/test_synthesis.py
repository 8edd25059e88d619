"""``gates="cnots"`` makes the unitary of the rotations, from fewer CNOTs."""

from dataclasses import astuple
from itertools import combinations, pairwise, product

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList

from benchmarks import problems
from pennylane_cfqm import CFQMEvolution, get_scheme
from pennylane_cfqm._circuit.depth import walk
from pennylane_cfqm._circuit.grouping import best_groups
from pennylane_cfqm._circuit.layers.words import WordLayout
from pennylane_cfqm._common.pauli import Fourier, Word, conflicts

FIXED = {"CNOT", "Hadamard", "S", "Adjoint(S)", "PhaseShift", "GlobalPhase"}


def word(letters, *positions):
    return Word.from_letters(dict(zip(positions, letters, strict=True)))


def layout_of(groups, scheme="CF2:1", phase=False):
    return WordLayout(get_scheme(scheme), tuple(map(tuple, groups)), phase)


def cnots(groups, steps=1):
    return layout_of(groups).count("two_qubit_gates", steps, "cnots")


def applied(ops, state):
    for op in ops:
        state = qml.devices.qubit.apply_operation(op, state)
    return state


def check(layout, steps, width, rng):
    """The gates act as the rotations do on a random state, and the counts are theirs."""
    data = rng.normal(size=(steps, len(layout.scheme.nodes), len(layout.words)))
    state = rng.normal(size=(2,) * width) + 1j * rng.normal(size=(2,) * width)
    ops = layout.emit(data, range(width), "cnots")
    expected = applied(layout.emit(data, range(width), "rotations"), state)
    np.testing.assert_allclose(applied(ops, state), expected, rtol=0, atol=1e-11)

    counted = layout.resources(steps, width, "cnots")
    pairs = [op.wires for op in ops if op.name == "CNOT"]
    assert {op.name for op in ops} <= FIXED | {"RX", "RY", "RZ"}
    assert counted.rotations == sum(op.name not in FIXED for op in ops)
    assert counted.two_qubit_gates == counted.two_qubit_rotations == len(pairs)
    assert counted.two_qubit_depth == max(walk(pairs, [0] * width))
    assert counted.depth == max(walk([op.wires or range(width) for op in ops], [0] * width))
    assert len(pairs) <= layout.count("two_qubit_gates", steps, "rotations")
    return counted


def random_words(rng, width):
    longest, letters = rng.integers(2, width + 1), list(rng.choice(["XYZ", "XYZ", "XZ", "YZZZZ"]))
    sizes = rng.integers(1, longest + 1, size=rng.integers(1, 20))
    supports = [rng.choice(width, size, replace=False).tolist() for size in sizes]
    return tuple(word(rng.choice(letters, len(support)), *support) for support in supports)


@pytest.mark.parametrize("seed", range(30))
def test_random_words_keep_their_unitary_and_phase(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(2, 7))
    layout = layout_of(best_groups(random_words(rng, width)), phase=bool(seed % 2))
    counted = check(layout, 1 + seed % 3, width, rng)
    renumbered = layout.moved(rng.permutation(width + 2).tolist())
    assert astuple(renumbered.resources(1 + seed % 3, width + 2, "cnots")) == astuple(counted)


@pytest.mark.parametrize("scheme", ["CF4:2", "GS6-4", "split4", "suzuki4", "omelyan2"])
def test_schemes_share_one_sweep(scheme):
    hops = [word(letters, 0, 1, 2, 3) for letters in ("XZZX", "YZZY")]
    groups = best_groups((*hops, word("ZZZ", 0, 1, 2), word("ZZ", 3, 4), word("Z", 0)))
    check(layout_of(groups, scheme), 2, 5, np.random.default_rng(0))


def test_every_bond_takes_three_cnots_at_the_most():
    rng = np.random.default_rng(0)
    words = [word(letters, 0, 1) for letters in product("XYZ", repeat=2)]
    for size, expected in [(1, 2), (2, 2), (3, 3)]:
        for bond in combinations(words, size):
            if not conflicts(bond).nnz:
                assert check(layout_of([bond]), 1, 2, rng).two_qubit_gates == expected


def test_a_chain_keeps_its_constant_depth():
    bonds = [[word(p * 2, i, i + 1) for i in range(j, 99, 2) for p in "XYZ"] for j in (0, 1)]
    layout = layout_of([bonds[0], [word("Z", i) for i in range(100)], bonds[1]])
    counted = layout.resources(10**9, 100, "cnots")
    assert counted.two_qubit_gates == 3 * (99 * 10**9 + 50)
    assert counted.two_qubit_depth == 3 * (2 * 10**9 + 1)


@pytest.mark.parametrize("letters", ["ZZZZZZ", "XYZXYZ"])
def test_couplings_of_all_pairs_take_about_one_cnot_each(letters):
    words = [word(letters[i] + letters[j], i, j) for i, j in combinations(range(6), 2)]
    assert check(layout_of([words]), 1, 6, np.random.default_rng(0)).two_qubit_gates == 15 + 5


def test_a_full_walsh_series_takes_about_one_cnot_a_word():
    layout = layout_of([[Word(0, z) for z in range(1, 64)]])
    assert check(layout, 1, 6, np.random.default_rng(0)).two_qubit_gates < 1.2 * 63


def test_a_hop_along_a_long_string_costs_one_ladder_of_logarithmic_depth():
    hop = [word(end + "Z" * 298 + end, *range(300)) for end in "XY"]
    assert cnots([hop]) <= 2 * 300
    assert layout_of([hop]).count("two_qubit_depth", 1, "cnots") <= 24


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("register", [(0,), (2, 0), (3, 0, 2, 1)])
def test_fourier_layers_need_no_swaps(register, inverse):
    frame = Fourier(register, inverse)
    inside = [word("Y", register[0]), *(word("ZX", *pair) for pair in pairwise(register[1:3]))]
    kinetic = [*(w._replace(frame=frame) for w in inside), word("X", 4)]
    layout = layout_of([kinetic, [word("Z", 0), word("ZZZ", 0, 2, 4)]], phase=True)
    counted = check(layout, 2, 5, np.random.default_rng(0))
    size = len(register)
    assert counted.fourier_transforms == 6
    assert counted.two_qubit_gates == 6 * size * (size - 1) + 3 * 2 * (len(inside) - 1) + 2 * 4


def test_the_hubbard_model_takes_under_half_the_cnots_of_ladders():
    op = CFQMEvolution(problems.hubbard(2, 3), 1.0, 1, scheme="CF2:1")
    layout = op.hyperparameters["layout"]
    counted = check(layout, 2, 12, np.random.default_rng(0))
    assert counted.two_qubit_gates < layout.count("two_qubit_gates", 2, "rotations") / 2


def test_four_hydrogen_atoms():
    op = CFQMEvolution(problems.hydrogens(4), 20.0, 4, scheme="CF2:1", gates="cnots")
    counted = check(op.hyperparameters["layout"], 4, 8, np.random.default_rng(0))
    # Ladders take 9,368, and Qiskit's Rustiq synthesis 2,062.
    assert counted.two_qubit_gates < 1800


@pytest.mark.parametrize(("letters", "each_bond"), [("XY", 2), ("XYZ", 4)])
def test_a_bond_shares_its_cnots_between_layers(letters, each_bond):
    bonds = [(i, i + 1) for i in (0, 2, 1, 3)]
    groups = [[word(2 * letter, *bond) for bond in bonds] for letter in letters]
    for steps in (1, 3):
        check(layout_of(groups), steps, 5, np.random.default_rng(steps))
    assert cnots(groups, 11) - cnots(groups, 10) == each_bond * len(bonds)


@pytest.mark.parametrize("seed", range(10))
def test_random_bonds_keep_their_unitary(seed):
    rng = np.random.default_rng(seed)
    bonds = [*combinations(range(4), 2)][: 2 + seed % 5]
    words = [word(rng.choice(list("XYZ"), 2), *bond) for bond in bonds for _ in range(4)]
    check(layout_of(best_groups((*words, word("Z", 0)))), 1 + seed % 3, 4, rng)


def test_a_network_too_wide_to_simulate_rotates_about_the_right_words():
    op = CFQMEvolution(problems.hubbard(3, 5), 1.0, 1, scheme="CF2:1")
    layout, width = op.hyperparameters["layout"], len(op.wires)
    program = layout._program("cnots")

    def pauli(letters, positions):
        own = dict(zip(positions, letters, strict=True))
        return Pauli("".join(own.get(i, "I") for i in reversed(range(width))))

    generators = [pauli(letter, [i]) for i in range(width) for letter in "XZ"]
    start = PauliList([pauli(w.letters, w.positions) for w in layout.words] + generators)
    images, names = start, {"CNOT": "cx", "Hadamard": "h", "S": "s", "Adjoint(S)": "sdg"}
    circuit = QuantumCircuit(width)
    for gate in program.opening + (program.closing or program.body):
        if gate.name in names:
            getattr(circuit, names[gate.name])(*gate.positions)
        else:
            images, circuit = images.evolve(circuit, frame="s"), QuantumCircuit(width)
            assert images[gate.column] == pauli(gate.letters, gate.positions) * int(gate.value)
    assert images.evolve(circuit, frame="s") == start
