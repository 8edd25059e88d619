"""Bounds and plans on chains too long for matrices, against free fermions."""

import numpy as np
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds import judges
from pennylane_cfqm._bounds.local import bound as local
from pennylane_cfqm._circuit.compile import compile_circuit
from pennylane_cfqm._reading.problem import read_problem
from tests import free_fermions as fermions

WIRES = 24
MODELS = {"kibble": fermions.kibble(WIRES, 4.0), "hopping": fermions.hopping(WIRES)}


def true_error(hamiltonian, edges, scheme, layers="words"):
    time, steps = (edges[0], edges[-1]), np.array(edges, dtype=float)
    if layers == "words":
        op = cfqm.CFQMEvolution(hamiltonian, time, steps, scheme=scheme)
        circuit = fermions.circuit_rotation(op.decomposition(), WIRES)
    else:
        problem = read_problem(hamiltonian, time)
        layout, data = compile_circuit(problem, cfqm.get_scheme(scheme), steps, None, layers)[:2]
        slots = layout.shape.opening + layout.shape.repeated * len(data)
        circuit = fermions.pairs_rotation(slots, layout.matrices(data), WIRES)
    return fermions.spectral_distance(circuit, fermions.exact_rotation(hamiltonian, time, WIRES))


@pytest.mark.parametrize(
    ("name", "scheme", "length", "layers"),
    [
        ("kibble", "CF2:1", 0.05, "words"),
        ("kibble", "MO6", 0.5, "words"),
        ("kibble", "split4", -0.3, "frame"),
        ("kibble", "MO6", 0.5, "pairs"),
        ("hopping", "split4", -0.3, "words"),
        ("hopping", "split4", -0.3, "pairs"),
        ("hopping", "MO4", -0.3, "frame"),
    ],
)
def test_one_step_is_bounded_within_a_small_factor(name, scheme, length, layers):
    edges = [1.5, 1.5 + length]
    bound = cfqm.error_bound(MODELS[name], edges, 1, scheme=scheme, layers=layers)
    true = true_error(MODELS[name], edges, scheme, layers)
    assert true <= bound <= 6 * true


def test_a_plan_meets_its_error_and_half_its_steps_do_not():
    plan = cfqm.plan(MODELS["kibble"], 4.0, 1e-4, scheme="split6")
    op = cfqm.CFQMEvolution(MODELS["kibble"], 4.0, plan=plan)
    circuit = fermions.circuit_rotation(op.decomposition(), WIRES)
    exact = fermions.exact_rotation(MODELS["kibble"], [0, 4], WIRES)
    assert fermions.spectral_distance(circuit, exact) <= plan.bound <= 1e-4
    assert true_error(MODELS["kibble"], np.linspace(0, 4, plan.steps // 2 + 1), "split6") > 1e-4


def test_the_bound_rises_gradually_past_the_budget(monkeypatch):
    bounds = []
    for work in 3e5 / 1.3 ** np.arange(12):
        monkeypatch.setattr(local, "MOST_WORK", work)
        judges.judge_of.cache_clear()
        bounds.append(float(cfqm.error_bound(MODELS["kibble"], 4.0, 40, scheme="split4")))
    judges.judge_of.cache_clear()
    assert true_error(MODELS["kibble"], np.linspace(0, 4, 41), "split4") <= min(bounds)
    # In steps, which go as the fourth root.
    rises = (np.array(bounds) / bounds[0]) ** 0.25
    assert rises[-1] > 1.2
    assert max(rises[1:] / rises[:-1]) < 1 + 0.7 * (rises[-1] - 1)
