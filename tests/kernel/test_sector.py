"""Running on the reachable basis states changes nothing but the time."""

import itertools
import math

import numpy as np
import pytest

from pennylane_cfqm._common.pauli import Word
from pennylane_cfqm._kernel import sector, sweeps
from pennylane_cfqm._kernel.layer import layers_of
from tests.kernel.test_sweeps import random_group, word_by_word


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(sector, "_whole_cost", lambda layer: 1e12)


def hops(bonds, strings):
    """XX and YY on each bond, with a Jordan–Wigner string between its ends if asked."""
    return tuple(
        Word.from_letters({**dict.fromkeys(range(i, j) if strings else (), "Z"), i: p, j: p})
        for i, j in bonds
        for p in "XY"
    )


def hopping_model(rng, wires, strings):
    ends = rng.permutation(wires)
    chain = [sorted(bond) for bond in itertools.pairwise(ends.tolist())]
    groups = hops(chain[::2], strings), hops(chain[1::2], strings)
    angles = [rng.normal(size=(40, len(words) // 2)).repeat(2, axis=1) for words in groups]
    groups += (random_group(rng, wires, "diagonal"),)
    angles.append(rng.normal(size=(40, len(groups[2]))))
    return groups, sweeps.Circuit(layers_of(groups, wires), np.arange(120) % 3), angles


@pytest.mark.parametrize("strings", [False, True])
def test_particles_stay_in_their_sector(strings):
    rng = np.random.default_rng(0)
    groups, circuit, angles = hopping_model(rng, 12, strings)
    state = np.zeros((1, 2**12), dtype=complex)
    state[0, [0b101, 0b10110]] = 0.6, 0.8j
    found = sector.sector_of(*circuit, state, angles)
    assert len(found.states) == math.comb(12, 2) + math.comb(12, 3)
    expected = word_by_word(groups, circuit.sequence, state, angles, 12)
    assert np.abs(sweeps.forwards(circuit, state, angles) - expected).max() < 1e-13
    assert sector.sector_of(*circuit, np.ones_like(state), angles) is None


def test_the_smallest_mismatch_of_angles_leaves_the_sector(always):
    groups, circuit, angles = hopping_model(np.random.default_rng(1), 7, False)
    angles[0][17, 1] += 1e-11
    state = np.eye(1, 2**7, 0b11)
    assert len(sector.sector_of(*circuit, state, angles).states) == 2**6
    expected = word_by_word(groups, circuit.sequence, state, angles, 7)
    assert np.abs(sweeps.forwards(circuit, state, angles) - expected).max() < 1e-13


@pytest.mark.parametrize("seed", range(20))
def test_any_words_that_leave_some_states_out(seed, always):
    rng, wires = np.random.default_rng(seed), 3 + seed % 5
    # An even number of flips keeps the parity.
    groups = tuple(
        tuple(w for w in random_group(rng, wires, kind) if w.x.bit_count() % 2 == 0) or (Word(3),)
        for kind in ("near", "far", "long")
    )
    circuit = sweeps.Circuit(layers_of(groups, wires), np.arange(6) % 3)
    angles = [rng.choice([-0.3, 0.3], (2, len(words))) for words in groups]
    state = np.eye(1, 2**wires, rng.integers(2**wires))
    assert sector.sector_of(*circuit, state, angles) is not None
    expected = word_by_word(groups, circuit.sequence, state, angles, wires)
    assert np.abs(sweeps.forwards(circuit, state, angles) - expected).max() < 1e-13
