"""Cartan's and Euler's factors, multiplied back from Pauli matrices."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm, polar

from pennylane_cfqm._circuit.layers.pairs import cartan
from tests.slots import WORDS, group_elements, haar, pauli

RNG = np.random.default_rng(0)


def cores(angles):
    result = np.eye(4)
    for angle, word in zip(angles.T[:, :, None, None], ("XX", "YY", "ZZ"), strict=True):
        result = result @ (np.cos(angle / 2) * np.eye(4) - 1j * np.sin(angle / 2) * pauli(word))
    return result


def kron(factors):
    return np.einsum("kab,kcd->kacbd", factors[:, 0], factors[:, 1]).reshape(-1, 4, 4)


def error(factors, matrices):
    rebuilt = kron(factors.after) @ cores(factors.angles) @ kron(factors.before)
    return np.linalg.norm(rebuilt - matrices, 2, axis=(1, 2)).max()


@pytest.mark.parametrize("kind", ["generic", "symmetric", "dressed", "small"])
def test_factors_multiply_back_with_their_phase(kind):
    count = 3000
    # The identity, CNOT, swap and Heisenberg points, from exactly on them to well away.
    offsets = RNG.normal(size=(count, 3)) * 10 ** RNG.uniform(-18, 0, (count, 1))
    offsets[::2] = offsets[::2, :1]
    matrices = cores(RNG.integers(-4, 5, (count, 3)) * np.pi / 4 + offsets)
    if kind == "generic":
        matrices = haar(RNG, count, 4, 4)
    elif kind == "dressed":
        matrices = kron(haar(RNG, count, 2, 2, 2)) @ matrices @ kron(haar(RNG, count, 2, 2, 2))
    elif kind == "small":
        basis = haar(RNG, count, 4, 4)
        matrices = basis @ cores(offsets) @ basis.conj().mT
    assert error(cartan.cartan(matrices, np.full(count, 3)), matrices) < cartan.SYNTHESIS_ERROR / 3


def test_the_count_of_angles_is_what_the_group_needs():
    sets = [RNG.choice(WORDS, RNG.integers(1, 7), replace=False).tolist() for _ in range(150)]
    for words in map(frozenset, sets):
        matrices, count = group_elements(RNG, words, 4), cartan.angle_count(words)
        angles = cartan.cartan(matrices, np.full(4, 3)).angles
        assert (np.abs(angles) > 1e-9).sum(axis=1).max() == count, words
        assert error(cartan.cartan(matrices, np.full(4, count)), matrices) < 2e-14


@pytest.mark.parametrize(
    ("words", "count"),
    [("ZZ ZI IZ", 1), ("ZZ XI IX", 2), ("XX YY ZI IZ", 2), ("XX YY ZZ", 3), ("ZZ XI IX ZI IZ", 3)],
)
def test_known_couplings(words, count):
    assert cartan.angle_count(frozenset(words.split())) == count


@pytest.mark.parametrize("words", ["ZZ XI", "XX YY ZI IZ", "XX YY ZZ"])
def test_drift_from_the_group_is_at_most_doubled(words):
    words = frozenset(words.split())
    exact, noise = group_elements(RNG, words, 300), RNG.normal(size=(300, 4, 8)).view(complex)
    noise[::2] = 1j * exact[::2] @ np.array([pauli(w) for w in RNG.choice(WORDS, 150)])
    noise *= 1e-9 / np.linalg.norm(noise, 2, axis=(1, 2), keepdims=True)
    factors = cartan.cartan(exact + noise, np.full(300, cartan.angle_count(words)))
    assert error(factors, exact) < cartan.SYNTHESIS_ERROR + cartan.DRIFT_FACTOR * 1e-9
    assert np.allclose(
        cartan.nearest_unitaries(exact + noise)[1], polar(exact[1] + noise[1])[0], 0, 1e-14
    )


def test_euler_angles_at_and_near_the_poles():
    def turn(letter, angle):
        return expm(-0.5j * angle * pauli(letter))

    tilts = itertools.product([0, np.pi, 2 * np.pi, 1.0], [0, 1e-17, 1e-12, -1e-8])
    matrices = np.array([1j * turn("Z", 2.0) @ turn("X", a + b) for a, b in tilts])
    for matrix, (first, tilt, last), phase in zip(matrices, *cartan.euler(matrices), strict=True):
        rebuilt = np.exp(1j * phase) * turn("Z", last) @ turn("Y", tilt) @ turn("Z", first)
        assert np.abs(rebuilt - matrix).max() < 4e-15


def test_a_failed_synthesis_is_tried_again_and_then_refused(monkeypatch):
    matrices, right = haar(RNG, 5, 4, 4), cartan._real_eigenvectors

    def wrong_until(good):
        return lambda m, gap: right(m, gap) if gap >= good else right(m[:, ::-1, ::-1], gap)

    monkeypatch.setattr(cartan, "_real_eigenvectors", wrong_until(1))
    assert error(cartan.cartan(matrices, np.full(5, 3)), matrices) < cartan.SYNTHESIS_ERROR
    monkeypatch.setattr(cartan, "_real_eigenvectors", wrong_until(9))
    with pytest.raises(ArithmeticError, match="No gates"):
        cartan.cartan(matrices, np.full(5, 3))


def test_matrices_outside_their_group_are_refused():
    with pytest.raises(ArithmeticError, match="can generate"):
        cartan.cartan(haar(RNG, 1, 4, 4), np.array([2]))
    for bad in (2, np.nan):
        with pytest.raises(ArithmeticError, match="not unitary"):
            cartan.cartan(bad * np.eye(4)[None], np.array([3]))
