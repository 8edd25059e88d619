"""The linear combination of unitaries."""

import pickle

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from tests.systems import central_difference, distance, reference, unitary

DRIVEN = [Z(0) @ Z(1), [X(0), np.cos], [qml.I(0), lambda t: t]]


def build(counts, hamiltonian=DRIVEN, time=0.8, steps=1, **options):
    formula = cfqm.MultiProduct("midpoint", counts)
    return cfqm.MultiProductEvolution(
        hamiltonian, time, steps, formula=formula, ancillas=["a", "b", "c"], **options
    )


@pytest.mark.parametrize("counts", [[2], [1, 2], [2, 1], [1, 2, 3], [1, 2, 3, 4, 5]])
def test_the_block_of_the_ancillas_at_zero_is_the_weighted_sum(counts):
    op = build(counts)
    weights = cfqm.multi_product_weights("midpoint", counts)
    runs = [unitary(cfqm.CFQMEvolution(DRIVEN, 0.8, k, scheme="midpoint")) for k in counts]
    block = qml.matrix(op, wire_order=[*op.ancillas, 0, 1])[:4, :4]
    assert distance(block, np.tensordot(weights, runs, 1) / abs(weights).sum()) < 1e-13


@pytest.mark.parametrize("counts", [[1], [1, 2], [1, 2, 3]])
def test_assert_valid(counts):
    op = build(counts, [Z(0), [X(0), np.cos]])
    # Its own check of gradients shifts every gate, which the test below does on fewer.
    qml.ops.functions.assert_valid(op, skip_differentiation=len(counts) > 2)
    assert hash(pickle.loads(pickle.dumps(op))) == hash(op) != hash(build(counts, Z(0) + X(0)))


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_postselection_and_success_probability(device):
    @qml.qnode(qml.device(device, wires=["a", "b", 0, 1]))
    def circuit():
        build([1, 2, 6], steps=2)
        return qml.state()

    assert len(qml.workflow.construct_tape(circuit, level=0)().operations) == 1
    kept = circuit()[:4]
    chance = np.vdot(kept, kept).real
    assert chance == pytest.approx(build([1, 2, 6]).success_probability, abs=1e-6)
    exact = reference(DRIVEN, [0, 0.8], [0, 1])[:, 0]
    np.testing.assert_allclose(kept / np.sqrt(chance), exact, atol=1e-6)


def test_an_error_in_place_of_steps():
    op = build([1, 2, 6], steps=None, error=1e-2)
    assert op.steps == op.formula.required_steps(DRIVEN, 0.8, 1e-2)


@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("default.qubit", "backprop"),
        ("default.qubit", "parameter-shift"),
        ("default.qubit", "adjoint"),
        ("lightning.qubit", "adjoint"),
    ],
)
def test_gradients(device, method):
    hamiltonian = [
        Z(0) @ Z(1),
        [X(0), lambda p, t: p * np.cos(t)],
        [qml.I(0), lambda p, t: p * t * t],
    ]

    @qml.qnode(qml.device(device, wires=["a", 0, 1]), diff_method=method)
    def circuit(x):
        build([1, 2], hamiltonian, x[1], params=x[0])
        return qml.expval(Z("a") + Z("a") @ Z(0))

    x = qml.numpy.array([0.7, 1.5])
    np.testing.assert_allclose(qml.grad(circuit)(x), central_difference(circuit, x), atol=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ancillas": ["a"]}, "must be 2 wires"),
        ({"ancillas": ["a", 0]}, "other than"),
        ({"ancillas": ["a", "a"]}, "distinct"),
        ({"formula": "midpoint"}, "formula must be"),
        ({"error": 1e-3}, "exactly one"),
        ({"scheme": "CF4:2"}, "no argument 'scheme'"),
    ],
)
def test_bad_input(options, message):
    given = {"formula": cfqm.MultiProduct("midpoint", order=6), "ancillas": ["a", "b"]} | options
    with pytest.raises((TypeError, ValueError), match=message):
        cfqm.MultiProductEvolution(DRIVEN, 1.0, 2, **given)
