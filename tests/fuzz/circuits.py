"""Whole random circuits against an ODE solver: no bound may be below the true error.

The reference calls the coefficients with plain floats, and restarts at their true switches.
"""

import math
import re
import warnings
from typing import NamedTuple

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds.judges import a_priori_judge
from pennylane_cfqm._circuit.compile import layout_of
from pennylane_cfqm._planning.setting import setting_of
from pennylane_cfqm._reading.problem import read_problem
from pennylane_cfqm._schemes.catalogue import catalogue
from tests.fuzz.campaign import pick, run_cases
from tests.systems import distance, solve

SOLVER_ERROR = 3e-12
MOST_GATES = 10_000  # a longer circuit takes seconds to multiply out
# The refusals of a scheme that does not suit the groups or the kind of layer.
UNSUITED = re.compile("is for two|exact pairs allow")


class System(NamedTuple):
    hamiltonian: list
    time: tuple[float, float]
    switches: list[float]
    wires: list
    is_pairable: bool


def drive(rng, start, length, periods):
    """A function of t, and the times at which it switches. With ``periods``, it repeats."""
    w, phase = rng.uniform(0.3, 12) / length, rng.uniform(0, 6)
    middle, cycle = start + length * pick(rng, (0.5, rng.uniform(0.1, 0.9))), length / 2.3
    if periods:
        cycle = length / periods
        w = 2 * np.pi / cycle * rng.integers(1, 3)
    beats = (np.floor(start / cycle) + np.arange(0, length / cycle + 2, 0.5)) * cycle
    knots, heights = start + length * np.linspace(0, 1, 5), rng.normal(size=5)
    repeating = (
        *[(lambda t: np.cos(w * t + phase), [])] * 3,
        (lambda t: np.where(t % cycle < cycle / 2, 1.0, -0.5), beats),
        (lambda t: np.abs(np.sin(2 * np.pi * t / cycle)), beats),
    )
    others = (
        (lambda t: (t - start) / length, []),
        (lambda t: np.exp(-((w * (t - middle)) ** 2)), []),
        (lambda t: np.tanh(3 * w * (t - middle)), []),
        (lambda t: np.sin((w * (t - start)) ** 2 / 8), []),
        (lambda t: np.where(t < middle, np.cos(w * t), 0.3), [middle]),
        (lambda t: 1.0 if t < middle else np.sin(w * t), [middle]),
        (lambda t: np.maximum(np.sin(np.pi * t / cycle), 0), beats),
        (lambda t: np.interp(t, knots, heights), knots),
        (cfqm.sampled(knots, heights), knots),
        (lambda t: math.cos(w * float(t)), []),
    )
    return pick(rng, repeating if periods else repeating + others)


def random_system(rng, periods=0):
    wires = list(pick(rng, (range(5), "edcba")))[: pick(rng, (1, 2, 3, 3, 3, 4, 4, 5))]
    unit = pick(rng, (1, 1, 1, 1e-9, 1e6))
    start, length = pick(rng, (0, 0, -0.7, 30)) * unit, rng.uniform(0.3, 2.5) * unit
    longest, coupling = pick(rng, (2, 2, 2, 4)), pick(rng, (1, 1, 0.1, 0.01))
    drives = [drive(rng, start, length, periods) for _ in range(rng.integers(1, 4))]
    terms, switches = [], set()
    for index in range(rng.integers(2, 2 * len(wires) + 3)):
        size = min(rng.integers(1, longest + 1), len(wires))
        on = [wires[i] for i in rng.choice(len(wires), size, replace=False)]
        word = qml.pauli.PauliWord({wire: pick(rng, "XYZZ") for wire in on}).operation()
        if index and rng.random() < 0.05:
            word = qml.Identity(wires[0])
        word = rng.normal() / unit * (coupling if size > 1 else 1) * word
        if index and rng.random() < 0.4:
            terms.append(word)
        else:
            function, times = pick(rng, drives)
            terms.append([word, function])
            switches |= {float(time) for time in times}
    inside = sorted(s for s in switches if start + 1e-9 * length < s < start + (1 - 1e-9) * length)
    inside = np.array(inside)[np.diff(inside, append=np.inf) > 1e-12 * length].tolist()
    order = pick(rng, (1, 1, 1, -1))
    return System(terms, (start, start + length)[::order], inside[::order], wires, longest == 2)


def exact(system):
    pairs = [term if isinstance(term, list) else [term, lambda t: 1] for term in system.hamiltonian]
    matrices = np.array([op.pauli_rep.to_mat(wire_order=system.wires) for op, _ in pairs])
    flat, shape = matrices.reshape(len(pairs), -1), matrices.shape[1:]
    edges = [system.time[0], *system.switches, system.time[1]]
    return solve(lambda t: (np.array([float(f(t)) for _, f in pairs]) @ flat).reshape(shape), edges)


def product(gates, wires):
    """The matrix of some gates, each of which is asked for its own."""
    count = len(wires)
    total = np.eye(2**count, dtype=complex).reshape((2,) * count + (-1,))
    for gate in gates:
        if gate.name == "GlobalPhase":
            total = total * np.exp(-1j * gate.data[0])
            continue
        axes = [wires.index(wire) for wire in gate.wires]
        moved = np.moveaxis(total, axes, range(len(axes)))
        moved = (gate.matrix() @ moved.reshape(2 ** len(axes), -1)).reshape(moved.shape)
        total = np.moveaxis(moved, range(len(axes)), axes)
    return total.reshape(2**count, -1)


def hold(error, bounds, description):
    low = {
        name: float(bound) for name, bound in bounds.items() if not error <= bound + SOLVER_ERROR
    }
    assert not low, f"The error {error:.6g} is above {low}, for {description}"


def check_steps(rng):
    """Given steps, by every method of bounding."""
    system = random_system(rng)
    H, time = system.hamiltonian, system.time
    layers = pick(rng, ("words", "pairs", "frame")) if system.is_pairable else "words"
    scheme, gates = pick(rng, list(catalogue())), pick(rng, ("rotations", "cnots"))
    steps = int(pick(rng, (1, 2, 3, 5, 8)))
    if rng.random() < 0.4:
        shares = np.sort(rng.random(steps - 1))
        inner = time[0] + (time[1] - time[0]) * shares
        inner = np.union1d(inner, system.switches[: rng.integers(9)])
        steps = np.r_[time[0], inner[:: 1 if time[0] < time[1] else -1], time[1]]
    options = {"scheme": scheme, "layers": layers}
    options["breakpoints"] = pick(rng, ((), system.switches))
    try:
        op = cfqm.CFQMEvolution(H, time, steps, gates=gates, **options)
    except ValueError as refusal:
        if UNSUITED.search(str(refusal)):
            return "unsuited"
        raise
    counted = cfqm.resources(H, time, steps, gates=gates, **options)
    if counted.rotations > MOST_GATES:
        return "too long"
    bounds = {
        method: cfqm.error_bound(H, time, steps, method=method, **options)
        for method in ("commutator", "simulation")
    }
    if layers == "words" and scheme[:2] in ("CF", "GS"):
        bounds["taylor"] = cfqm.error_bound(H, time, steps, method="taylor", **options)
    # Small systems are simulated by default, so the bound of large ones is asked for by itself.
    problem = read_problem(H, time, None, None, options["breakpoints"], steps)
    layout = layout_of(problem, cfqm.get_scheme(scheme), None, layers)
    bounds["a priori"] = a_priori_judge(setting_of(problem), layout).bound(problem.steps(steps))

    circuit = op.decomposition()
    if gates == "cnots":
        assert sum(len(gate.wires) > 1 for gate in circuit if gate.name != "GlobalPhase") == (
            counted.two_qubit_gates
        )
    error = distance(product(circuit, system.wires), exact(system))
    hold(error, bounds, f"{steps=}, {gates=}, {options}")
    return f"steps of {layers}"


def check_plan(rng):
    """A plan, as it is built from itself and from its fields."""
    system = random_system(rng, pick(rng, (0, 0, 0, 12.5, 40)))
    H, time, allowed = system.hamiltonian, system.time, 10 ** rng.uniform(-7, -1)
    cost = pick(rng, ("rotations", "two_qubit_gates", "two_qubit_depth", "two_qubit_rotations"))
    options = {"cost": cost, "method": pick(rng, (None, None, "simulation"))}
    state = [qml.RY(rng.normal(), wire) for wire in system.wires]
    observable = qml.Z(system.wires[0])
    target = pick(rng, ({}, {}, {"state": state}, {"state": state, "observables": [observable]}))
    plan = cfqm.plan(H, time, allowed, **options, **target)
    if plan.resources.rotations > MOST_GATES:
        return "too long"
    built = product(cfqm.CFQMEvolution(H, time, plan=plan).decomposition(), system.wires)
    truth = exact(system)
    error = distance(built, truth)
    if target:
        vectors = np.array([built, truth]) @ product(state, system.wires)[:, 0]
        error = np.linalg.norm(vectors[0] - vectors[1])
    if "observables" in target:
        matrix = qml.matrix(observable, wire_order=system.wires)
        error = np.ptp([np.vdot(vector, matrix @ vector).real for vector in vectors])
    assert plan.bound <= allowed
    hold(error, {"plan": plan.bound}, f"{allowed=}, {options}, {list(target)}, {plan}")

    if cost == "rotations" and not options["method"] and not target:
        stored = {"scheme": plan.scheme.name, "groups": plan.groups}
        again = cfqm.CFQMEvolution(H, time, plan.grid, **stored).decomposition()
        assert distance(product(again, system.wires), built) < 1e-12
        assert cfqm.error_bound(H, time, plan.grid, **stored) <= allowed
    return "plan"


def check(rng):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not certified")
        return check_plan(rng) if rng.random() < 0.15 else check_steps(rng)


def run(seed, count):
    return run_cases(check, seed, count)
