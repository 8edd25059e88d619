"""What has broken beside other versions of the dependencies. ``make versions`` runs it there."""

from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from tests.systems import central_difference, reference
from tests.test_docs import BLOCK

ROOT = Path(__file__).parents[1]


def test_the_readme_example(capsys):
    exec(BLOCK.search((ROOT / "README.md").read_text("utf-8"))[1], {})
    assert "(certified)" in capsys.readouterr().out


def test_the_released_readme_example_has_its_value():
    namespace = {}
    exec((ROOT / "tests/released/manual/README.txt").read_text("utf-8"), namespace)
    chances = abs(reference(namespace["H"], [0, 3], [0, 1])[:, 0]) ** 2
    assert namespace["circuit"]() == pytest.approx(chances @ [1, 1, -1, -1], abs=2e-6)


CHAIN = [Z(0) @ Z(1) + Z(1) @ Z(2), [X(0) + X(1) + X(2), np.cos]]
REQUESTS = {
    "cnots": {"cost": "two_qubit_gates", "layers": "words"},
    "frame": {"cost": "two_qubit_gates", "layers": "frame"},
    "state": {"state": []},
}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_saved_plan_meets_its_error(name, tmp_path):
    cfqm.plan(CHAIN, 0.5, 1e-3, scheme="split4", **REQUESTS[name]).save(tmp_path / "plan.json")
    op = cfqm.CFQMEvolution(CHAIN, 0.5, plan=cfqm.Plan.load(tmp_path / "plan.json"))
    tape = qml.tape.QuantumScript([op], [qml.state()])
    for device in ("default.qubit", "cfqm.qubit"):
        [state] = qml.execute([tape], qml.device(device, wires=3))
        assert np.linalg.norm(state - cfqm.exact_evolution(CHAIN, 0.5)[:, 0]) <= 1e-3


def test_a_time_series():
    times = np.linspace(0, 1, 5)
    values = cfqm.time_series([[X(0), np.cos]], times, Z(0), error=1e-6)
    np.testing.assert_allclose(values[:, 0], np.cos(2 * np.sin(times)), atol=1e-6)


def circuit(device, module=np, method="best"):
    def hamiltonian(p, t):
        return qml.dot([p * module.sin(t), 0.7, p * t], [X(0), Z(0), qml.I(0)])

    @qml.qnode(qml.device(device, wires=1), diff_method=method)
    def run(p):
        cfqm.CFQMEvolution(hamiltonian, 1.5, 1, scheme="CF2:1", params=p)
        return qml.expval(Z(0))

    return run


@pytest.mark.parametrize("method", ["backprop", "adjoint", "parameter-shift"])
@pytest.mark.parametrize("device", ["default.qubit", "cfqm.qubit"])
def test_autograd_with_an_identity_term(device, method):
    run = circuit(device, method=method)
    expected = central_difference(lambda p: run(float(p)), 0.8)
    assert qml.grad(run)(qml.numpy.array(0.8)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("device", ["default.qubit", "cfqm.qubit"])
def test_a_gradient_by_jax(device):
    jax = pytest.importorskip("jax")
    expected = central_difference(lambda p: circuit(device)(float(p)), 0.8)
    assert jax.jit(jax.grad(circuit(device, jax.numpy)))(0.8) == pytest.approx(expected, abs=1e-7)


def test_a_pulse_in_jax_is_certified():
    jnp = pytest.importorskip("jax.numpy")

    def pulse(module):
        def drive(t):
            tones = module.tile(module.stack([module.cos(t), module.sin(2 * t)]), 2)
            return module.where(t < 1, tones.sum(), module.clip(t, 0, 1.5))

        return [Z(0), [X(0), drive]]

    assert cfqm.error_bound(pulse(jnp), 2.0, 9).certified
    assert qml.equal(*(cfqm.CFQMEvolution(pulse(module), 2.0, 9) for module in (jnp, np)))
