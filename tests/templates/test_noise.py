"""Noise transforms reach the gates of the templates, or say that they do not."""

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm

H = [Z(0) @ Z(1), [X(0), np.cos]]
TEMPLATES = {
    "evolution": lambda: cfqm.CFQMEvolution(H, 1.0, 2),
    "adjoint": lambda: qml.adjoint(cfqm.CFQMEvolution(H, 1.0, 2)),
    "qdrift": lambda: cfqm.ContinuousQDrift(H, 1.0, 9, seed=0),
    "multi-product": lambda: cfqm.MultiProductEvolution(
        H, 1.0, 1, formula=cfqm.MultiProduct("midpoint", [1, 2]), ancillas=[2]
    ),
}
EVERY_GATE = qml.NoiseModel(
    {qml.BooleanFn(lambda op: True): lambda op, **_: [qml.BitFlip(0.01, w) for w in op.wires]}
)
TRANSFORMS = {
    "insert": lambda circuit: qml.noise.insert(circuit, qml.BitFlip, 0.01),
    "add_noise": lambda circuit: qml.add_noise(circuit, EVERY_GATE),
}


def gates_of(op):
    if op.has_matrix:
        return [op]
    return [gate for part in op.decomposition() for gate in gates_of(part)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("template", TEMPLATES)
def test_noise_follows_each_gate(template, transform):
    op = TEMPLATES[template]()

    def circuit(ops):
        for each in ops:
            qml.apply(each)
        return qml.density_matrix([0, 1])

    by_hand = []
    for gate in gates_of(op):
        by_hand += [gate, *(qml.BitFlip(0.01, wire) for wire in gate.wires)]
    node = qml.QNode(circuit, qml.device("default.mixed", wires=3))
    np.testing.assert_allclose(TRANSFORMS[transform](node)([op]), node(by_hand), atol=1e-12)
    assert "Trotter" not in op.name


WRAPPERS = {"ctrl": lambda op: qml.ctrl(op, 2), "pow": lambda op: qml.pow(op, 2)}


@pytest.mark.parametrize(
    ("wrapper", "transform"), [("ctrl", "insert"), ("ctrl", "add_noise"), ("pow", "add_noise")]
)
def test_a_wrapped_template_warns(wrapper, transform):
    tape = qml.tape.QuantumScript([WRAPPERS[wrapper](TEMPLATES["evolution"]())])
    with pytest.warns(UserWarning, match="Decompose it first") as caught:
        TRANSFORMS[transform](tape)
    assert caught[0].filename == __file__
