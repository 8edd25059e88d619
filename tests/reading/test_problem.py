"""The arguments that every function shares: odd types are read, and absurd sizes refused."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from tests.systems import central_difference, distance, reference, unitary

H = [Z(0), [X(0), np.cos]]
CALLS = {
    "template": lambda time, **more: cfqm.CFQMEvolution(H, time, 2, **more),
    "plan": lambda time, **more: cfqm.plan(H, time, 0.1, **more),
    "error_bound": lambda time, **more: cfqm.error_bound(H, time, 2, **more),
    "exact_evolution": lambda time, **more: cfqm.exact_evolution(H, time, **more),
    "qdrift": lambda time, **more: cfqm.ContinuousQDrift(H, time, 5, **more),
}


@pytest.mark.parametrize("number", [Decimal, Fraction])
def test_exact_numbers_are_times_and_errors(number):
    half, small = number("0.5"), number("0.001")
    given = cfqm.CFQMEvolution(H, (small, 1), [small, half, 1], breakpoints=half / 2)
    assert given == cfqm.CFQMEvolution(H, (0.001, 1), [0.001, 0.25, 0.5, 1])
    assert cfqm.CFQMEvolution(H, half, error=small) == cfqm.CFQMEvolution(H, 0.5, error=0.001)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "time", [(-1e308, 1e308), (1e308, 1.5e308), 10**400, Decimal("1e999"), Decimal("sNaN")]
)
def test_a_time_that_floats_cannot_hold_is_refused(call, time):
    with pytest.raises(ValueError, match="time must"):
        CALLS[call](time)


@pytest.mark.parametrize("size", [{"samples": 5}, {"error": 0.1}])
def test_qdrift_refuses_a_time_whose_bound_overflows(size):
    with pytest.raises(ValueError, match="time is too long"):
        cfqm.ContinuousQDrift(Z(0) + X(0), 1e300, **size)


@pytest.mark.parametrize("call", CALLS)
def test_a_list_of_times_is_sent_to_time_series(call):
    with pytest.raises(ValueError, match="use time_series"):
        CALLS[call](np.linspace(0, 1, 5))


@pytest.mark.parametrize("call", [call for call in CALLS if call != "template"])
def test_too_many_breakpoints_are_refused(call):
    with pytest.raises(ValueError, match="at most 2,000,000"):
        CALLS[call](1.0, breakpoints=np.linspace(0, 1, 2_000_003))


def test_the_users_groups_are_put_in_a_shallow_order():
    def ring(n):
        field = qml.sum(*map(X, range(n)))
        bonds = qml.sum(*(Z(i) @ Z((i + 1) % n) for i in range(n)))
        return {"hamiltonian": [bonds, [field, np.cos]], "time": 1, "groups": [field, bonds]}

    assert cfqm.resources(**ring(100), steps=14, scheme="CF2:1").depth == 43
    op = cfqm.CFQMEvolution(**ring(4), steps=3, scheme="split6")
    assert (
        distance(unitary(op, range(4)), reference(ring(4)["hamiltonian"], [0, 1], range(4))) < 1e-4
    )
    plan = cfqm.plan(**ring(7), error=0.1)
    again = cfqm.plan(**ring(7) | {"groups": plan.groups}, error=0.1)
    assert again.groups == plan.groups


def names(hamiltonian, **options):
    return {gate.name for gate in cfqm.CFQMEvolution(hamiltonian, 1, 1, **options).decomposition()}


ZEROS = {
    "term": [0 * Y(0)],
    "factor": [[Y(0), 0.0]],
    "part of a sum": [qml.dot([1.0, 0.0], [Z(0), Y(0)])],
    "part of a driven operator": [[X(0) + 0.0 * Y(0), np.sin]],
    "function": [[Y(0), lambda t: 0.0]],
    "product in a function": [[Y(0), lambda t: 0 * np.cos(t)]],
}


@pytest.mark.parametrize("zero", ZEROS)
def test_a_constant_zero_costs_no_gate(zero):
    assert names([*H, *ZEROS[zero]]) == {"RX", "RZ"}


@pytest.mark.parametrize("zero", [qml.numpy.array(0.0), np.zeros(2)[0]])
def test_a_zero_that_may_be_varied_keeps_its_gate(zero):
    assert "RY" in names([*H, qml.s_prod(zero, Y(0))])


def test_a_plan_made_at_a_constant_zero_serves_other_values(tmp_path):
    plan = cfqm.plan([*H, [Y(0), 0.0]], 1.0, 1e-6)
    fixed = {"steps": plan.grid, "scheme": plan.scheme, "groups": plan.groups}
    op = cfqm.CFQMEvolution([*H, [Y(0), 0.0]], 1.0, **fixed)
    assert len(op.decomposition()) == plan.resources.rotations
    op = cfqm.CFQMEvolution([*H, [Y(0), 0.1]], 1.0, **fixed)
    assert distance(unitary(op), reference([*H, 0.1 * Y(0)], [0, 1], [0])) < 1e-4
    plan.save(tmp_path / "plan.json")
    loaded = cfqm.Plan.load(tmp_path / "plan.json")
    assert cfqm.CFQMEvolution([*H, [Y(0), 0.1]], 1.0, plan=loaded) == op


def test_a_word_with_a_constant_zero_joins_a_group_that_it_commutes_with():
    plan = cfqm.plan([*H, 0 * X(1), 0 * Z(1)], 1.0, 1e-3, scheme="GS6-4")
    assert sorted(len(group.pauli_rep) for group in plan.groups) == [2, 2]
    op = cfqm.CFQMEvolution([*H, 0.1 * X(1), 0.1 * Z(1)], 1.0, plan=plan)
    assert distance(unitary(op), reference([*H, 0.1 * X(1), 0.1 * Z(1)], [0, 1], [0, 1])) < 2e-3


def rydberg(amplitude):
    atoms = qml.pulse.rydberg_interaction([[0, 0], [0, 12]], wires=[0, 1])
    return atoms + qml.pulse.rydberg_drive(amplitude, 0.0, lambda p, t: p * t, wires=[0, 1])


def test_a_drive_of_phase_zero_has_one_quadrature():
    pytest.importorskip("jax")
    assert "RY" not in names(rydberg(0.4), params=[0.3])
    pulse = rydberg(lambda p, t: p * np.sin(t))
    assert "RY" not in names(pulse, params=[0.4, 0.3])
    plan = cfqm.plan(pulse, 1.0, 1e-3, params=[0.0, 0.3])
    assert len(plan.groups) == 2

    @qml.qnode(qml.device("default.qubit"))
    def circuit(a):
        fixed = {"scheme": plan.scheme, "groups": plan.groups}
        cfqm.CFQMEvolution(pulse, 1.0, plan.grid, params=[a, 0.3], **fixed)
        return qml.expval(Y(0))

    expected = central_difference(circuit, 0.0)
    assert abs(expected) > 1
    assert qml.grad(circuit)(qml.numpy.array(0.0)) == pytest.approx(expected, abs=1e-7)
