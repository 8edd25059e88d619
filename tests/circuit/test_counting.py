from collections import Counter

import numpy as np
import pennylane as qml
import pytest

from pennylane_cfqm import get_scheme
from pennylane_cfqm._circuit.depth import growth
from pennylane_cfqm._circuit.grouping import best_groups
from pennylane_cfqm._circuit.layers.words import WordLayout
from pennylane_cfqm._circuit.resources import Resources
from pennylane_cfqm._common.pauli import Fourier, Word, frames_of


def count(layout, steps, width):
    return layout.resources(steps, width, "rotations")


def gates(layout, steps):
    def transform(frame, adjoint):
        gate = qml.QFT(frame.positions)
        return qml.adjoint(gate) if adjoint else gate

    found = []
    for layer in layout.sequence(steps):
        group = layout.groups[layer]
        found += [transform(frame, frame.inverse) for frame in frames_of(group)]
        found += [qml.PauliRot(0.3, word.letters, word.positions) for word in group]
        found += [transform(frame, not frame.inverse) for frame in frames_of(group)]
    return found + [qml.GlobalPhase(0.2)] * layout.phase


def specs(layout, steps):
    operations = gates(layout, steps)

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        for operation in operations:
            qml.apply(operation)
        return qml.probs(0)

    return qml.specs(circuit, level="device")().resources


def random_groups(seed, width=6):
    rng = np.random.default_rng(seed)
    supports = [rng.choice(width, rng.integers(1, 4), replace=False).tolist() for _ in range(9)]
    words = [Word.from_letters({i: rng.choice(list("XYZ")) for i in s}) for s in supports]
    return best_groups(tuple(words))


def grid_groups(size, inverse):
    frame = Fourier(tuple(range(size))[::-1], inverse)
    return (Word(0, 1, frame), Word(0, 3, frame), Word(1 << size)), (Word(0, 2), Word(0, 3 << 1))


def walked_depths(opening, block, width, repeats):
    levels, depths = [0] * width, []
    for run in [opening, *[block] * repeats]:
        for gate in run:
            level = 1 + max(levels[wire] for wire in gate)
            for wire in gate:
                levels[wire] = level
        depths.append(max(levels))
    return depths


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("scheme", "steps"), [("CF2:1", 7), ("CF4:2", 1), ("split4", 2)])
def test_rotations_and_depth_match_specs(seed, scheme, steps):
    layout = WordLayout(get_scheme(scheme), random_groups(seed), phase=bool(seed % 2))
    counted, reported = count(layout, steps, 6), specs(layout, steps)
    assert counted.rotations == reported.gate_counts["PauliRot"]
    assert counted.depth == reported.depth
    assert counted.layers == len(layout.sequence(steps))


@pytest.mark.parametrize("size", [2, 5, 6, 7])
@pytest.mark.parametrize("inverse", [False, True])
def test_depth_with_fourier_transforms_matches_specs(size, inverse):
    layout = WordLayout(get_scheme("GS6-4"), grid_groups(size, inverse), phase=True)
    counted = count(layout, 2, size + 1)
    assert counted.depth == specs(layout, 2).depth
    assert counted.fourier_transforms == sum("QFT" in gate.name for gate in gates(layout, 2))


@pytest.mark.parametrize("groups", [(), ((Word(0, 3), Word(0, 6), Word(0, 1)),)])
@pytest.mark.parametrize("phase", [False, True])
def test_commuting_words_take_one_layer_at_most(groups, phase):
    layout = WordLayout(get_scheme("CF4:2"), groups, phase)
    size = sum(map(len, groups))
    expected = Resources(size, len(groups), 4 * len(groups), specs(layout, 3).depth)
    assert count(layout, 3, 3) == count(layout, 10**9, 3) == expected


@pytest.mark.parametrize("groups", [random_groups(0), grid_groups(4, False), grid_groups(5, True)])
def test_two_qubit_gates_are_the_cnots_of_pennylanes_decomposition(groups):
    layout = WordLayout(get_scheme("CF2:1"), groups, phase=False)
    (tape,), _ = qml.transforms.decompose(
        qml.tape.QuantumScript(gates(layout, 2)),
        gate_set={"CNOT", "RX", "RY", "RZ", "Hadamard", "PhaseShift", "GlobalPhase"},
    )
    names = Counter(gate.name for gate in tape.operations if len(gate.wires) > 1)
    assert names == {"CNOT": count(layout, 2, 6).two_qubit_gates}
    cnots = [gate.wires for gate in tape.operations if gate.name == "CNOT"]
    assert walked_depths(cnots, [], 6, 0) == [count(layout, 2, 6).two_qubit_depth]


def test_a_native_rotation_replaces_the_two_middle_cnots_of_a_ladder():
    words = (Word(0, 1), Word(0, 3), Word(0, 15))
    assert count(WordLayout(get_scheme("CF2:1"), (words,), False), 1, 4).two_qubit_rotations == 6


def test_counts_are_exact_python_integers_at_any_size():
    ising = (Word(1), Word(2), Word(4)), (Word(0, 3), Word(0, 6))
    layout = WordLayout(get_scheme("split4"), ising, phase=True)
    for steps in (10**9, np.int64(2**62), 10**30):
        sweeps, counted = 6 * int(steps), count(layout, steps, 3)
        assert counted == Resources(5 * sweeps + 3, 2 * sweeps + 1, 4 * sweeps, 3 * sweeps + 2)
        assert {type(value) for value in vars(counted).values()} == {int}


@pytest.mark.parametrize("seed", range(40))
def test_growth_matches_a_walk_through_the_gates(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(2, 40))

    def some_gates(number):
        starts, sizes = rng.integers(width, size=number), rng.integers(1, 4, size=number)
        return [tuple(range(a, min(a + n, width))) for a, n in zip(starts, sizes, strict=True)]

    opening, block = some_gates(rng.integers(200)), some_gates(rng.integers(1, 2 * width))
    found = growth(opening, block, width)
    assert [found.after(k) for k in range(121)] == walked_depths(opening, block, width, 120)


@pytest.mark.parametrize("joined", [False, True])
def test_a_fast_part_overtakes_one_with_a_long_head_start(joined):
    bonds = [(i, i + 1) for i in range(0, 19, 2)] + [(i, i + 1) for i in range(1, 19, 2)]
    opening, block = [(0,)] * 150, [*bonds * joined, (0,), (0,), (19,), (19,), (19,)]
    found = growth(opening, block, 20)
    assert [found.after(k) for k in range(401)] == walked_depths(opening, block, 20, 400)
