"""Values against time, held against an ODE solver, the template, and finite differences."""

import itertools
import math

import jax
import numpy as np
import pennylane as qml
import pytest
import torch
from pennylane import X, Y, Z
from scipy import sparse

import pennylane_cfqm as cfqm
from pennylane_cfqm._series import runs
from tests.systems import central_difference, reference, three_group

H = [Z(0) @ Z(1), [X(0) + 0.6 * X(1), np.cos]]


def exact(hamiltonian, times, observables, state=(), wires=(0, 1), jumps=()):
    vector = np.eye(2 ** len(wires))[0]
    for op in state:
        vector = qml.matrix(op, wire_order=wires) @ vector
    vectors = [vector]
    for a, b in itertools.pairwise(times):
        edges = [a, *(t for t in jumps if a < t < b), b]
        vectors.append(reference(hamiltonian, edges, wires) @ vectors[-1])
    matrices = [qml.matrix(op, wire_order=wires) for op in observables]
    return np.array([[np.vdot(v, matrix @ v).real for matrix in matrices] for v in vectors])


@pytest.mark.parametrize("seed", range(3))
def test_every_value_is_within_the_error(seed):
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(-1, 2, 12))
    state = [qml.Rot(*random.normal(size=3), 0), qml.CNOT([0, 1])]
    observables = [Z(0), 7 * X(0) @ Y(1) - Y(0), qml.Projector([1, 0], [0, 1])]
    error, scheme = 10 ** -random.uniform(0, 8), [None, "split4", None][seed % 3]
    found = cfqm.time_series(
        three_group, times, observables, state=state, error=error, scheme=scheme
    )
    assert type(found) is np.ndarray
    assert np.abs(found - exact(three_group, times, observables, state)).max() <= error


def test_a_periodic_drive_on_wires_enough_for_the_simulated_bound():
    bonds = qml.sum(*(Z(i) @ Z(i + 1) for i in range(3)))
    hamiltonian = [bonds, [qml.sum(*map(X, range(4))), lambda t: 0.5 + 2 * np.cos(4 * np.pi * t)]]
    times = np.linspace(0, 8, 14)
    found = cfqm.time_series(hamiltonian, times, [Z(1)], error=1e-3, scheme="split4")
    assert np.abs(found - exact(hamiltonian, times, [Z(1)], (), range(4))).max() <= 1e-3


PULSES = {
    "declared jump": (lambda t: np.where(t < 0.75, 2.0, -t), [0.75]),
    "square wave": (lambda t: np.where(t % 1 < 0.5, 1.0, -1.0), [0.5, 1, 1.5]),
    "narrow": (lambda t: 9 * np.exp(-(((t - 1.1) / 0.08) ** 2)), [1.1]),
    "not traced": (lambda t: math.gamma(1 + t), []),
}


@pytest.mark.filterwarnings("ignore:.*not certified")
@pytest.mark.parametrize("pulse", PULSES)
def test_pulses(pulse):
    function, jumps = PULSES[pulse]
    hamiltonian, times = [Z(0), [X(0), function]], np.linspace(0, 2, 17)
    found = cfqm.time_series(hamiltonian, times, [Y(0)], error=1e-5)
    assert np.abs(found - exact(hamiltonian, times, [Y(0)], (), [0], jumps)).max() <= 1e-5


@pytest.mark.filterwarnings("ignore:.*not certified")
def test_a_word_that_only_a_branch_shows():
    def hamiltonian(t):
        return Z(0) + X(1) if math.isclose(t, 0.15) else Z(0)

    found = cfqm.time_series(hamiltonian, [0, 0.3, 1], Z(1), steps=1, scheme="CF2:1")
    np.testing.assert_allclose(found[:, 0], [1, np.cos(0.6), 1])


def test_every_kind_of_observable_on_labelled_and_idle_wires():
    hamiltonian, wires = [Z("b") @ Y(3), [X(3) + X("b"), np.sin]], ["idle", 3, "b", "unused"]
    state = [qml.RY(0.8, "idle"), qml.CNOT(["idle", 3]), qml.RX(0.3, "b")]
    matrix = np.array([[1, 2 - 1j], [2 + 1j, -0.5]])
    observables = [
        X("idle") @ Y(3) @ Z("b") + 2 * Y("b") @ Y(3) + qml.I(),
        qml.Hermitian(matrix, "b") @ Z(3),
        qml.SparseHamiltonian(sparse.csr_matrix(matrix), [3]),
        qml.Projector(np.array([0.6, 0.8j]), "b"),
        qml.Hamiltonian([0.3, 2], [Z("unused"), X(3)]),
        qml.Hadamard(3),
    ]
    found = cfqm.time_series(hamiltonian, [1, 1.4, 2], observables, state=state, error=1e-7)
    expected = exact(hamiltonian, [1, 1.4, 2], observables, state, wires)
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_steps_make_the_templates_circuit():
    @qml.qnode(qml.device("default.qubit"))
    def circuit(edges):
        qml.BasisState([0, 1], [0, 1])
        cfqm.CFQMEvolution(H, edges[-1], edges)
        return qml.expval(Y(0))

    found = cfqm.time_series(H, [0, 0.2, 1, 1.7, 2], Y(0), state=lambda: X(1), steps=4)
    paths = [[0, 0.2], [0, 0.5, 1], [0, 0.5, 1, 1.5, 1.7], [0, 0.5, 1, 1.5, 2]]
    np.testing.assert_allclose(found[:, 0], [0, *map(circuit, paths)], atol=1e-12)


def test_the_times_leave_the_main_circuit_alone(monkeypatch):
    layers, states_after = [], runs.states_after

    def counted(groups, legs, state):
        layers.append(sum(len(leg.sequence) for leg in legs))
        return states_after(groups, legs, state)

    monkeypatch.setattr(runs, "states_after", counted)
    one = cfqm.time_series(H, [0, 20], Z(0), error=1e-6)
    many = cfqm.time_series(H, np.linspace(0, 20, 101), Z(0), error=1e-6)
    assert many[-1] == pytest.approx(one[-1], abs=1e-12)
    assert layers[1] <= 3 * layers[0]


@pytest.mark.parametrize("flips", [(X, Y), (X,)], ids=["keeps the spin", "fills the space"])
def test_a_large_state(flips):
    bonds = qml.sum(*(p(i) @ p(i + 1) for i in range(13) for p in flips))
    hamiltonian = [bonds, [qml.dot(np.cos(range(14)), [Z(i) for i in range(14)]), np.cos]]
    state = [X(3), X(7)] if len(flips) == 2 else [qml.RY(1.0, i) for i in range(14)]

    @qml.qnode(qml.device("lightning.qubit", wires=14))
    def circuit(edges):
        for op in state:
            qml.apply(op)
        cfqm.CFQMEvolution(hamiltonian, edges[-1], edges, scheme="CF2:1")
        return qml.expval(X(3) @ Y(4))

    times = np.linspace(0, 1, 21)
    found = cfqm.time_series(hamiltonian, times, X(3) @ Y(4), state=state, steps=2, scheme="CF2:1")
    expected = [circuit(edges) for edges in ([0, 0.3], [0, 0.5], [0, 0.5, 0.85], [0, 0.5, 1])]
    np.testing.assert_allclose(found[[6, 10, 17, 20], 0], expected, atol=1e-12)


def test_one_time_and_no_words():
    assert cfqm.time_series(H, [3], [Z(0), Z(1)], state=X(1), error=0.1).tolist() == [[1, -1]]
    np.testing.assert_allclose(cfqm.time_series(qml.I(0), [0, 1, 3], Z(0), error=0.1), 1)


def test_the_unit_of_time_does_not_matter():
    def values(unit):
        hamiltonian = [Z(0) / unit, [X(0) / unit, lambda t: np.cos(t / unit)]]
        return cfqm.time_series(hamiltonian, np.linspace(0, 3, 8) * unit, Y(0), error=1e-3)

    np.testing.assert_allclose(values(1e-9), values(1), atol=1e-9)


@pytest.mark.parametrize("side", [-np.inf, np.inf])
def test_times_an_ulp_from_the_edges_far_from_zero(side):
    # An ulp is 1e-8 here. The steps are equal, and some of the times are beside their edges.
    start = 1e8
    inner = np.unique(np.concatenate([np.arange(1, steps) / steps for steps in range(2, 13)]))
    times = np.r_[start, np.nextafter(start + inner, side), start + 1]
    found = cfqm.time_series([X(0), 0.75 * Z(0)], times, [Z(0)], error=1e-10)
    expected = 1 - 2 * (np.sin(1.25 * (times - start)) / 1.25) ** 2
    assert np.abs(found[:, 0] - expected).max() <= 1e-10


def test_shots_take_one_batch_with_a_circuit_for_each_time():
    with pytest.warns(qml.exceptions.PennyLaneDeprecationWarning):
        device = qml.device("default.qubit", shots=20_000, seed=0)
    times, observables = np.linspace(0, 1, 4), [Z(0), Y(0)]
    with qml.Tracker(device) as tracker:
        found = cfqm.time_series(H, times, observables, state=X(1), error=1e-2, device=device)
    assert (tracker.totals["batches"], tracker.totals["simulations"]) == (1, 4)
    assert 1e-4 < np.abs(found - exact(H, times, observables, [X(1)])).max() < 0.03


def test_a_device_runs_the_same_circuits():
    arguments = (H, [0, 0.1, 0.8, 1], [Z(0), Y(1)])
    mixed = cfqm.time_series(*arguments, error=1e-4, device=qml.device("default.mixed"))
    np.testing.assert_allclose(mixed, exact(*arguments), atol=1e-4)
    mixed = cfqm.time_series(*arguments, steps=2, device=qml.device("default.mixed"))
    for name in ("default.qubit", "lightning.qubit", "cfqm.qubit"):
        found = cfqm.time_series(*arguments, steps=2, device=qml.device(name, wires=2))
        np.testing.assert_allclose(found, mixed, atol=1e-12)


@pytest.mark.filterwarnings("error::UserWarning")
def test_noise_reaches_every_gate():
    device = qml.noise.insert(qml.device("default.mixed", wires=1), qml.BitFlip, 0.01)
    found = cfqm.time_series(
        [Z(0), [X(0), lambda t: 1e-20 * t]], [0, 1, 2], Z(0), steps=2, scheme="CF2:1", device=device
    )
    np.testing.assert_allclose(found[:, 0], 0.98 ** np.array([0, 3, 5]))


def test_a_coherent_error_on_a_state_vector_device_is_not_skipped():
    device = qml.noise.insert(qml.device("default.qubit", wires=1), qml.RX, 0.1)
    assert cfqm.time_series(Z(0), [0, 1], Z(0), steps=1, device=device)[1] == pytest.approx(
        np.cos(0.1)
    )


def weighted(x, times=(0, 0.3, 0.5, 1), **options):
    hamiltonian = [Z(0), [X(0), lambda p, t: p * np.cos(t)]]
    observables = [Y(0), qml.s_prod(x[2], Z(0)) if options.pop("scaled", True) else Z(0)]
    values = cfqm.time_series(
        hamiltonian, times, observables, state=qml.RY(x[1], 0), params=x[0], **options
    )
    return qml.math.sum(values**3)


@pytest.mark.parametrize("framework", ["autograd", "torch", "jit"])
def test_gradients(framework):
    def function(x):
        return weighted(x, steps=2, scheme="CF2:1")

    x = np.array([0.8, 0.4, 1.3])
    if framework == "torch":
        tensor = torch.tensor(x, requires_grad=True)
        found = torch.autograd.grad(function(tensor), tensor)[0]
    elif framework == "jit":
        found = jax.jit(jax.grad(function))(x)
    else:
        found = qml.grad(function)(qml.numpy.array(x))
    np.testing.assert_allclose(found, central_difference(function, x), atol=1e-7)


def test_the_gradient_by_times_on_and_between_edges():
    def function(x):
        return weighted([0.8, 0.4, 1], times=x, steps=8, scheme="split6")

    x = np.array([0, 0.3, 0.5, 1])
    found = qml.grad(function)(qml.numpy.array(x))
    np.testing.assert_allclose(found, central_difference(function, x), atol=1e-7)


def test_gradients_with_an_error_and_on_a_device():
    x = qml.numpy.array([0.8, 0.4, 1.0])
    expected = central_difference(lambda x: weighted(x, error=1e-9, scaled=False), x)
    planned = qml.grad(lambda x: weighted(x, error=1e-6, scaled=False))(x)
    np.testing.assert_allclose(planned, expected, atol=1e-5)
    with pytest.warns(qml.exceptions.PennyLaneDeprecationWarning):
        device = qml.device("default.qubit", shots=50_000, seed=0)
    short = {"steps": 2, "scheme": "CF2:1", "scaled": False}
    shifted = qml.grad(lambda x: weighted(x, device=device, **short))(x)
    expected = central_difference(lambda x: weighted(x, **short), x)
    np.testing.assert_allclose(shifted, expected, atol=0.05)
    mixed = qml.grad(lambda x: weighted(x, device=qml.device("default.mixed"), **short))(x)
    np.testing.assert_allclose(mixed, expected, atol=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": 2.0}, r"such as \[0, T\]"),
        ({"times": []}, "from 1 to"),
        ({"times": [0, 2, 1]}, "1 follows 2"),
        ({"times": [0, np.nan]}, "finite"),
        ({"error": 0.1}, "exactly one"),
        ({"steps": None, "error": 1e-20}, "error=1e-20 is out of reach"),
        ({"observables": []}, "empty"),
        ({"observables": qml.expval(Z(0))}, "observable itself"),
        ({"observables": 1j * Z(0)}, "Hermitian"),
        ({"state": [1, 0, 0, 0]}, "StatePrep"),
        ({"state": qml.StatePrep([1, 1], 0, validate_norm=False)}, "norm 1.41"),
        ({"device": "default.qubit"}, "from qml.device"),
        ({"device": qml.device("default.qubit", wires=1)}, r"lacks the wires \[1\]"),
        ({"observables": [Z(i) for i in range(40)]}, "at most 26"),
        ({"steps": 10**9}, "limits"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cfqm.time_series(H, **{"times": [0, 1], "observables": Z(0), "steps": 2} | arguments)


def test_what_jit_cannot_serve_is_refused():
    with pytest.raises(ValueError, match="grid as steps"):
        jax.make_jaxpr(lambda x: weighted(x, error=0.1, scaled=False))(np.ones(3))
    with pytest.raises(ValueError, match="plain numbers"):
        jax.make_jaxpr(lambda times: cfqm.time_series(H, times, Z(0), steps=2))(np.arange(3.0))
