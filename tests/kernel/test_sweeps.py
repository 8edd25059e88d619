"""The simulator's sweeps against dense or sparse matrices, one word at a time."""

import functools
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from pennylane_cfqm._common.pauli import Fourier, Word, conflicts
from pennylane_cfqm._kernel import gauge, lowering, stages, sweeps, tiles
from pennylane_cfqm._kernel.arrays import Arrays
from pennylane_cfqm._kernel.layer import Layer, layers_of

LETTERS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def fourier(state, frame, wires, undo):
    size = 2 ** len(frame.positions)
    sign = -1 if frame.inverse != undo else 1
    matrix = np.exp(sign * 2j * np.pi * np.outer(range(size), range(size)) / size) / size**0.5
    axes, last = [1 + p for p in frame.positions], range(-len(frame.positions), 0)
    moved = np.moveaxis(state.reshape(-1, *[2] * wires), axes, last)
    moved = (moved.reshape(-1, size) @ matrix.T).reshape(moved.shape)
    return np.moveaxis(moved, last, axes).reshape(state.shape)


@functools.cache
def pauli_matrix(word, wires):
    letters = dict(zip(word.positions, word.letters, strict=True))
    factors = [sparse.csr_array(LETTERS[letters.get(i, "I")]) for i in range(wires)]
    return functools.reduce(functools.partial(sparse.kron, format="csr"), factors)


def times_word(state, word, wires):
    if word.frame:
        state = fourier(state, word.frame, wires, undo=False)
    state = (pauli_matrix(word, wires) @ state.T).T
    return fourier(state, word.frame, wires, undo=True) if word.frame else state


def word_by_word(groups, sequence, state, angles, wires):
    rows = [iter(part) for part in angles]
    for group in sequence:
        for word, angle in zip(groups[group], next(rows[group]), strict=True):
            state = np.cos(angle) * state - 1j * np.sin(angle) * times_word(state, word, wires)
    return state


def random_group(rng, wires, kind):
    """Commuting words, drawn one by one and kept if they fit."""
    frames = [None]
    if kind == "fourier":
        order = np.arange(wires) if rng.random() < 0.5 else rng.permutation(wires)
        registers = np.split(order, np.sort(rng.integers(0, wires + 1, 2)))[1:]
        frames += [Fourier(tuple(r.tolist()), rng.random() < 0.5) for r in registers if len(r)]
    words = []
    for _ in range(30):
        if kind == "near":
            start = rng.integers(wires)
            positions = range(start, min(start + rng.integers(1, 4), wires))
        else:
            positions = rng.permutation(wires)[: rng.integers(1, wires + 1 if kind != "far" else 3)]
        alphabet = list("Z" if kind == "diagonal" else "XYZ")
        word = Word.from_letters({int(p): rng.choice(alphabet) for p in positions})
        word = word._replace(frame=frames[rng.integers(len(frames))])
        if len(words) > 1 and rng.random() < 0.2:
            word = Word(words[-1].x ^ words[0].x, words[-1].z ^ words[0].z, words[0].frame)
        if word.positions and word not in words and not conflicts([*words, word]).nnz:
            words.append(word)
    return tuple(words)


def random_problem(seed, wires, kinds, layers=5, batch=2):
    rng = np.random.default_rng(seed)
    groups = tuple(random_group(rng, wires, kind) for kind in kinds)
    sequence = rng.permutation(np.arange(layers) % len(groups))
    angles = [rng.normal(size=((sequence == g).sum(), len(w))) for g, w in enumerate(groups)]
    state = rng.normal(size=(batch, 2 ** (wires + 1))).view(complex) / 2 ** (wires / 2)
    return groups, sweeps.Circuit(layers_of(groups, wires), sequence), state, angles


KINDS = ["near", "far", "long", "diagonal", "fourier"]


@pytest.mark.parametrize("wires", [1, 2, 3, 5, 6, 8, 9, 11, 13])
def test_both_sweeps_match_one_word_at_a_time(wires):
    kinds = KINDS if wires < 10 else KINDS[:-1]
    groups, circuit, state, angles = random_problem(wires, wires, kinds, batch=1 + wires % 2)
    untouched = state.copy()

    def reference(state, angles):
        return word_by_word(groups, circuit.sequence, state, angles, wires)

    final = sweeps.forwards(circuit, state, angles)
    assert np.abs(final - reference(state, angles)).max() < 1e-13
    assert np.array_equal(state, untouched)

    rng = np.random.default_rng(0)
    cotangent, shift = rng.normal(size=(2, len(state), 2 ** (wires + 1))).view(complex)
    turns = [rng.normal(size=rows.shape) for rows in angles]
    ends = [
        reference(state + h * shift, [a + h * b for a, b in zip(angles, turns, strict=True)])
        for h in (1e-6, -1e-6)
    ]
    slope = np.sum(cotangent * (ends[0] - ends[1])).real / 2e-6
    for by_state, by_angles in (
        sweeps.backwards(circuit, final, cotangent, angles),
        sweeps.traced_backwards(circuit, final, cotangent, angles, Arrays(np)),
    ):
        parts = [np.sum(a * b) for a, b in zip(by_angles, turns, strict=True)]
        assert np.sum(by_state * shift).real + sum(parts) == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_clifford_route_serves_any_group(seed, monkeypatch):
    monkeypatch.setattr(lowering, "_cheapest", lowering._diagonalised)
    monkeypatch.setattr(sweeps, "gauge_of", lambda layers: gauge.Gauge(layers, 0))
    wires, rng = 1 + seed % 7, np.random.default_rng(seed)
    words = random_group(rng, wires, KINDS[seed % 5])
    angles, state = [rng.normal(size=(1, len(words)))], np.eye(2**wires, dtype=complex)
    circuit = sweeps.Circuit((Layer(words, wires),), np.zeros(1, dtype=int))
    expected = word_by_word([words], [0], state, angles, wires)
    assert np.abs(sweeps.forwards(circuit, state, angles) - expected).max() < 1e-13


def test_every_z_word_at_once():
    words = tuple(Word(0, z) for z in range(1, 2**11))
    angles = np.random.default_rng(0).normal(size=(1, len(words)))
    circuit = sweeps.Circuit(layers_of((words,), 11), np.zeros(1, dtype=int))
    reversed_index = np.arange(2**11).reshape([2] * 11).T.ravel()
    parities = np.bitwise_count(reversed_index[:, None] & np.arange(1, 2**11)) % 2
    expected = np.exp(-1j * (1 - 2.0 * parities) @ angles[0])
    assert np.abs(sweeps.forwards(circuit, np.ones((1, 2**11)), [angles]) - expected).max() < 1e-11


def test_only_rows_that_are_exactly_equal_share_a_table(monkeypatch):
    words = (Word(1, 0), Word(2, 2))
    circuit = sweeps.Circuit(layers_of((words,), 2), np.zeros(60, dtype=int))
    angles = np.tile([[0.1, 0.2], [0.3, 0.4], [0.1, 0.2 + 1e-10]], (20, 1))
    made, tables = [], stages.Dense.tables
    monkeypatch.setattr(
        stages.Dense, "tables", lambda self, *args: made.extend(args[0]) or tables(self, *args)
    )
    expected = word_by_word([words], circuit.sequence, np.eye(4), [angles], 2)
    assert np.abs(sweeps.forwards(circuit, np.eye(4), [angles]) - expected).max() < 1e-13
    assert len(made) == 3


def test_the_backward_sweep_holds_a_few_states():
    _, circuit, state, angles = random_problem(0, 14, KINDS[:4], layers=120, batch=1)
    sweeps.backwards(circuit, state, state, angles)
    tracemalloc.start()
    sweeps.backwards(circuit, state, state, angles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * state.nbytes


@pytest.mark.parametrize(("wires", "groups"), [(4, 2), (7, 3), (9, 4)])
def test_tiles_across_layers_change_nothing(wires, groups, monkeypatch):
    rng = np.random.default_rng(wires)
    words = tuple(
        tuple(w for w in random_group(rng, wires, "near") if np.ptp(w.positions) < 4)
        for _ in range(groups)
    )
    there_and_back = [*range(groups), *range(groups - 2, 0, -1)]
    circuit = sweeps.Circuit(layers_of(words, wires), np.resize(there_and_back, 251))
    angles = [rng.normal(size=((circuit.sequence == g).sum(), len(w))) for g, w in enumerate(words)]
    state, cotangent = rng.normal(size=(2, 2, 2 ** (wires + 1))).view(complex) / 2 ** (wires / 2)

    def both_sweeps():
        final = sweeps.forwards(circuit, state, angles)
        by_state, by_angles = sweeps.backwards(circuit, final, cotangent, angles)
        return np.concatenate([part.ravel() for part in (final, by_state, *by_angles)])

    assert tiles.tiling_of(*circuit, batch=2) is None
    expected = both_sweeps()
    tiling = tiles.Tiling(
        gauge.gauge_of(circuit.layers).layers, tuple(circuit.sequence[:48].tolist()), 4
    )
    monkeypatch.setattr(sweeps, "tiling_of", lambda *_: tiling)
    assert np.abs(both_sweeps() - expected).max() < 1e-11


@pytest.mark.parametrize("ring", [False, True])
def test_a_long_chain_is_tiled_unless_a_bond_fits_no_window(ring):
    masks = [3 << i for i in range(15)] + [1 | 1 << 15] * ring
    bonds = [tuple(Word(m, z) for m in masks[i::2] for z in (0, m)) for i in range(2)]
    layers = layers_of(tuple(bonds), 16)
    tiling = tiles.tiling_of(layers, np.arange(500) % 2, batch=1)
    assert (tiling is None) if ring else len(tiling.tiles) < 0.6 * 4 * tiling.length


def test_hopping_on_a_chain_runs_in_real_blocks():
    wires, rng = 12, np.random.default_rng(0)
    hops = [tuple(Word(3 << i, z) for i in range(k, 11, 2) for z in (0, 3 << i)) for k in range(2)]
    groups = (*hops, tuple(Word(0, 1 << i) for i in range(wires)))
    circuit = sweeps.Circuit(layers_of(groups, wires), np.array([0, 2, 1]))
    blocks = [s for layer in gauge.gauge_of(circuit.layers).layers[:2] for s in layer.stages]
    assert all(block.real or not block.window.low for block in blocks)

    angles = [rng.normal(size=(1, len(words))) for words in groups]
    state, cotangent = rng.normal(size=(2, 1, 2 ** (wires + 1))).view(complex) / 2 ** (wires / 2)
    final = sweeps.forwards(circuit, state, angles)
    expected = word_by_word(groups, circuit.sequence, state, angles, wires)
    assert np.abs(final - expected).max() < 1e-13
    found = sweeps.backwards(circuit, final, cotangent, angles)
    plain = sweeps.traced_backwards(circuit, final, cotangent, angles, Arrays(np))
    assert np.abs(np.hstack([found[0], *found[1]]) - np.hstack([plain[0], *plain[1]])).max() < 1e-13
