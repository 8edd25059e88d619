"""Random problems on a few wires, and the judges' view of them."""

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm
from pennylane_cfqm._circuit.compile import layout_of
from pennylane_cfqm._planning.setting import setting_of
from pennylane_cfqm._reading.problem import read_problem


def random_hamiltonian(rng, wires, longest=2):
    """Random words on every wire, with the identity, and a drive that has a kink at t = 0.3."""
    drives = [
        lambda t: 1,
        lambda t: np.cos(3 * t + 1),
        lambda t: np.exp(-(t**2)),
        lambda t: np.abs(t - 0.3),
    ]
    terms = [[qml.Identity(0), np.sin]]
    for first in [*range(wires), *rng.integers(wires, size=4)]:
        others = rng.permutation([w for w in range(wires) if w != first])[: rng.integers(longest)]
        word = {int(wire): str(rng.choice(list("XYZ"))) for wire in (first, *others)}
        op = rng.normal() * qml.pauli.PauliWord(word).operation()
        terms.append([op, drives[rng.integers(len(drives))]])
    return terms


def lowered(hamiltonian, time, scheme="split4", layers="words"):
    """The setting, the fitted layout and the wires."""
    problem = read_problem(hamiltonian, time)
    setting = setting_of(problem)
    layout = layout_of(problem, cfqm.get_scheme(scheme), None, layers)
    return setting, setting.fitted(layout), problem.hamiltonian.wires
