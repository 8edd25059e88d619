"""No bound is ever below the true error. Each way of bounding the defect is tried on its own."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds import commutator, fitted, judges
from pennylane_cfqm._bounds.local import bound as local
from pennylane_cfqm._bounds.nested import expansion, norms
from tests.systems import SCHEMES, distance, reference, unitary

LIGHT = [name for name in SCHEMES if name != "CF8:11"]
LOPSIDED = cfqm.Scheme.from_table([[0.5, 1 / 6 + 0.05], [0.5, -1 / 6]], name="order 2, lopsided")
ROUNDED = cfqm.Scheme.from_table(cfqm.get_scheme("CF4:2").x.round(10))
OWN = [LOPSIDED, ROUNDED, cfqm.get_scheme("split4").with_nodes(5)]


@pytest.fixture(params=["local", "nested", "by length", "majorant", "windows"])
def way(request, monkeypatch):
    if request.param != "local":
        monkeypatch.setattr(local, "MOST_WORK", 0)
        monkeypatch.setattr(expansion, "MAX_BRACKETS", 20_000)
    if request.param == "by length":
        monkeypatch.setattr(norms, "MAX_PRODUCTS", 0)
    if request.param == "majorant":
        monkeypatch.setattr(expansion, "MAX_BRACKETS", 0)
    if request.param == "windows":
        monkeypatch.setattr(fitted, "MAX_SINGLE_STEPS", 1)
        monkeypatch.setattr(fitted, "WINDOWS", 2)
    caches = (expansion.expand, expansion.expand_lumped, commutator.norms_of, judges.judge_of)
    for cache in caches:
        cache.cache_clear()
    yield ["local", "nested", "by length", "majorant", "windows"].index(request.param)
    for cache in caches:
        cache.cache_clear()


def random_drive(rng, start, stop, rough):
    """A coefficient, and the times at which the reference solver has to restart."""
    a, phase = rng.normal(), rng.uniform(0, 6)
    w, centre = 10 ** rng.uniform(-0.5, 1.2), start + (stop - start) * rng.uniform(0.1, 0.9)
    smooth = [
        lambda t: a,
        lambda t: a * (t - centre),
        lambda t: a * np.cos(w * t + phase),
        lambda t: a * np.sin(w * (t - centre) ** 2),
        lambda t: a * np.exp(-((w * (t - centre)) ** 2)),
        lambda t: a / (1 + (w * (t - centre)) ** 2) * np.tanh(t + phase),
    ]
    # The first two are not linear in t, so that they become no breakpoints.
    corners = [
        lambda t: a * np.where(np.sinh(t - centre) < 0, 1, np.cos(t)),
        lambda t: a * np.abs(np.sinh(t - centre)),
        lambda t: a * np.where(t < centre, t, -1),
    ]
    options = smooth + corners * rough
    return options[rng.integers(len(options))], centre


def random_problem(rng, rough=True, two_groups=False):
    wires = int(rng.integers(1, 4))
    start = rng.uniform(-1, 1)
    stop = start + rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 0.3)
    hamiltonian, marks = [], []
    for _ in range(rng.integers(2, 5)):
        letters = list("I" + rng.choice(["X", "Z"])) if two_groups else list("IXYZ")
        words = ["".join(rng.choice(letters, wires)) for _ in range(rng.integers(1, 3))]
        ops = [qml.pauli.string_to_pauli_word(word) for word in words]
        drive, centre = random_drive(rng, start, stop, rough)
        hamiltonian.append([qml.dot(rng.normal(size=len(ops)), ops), drive])
        marks.append(centre)
    exact = reference(
        hamiltonian, sorted([start, stop, *marks], reverse=bool(stop < start)), range(wires)
    )
    return hamiltonian, (start, stop), exact, range(wires)


def random_steps(rng, time, most):
    steps = int(rng.integers(1, most))
    if rng.random() < 0.5:
        return steps
    return np.r_[time[0], time[0] + (time[1] - time[0]) * np.sort(rng.random(steps - 1)), time[1]]


def check(problem, steps, scheme, method):
    hamiltonian, time, exact, wires = problem
    bound = cfqm.error_bound(hamiltonian, time, steps, scheme=scheme, method=method)
    op = cfqm.CFQMEvolution(hamiltonian, time, steps, scheme=scheme)
    assert bound.certified
    assert bound == pytest.approx(sum(bound.parts.values()))
    # The reference solver is good to about 1e-12.
    assert distance(unitary(op, wires), exact) <= bound + 3e-12
    return bound


@pytest.mark.parametrize("seed", range(10))
def test_commutator_bound(way, seed):
    rng = np.random.default_rng([way, seed])
    schemes = [*LIGHT, *OWN]
    for scheme in (schemes[index] for index in rng.choice(len(schemes), 2, replace=False)):
        problem = random_problem(rng, seed % 2, str(scheme).startswith("GS"))
        most = 4 if cfqm.get_scheme(scheme).order > 4 else 12
        check(problem, random_steps(rng, problem[1], most), scheme, "commutator")


@pytest.mark.parametrize("seed", range(12))
def test_taylor_bound(seed):
    rng = np.random.default_rng([9, seed])
    scheme = ["CF2:1", "CF4:2", "CF4:3", "GS6-4", "GS10-6", LOPSIDED][seed % 6]
    problem = random_problem(rng, seed % 2, str(scheme).startswith("GS"))
    steps = cfqm.required_steps(*problem[:2], 0.1, scheme=scheme, method="taylor")
    assert check(problem, steps, scheme, "taylor") <= 0.1


def test_the_longest_scheme():
    check(random_problem(np.random.default_rng(3), False, True), 2, "CF8:11", "commutator")


@pytest.mark.parametrize("scheme", ["GS6-4", "split6"])
def test_a_group_in_the_fourier_basis(scheme):
    momentum = qml.Z(0) + 0.5 * qml.Z(1)
    kinetic = qml.change_op_basis(qml.QFT([0, 1]), momentum @ momentum)
    hamiltonian = [kinetic, [qml.Z(0) + 0.3 * qml.Z(0) @ qml.Z(1), np.sin]]
    problem = hamiltonian, (0, 1), reference(hamiltonian, [0, 1], [0, 1]), [0, 1]
    assert check(problem, 8, scheme, "commutator") < 1e-3


@pytest.mark.parametrize(("scheme", "steps"), [("CF2:1", 10), ("MO4", 3), ("CF4:2", 2)])
def test_many_groups_lumped(scheme, steps, monkeypatch):
    monkeypatch.setattr(local, "MOST_WORK", 0)
    monkeypatch.setattr(commutator, "expand", lambda *_: None)
    rng = np.random.default_rng(steps)
    ops = list(qml.pauli.pauli_group(3))[1:]
    static, driven = (qml.dot(rng.normal(size=63) / 10, ops) for _ in range(2))
    hamiltonian = [static, [driven, lambda t: t]]
    problem = hamiltonian, (0, 0.5), reference(hamiltonian, [0, 0.5], range(3)), range(3)
    bound = check(problem, steps, scheme, "commutator")
    monkeypatch.setattr(commutator, "expand_lumped", lambda *_: None)
    judges.judge_of.cache_clear()
    assert 1.5 * bound < check(problem, steps, scheme, "commutator")
    judges.judge_of.cache_clear()
