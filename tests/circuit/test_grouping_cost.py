from functools import reduce
from itertools import product

import numpy as np
import pytest

from pennylane_cfqm._circuit.grouping.cost import Cost
from pennylane_cfqm._circuit.grouping.graph import Graph, members
from pennylane_cfqm._circuit.grouping.partitions import peel
from pennylane_cfqm._common.pauli import Word

PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
WORDS = [Word(x, z) for x, z in product(range(8), repeat=2)]


def matrix(word):
    letters = dict(zip(word.positions, word.letters, strict=True))
    return reduce(np.kron, [PAULIS.get(letters.get(i), np.eye(2)) for i in range(3)])


def commutator(a, b):
    return a @ b - b @ a


@pytest.mark.parametrize("seed", range(5))
def test_the_error_estimate_is_the_one_norm_of_its_commutators(seed):
    rng = np.random.default_rng(seed)
    graph = Graph(WORDS[i] for i in 1 + rng.permutation(63)[:20])
    weights, partition = rng.random(20), peel(graph)
    parts = [sum(weights[i] * matrix(graph.words[i]) for i in members(g)) for g in partition]
    total = sum(
        commutator(sum(parts[g + 1 :]) - sum(parts[:g]), commutator(parts[g], sum(parts[g + 1 :])))
        for g in range(len(parts) - 1)
    )
    norm = sum(abs(np.trace(matrix(word) @ total)) / 8 for word in WORDS)
    assert Cost(graph, weights).error(partition) == pytest.approx(norm / 4)
