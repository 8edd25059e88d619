import math

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

import pennylane_cfqm as cfqm
from tests.systems import distance, reference, solve, three_group

X, Y, Z = (qml.matrix(op(0)) for op in (qml.X, qml.Y, qml.Z))


def random_state(rng, wires):
    state = rng.normal(size=2**wires) + 1j * rng.normal(size=2**wires)
    return state / np.linalg.norm(state)


def random_word(rng, wires):
    return qml.prod(*([qml.I, qml.X, qml.Y, qml.Z][rng.integers(4)](wire) for wire in range(wires)))


@pytest.mark.parametrize("seed", range(10))
def test_random_hamiltonians_match_an_ode_solver(seed):
    rng = np.random.default_rng(seed)
    wires, cos = 1 + seed % 5, math.cos if seed > 7 else np.cos
    terms = [random_word(rng, wires)]
    for a, w, phase in rng.normal(size=(rng.integers(1, 12), 3)):
        terms.append([random_word(rng, wires), lambda t, a=a, w=w, p=phase: a * cos(3 * w * t + p)])
    time, order = tuple(rng.uniform(-1, 1, 2)), rng.permutation(wires + seed % 2).tolist()
    expected, state = reference(terms, time, order), random_state(rng, len(order))
    assert distance(cfqm.exact_evolution(terms, time, wire_order=order), expected) < 1e-11
    found = cfqm.exact_evolution(terms, time, state=state, wire_order=order)
    assert np.linalg.norm(found - expected @ state) < 1e-11


def test_the_sign_and_the_phase_are_right():
    assert distance(cfqm.exact_evolution(qml.X(0) + qml.Z(0), 0.7), expm(-0.7j * (X + Z))) < 1e-12
    phase = cfqm.exact_evolution(lambda t: t * qml.I(0), 1.0)
    assert distance(phase, np.exp(-0.5j) * np.eye(2)) < 1e-14
    shifted = cfqm.exact_evolution(lambda t: 2e4 * t * qml.I(0) + t * qml.X(0), (1.0, 0.0))
    assert distance(shifted, np.exp(1e4j) * expm(0.5j * X)) < 1e-11


def test_nothing_happens_in_no_time_or_with_no_terms():
    assert np.array_equal(cfqm.exact_evolution(three_group, (2.0, 2.0)), np.eye(4))
    assert cfqm.exact_evolution(0 * qml.X(0), 1.0, state=[0, 2]).tolist() == [0, 2]
    assert not cfqm.exact_evolution(three_group, 1.0, state=np.zeros(4)).any()


@pytest.mark.parametrize(("time", "unit"), [(1e4, 1), (30, 1e-9), (30, 1e9)])
def test_a_rotating_field_over_long_times_and_in_any_units(time, unit):
    def hamiltonian(t):
        drive = np.cos(t / unit) * qml.X(0) + np.sin(t / unit) * qml.Y(0)
        return (0.5 / unit) * qml.Z(0) + (0.25 / unit) * drive

    turns = [np.cos(a) * np.eye(2) - 1j * np.sin(a) * p for a, p in ((time / 2, Z), (time / 4, X))]
    assert distance(cfqm.exact_evolution(hamiltonian, time * unit), turns[0] @ turns[1]) < 2e-11


@pytest.mark.parametrize(("exp", "width"), [(np.exp, 0.01), (np.exp, 1e-5), (math.exp, 0.3)])
def test_a_narrow_pulse_is_not_stepped_over(exp, width):
    def pulse(t):
        return exp(-(((t - 37.3) / width) ** 2)) / width

    edges = 37.3 + width * np.array([-7, 0, 7])
    middle = solve(lambda s: np.exp(-((s / width) ** 2)) / width * X + 0.3 * Z, edges - 37.3)
    expected = expm(-0.3j * (100 - edges[2]) * Z) @ middle @ expm(-0.3j * edges[0] * Z)
    found = cfqm.exact_evolution([0.3 * qml.Z(0), [qml.X(0), pulse]], 100.0)
    assert distance(found, expected) < 1e-10 + 1e-14 / width


@pytest.mark.parametrize("breakpoints", [(), np.pi * np.arange(1, 4)])
@pytest.mark.parametrize("library", [np, math])
def test_jumps_and_kinks_are_honoured_declared_or_not(library, breakpoints):
    terms = [
        [qml.X(0), lambda t: 1.0 * (library.sin(t) > 0)],
        [qml.Z(0), lambda t: abs(library.sin(t))],
    ]
    expected = reference(terms, [10, *np.pi * np.arange(3, -1, -1)], [0])
    assert distance(cfqm.exact_evolution(terms, (10, 0), breakpoints=breakpoints), expected) < 1e-11


def test_strong_constant_pieces_alternate_with_driven_ones():
    terms = [
        40 * qml.Z(0),
        [qml.X(0), lambda t: np.where(t < 1, 30, np.where(t < 1.2, np.cos(t), -20))],
    ]
    middle = solve(lambda t: 40 * Z + np.cos(t) * X, [1, 1.2])
    expected = expm(-1.8j * (40 * Z - 20 * X)) @ middle @ expm(-1j * (40 * Z + 30 * X))
    assert distance(cfqm.exact_evolution(terms, 3.0), expected) < 1e-11


@pytest.mark.parametrize("kind", ["cubic", "linear", "step"])
def test_sampled_coefficients(kind):
    times = np.linspace(0, 2, 30)
    terms = [qml.Z(0), [qml.X(0), cfqm.sampled(times, np.cos(5 * times), kind)]]
    assert distance(cfqm.exact_evolution(terms, 2.0), reference(terms, times, [0])) < 1e-11


def test_singular_starts():
    for drive, area in ((np.sqrt, 2 / 3), (lambda t: np.expm1(t) / t, 1.3179021514544039)):
        assert (
            distance(cfqm.exact_evolution([[qml.X(0), drive]], 1.0), expm(-1j * area * X)) < 1e-11
        )


def test_terms_that_come_and_go():
    def hamiltonian(params, t):
        return params[0] * qml.X("a") if t < 0.4 else params[1] * qml.Y("b")

    found = cfqm.exact_evolution(hamiltonian, 1.0, params=[2.0, 3.0], breakpoints=[0.4])
    assert distance(found, np.kron(expm(-0.8j * X), expm(-1.8j * Y))) < 1e-12


@pytest.mark.parametrize("inverse", [False, True])
def test_terms_in_a_fourier_basis(inverse):
    frame = [qml.adjoint(qml.QFT([2, 0])), qml.QFT([2, 0])][:: -1 if inverse else 1]
    kinetic = qml.prod(frame[0], qml.Z(2) + 0.4 * qml.Y(0) @ qml.X(1), frame[1])
    terms = [qml.Z(0) @ qml.Y(2), [kinetic, np.cos], [qml.X(1) + qml.Z(2), np.sin]]
    expected = reference(terms, [0, 1], [0, 1, 2])
    assert distance(cfqm.exact_evolution(terms, 1.0, wire_order=[0, 1, 2]), expected) < 1e-11


@pytest.mark.parametrize("sin", [np.sin, math.sin])
def test_many_words_that_follow_one_field(sin):
    rng = np.random.default_rng(0)
    words, (fixed, dipole) = [random_word(rng, 3) for _ in range(14)], rng.normal(size=(2, 14))
    matrices = np.array([qml.matrix(word, wire_order=range(3)) for word in words])
    expected = solve(lambda t: np.tensordot(fixed + dipole * np.sin(t), matrices, 1), [0, 0.3])
    terms = [
        [word, lambda t, a=a, b=b: a + b * sin(t)]
        for word, a, b in zip(words, fixed, dipole, strict=True)
    ]
    assert distance(cfqm.exact_evolution(terms, 0.3, wire_order=range(3)), expected) < 1e-11


@pytest.mark.parametrize("wires", [6, 16])
def test_a_chain_with_a_field_on_each_spin(wires):
    # In a frame that turns with the fields, this chain is constant.
    def angle(i, t):
        return np.sin((1 + i / 7) * t)

    def hop(i, t):
        turn = 2 * (angle(i, t) - angle(i + 1, t))
        along, across = qml.X(i) @ qml.X(i + 1), qml.Y(i) @ qml.X(i + 1)
        along, across = along + qml.Y(i) @ qml.Y(i + 1), across - qml.X(i) @ qml.Y(i + 1)
        return np.cos(turn) * along + np.sin(turn) * across

    def hamiltonian(t):
        fields = [(1 + i / 7) * np.cos((1 + i / 7) * t) * qml.Z(i) for i in range(wires)]
        return qml.sum(*fields, *(hop(i, t) for i in (0, 1, wires - 2)))

    time, state = 30 / wires**2, random_state(np.random.default_rng(0), wires)
    still = qml.sum(*(hop(i, 0.0) for i in (0, 1, wires - 2))).sparse_matrix(range(wires))
    spins = 1 - 2 * (np.arange(2**wires)[:, None] >> np.arange(wires)[::-1] & 1)
    expected = np.exp(-1j * spins @ angle(np.arange(wires), time))
    expected *= expm_multiply(-1j * time * still, state)
    assert np.linalg.norm(cfqm.exact_evolution(hamiltonian, time, state=state) - expected) < 1e-12
    if wires == 6:
        assert np.linalg.norm(cfqm.exact_evolution(hamiltonian, time) @ state - expected) < 1e-12


def test_noisy_coefficients_get_a_warning():
    terms = [[qml.X(0), lambda t: (np.cos(t) + 1e9) - 1e9]]
    with pytest.warns(UserWarning, match="double precision"):
        found = cfqm.exact_evolution(terms, 2.0)
    assert distance(found, expm(-1j * np.sin(2) * X)) < 1e-6


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"state": [1, 0]}, ValueError, "state must be a vector of 4"),
        ({"state": np.eye(4)}, ValueError, "state must be a vector of 4"),
        ({"state": [1, 0, np.nan, 0]}, ValueError, "state must be finite"),
        ({"state": "01"}, TypeError, "state must be"),
        ({"state": [[1, 0], [1]]}, TypeError, "state must be"),
        ({"wire_order": [0, 2]}, ValueError, r"wire_order.*lacks \[1\]"),
        ({"wire_order": [0, 1, 1]}, ValueError, "wire_order must be distinct"),
        ({"wire_order": range(13)}, ValueError, "13 wires.*at most 12"),
        ({"wire_order": range(60), "state": [1]}, ValueError, "60 wires.*at most 20"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        cfqm.exact_evolution(three_group, 1.0, **arguments)


def test_too_much_work_is_refused():
    with pytest.raises(ValueError, match="shorten the time"):
        cfqm.exact_evolution(lambda t: 1e12 * t * qml.X(0), 1.0)
    pairs = qml.sum(*(qml.X(i) @ qml.X(j) for i in range(20) for j in range(i)))
    with pytest.raises(ValueError, match="sparse matrix entries"):
        cfqm.exact_evolution(pairs, 1.0, state=np.ones(2**20), wire_order=range(20))


def test_a_gradient_is_refused_and_not_silently_zero():
    def cost(x):
        return cfqm.exact_evolution(lambda p, t: p * qml.X(0), 1.0, params=x)[0, 0].real

    assert cost(qml.numpy.array(0.3)) == pytest.approx(np.cos(0.3))
    with pytest.raises(TypeError, match="cannot be differentiated"):
        qml.grad(cost)(qml.numpy.array(0.3))


@pytest.mark.parametrize(
    "pulse",
    [
        lambda t: np.pi / 8 if 317 <= t < 321 else 0.0,
        lambda t: np.pi / 8 * (317 <= float(t) < 321),
        lambda t: math.sqrt(np.pi / 8 + 0 * t) ** 2 if abs(t - 319) < 2 else 0.0,
    ],
)
def test_a_short_pulse_in_a_long_wait(pulse):
    found = cfqm.exact_evolution([0.01 * qml.Z(0), [qml.X(0), pulse]], 1000)
    expected = expm(-6.79j * Z) @ expm(-4j * (0.01 * Z + np.pi / 8 * X)) @ expm(-3.17j * Z)
    assert distance(found, expected) < 1e-10


def test_the_comparisons_of_a_hamiltonian_that_is_called_show_a_pulse_of_any_length():
    def hamiltonian(t):
        return 1e3 * math.cos(0 * t) * qml.X(0) if 0 <= t - 317 < 2**-10 else 0

    assert distance(cfqm.exact_evolution(hamiltonian, 1000), expm(-1e3j * 2**-10 * X)) < 1e-9


def test_a_misreading_is_not_inherited(monkeypatch):
    monkeypatch.setattr(
        "pennylane_cfqm._reading.tracing.trace._times_to_check", lambda *_: np.zeros(1)
    )
    terms = [qml.Z(0), [qml.X(0), lambda t: 1.0 if isinstance(t, float) and 1 < t < 1.1 else 0.0]]
    assert cfqm.error_bound(terms, 2.0, 4).certified
    assert distance(cfqm.exact_evolution(terms, 2.0), reference(terms, [0, 1, 1.1, 2], [0])) < 1e-10


def test_a_state_on_wires_that_do_not_rise_gets_a_warning():
    terms = [qml.Z(0) @ qml.Z(2) + qml.Z(1), [qml.X(0), np.cos]]
    state = random_state(np.random.default_rng(0), 3)
    with pytest.warns(UserWarning, match=r"order \[0, 2, 1\].*wire_order=\[0, 1, 2\]"):
        found = cfqm.exact_evolution(terms, 1.0, state=state)
    assert np.linalg.norm(found - reference(terms, [0, 1], [0, 2, 1]) @ state) < 1e-11
