"""error_bound, required_steps and resources, as a user meets them."""

import math
import re

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z

import pennylane_cfqm as cfqm
from benchmarks.problems import heisenberg
from tests.systems import distance, reference, three_group, two_group, unitary

METHODS = ["commutator", "taylor"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("error", [1e-2, 1e-7])
def test_required_steps_are_the_fewest(method, error):
    options = {"method": method, "breakpoints": [0.4]}
    steps = cfqm.required_steps(three_group, 2.0, error, **options)
    enough, fewer = (cfqm.error_bound(three_group, 2.0, n, **options) for n in (steps, steps - 1))
    assert enough <= error < fewer


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-9, 3.7, 1e9])
def test_required_steps_in_any_units(method, unit):
    def steps(unit):
        def hamiltonian(t):
            return (three_group(t / unit) + np.exp(-((t / unit - 1) ** 2) * 9) * Z(0)) / unit

        return cfqm.required_steps(hamiltonian, 2 * unit, 1e-5, method=method)

    assert steps(unit) == steps(1)


@pytest.mark.parametrize("method", METHODS)
def test_an_error_out_of_reach_names_the_least(method):
    with pytest.raises(ValueError, match="out of reach") as refusal:
        cfqm.required_steps(two_group, 2.0, 1e-17, method=method)
    least = float(re.search(r"had is (\S+)\. ", str(refusal.value))[1])
    assert least < 1e-11
    steps = cfqm.required_steps(two_group, 2.0, least, method=method)
    assert cfqm.error_bound(two_group, 2.0, steps, method=method) <= least


def test_the_parts_of_the_papers_bound():
    def parts(h):
        return cfqm.error_bound(three_group, (1 - h / 2, 1 + h / 2), 1, method="taylor").parts

    short, shorter = parts(1e-5), parts(1e-6)
    assert short["Trotter"] > 0
    for name in ("Proposition 1", "Proposition 2"):
        assert math.log10(short[name] / shorter[name]) > 3.9
    assert cfqm.error_bound(three_group, 3.0, 1, method="taylor") == math.inf


def test_the_commutator_bound_is_tight_and_sees_commuting_terms():
    exact = reference(three_group, [0, 3], [0, 1])
    true = distance(unitary(cfqm.CFQMEvolution(three_group, 3, 12, scheme="split6")), exact)
    assert true < cfqm.error_bound(three_group, 3, 12, scheme="split6") < 4 * true
    assert cfqm.required_steps([1e3 * Z(0), [Z(1), lambda t: t]], 5.0, 1e-9) == 1


def test_steps_grow_slowly_with_a_chain():
    short, long = (cfqm.required_steps(heisenberg(n), 3, 1e-3, scheme="split4") for n in (14, 56))
    assert 1.2 < long / short < 1.6


@pytest.mark.parametrize("method", METHODS)
def test_a_billion_steps(method):
    bound = cfqm.error_bound(three_group, 1e4 * np.array([0, 1]), 10**9, method=method)
    assert 0 < bound < cfqm.error_bound(three_group, 1e4, 10**8, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_a_narrow_pulse_is_not_overlooked(method):
    hamiltonian = [0.01 * Z(0), [X(0), lambda t: 1e4 * np.exp(-(((t - 0.3731) / 1e-4) ** 2))]]
    assert cfqm.error_bound(hamiltonian, 1.0, 10, method=method) > 1


@pytest.mark.parametrize("kind", ["cubic", "linear", "step"])
def test_samples_are_certified(kind):
    knots = np.linspace(0, 2, 9)
    hamiltonian = [Z(0), [X(0), cfqm.sampled(knots, np.sin(3 * knots), kind)]]
    bound = cfqm.error_bound(hamiltonian, 2.0, 50)
    op = cfqm.CFQMEvolution(hamiltonian, 2.0, 50)
    assert bound.certified
    assert distance(unitary(op), reference(hamiltonian, knots, [0])) < bound < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_an_estimate_says_so_once(method):
    hamiltonian = [Z(0), [X(0), math.cos]]
    with pytest.warns(UserWarning, match="not certified.*numpy") as caught:
        bound = cfqm.error_bound(hamiltonian, 2.0, 40, method=method)
    assert [warning.filename for warning in caught] == [__file__]
    assert not bound.certified
    op = cfqm.CFQMEvolution(hamiltonian, 2.0, 40)
    assert distance(unitary(op), reference(hamiltonian, [0, 2], [0])) < bound < 1e-2


def test_no_time_has_no_error():
    assert cfqm.error_bound(two_group, (1, 1), 3) == 0
    assert cfqm.required_steps(two_group, 0, 1e-30) == 1


def test_a_phase_alone():
    hamiltonian = [[qml.I(0), np.cos]]
    op = cfqm.CFQMEvolution(hamiltonian, 1.0, 2)
    true = abs(qml.matrix(op)[0, 0] - np.exp(-1j * np.sin(1)))
    assert true < cfqm.error_bound(hamiltonian, 1.0, 2) < 2 * true


@pytest.mark.parametrize("steps", [1, 3, [0, 0.2, 1]])
@pytest.mark.parametrize("scheme", ["CF2:1", "CF4:3", "split6"])
def test_resources_are_what_specs_counts(scheme, steps):
    def hamiltonian(t):
        return heisenberg(4)(t) + t * X(0) @ Z(1) @ X(3) + qml.I(0)

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        cfqm.CFQMEvolution(hamiltonian, 1.0, steps, scheme=scheme, breakpoints=[0.5])
        return qml.state()

    specs = qml.specs(circuit, level="device")().resources
    counted = cfqm.resources(hamiltonian, 1.0, steps, scheme=scheme, breakpoints=[0.5])
    assert (counted.rotations, counted.depth) == (specs.num_gates - 1, specs.depth)


def test_resources_of_a_billion_steps():
    counted = cfqm.resources(two_group, 1.0, 10**9, scheme="split4")
    assert (counted.layers, counted.rotations) == (12 * 10**9 + 1, 24 * 10**9 + 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"error": error}, "error must") for error in (0, -1, math.nan, math.inf, "1e-3", None)),
        ({"method": "magnus"}, "method must"),
        ({"method": "taylor", "scheme": "split4"}, "CF and GS"),
        ({"hamiltonian": lambda t: X(0) / (t - 0.5) + Z(0)}, "0\\.5|0\\.4999"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cfqm.required_steps(**{"hamiltonian": two_group, "time": 1.0, "error": 1e-3} | options)


def test_the_angles_of_one_group_do_not_drift_with_the_steps():
    hamiltonian = 0.1 * Z(0) + 0.3 * qml.I(0)
    rotation, phase = cfqm.CFQMEvolution(hamiltonian, 1.0, 10**5).decomposition()
    drift = abs(rotation.data[0] / 2 - 0.1) + abs(phase.data[0] - 0.3)
    assert drift < cfqm.error_bound(hamiltonian, 1.0, 10**5) < 1e-13


def test_equal_steps_across_many_undeclared_jumps():
    hamiltonian = [Z(0), [X(0), lambda t: np.sign(np.sin(3 * t))]]
    coarse, fine = (cfqm.required_steps(hamiltonian, 20, error) for error in (1e-3, 1e-6))
    assert fine == pytest.approx(1000 * coarse, rel=0.5)
