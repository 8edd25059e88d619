from itertools import combinations, pairwise

import numpy as np
import pytest
import rustworkx as rx
from hypothesis import given, settings
from hypothesis import strategies as st

from pennylane_cfqm._circuit.grouping import (
    best_groups,
    candidate_groups,
    graph,
    search,
    two_groups,
)
from pennylane_cfqm._common.pauli import IDENTITY, Fourier, Word, conflicts

FRAMES = [Fourier((0, 1)), Fourier((1, 0)), Fourier((0, 1), True), Fourier((2, 3, 4))]
masks = st.integers(0, 31)
plain = st.builds(Word, masks, masks, st.none())
framed = st.builds(Word, masks, masks, st.sampled_from(FRAMES)).filter(lambda w: w.x | w.z)
word_lists = (st.lists(plain, max_size=20) | st.lists(plain | framed, max_size=12)).map(tuple)
quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def terms(kinds, sites):
    return tuple(
        Word.from_letters(dict(zip(site, kind, strict=True)))
        for site in sites
        for kind in kinds.split()
    )


def heisenberg(order):
    return terms("XX YY ZZ", pairwise(order)) + terms("Z", zip(order))


def clash(a, b):
    if a.frame != b.frame:
        return bool(a.support & b.support)
    letters = dict(zip(a.positions, a.letters, strict=True))
    differ = [letters.get(i, p) != p for i, p in zip(b.positions, b.letters, strict=True)]
    return sum(differ) % 2 == 1


def assert_partition(groups, words):
    listed = [word for group in groups for word in group]
    assert len(listed) == len(set(listed))
    assert set(listed) == set(words) - {IDENTITY}
    assert all(group and not conflicts(group).nnz for group in groups)


def sweep(groups):
    return sum(map(len, (*groups, *groups[1:-1])))


@quick
@given(word_lists)
def test_conflicts_follow_the_letters_and_frames(words):
    assert conflicts(words).toarray().tolist() == [[clash(a, b) for b in words] for a in words]


@quick
@given(word_lists)
def test_groups_partition_the_words_in_whatever_order_they_come(words):
    assert_partition(best_groups(words), words)
    assert best_groups(words[::-1]) == best_groups(words)


@quick
@given(word_lists)
def test_two_groups_exist_exactly_when_the_conflicts_are_bipartite(words):
    network = rx.PyGraph()
    network.add_nodes_from(words)
    pairs = combinations(range(len(words)), 2)
    network.add_edges_from_no_data([(i, j) for i, j in pairs if clash(words[i], words[j])])
    found = two_groups(words)
    assert (found is not None) == rx.is_bipartite(network)
    if found is not None:
        assert len(found) <= 2
        assert_partition(found, words)


@settings(quick, max_examples=30)
@given(word_lists)
def test_candidates_are_distinct_partitions_in_any_units(words):
    weights = np.random.default_rng(0).choice([0, 0.1, 0.3, 7], len(words))
    found = candidate_groups(words, weights)
    assert len(set(found)) == len(found) <= 4
    assert best_groups(words) in found
    for groups in found:
        assert_partition(groups, words)
    assert candidate_groups(words, weights * 3e-200) == found


@pytest.mark.parametrize("weight", [0.0, np.nan, np.inf])
def test_useless_weights_count_as_equal(weight):
    words = heisenberg(range(4))
    ones = np.ones(len(words))
    assert candidate_groups(words, weight * ones) == candidate_groups(words, ones)


@pytest.mark.parametrize("words", [(), (IDENTITY,)])
def test_no_words_give_no_groups(words):
    assert best_groups(words) == two_groups(words) == ()
    assert candidate_groups(words, np.ones(len(words))) == [()]


@pytest.mark.parametrize("spins", [5, 6, 128])
def test_the_numbering_of_a_chain_does_not_matter(spins):
    shuffled = np.random.default_rng(spins).permutation(spins).tolist()
    natural, renumbered = best_groups(heisenberg(range(spins))), best_groups(heisenberg(shuffled))
    assert list(map(len, natural)) == list(map(len, renumbered))
    assert sweep(natural) <= 3 * (spins - 1) + 2 * spins  # even bonds, fields, odd bonds


def test_a_layer_of_bonds_runs_in_parallel():
    bonds = terms("ZZ", [(i, i + 1) for i in range(10)])
    (group,) = best_groups(bonds)
    assert {group[:5], group[5:]} in (
        {bonds[::2], bonds[1::2]},
        {bonds[::2][::-1], bonds[1::2][::-1]},
    )


def test_words_on_the_same_wires_are_adjacent():
    for group in best_groups(heisenberg(range(7))):
        supports = [word.support for word in group]
        assert np.count_nonzero(np.diff(supports)) == len(set(supports)) - 1


def test_kinetic_and_potential_energy_are_two_groups():
    x, y = Fourier((0, 1)), Fourier((2, 3))
    kinetic = {Word(0, z, x) for z in (1, 2, 3)} | {Word(0, z, y) for z in (4, 8, 12)}
    potential = {Word(0, z) for z in (1, 2, 3, 4, 12)}
    words = (*kinetic, *potential)
    assert set(map(frozenset, best_groups(words))) == {frozenset(kinetic), frozenset(potential)}
    assert two_groups(words) == best_groups(words)


def test_a_framed_group_is_outermost_even_if_small():
    kinetic = Word(0, 1, Fourier((0, 1, 2, 3)))
    groups = best_groups((kinetic, *heisenberg(range(4))))
    assert (kinetic,) in (groups[0], groups[-1])


@pytest.mark.parametrize(("module", "limit"), [(graph, "MAX_STORED"), (search, "MAX_FIT_WORK")])
def test_the_paths_for_huge_hamiltonians_give_partitions(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    pairs = np.random.default_rng(len(limit)).integers(256, size=(60, 2)).tolist()
    words = (*(Word(x, z) for x, z in pairs), Word(0, 1, FRAMES[0]))
    assert_partition(best_groups(words), words)


def test_the_words_of_a_long_chain_have_distinct_hashes():
    words = heisenberg(range(300))
    assert len(set(map(hash, words))) == len(words)


@pytest.mark.parametrize("cost", ["two_qubit_gates", "two_qubit_depth", "two_qubit_rotations"])
@settings(quick, max_examples=10)
@given(word_lists)
def test_candidates_for_two_qubit_costs_are_partitions(cost, words):
    for groups in candidate_groups(words, np.ones(len(words)), cost):
        assert_partition(groups, words)


@pytest.mark.parametrize("cost", ["two_qubit_gates", "two_qubit_depth"])
@pytest.mark.parametrize("spins", [5, 40])
def test_cnots_keep_each_bond_whole_and_the_free_fields_inside(spins, cost):
    words = heisenberg(range(spins))
    first, inner, last = candidate_groups(words, np.ones(len(words)), cost)[0]
    assert set(inner) <= set(terms("Z", zip(range(spins))))
    assert not {word.support for word in first} & {word.support for word in last}
