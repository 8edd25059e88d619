"""The strings, their links and their norms, against matrices and PennyLane's algebra."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds import judges
from pennylane_cfqm._bounds.letters import letters_of
from pennylane_cfqm._bounds.local import norms, strings
from pennylane_cfqm._common.pauli import Word
from tests.systems import distance, reference, unitary


def random_words(rng, wires, count, letters="IIXYZ"):
    rows = {tuple(rng.choice(list(letters), wires)) for _ in range(count)} - {("I",) * wires}
    return tuple(Word.from_letters(dict(enumerate(row))) for row in sorted(rows))


def pauli_words(letters):
    rows = letters.toarray()
    return [qml.pauli.PauliWord({i: "IXZY"[c] for i, c in enumerate(row)}) for row in rows]


@pytest.mark.parametrize("wires", [3, 70])
def test_links_are_the_commutators(wires):
    words = random_words(np.random.default_rng(wires), wires, 7)
    found = strings.Strings(words, np.ones(len(words)))
    assert found.reach(4)
    paulis = pauli_words(found.letters(4))
    assert len(set(paulis)) == len(paulis)
    links = {
        (source, word): qml.pauli.PauliSentence({paulis[target]: 2j * sign})
        for shell in found.shells[:3]
        for source, word, sign, target in zip(*shell.links, strict=True)
    }
    for source in range(found.ends[3]):
        for word in range(len(words)):
            assert links.get((source, word), {}) == paulis[word].commutator(paulis[source])


def test_strings_that_share_a_hash_are_not_taken_for_one(monkeypatch):
    monkeypatch.setattr(strings, "hashes", lambda rows: np.zeros(rows.shape[0], dtype=np.uint64))
    assert not strings.Strings((Word(x=1), Word(z=1)), np.ones(2)).reach(2)


@pytest.mark.parametrize(("wires", "count"), [(4, 150), (100, 90)])
def test_sets_anticommute(wires, count):
    words = random_words(np.random.default_rng(0), wires, count, "XXYZI")
    letters = letters_of(words)
    sets, paulis = norms.anticommuting_sets(letters, np.arange(len(words))), pauli_words(letters)
    together = np.argwhere(np.triu(sets[:, None] == sets, 1))
    assert not any(paulis[i].commutes_with(paulis[j]) for i, j in together)
    assert wires > norms.BATCH or len(together) > len(words)


@pytest.mark.parametrize("unit", [1.0, 1e-200])
def test_norms_against_a_matrix(unit):
    rng = np.random.default_rng(1)
    letters = letters_of(random_words(rng, 4, 60))
    sums = rng.normal(size=(letters.shape[0], 1))
    matrix = qml.pauli.PauliSentence(zip(pauli_words(letters), sums[:, 0], strict=True))
    exact = np.linalg.norm(matrix.to_mat(range(4)), 2)
    assert norms.spectral_norms(letters, sums * unit)[0] / unit == pytest.approx(exact)
    sets = norms.anticommuting_sets(letters, np.arange(len(sums)))
    assert exact <= norms.norms_by_sets(sets, sums * unit)[0] / unit < 0.7 * np.abs(sums).sum()


@pytest.mark.parametrize("negligible", [0.0, 0.25])
def test_a_shell_with_too_many_links_is_paid_for(negligible, monkeypatch):
    def bound(links):
        monkeypatch.setattr(strings, "MOST_LINKS", links)
        # A term of its own makes each a new problem, with strings of its own.
        own = [*hamiltonian, 1e-30 * (links + negligible) * qml.Z(0)]
        return cfqm.error_bound(own, 0.1, 1, scheme="MO4")

    monkeypatch.setattr(judges, "tightened", lambda setting, layout, a_priori: a_priori())
    monkeypatch.setattr(strings, "NEGLIGIBLE", negligible)
    tail = [(j - i) ** -6.0 * qml.Z(i) @ qml.Z(j) for i in range(5) for j in range(i + 1, 5)]
    hamiltonian = [qml.sum(*tail), [qml.sum(*map(qml.X, range(5))), np.cos]]
    circuit = unitary(cfqm.CFQMEvolution(hamiltonian, 0.1, 1, scheme="MO4"), range(5))
    true = distance(circuit, reference(hamiltonian, [0, 0.1], range(5)))
    whole, pruned = bound(10**6), bound(400 if negligible else 1000)
    assert true <= whole < pruned < 3 * true
