"""The emitted gates approximate the propagator, at each scheme's order."""

import functools
import math

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pennylane import X, Y, Z
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import expm

import pennylane_cfqm as cfqm
from tests.systems import (
    SCHEMES,
    distance,
    reference,
    solve,
    terms_at,
    three_group,
    two_group,
    unitary,
)


@functools.cache
def propagator(hamiltonian):
    """The ODE solver calls H thousands of times, so it gets a polynomial fit, exact to rounding."""
    times = 1.7 + 1.5 * np.polynomial.chebyshev.chebpts1(30)
    fit = BarycentricInterpolator(times, terms_at(hamiltonian, times, [0, 1]))
    return solve(fit, [0.2, 3.2])


@pytest.mark.parametrize("name", SCHEMES)
def test_convergence_slope(name):
    scheme = cfqm.get_scheme(name)
    # Three groups would give CF8:11 thousands of layers a step.
    hamiltonian = two_group if name.startswith(("GS", "CF8")) else three_group
    exact = propagator(hamiltonian)
    counts = np.array({2: [16, 32], 4: [12, 24], 6: [10, 16], 8: [8, 12]}[scheme.order])
    errors = [
        distance(unitary(cfqm.CFQMEvolution(hamiltonian, (0.2, 3.2), n, scheme=name)), exact)
        for n in counts
    ]
    slope = -np.diff(np.log(errors)) / np.diff(np.log(counts))
    assert slope[0] == pytest.approx(scheme.order, abs=0.4)


def test_the_sign_of_the_exponent():
    op = cfqm.CFQMEvolution(X(0) + Z(0), 0.7, 20, scheme="split6")
    assert distance(qml.matrix(op), expm(-0.7j * qml.matrix(X(0) + Z(0)))) < 1e-11


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_identity_gives_a_phase(scheme):
    op = cfqm.CFQMEvolution(lambda t: t * qml.I(0), 1.0, 2, scheme=scheme)
    np.testing.assert_allclose(qml.matrix(op), np.exp(-0.5j) * np.eye(2), atol=1e-13)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("value", [0, 1])
def test_the_phase_survives_a_control(device, value):
    def hamiltonian(t):
        return np.cos(t) * qml.I(1) + X(1) + t * Z(1)

    @qml.qnode(qml.device(device, wires=2))
    def circuit():
        qml.H(0)
        qml.ctrl(cfqm.CFQMEvolution(hamiltonian, 1.0, 8, scheme="split6"), 0, control_values=value)
        return qml.state()

    halves = [[1, 0], reference(hamiltonian, [0, 1], [1])[:, 0]]
    expected = np.concatenate(halves if value else halves[::-1]) / np.sqrt(2)
    np.testing.assert_allclose(circuit(), expected, atol=1e-8)


def test_the_matrix_is_that_of_the_gates():
    op = cfqm.CFQMEvolution(two_group, (0.2, 3.2), 1, scheme="midpoint")
    assert distance(qml.matrix(op), unitary(op)) < 1e-13
    assert distance(qml.matrix(op), propagator(two_group)) > 0.1


@pytest.mark.parametrize("steps", [7, 8, 9])
@pytest.mark.parametrize("test", [lambda t: t < 1 / 3, lambda t: math.floor(3 * t) < 1])
def test_a_breakpoint_keeps_the_order(steps, test):
    hamiltonian = [Z(0), [X(0), lambda t: 2.0 * test(t)]]
    exact = expm(-2j / 3 * qml.matrix(Z(0))) @ expm(-1j / 3 * qml.matrix(Z(0) + 2 * X(0)))
    coarse, fine = (
        distance(unitary(cfqm.CFQMEvolution(hamiltonian, 1, n, breakpoints=[1 / 3])), exact)
        for n in (steps, 10 * steps)
    )
    assert coarse < 1e-4
    assert fine < coarse / 10**3.6


def test_steps_are_shared_by_length_with_one_for_each_piece():
    def lengths(steps, **options):
        op = cfqm.CFQMEvolution(X(0), 1.0, steps, scheme="midpoint", **options)
        return op.data[0][:, 0, 0]

    np.testing.assert_allclose(lengths(5, breakpoints=[0.8, 5, 0, 0.8]), [0.2] * 5)
    np.testing.assert_allclose(lengths(3, breakpoints=0.01), [0.01, 0.495, 0.495])
    np.testing.assert_allclose(lengths(1, breakpoints=[0.7, 0.1]), [0.1, 0.6, 0.3])
    np.testing.assert_allclose(lengths([0, 0.5, 1], breakpoints=[0.5, 0.9]), [0.5, 0.4, 0.1])


def test_edges_in_single_precision():
    op = cfqm.CFQMEvolution(X(0), 1.3, np.linspace(0, 1.3, 5, dtype=np.float32))
    assert op.decomposition()[0].data[0] == pytest.approx(2.6, abs=1e-14)


@settings(max_examples=12)
@given(st.sampled_from(["CF4:3", "GS6-4", "split6", "suzuki4"]), st.integers(0, 10**6))
def test_backwards_undoes_forwards_on_any_grid(scheme, seed):
    edges = np.sort(np.random.default_rng(seed).uniform(-2, 2, 4))
    there, back = (
        unitary(cfqm.CFQMEvolution(two_group, (grid[0], grid[-1]), grid, scheme=scheme))
        for grid in (edges, edges[::-1])
    )
    assert distance(back @ there, np.eye(4)) < 1e-12


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    def build(unit):
        def hamiltonian(t):
            return (three_group(t / unit) + np.where(t < unit / 2, 1.0, 0) * X(0)) / unit

        return cfqm.CFQMEvolution(hamiltonian, 2 * unit, 7, breakpoints=[1.5 * unit])

    qml.assert_equal(build(unit), build(1), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("steps", [3, [1.5, 1.5]])
def test_no_time_is_the_identity(steps):
    op = cfqm.CFQMEvolution(two_group, (1.5, 1.5), steps, breakpoints=[1.5])
    np.testing.assert_allclose(qml.matrix(op), np.eye(4), atol=1e-15)


def test_gate_names():
    words = [
        X(0),
        Y(1),
        Z(2),
        X(0) @ X(1),
        Y(0) @ Y(1),
        Z(0) @ Z(1),
        Z(0) @ Z(1) @ Z(2),
        X(2) @ Y(0),
    ]
    op = cfqm.CFQMEvolution(qml.sum(*words, qml.I(0)), 1.0, 2)
    names = [gate.name for gate in op.decomposition()]
    assert set(names[:-1]) == {"RX", "RY", "RZ", "IsingXX", "IsingYY", "IsingZZ"} | {
        "MultiRZ",
        "PauliRot",
    }
    assert names[-1] == "GlobalPhase"


def test_exp_gates_are_the_same_circuit():
    plain, exps = (cfqm.CFQMEvolution(three_group, 1, 1, gates=g) for g in ("rotations", "exp"))
    assert [type(gate) for gate in exps.decomposition()] == [qml.ops.Exp] * len(
        plain.decomposition()
    )
    assert distance(qml.matrix(exps), qml.matrix(plain)) < 1e-13


def test_given_groups_set_the_order():
    groups = [Z(0) @ Z(1) + Z(1) + Z(7), [X(1), X(0).pauli_rep]]
    op = cfqm.CFQMEvolution(two_group, 1.0, 1, scheme="midpoint", groups=groups)
    assert [gate.name for gate in op.decomposition()] == [
        "IsingZZ",
        "RZ",
        "RX",
        "RX",
        "IsingZZ",
        "RZ",
    ]


def test_wires_reorder_and_extend():
    op = cfqm.CFQMEvolution(three_group, 1.0, 2, wires=["idle", 1, 0])
    own = cfqm.CFQMEvolution(three_group, 1.0, 2)
    assert op.wires.tolist() == ["idle", 1, 0]
    assert distance(qml.matrix(op), qml.matrix(own, wire_order=op.wires)) < 1e-13


@pytest.mark.parametrize("scheme", ["GS10-6", "split6"])
def test_a_group_in_the_fourier_basis(scheme):
    wires = [2, 0, 1]
    momentum = Z(2) + 0.5 * Z(0) + 0.25 * Z(1)
    kinetic = qml.change_op_basis(qml.QFT(wires), momentum @ momentum)
    hamiltonian = [kinetic, Z(0) @ Z(1), [Z(2) + 0.3 * Z(1), np.sin]]
    op = cfqm.CFQMEvolution(hamiltonian, 1.0, 6, scheme=scheme)
    names = {gate.name for gate in op.decomposition()}
    assert names == {"QFT", "Adjoint(QFT)", "IsingZZ", "RZ", "GlobalPhase"}
    assert distance(unitary(op), reference(hamiltonian, [0, 1], op.wires)) < 1e-7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hamiltonian": lambda t: np.exp(1j * t) * X(0)}, "not Hermitian at t = .*X\\(0\\)"),
        ({"hamiltonian": lambda t: 1e-30j * math.cos(t) * X(0)}, "not Hermitian"),
        ({"hamiltonian": X(0) @ Y(0) + Z(0)}, "not Hermitian"),
        ({"hamiltonian": qml.Hermitian(np.array([[0, 1], [0, 0]]), 0)}, "not Hermitian"),
        ({"hamiltonian": lambda t: np.sqrt(0.5 - t) * X(0)}, "nan on X\\(0\\) at t = 0.6"),
        (
            {"hamiltonian": lambda t: (math.inf if float(t) > 0.8 else 1.0) * X(0)},
            "inf .* t = 0.89",
        ),
        ({"hamiltonian": lambda t: np.eye(2)}, "hamiltonian must give a PennyLane operator"),
        ({"hamiltonian": lambda t: None}, "hamiltonian must give"),
        ({"hamiltonian": lambda t: np.ones(2) * X(0)}, "hamiltonian"),
        ({"hamiltonian": "X"}, "hamiltonian must be"),
        ({"hamiltonian": []}, "hamiltonian must be"),
        ({"hamiltonian": [[X(0), "cos(t)"]]}, "entry of the list hamiltonian"),
        ({"hamiltonian": [[X(0), lambda t: "a"]]}, "hamiltonian: a coefficient"),
        ({"hamiltonian": lambda p, t: X(0)}, "params is None"),
        ({"hamiltonian": qml.pulse.constant * X(0)}, "params must be a sequence"),
        ({"hamiltonian": qml.Hermitian(np.eye(128), range(7))}, "7 wires"),
        ({"params": [1.0]}, "params is given"),
        ({"hamiltonian": [[X(0), np.cos]], "params": 1.0}, "params is given"),
        ({"hamiltonian": [[X(0), lambda t, args: args * t**2]], "params": 1.0}, "time last"),
        *(
            ({"steps": s}, "steps")
            for s in (0, -1, 2.5, True, "3", [0], [0, 0.5], [0, 0.6, 0.5, 1])
        ),
        ({"steps": [0, np.nan, 1]}, "steps must be finite"),
        ({"steps": 10**9}, "steps=1,000,000,000.*limits"),
        ({"steps": None}, "exactly one of steps and error"),
        ({"error": 1e-3}, "exactly one of steps and error"),
        *(({"time": t}, "time must") for t in (np.nan, np.inf, 1j, "1", None, (0, 1, 2), [[0, 1]])),
        ({"breakpoints": [np.nan]}, "breakpoints"),
        ({"scheme": "CF5"}, "scheme.*CF4:2.*split8"),
        ({"hamiltonian": three_group, "scheme": "GS6-4"}, "split4"),
        ({"gates": "cnot"}, "gates"),
        ({"wires": [0, 2]}, "wires leaves out \\[1\\]"),
        ({"wires": [0, 1, 1]}, "wires must be distinct"),
        ({"groups": [X(0) + X(1), Z(1)]}, "groups leaves out Z\\(0\\) @ Z\\(1\\)"),
        ({"groups": [X(0) + X(1) + Z(1), Z(0) @ Z(1)]}, "groups\\[0\\].*do not commute"),
        ({"groups": [X(0) + X(1), X(0), Z(0) @ Z(1) + Z(1)]}, "both hold X\\(0\\)"),
        ({"groups": [1, 2]}, "groups must hold"),
        ({"step": 3}, "no argument 'step'"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_bad_input(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cfqm.CFQMEvolution(**{"hamiltonian": two_group, "time": 1.0, "steps": 2} | change)


def test_exp_gates_on_a_wire_that_is_a_tuple():
    hamiltonian = [Z([(0, 1)]), [X([(0, 1)]), np.cos]]
    op = cfqm.CFQMEvolution(hamiltonian, 1.0, 1, scheme="midpoint", gates="exp")
    assert [gate.wires.tolist() for gate in op.decomposition()] == [[(0, 1)]] * 3
