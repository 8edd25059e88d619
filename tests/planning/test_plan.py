import io
import math
import pickle

import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from benchmarks.problems import anneal
from pennylane_cfqm._common import progress
from pennylane_cfqm._reading.symbolic.jaxpr import precision
from tests.systems import SCHEMES, central_difference, distance, reference, three_group, unitary


def pulse(centre, width):
    return [0.3 * Z(0), [X(0), lambda t: np.exp(-(((t - centre) / width) ** 2)) / width]]


PROBLEMS = {
    "smooth": (three_group, [0, 4], {}),
    "backwards": (three_group, [2, -1], {"breakpoints": [0.5]}),
    "pulse": (pulse(37.3, 0.01), [0, 37.2, 37.3, 37.4, 100], {}),
    "pulse backwards": (pulse(2.1, 1e-4), [9, 2.101, 2.1, 2.099, 0], {}),
    "chirp": ([Z(0), [X(0), lambda t: np.cos(t**3)]], [0, 3], {}),
    "hidden jump": ([Z(0), [X(0), lambda t: np.sign(np.sin(2 * t))]], [0.1, np.pi / 2, 2], {}),
    "square root": ([Z(0), [X(0), np.sqrt]], [0, 1e-6, 1], {}),
    "one group": ([[Z(0), np.cos], Z(0) @ Z(1), [qml.I(0), np.exp]], [0, 3], {}),
    "constant": ([X(0) + Z(0)], [0, 5], {"scheme": "suzuki4"}),
}


@pytest.mark.parametrize("error", [1e-2, 1e-7])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_error_is_met_and_the_plan_is_the_circuit(name, error):
    hamiltonian, marks, options = PROBLEMS[name]
    time = marks[0], marks[-1]
    plan = cfqm.plan(hamiltonian, time, error, **options)
    op = cfqm.CFQMEvolution(hamiltonian, time, error=error, **options)
    assert plan.bound.certified
    assert distance(unitary(op), reference(hamiltonian, marks, op.wires)) <= plan.bound <= error
    assert plan.steps == op.steps == len(plan.grid) - 1 <= 300

    options = options | {"scheme": plan.scheme, "groups": plan.groups}
    qml.assert_equal(cfqm.CFQMEvolution(hamiltonian, time, plan.grid, **options), op, atol=0)
    assert cfqm.error_bound(hamiltonian, time, plan.grid, **options) == plan.bound
    assert cfqm.resources(hamiltonian, time, plan.grid, **options) == plan.resources


@pytest.mark.parametrize("error", [1e-1, 1e-4, 1e-9])
def test_no_scheme_with_equal_steps_is_cheaper(error):
    hamiltonian = anneal(3, 4.0)
    rotations = cfqm.plan(hamiltonian, 4.0, error).resources.rotations
    for scheme in (name for name in SCHEMES if name != "CF8:11"):
        per_step = cfqm.resources(hamiltonian, 4.0, 1000, scheme=scheme).rotations / 1000
        if steps := math.ceil((rotations - 3) / per_step) - 1:
            assert cfqm.error_bound(hamiltonian, 4.0, steps, scheme=scheme) > error


def test_near_the_fewest_rotations_that_really_do():
    hamiltonian = anneal(4, 6.0)
    plan = cfqm.plan(hamiltonian, 6.0, 1e-4)
    exact = reference(hamiltonian, [0, 6], range(4))
    for scheme in ("split4", "split6", "split8"):
        per_step = cfqm.resources(hamiltonian, 6.0, 100, scheme=scheme).rotations / 100
        steps = max(int(plan.resources.rotations / 2 / per_step), 1)
        op = cfqm.CFQMEvolution(hamiltonian, 6.0, steps, scheme=scheme)
        assert distance(unitary(op, range(4)), exact) > 1e-4


def test_the_grid_is_fine_in_a_pulse_only():
    grid = cfqm.plan(pulse(37.3, 0.01), 100, 1e-5).grid
    assert np.mean(abs(grid - 37.3) < 0.1) > 0.5


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_units_do_not_matter(unit):
    plain = cfqm.plan(three_group, 4, 1e-6)
    scaled = cfqm.plan(lambda t: three_group(t / unit) / unit, 4 * unit, 1e-6)
    assert scaled.scheme == plain.scheme
    np.testing.assert_allclose(scaled.grid / unit, plain.grid, rtol=1e-4)


def test_given_groups_are_kept():
    groups = [Y(1), X(0) + X(1), Z(1) + Z(0) @ Z(1)]
    plan = cfqm.plan(three_group, 2, 1e-4, groups=groups)
    assert [g.pauli_rep for g in plan.groups] == [g.pauli_rep for g in groups]


def driven(p, t):
    return Z(0) + p[0] * np.sin(p[1] * t) * X(0)


def expectation(p, time, **options):
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        cfqm.CFQMEvolution(driven, time, params=p, **options)
        return qml.expval(X(0))

    return circuit()


def test_gradients_go_through_a_plan():
    def exact(x):
        state = reference(lambda t: driven(x, t), [0, x[2]], [0])[:, 0]
        return 2 * (state[0].conj() * state[1]).real

    x = qml.numpy.array([0.8, 2.0, 1.5])
    gradient = qml.grad(lambda x: expectation(x[:2], x[2], error=1e-8))(x)
    np.testing.assert_allclose(gradient, central_difference(exact, x), atol=1e-6)


def test_under_jit_plan_outside():
    p = np.array([0.0, 2.0])
    with pytest.raises(ValueError, match="Plan outside"):
        jax.jit(lambda p: expectation(p, 1.0, error=1e-3))(p)
    plan = cfqm.plan(driven, 1.0, 1e-3, params=p)
    options = {"steps": plan.grid, "scheme": plan.scheme, "groups": plan.groups}
    later = jax.jit(lambda p: expectation(p, 1.0, **options))(p + 0.1)
    assert later == pytest.approx(expectation(p + 0.1, 1.0, **options))


def test_single_precision_is_allowed_for():
    def gradient(error):
        return jax.grad(lambda p: expectation(p, 1.0, error=error))(jax.numpy.array([0.8, 2.0]))

    with precision(double=False):
        assert gradient(1e-2).dtype == np.float32
        with pytest.raises(ValueError, match="jax_enable_x64"):
            gradient(1e-8)


def test_out_of_reach():
    with pytest.raises(ValueError, match="least that can be had"):
        cfqm.plan(three_group, 2, 1e-16)


def test_no_time():
    assert cfqm.plan(three_group, (2, 2), 1e-9).bound == 0
    np.testing.assert_allclose(
        qml.matrix(cfqm.CFQMEvolution(three_group, 0, error=1e-9)), np.eye(4)
    )


def test_an_untraced_hamiltonian_is_planned_as_an_estimate():
    hamiltonian = [Z(0), [X(0), lambda t: math.cos(t) if t < 1.3 else 2.0]]
    with pytest.warns(UserWarning, match="not certified") as caught:
        op = cfqm.CFQMEvolution(hamiltonian, 2.0, error=1e-5)
    assert len(caught) == 1
    assert distance(unitary(op), reference(hamiltonian, [0, 1.3, 2], [0])) < 1e-5


def test_tables_and_plots_keep_labels_as_text():
    label = "<b>$\\oops{$"
    plan = cfqm.plan([Z(label), [X(label), np.cos]], 3, 1e-4)
    assert all(name in str(plan) for name in ("split6", "CF4:2", "certified", "<b>"))
    assert "<table>" in plan._repr_html_()
    assert "&lt;b&gt;$" in plan._repr_html_()
    assert str(pickle.loads(pickle.dumps(plan))) == str(plan)

    costs, grid = plan.plot_costs(), plan.plot_grid()
    for axes in (costs, grid):
        axes.figure.canvas.draw()
    assert all((np.diff(line.get_ydata()) <= 0).all() for line in costs.lines)
    times, values = max(grid.lines, key=lambda line: np.ptp(line.get_ydata())).get_data()
    np.testing.assert_allclose(values, np.cos(times), atol=1e-6)
    np.testing.assert_allclose([s[0, 0] for s in grid.collections[0].get_segments()], plan.grid)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    cfqm.plan(three_group, 1, 1e-3)
    assert ("Planning" in stream.getvalue()) == terminal


def test_a_pulse_near_the_rounding_floor_keeps_an_uneven_grid():
    plan = cfqm.plan(pulse(37.3, 0.01), 100, 1e-9, scheme="split6")
    assert plan.bound <= 1e-9
    assert plan.steps < 300
