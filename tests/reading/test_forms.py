"""Every way to write H(t) gives the coefficients that real calls of it give."""

import functools
import math

import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
import scipy.interpolate
import scipy.special
from pennylane import X, Y, Z
from pennylane import numpy as pnp

import pennylane_cfqm as cfqm
from pennylane_cfqm._coefficients.expression.nodes import TIME
from pennylane_cfqm._common.pauli import IDENTITY
from pennylane_cfqm._common.word_operators import as_operator
from pennylane_cfqm._reading.model import Hamiltonian
from pennylane_cfqm._reading.problem import read_problem
from pennylane_cfqm._reading.symbolic.symbol import Symbol
from tests.systems import distance, reference, unitary

TIMES = np.linspace(0.03, 1.97, 9)
RAISE = (X(0) + 1j * Y(0)) / 2
MATRIX = np.array([[1, 2 - 1j, 0, 0.5], [2 + 1j, 0, 1j, 0], [0, -1j, 3, 1], [0.5, 0, 1, -2]])
FERMION = qml.jordan_wigner(qml.FermiC(0) * qml.FermiA(2))
WAVE = cfqm.sampled([0, 0.5, 1.2, 2], [0, 1, -1j, 0.5])

OPERATORS = {
    "Hamiltonian": lambda t: qml.Hamiltonian([np.cos(t), 1.0], [X(0), Z(0) @ Z(1)]),
    "dot": lambda t: qml.dot([np.cos(t), t, 1], [X(0), Y(1), Z(0)]),
    "dot of an array": lambda t: qml.dot(np.cos(np.array([1, 2.0]) * t + 0.3), [X(0), Z(1)]),
    "dot of a list in an array": lambda t: qml.dot(np.array([t, 2.0]) / 3, [X(0), Z(1)]),
    "dot to a sentence": lambda t: qml.dot([t, 2], [X(0), Z(1)], pauli=True),
    "arithmetic": lambda t: t * X(0) - Z(1) * np.sin(t) + Y(0) / (1 + t) + 2 * (t * Z(0)) @ X(1),
    "scalar shifts": lambda t: (X(0) + t) + (t - Z(1)) + (Y(0) - t**2),
    "sum": lambda t: sum(np.cos(k * t) * Z(k) for k in range(1, 3)) + X(1),
    "simplify": lambda t: qml.simplify(t * X(0) + np.cos(t) * X(0) + Z(0)),
    "power": lambda t: (t * X(0) + Z(0) @ Z(1) + Y(1)) ** 2,
    "spin": lambda t: qml.spin.transverse_ising("chain", [3], coupling=0.5, h=np.cos(t)),
    "spin, scaled": lambda t: t * qml.spin.heisenberg("chain", [3]) + X(0),
    "sentence": lambda t: qml.pauli.PauliSentence({qml.pauli.PauliWord({"a": "X"}): np.cos(t)}),
    "words": lambda t: np.cos(t) * qml.pauli.PauliWord({0: "X"}) + t * Z(0).pauli_rep,
    "ladder": lambda t: np.exp(1j * t) * RAISE + np.exp(-1j * t) * qml.adjoint(RAISE),
    "adjoint": lambda t: np.exp(2j * t) * RAISE + qml.adjoint(np.exp(2j * t) * RAISE),
    "fermions": lambda t: WAVE(t) * FERMION + np.conj(WAVE(t)) * qml.adjoint(FERMION),
    "Fermi words": lambda t: qml.jordan_wigner(np.cos(t) * (qml.FermiC(0) * qml.FermiA(0))),
    "tuple labels": lambda t: t * X([(0, 1)]) @ Z([(0, 2)]),
    "cached": functools.cache(lambda t: np.cos(t) * X(0)),
    "Hermitian": lambda t: t * qml.Hermitian(MATRIX, [1, "b"]) + X("b"),
    "Hermitian of t": lambda t: qml.Hermitian(np.array([[t, 1j], [-1j, np.cos(t)]]), 0),
    "scaled matrix": lambda t: qml.Hermitian(np.cos(t) * MATRIX, [0, 1]),
    "Projector": lambda t: t * qml.Projector([1, 0], [0, 1]) + qml.Projector([0.6, 0.8j], 1),
    "Hadamard": lambda t: t * qml.Hadamard(0) @ Z(1) + qml.SWAP([0, 1]),
    "identity": lambda t: np.cos(t) * qml.Identity(3) + X(0),
    "complex one": lambda t: qml.Hamiltonian([1 + 0j], [Y(0) @ Y(1) @ Y(2) @ Y(3)]),
    "jax": lambda t: qml.dot([jnp.cos(t), 2.0], [X(0), Z(0)]),
    "jax arrays": lambda t: qml.Hamiltonian(jnp.sin(jnp.arange(1.0, 3) * t), [X(0), Z(0)]),
    "Fourier": lambda t: qml.change_op_basis(qml.QFT([1, 0]), t * Z(0) + Z(0) @ Z(1)),
    "Fourier product": lambda t: qml.QFT([0, 1]) @ (t * Z(1) + 2) @ qml.adjoint(qml.QFT([0, 1])),
    "scaled Fourier": lambda t: t * qml.QFT([0, 1]) @ Z(1) @ qml.adjoint(qml.QFT([0, 1])) + Z(0),
    "other basis": lambda t: qml.change_op_basis(qml.Hadamard(0), t * Z(0)),
}
COEFFICIENTS = {
    "numpy": lambda t: np.exp(-((t - 1) ** 2)) * np.tanh(t) + np.sqrt(t) * np.log1p(t) - 2**t,
    "qml.math": lambda t: qml.math.cos(t) * qml.math.exp(-t) + qml.math.sqrt(t),
    "pennylane.numpy": lambda t: pnp.sin(t) + pnp.where(t < 1, t, 2.0),
    "where": lambda t: np.where((t > 0.4) & (t <= 1.3), np.sin(t), -1.0),
    "masks": lambda t: (t < 1) * 2.0 + np.heaviside(t - 1.5, 0.5) + np.sign(np.sin(5 * t)),
    "clip": lambda t: np.clip(3 * t - 1, 0, 2) + np.maximum(t, 1) + abs(t - 0.7),
    "periodic": lambda t: t % 0.3 + t // 0.7 + np.ceil(t) + np.round(3 * t),
    "select": lambda t: np.select([t < 0.5, t < 1.5], [t, 1.0], 3.0),
    "piecewise": lambda t: np.piecewise(t, [t < 1], [np.sin, 2.0]),
    "polynomials": lambda t: np.polyval([1.0, -2, 3], t) + np.sum(np.arange(3) * t ** np.arange(3)),
    "dot": lambda t: np.array([1.0, 2]) @ np.sin(np.array([1, 2.0]) * t) + np.dot([t, 1], [2, t]),
    "interp": lambda t: np.interp(t, [0.2, 1, 1.5], [0, 2, 1]),
    "interp, ends": lambda t: abs(np.interp(t, [0.2, 1], [1j, 2], left=0, right=0)),
    "methods": lambda t: (np.sin(t) > 0.5).astype(float) + np.cos(t).item() + np.cos(t).clip(0, 1),
    "reductions": lambda t: np.mean(np.arange(3) * t) + np.max(np.cos(np.arange(1, 3) * t)),
    "xor, divmod": lambda t: ((t < 1.1) ^ (t < 0.5)) + divmod(t, 0.7)[1],
    "special": lambda t: scipy.special.erf(t) + scipy.special.expit(t) + np.sinc(t),
    "complex": lambda t: np.real(np.exp(1j * t) / (1 + 1j * t)) + abs(t + 1j) + np.angle(t + 1j),
    "jax": lambda t: jnp.exp(-(t**2)) * jnp.polyval(jnp.array([1.0, 2, 3]), t) + jnp.sinc(t),
    "jax where": lambda t: jnp.where(t < 1, jnp.sin(t), jnp.clip(t, 0, 1.5)) + t % 0.7,
    "jax stack": lambda t: jnp.tile(jnp.stack([t, jnp.cos(t)]), 2)[3] + jnp.unstack(t * TIMES)[1],
    "jax table": lambda t: jnp.array([1.0, 3, 2])[jnp.array(t * 1.4, dtype=int)],
    "jax sampled": lambda t: jnp.cos(t) * cfqm.sampled([0, 1, 2], [1, 3, 2], "linear")(t),
}
UNTRACEABLE = {
    "math": lambda t: math.cos(t) * X(0) + Z(0),
    "if": lambda t: X(0) if float(t) < 1 else t * Z("late") + Y(0),
    "interpolator": lambda t: float(scipy.interpolate.CubicSpline([0, 1, 2], [0, 1, 3])(t)) * X(0),
    "type test": lambda t: (t if isinstance(t, float) else 2 * t) * X(0),
    "max": lambda t: max(float(t), 1.0) * X(0),
}


def assert_matches(model, function):
    values = model.values(TIMES)
    wires = list(model.wires)
    ops = [qml.I(wires) if w == IDENTITY else as_operator([w], wires) for w in model.words]
    matrices = np.array([qml.matrix(op, wire_order=wires) for op in ops])
    for t, row in zip(TIMES.tolist(), values, strict=True):
        expected = qml.matrix(function(t), wire_order=wires)
        np.testing.assert_allclose(np.tensordot(row, matrices, 1), expected, atol=1e-12)


@pytest.mark.parametrize("name", OPERATORS)
def test_ways_to_build_the_operator_are_traced(name):
    model = Hamiltonian(OPERATORS[name], None, 0, 2)
    assert [part.reason for part in model.untraced] == []
    assert_matches(model, OPERATORS[name])


@pytest.mark.parametrize("name", COEFFICIENTS)
def test_ways_to_write_a_coefficient_are_traced(name):
    f = COEFFICIENTS[name]
    model = Hamiltonian([Z(0), [X(0), f]], None, 0, 2)
    assert [part.reason for part in model.untraced] == []
    assert_matches(model, lambda t: Z(0) + float(f(t)) * X(0))


@pytest.mark.parametrize("name", UNTRACEABLE)
def test_what_cannot_be_traced_is_called(name):
    model = Hamiltonian(UNTRACEABLE[name], None, 0, 2)
    assert model.expressions is None
    assert_matches(model, UNTRACEABLE[name])


def swallowing(t):
    try:
        return 1.0 if 0.5 < t < 0.52 else 0.0
    except TypeError:
        return 0.0


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    "f",
    [
        swallowing,
        lambda t: 1.0 if isinstance(t, float) and 0.5 < t < 0.52 else 0.0,
        lambda t: 1.0 if type(t) is float and 0.5 < t < 0.52 else 0.0,
        lambda t: {25: 1.0}.get(t // 0.02, 0.0),
        lambda t: 1.0 * (t // 0.02 in {25, 26}),
        lambda t: 1.0 * ((np.abs(t - 0.51) < 0.01) + (np.abs(t - 0.51) < 0.02)),
        lambda t: 1 + np.nan_to_num(np.sqrt((t - 0.5) * (t - 0.55))),
    ],
)
def test_a_trace_that_is_wrong_in_a_narrow_window_is_not_used(f):
    model = Hamiltonian([[X(0), f]], None, 0, 2)
    assert model.values(np.array([0.51])).item() == f(0.51) == 1


def test_declared_pieces_are_checked():
    def f(t):
        return 1.0 if np.isscalar(t) and 0.5 < t < 0.50001 else 0.0

    op = cfqm.CFQMEvolution([[X(0), f]], 2, 3, breakpoints=[0.5, 0.50001])
    assert op.decomposition()[0].data[0] == pytest.approx(2e-5)


def test_pennylane_keeps_a_symbol_that_it_tests_against_a_tolerance():
    t = Symbol(TIME)
    tests = [t != 0, abs(t) > 1e-8, t == 1, abs(t) <= 1e-8]
    answers = eval("[bool(test) for test in tests]", {"__name__": "pennylane.x", "tests": tests})
    assert answers == [True, True, False, False]


@pytest.mark.parametrize(
    ("f", "corners"),
    [
        (lambda t: np.clip(2 * t - 1, 0, 1), [0.5, 1]),
        (lambda t: np.maximum(0, 1 - abs(t - 1) / 0.5), [0.5, 1, 1.5]),
        (lambda t: abs(t - 1) < 0.25, [0.75, 1.25]),
        (lambda t: cfqm.sampled([0, 1, 3], [0, 1, 0], "linear")(2 * t), [0.5, 1.5]),
    ],
)
def test_corners_are_found(f, corners):
    assert read_problem([[X(0), f]], 2).breakpoints == pytest.approx(corners)


def test_single_precision_params_are_traced():
    def f(p, t):
        return np.float64(2) * np.sin(p[0] * t)

    model = Hamiltonian([[X(0), f]], np.float32([3000]), 0, 2)
    np.testing.assert_allclose(model.values(TIMES)[:, 0], 2 * np.sin(3000 * TIMES), atol=1e-11)


def test_functions_of_time_alone_stand_beside_those_with_params():
    listed = [[Z(0), lambda p, t: p * t], [X(0), np.cos], [Y(0), lambda t, w=3: w * t]]
    model = Hamiltonian(listed, 0.5, 0, 2)
    assert_matches(model, lambda t: 0.5 * t * Z(0) + np.cos(t) * X(0) + 3 * t * Y(0))


@pytest.mark.parametrize(("wires", "least", "most"), [(1, 32, 70), (128, 8, 20)])
def test_real_calls_are_in_proportion_to_the_work(wires, least, most):
    calls = []

    def hamiltonian(t):
        calls.append(t)
        return qml.dot([np.cos(t + i) for i in range(wires)], [X(i) for i in range(wires)])

    cfqm.CFQMEvolution(hamiltonian, 1.0, 500)
    assert least <= len(calls) <= most


def test_a_word_seen_at_a_single_node_is_kept():
    def hamiltonian(t):
        return X("brief") if math.fabs(t - 0.2505) < 1e-4 else Z(0)

    op = cfqm.CFQMEvolution(hamiltonian, 1.0, 1000, scheme="midpoint")
    angles = [gate.data[0] for gate in op.decomposition() if gate.name == "RX"]
    assert sum(angles) == pytest.approx(2e-3)
    assert set(op.wires) == {0, "brief"}


def test_cancelled_words_cost_no_gate():
    hop = RAISE @ qml.adjoint((X(1) + 1j * Y(1)) / 2)
    op = cfqm.CFQMEvolution(lambda t: t * (hop + qml.adjoint(hop)), 1.0, 3)
    assert sorted(gate.name for gate in op.decomposition()) == ["IsingXX", "IsingYY"]


@pytest.mark.parametrize("module", [np, jnp, math])
def test_a_factor_of_zero_keeps_its_gates(module):
    def names(a):
        def hamiltonian(t):
            drive = a * (module.cos(t) + 1j * module.sin(t)) * RAISE
            return drive + qml.adjoint(drive) + a * X(1) + Z(0) @ Z(1)

        return [gate.name for gate in cfqm.CFQMEvolution(hamiltonian, 1.0, 1).decomposition()]

    assert set(names(0.0)) >= {"RX", "IsingZZ"}
    assert module is not np or names(0.0) == names(0.1)


def test_molecule():
    molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))
    static = qml.qchem.molecular_hamiltonian(molecule)[0]
    dipole = qml.qchem.molecular_dipole(molecule)[2]

    def hamiltonian(t):
        return static + 0.1 * np.sin(t) * dipole

    model = Hamiltonian(hamiltonian, None, 0, 2)
    assert model.expressions is not None
    assert_matches(model, hamiltonian)


def test_every_form_gives_one_circuit():
    def drive(p, t):
        return p[0] * np.sin(p[1] * t)

    p = np.array([0.7, 1.9])
    static = Z(0) @ Z(1)
    forms = [
        (lambda t: static + drive(p, t) * X(0), None),
        (lambda p, t: static + drive(p, t) * X(0), p),
        (lambda p, t: static + p["a"] * math.sin(p["w"] * t) * X(0), {"a": 0.7, "w": 1.9}),
        ([static, [X(0), functools.partial(drive, p)]], None),
        ([[static, 1.0], (X(0), drive)], p),
        (static + drive * X(0), [p]),
        (static + (lambda p, t: p[0] * jnp.sin(p[1] * t)) * X(0), [jnp.array(p)]),
    ]
    ops = [cfqm.CFQMEvolution(h, 1.5, 4, params=params) for h, params in forms]
    for op in ops[1:]:
        qml.assert_equal(op, ops[0], rtol=1e-13, atol=1e-14)


def test_pwc_and_rect_declare_their_jumps():
    heights = np.array([0.3, -1.0, 0.8])
    pulse = qml.pulse.pwc((0.2, 1.1)) * X(0) + qml.pulse.rect(qml.pulse.constant, (0.7, 1.3)) * Y(0)
    op = cfqm.CFQMEvolution(pulse + Z(0), 1.5, 30, scheme="split6", params=[heights, 0.6])
    listed = [
        Z(0),
        [X(0), lambda t: heights[int((t - 0.2) / 0.3)] if 0.2 < t < 1.1 - 1e-15 else 0],
        [Y(0), lambda t: 0.6 * (0.7 < t < 1.3)],
    ]
    exact = reference(listed, [0, 0.2, 0.5, 0.7, 0.8, 1.1, 1.3, 1.5], [0])
    assert op.steps == 30
    assert distance(unitary(op), exact) < 1e-10


def test_hardware_hamiltonian():
    drive = qml.pulse.drive(lambda p, t: p * jnp.sin(t), lambda p, t: p * t, [0, 1])
    pulse = drive + qml.pulse.rydberg_interaction([[0, 0], [0, 12]], [0, 1])
    assert_matches(Hamiltonian(pulse, [0.3, 0.8], 0, 2), lambda t: pulse([0.3, 0.8], t))


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("kind", ["cubic", "linear", "step"])
def test_sampled(kind, unit):
    knots, values = np.array([0.1, 0.4, 0.5, 1.3, 1.8]), np.array([0.5, 1, -0.3, 0.2, 0.9])
    curve = {
        "cubic": scipy.interpolate.CubicSpline(knots, values),
        "linear": scipy.interpolate.interp1d(knots, values),
        "step": scipy.interpolate.interp1d(knots, values, "previous"),
    }[kind]
    f = cfqm.sampled(knots * unit, values / unit, kind)
    np.testing.assert_allclose(f(TIMES * unit) * unit, curve(TIMES.clip(0.1, 1.8)), atol=1e-13)
    op = cfqm.CFQMEvolution([Z(0) / unit, [X(0), f]], 2 * unit, 120, scheme="split6")
    exact = reference([Z(0), [X(0), lambda t: curve(np.clip(t, 0.1, 1.8))]], [0, *knots, 2], [0])
    assert distance(unitary(op), exact) < (1e-7 if kind == "cubic" else 1e-11)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [1, 2], "quintic"), "kind"),
        (([0, 0, 1], [1, 2, 3]), "times"),
        (([0], [1]), "times"),
        (([0, 1], [1, 2, 3]), "values"),
        (([0, 1], [1, np.nan]), "values"),
        (([0, 1], ["a", "b"]), "values"),
    ],
)
def test_sampled_refuses(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cfqm.sampled(*arguments)
