import numpy as np
import pytest

from benchmarks.grouping import Dense, chain, exchange, hubbard
from pennylane_cfqm._circuit.grouping import best_groups


@pytest.mark.parametrize(
    "choices",
    [
        exchange(5, [chain(5)[::2], chain(5)[1::2]]),
        exchange(4, [[(0, 1), (2, 3)], [(1, 2)], [(0, 2), (1, 3)]], zz=0.5),
        hubbard(3),
    ],
    ids=["Heisenberg", "triangles", "Hubbard"],
)
def test_automatic_groups_are_nearly_as_cheap_as_the_best_by_hand(choices):
    coefficients = {word: value for group in choices[0] for word, value in group.items()}
    groupings = [best_groups(tuple(coefficients)), *(tuple(map(tuple, c)) for c in choices)]
    circuits = [Dense(coefficients, groups, duration=2) for groups in groupings]
    exact = circuits[1].unitary("split8", 8)
    errors = np.array([circuit.error("split4", 8, exact) for circuit in circuits])
    rotations = np.array([circuit.layout("split4").rotations(8) for circuit in circuits])
    automatic, *by_hand = rotations * errors ** (1 / 4)
    assert automatic <= 1.25 * min(by_hand)
