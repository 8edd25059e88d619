"""A trace is the user's function, or it is not used."""

import math
import threading

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from pennylane_cfqm._reading.model import Hamiltonian
from pennylane_cfqm._reading.tracing import probes
from tests.systems import distance, reference, unitary

TABLE = np.cos(np.arange(32.0))


def whole(x):
    return np.floor(x).astype(int)


def neighbours(p, t):
    k = whole(t / 0.1)
    return (p[k] + p[k - 1]) / 2


def plain(f):
    return lambda p, t: f(t) + 0 * p[0]


# Each has the end of its interval.
TRACED = {
    "negative index": (neighbours, 3.2),
    "NumPy's bool + bool": (plain(lambda t: 1.0 * ((np.sin(t) > 0.5) + (np.cos(3 * t) > 0.5))), 3),
    "Python's bool + bool": (plain(lambda t: 1.0 * ((t > 0.5) + (t > 1.5))), 3),
    "Python's ~": (plain(lambda t: 1.0 * ~(t > 0.5)), 3),
    "sum of bools": (plain(lambda t: np.sum(t > np.arange(3.0)) + np.mean(t > TABLE)), 3),
    "lowest bit": (plain(lambda t: 1.0 * np.bitwise_and(whole(t), 1)), 6),
    "integer by 0": (plain(lambda t: 7 // whole(t) + 7 % whole(t)), 4),
    "maximum of NaN": (plain(lambda t: np.maximum(0.5, np.sqrt(t - 1)) < 0.8), 2),
    "fmax of NaN": (plain(lambda t: np.fmax(np.sqrt(t - 1), 0.5)), 2),
    "sign of NaN": (plain(lambda t: np.sign(np.log(t - 1)) < 0.5), 3),
    "integer pieces": (plain(lambda t: np.piecewise(whole(t), [t < 2], [0.5, 1.5])), 3),
    "decimals": (plain(lambda t: np.round(t, 1) + np.clip(t, min=0.5)), 1),
    "filled look-up": (
        plain(lambda t: jnp.array(TABLE).at[jnp.int64(9 * t)].get(mode="fill", fill_value=3)),
        5,
    ),
    "switch": (
        plain(lambda t: jax.lax.switch(jnp.int32(t), [jnp.sin, jnp.cos, jnp.tanh], t)),
        4,
    ),
}
REFUSED = {
    "complex root": (lambda t: np.sqrt(np.cos(t) + 0.9 + 0j).imag, "complex"),
    "complex logarithm": (lambda t: np.log((t - 0.01).real * (1 + 0j)).imag, "complex"),
    "other bits": (lambda t: 1.0 * (whole(t) | 2), "integers"),
    "a namesake": (lambda t: np.emath.sqrt(t - 0.01).imag, "not traced"),
    "a keyword": (lambda t: np.sin(t, dtype=np.float32), "dtype="),
    "an initial value": (lambda t: (TABLE * t).max(initial=0.01), "initial="),
    "single precision": (lambda t: np.float32(1.1) * t, "float32"),
    "a tie that lasts": (lambda t: np.floor(t) // 0.1, "staircase"),
    "the sign of a zero": (
        lambda t: np.arctan2(np.where(abs(t - 1) < 1e-6, -0.0, 0), -1),
        "differs",
    ),
    "Python's negative base": (lambda t: abs((t - 1e-6) ** 0.5), "differs"),
}


def assert_is(model, f, stop):
    times = probes.scan(np.array([0.0, stop]), 97)
    with np.errstate(all="ignore"):
        expected = [float(f(t)) for t in times.tolist()]
    np.testing.assert_allclose(model.values(times)[:, 0], expected, atol=1e-13)


@pytest.mark.parametrize("name", TRACED)
def test_types_keep_their_meaning(name):
    f, stop = TRACED[name]
    model = Hamiltonian([[X(0), f]], TABLE, 0, stop)
    assert [part.reason for part in model.untraced] == []
    assert_is(model, lambda t: f(TABLE, t), stop)


@pytest.mark.parametrize("name", REFUSED)
def test_what_would_lose_its_meaning_is_called(name):
    f, reason = REFUSED[name]
    model = Hamiltonian([[X(0), f]], None, 0, 10)
    assert reason in model.untraced[0].reason
    assert_is(model, f, 10)


def test_an_index_past_the_end_is_the_users_error():
    with pytest.raises(IndexError):
        cfqm.CFQMEvolution([[X(0), neighbours]], 3.21, 2000, params=TABLE)


@pytest.mark.parametrize("offset", [1e6, 1e15])
def test_a_large_term_hides_nothing(offset):
    def hamiltonian(t):
        return offset * Z(0) + (1e-3 if type(t) is float else 2e-3) * t * X(0)

    assert Hamiltonian(hamiltonian, None, 0, 1).untraced


def test_a_large_offset_in_the_same_word_hides_nothing():
    assert Hamiltonian([[X(0), lambda t: 1e10 + (type(t) is float) * t]], None, 0, 1).untraced


@pytest.mark.parametrize(
    "f",
    [
        lambda t: (np.cos(t) + 1e9) - 1e9,
        lambda t: np.sin(1e9 * np.hypot(t, 1)),
        lambda t: np.sum(np.cos(np.arange(200) * t)),
        lambda t: np.exp(-((300 * t) ** 2)),
    ],
)
def test_rounding_is_no_disagreement(f):
    assert not Hamiltonian([[X(0), f]], None, 0, 1).untraced
    matrix = lambda t: qml.Hermitian(np.array([[1, f(t)], [f(t), -1]]), 0)  # noqa: E731
    assert not Hamiltonian(matrix, None, 0, 1).untraced


def test_a_window_behind_a_test_of_type_is_found_however_narrow():
    def f(t):
        return 1.0 if isinstance(t, float) and abs(t - 317) < 1e-4 else 0.0

    assert Hamiltonian([[X(0), f]], None, 0, 1000).untraced


def test_a_refusal_that_the_code_catches_ends_the_trace():
    def f(t):
        try:
            return math.exp(-(((t - 317) / 1e-3) ** 2))
        except TypeError:
            return 0.0

    assert "plain number" in Hamiltonian([[X(0), f]], None, 0, 1000).untraced[0].reason


def test_the_real_calls_are_of_the_users_own_object():
    class Drive:
        amplitude = qml.numpy.array(0.7)

        def __call__(self, t):
            seen.append((id(self), type(t)))
            return self.amplitude * np.cos(t)

    seen, drive = [], Drive()
    assert not Hamiltonian([[X(0), drive]], None, 0, 1).untraced
    assert seen.count((id(drive), float)) > 32


def test_threads_keep_their_branches_apart():
    barrier, models = threading.Barrier(2), {}

    def read(edge):
        def f(t):
            if not isinstance(t, float):
                barrier.wait(timeout=60)
            return edge if t < edge else 0.0

        models[edge] = Hamiltonian([[X(0), f]], None, 0, 1)

    threads = [threading.Thread(target=read, args=(edge,)) for edge in (0.25, 0.5)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert {edge: model.switches.tolist() for edge, model in models.items()} == {
        0.25: [0.25],
        0.5: [0.5],
    }


@pytest.mark.parametrize(
    ("name", "jumps"),
    [
        ("negative index", np.arange(1, 32) / 10),
        ("NumPy's bool + bool", np.pi * np.array([1 / 9, 1 / 6, 5 / 6])),
        ("lowest bit", np.arange(1, 6)),
    ],
)
def test_the_plan_and_the_exact_evolution_are_of_the_users_hamiltonian(name, jumps):
    f, stop = TRACED[name]
    hamiltonian = [Z(0), [X(0), f]]
    plan = cfqm.plan(hamiltonian, stop, 1e-6, params=TABLE, scheme="split6")
    circuit = unitary(cfqm.CFQMEvolution(hamiltonian, stop, plan=plan, params=TABLE))
    expected = reference([Z(0), [X(0), lambda t: f(TABLE, t)]], [0, *jumps, stop], [0])
    assert plan.bound.certified
    assert distance(circuit, expected) <= plan.bound <= 1e-6
    assert distance(cfqm.exact_evolution(hamiltonian, stop, params=TABLE), expected) < 1e-9
