"""Kinetic and potential energy on a grid, against NumPy's Fourier transform."""

import math

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._reading.problem import read_problem
from tests.systems import central_difference, distance, solve, unitary

GRID = cfqm.Grid(range(3), -3, 3)


def kinetic_matrix(points, length, mass):
    momenta = 2 * np.pi * np.fft.fftfreq(points, length / points)
    return np.fft.ifft(
        momenta[:, None] ** 2 / (2 * mass) * np.fft.fft(np.eye(points), axis=0), axis=0
    )


def well(x, t):
    return 0.02 * x**4 - 0.2 * x**2 + 0.5 * x * np.cos(1.3 * t + 0.2)


def particle(t):
    return GRID.kinetic(3) + GRID.potential(lambda x: well(x, t))


@pytest.fixture(scope="module")
def exact():
    kinetic = kinetic_matrix(8, 6, 3)
    return solve(lambda t: kinetic + np.diag(well(GRID.x, t)), [0, 1.5])


def layout_words(op):
    return op.hyperparameters["layout"].words


@pytest.mark.parametrize("wires", [["q"], [1, 0], [2, "a", 0, 1]])
def test_the_operators_of_one_axis(wires):
    grid, points = cfqm.Grid(wires, -1, 4), 2 ** len(wires)
    np.testing.assert_allclose(grid.x, np.linspace(-1, 4, points, endpoint=False))
    values = np.random.default_rng(0).normal(size=points)
    total = qml.matrix(grid.kinetic(0.7) + grid.potential(values), wire_order=wires)
    np.testing.assert_allclose(total, kinetic_matrix(points, 5, 0.7) + np.diag(values), atol=1e-12)
    np.testing.assert_allclose(qml.matrix(grid.potential(2.5)), 2.5 * np.eye(points))


def test_two_axes():
    grid = cfqm.Grid([[0, 1], ["y"]], [-1, 0], 2)
    x, y = np.repeat(np.linspace(-1, 2, 4, endpoint=False), 2), np.tile([0, 1], 4)
    kinetic = np.kron(kinetic_matrix(4, 3, 5), np.eye(2)) + np.kron(
        np.eye(4), kinetic_matrix(2, 2, 7)
    )

    def hamiltonian(t):
        return grid.kinetic([5, 7]) + grid.potential(lambda x, y: np.cos(x * y + t) + x)

    op = cfqm.CFQMEvolution(hamiltonian, 1, 3, scheme="split6")
    expected = solve(lambda t: kinetic + np.diag(np.cos(x * y + t) + x), [0, 1])
    assert distance(unitary(op, grid.wires), expected) < 1e-6


@pytest.mark.parametrize("name", ["GS6-4", "GS10-6", "split4", "split6"])
def test_the_order_and_the_bound(name, exact):
    errors = [
        distance(unitary(cfqm.CFQMEvolution(particle, 1.5, n, scheme=name), range(3)), exact)
        for n in (4, 8)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(cfqm.get_scheme(name).order, abs=0.3)
    bound = cfqm.error_bound(particle, 1.5, 8, scheme=name)
    assert bound.certified
    assert errors[1] <= bound < 1


def test_resources_match_the_gates():
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        cfqm.CFQMEvolution(particle, 1.5, 2, scheme="GS6-4")
        return qml.state()

    counts = qml.specs(circuit, level="device")().resources.gate_counts
    counted = cfqm.resources(particle, 1.5, 2, scheme="GS6-4")
    assert set(counts) == {"RZ", "IsingZZ", "MultiRZ", "QFT", "Adjoint(QFT)", "GlobalPhase"}
    assert counted.rotations == counts["RZ"] + counts["IsingZZ"] + counts["MultiRZ"]
    assert counted.layers == 25


def test_the_kinetic_energy_is_never_expanded():
    op = cfqm.CFQMEvolution(cfqm.Grid(range(30), 0, 1).kinetic(), 1, 1)
    assert len(op.decomposition()) == 30 + math.comb(30, 2) + 3


@pytest.mark.parametrize(
    ("potential", "degree"),
    [
        (lambda x, t: 1e-30 * (x**4 - 0.7 * x), 4),
        (lambda x, t: 0.3 * x**3 + 0.1 * x * np.cos(t), 3),
        (lambda x, t: (x - 0.3 * np.sin(t - 0.1)) ** 2 * (1 + t) / 7, 2),
        (lambda x, t: (x / (1 + t * t)) ** 2, 2),
    ],
)
def test_a_polynomial_gives_short_words_only(potential, degree):
    grid = cfqm.Grid(range(6), -1.1, 2.3)
    op = cfqm.CFQMEvolution(
        lambda t: grid.potential(lambda x: potential(x, t)), 1, 1, scheme="CF2:1"
    )
    assert max(len(word.letters) for word in layout_words(op)) == degree
    signs = np.array(
        [
            [(-1) ** (w.z & int(f"{j:06b}"[::-1], 2)).bit_count() for w in layout_words(op)]
            for j in range(64)
        ]
    )
    expected = potential(grid.x, 0.5)
    np.testing.assert_allclose(signs @ op.data[0][0, 0], expected, atol=1e-14 * abs(expected).max())


def test_a_moving_barrier_is_traced():
    grid = cfqm.Grid(range(7), -2, 2)

    def hamiltonian(t):
        return grid.potential(np.exp(-((grid.x - t) ** 2)))

    problem = read_problem(hamiltonian, 1.0)
    assert not problem.hamiltonian.untraced
    assert len(problem.words) == 127


@pytest.mark.parametrize("form", ["params", "list", "torch"])
def test_gradients_of_values_and_mass(form):
    grid = cfqm.Grid([0, 1], -2, 2)

    def hamiltonian(p, t):
        return grid.kinetic(p[4]) + grid.potential(p[:4] * np.cos(t))

    @qml.qnode(qml.device("default.qubit"))
    def circuit(p):
        if form == "params":
            cfqm.CFQMEvolution(hamiltonian, 1, 2, scheme="midpoint", params=p)
        else:
            listed = [grid.kinetic(p[4]), [grid.potential(p[:4]), np.cos]]
            cfqm.CFQMEvolution(listed, 1, 2, scheme="midpoint")
        return qml.expval(qml.X(1) + qml.Y(0))

    # These values have no ZZ word, and yet its gradient counts.
    p = np.array([0.0, 1.0, 2.0, 3.0, 0.8])
    if form == "torch":
        torch = pytest.importorskip("torch")
        found = torch.autograd.functional.jacobian(circuit, torch.tensor(p))
    else:
        found = qml.grad(circuit)(qml.numpy.array(p))
    expected = central_difference(lambda p: circuit(qml.numpy.array(p)), p)
    np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cfqm.Grid([], 0, 1), "from 1 to 52"),
        (lambda: cfqm.Grid([[0, 1], [1]], 0, 1), "distinct"),
        (lambda: cfqm.Grid([0], 1, 1), "start must be below"),
        (lambda: cfqm.Grid([0], "a", 1), "real numbers"),
        (lambda: cfqm.Grid([[0], [1]], [0, 0, 0], 1), "each of the 2 axes"),
        (lambda: cfqm.Grid(range(40), 0, 1).potential(np.cos), "20 at most"),
        (lambda: GRID.kinetic(-1), "mass must be"),
        (lambda: GRID.potential([1, 2]), "shape"),
        (lambda: GRID.potential(lambda x: 1j * x), "real numbers"),
        (lambda: GRID.potential(lambda x: np.where(x == 0, np.inf, x)), "finite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
