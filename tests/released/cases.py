"""Problems whose plans release 0.1.0 has stored in ``plans.json``.

To add one, run this file with that release installed. It rewrites ``plans.json``.
"""

import hashlib
import json
import math
from pathlib import Path

import numpy as np
import pennylane as qml
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm

STORED = Path(__file__).with_name("plans.json")
SPACE = cfqm.Grid(range(3), -3, 3)


def readme(t):
    return qml.dot([0.5, np.cos(2 * t), t], [Z(0) @ Z(1), X(0), X(1)])


def labelled(p, t):
    words = [X("a") @ Y(3) @ Z("b"), Z("a"), Y("b") @ Y(3), qml.I(3)]
    return qml.dot([p[0] * np.sin(p[1] * t), 0.6, t / 3, np.cos(t)], words)


def chain(n):
    bonds = qml.sum(*(p(i) @ p(i + 1) for i in range(n - 1) for p in (X, Y, Z)))
    return [bonds / 4, *([Z(i), lambda t, i=i: np.cos(0.9 * i + t)] for i in range(n))]


def driven(coefficient):
    return [Z(0) @ Z(1) + 0.3 * Z(0), [X(0) + X(1) / 2, coefficient]]


def particle(t):
    return SPACE.kinetic(mass=2) + SPACE.potential(lambda x: x**2 / 4 + x * np.cos(t))


SCHEMES = [
    *("CF2:1", "CF4:2", "CF4:3", "CF6:5", "CF6:6", "CF8:11", "GS6-4", "GS10-6"),
    *("split4", "split6", "split8", "suzuki2", "suzuki4", "suzuki6"),
]

# name: (hamiltonian, time, error, the arguments that the template takes too, those for plan alone)
CASES = {
    **{name: (readme, 1.0, 1e-3, {}, {"scheme": name}) for name in SCHEMES},
    "readme": (readme, 3.0, 1e-6, {}, {}),
    "own groups": (readme, 2.0, 1e-4, {}, {"groups": [X(1) + X(0), Z(0) @ Z(1)]}),
    "labels, backwards": (labelled, (1.5, -0.5), 1e-4, {"params": [0.8, 1.7]}, {}),
    "params of zero": (labelled, 1.0, 1e-4, {"params": [0.0, 1.7]}, {}),
    "chain": (chain(5), 2.0, 1e-3, {}, {}),
    "one group": ([Z(0) @ Z(1), [Z(0), np.cos]], 4.0, 1e-8, {}, {}),
    "narrow pulse": (driven(lambda t: 9 * np.exp(-(((t - 2) / 0.1) ** 2))), 5.0, 1e-5, {}, {}),
    "jump": (driven(lambda t: np.where(t < 0.7, 1.0, -t)), 2.0, 1e-5, {}, {}),
    "square wave": (driven(lambda t: np.where(t % 1 < 0.5, 1.0, -1.0)), 1.9, 0.3, {}, {}),
    "samples": (driven(cfqm.sampled([0, 1, 2, 3], [0, 0.8, 1, 0], "linear")), 3.0, 1e-4, {}, {}),
    "not traced": (driven(lambda t: math.cos(2 * t)), 2.0, 1e-4, {}, {}),
    "branch": (driven(lambda t: t if t < 0.7 else 0.7), 2.0, 1e-2, {}, {}),
    "declared": (driven(lambda t: 1 if t < 0.7 else t), 2.0, 1e-4, {"breakpoints": [0.7]}, {}),
    "particle": (particle, 1.0, 1e-3, {}, {}),
}


def fingerprint(op):
    """The gates' names and wires as a digest, and four sums that every angle enters."""
    gates = op.decomposition()
    shape = [(g.name, g.wires.tolist(), g.hyperparameters.get("pauli_word")) for g in gates]
    angles = np.array([float(angle) for gate in gates for angle in gate.data])
    return {
        "gates": len(gates),
        "digest": hashlib.sha256(repr(shape).encode()).hexdigest()[:16],
        "sums": (np.cos(np.outer(range(4), np.arange(len(angles)) ** 2)) @ angles).tolist(),
    }


def written(group):
    """A group as lists of [wire, letter]. A Fourier layer has no such form."""
    if group.pauli_rep is None:
        return "kinetic"
    return [[[wire, letter] for wire, letter in word.items()] for word in group.pauli_rep]


def read(group):
    if group == "kinetic":
        return SPACE.kinetic(mass=1)
    return qml.sum(*(qml.pauli.PauliWord(dict(word)).operation() for word in group))


def record(hamiltonian, time, error, shared, chosen):
    plan = cfqm.plan(hamiltonian, time, error, **shared, **chosen)
    groups = [written(group) for group in plan.groups]
    op = cfqm.CFQMEvolution(
        hamiltonian, time, plan.grid, scheme=plan.scheme, groups=list(map(read, groups)), **shared
    )
    return {
        "grid": list(map(float, plan.grid)),
        "scheme": plan.scheme.name,
        "groups": groups,
        "certified": plan.bound.certified,
        "circuit": fingerprint(op),
    }


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(record(*case))}" for name, case in CASES.items()]
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
