"""``time_series`` at 100 times against one, with the planning and with the plan kept."""

import time
from functools import partial

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm

from . import problems
from .measure import print_table, seconds, uncached

ERROR = 1e-6
CASES = {
    "Heisenberg chain of 12, T = 10": (problems.heisenberg(12), 12, 10.0),
    "Anneal of 12, T = 10": (problems.anneal(12), 12, 10.0),
    "Anneal of 16, T = 10": (problems.anneal(16), 16, 10.0),
    "Anneal of 16, T = 2": (problems.anneal(16, 2.0), 16, 2.0),
}


def magnetisations(hamiltonian, wires, duration, count):
    """Every ⟨Z⟩, from the Néel state."""
    times, observables = np.linspace(0, duration, count + 1), [qml.Z(i) for i in range(wires)]
    state = [qml.X(i) for i in range(0, wires, 2)]
    return cfqm.time_series(hamiltonian, times, observables, state=state, error=ERROR)


def cpu_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def rows():
    magnetisations(problems.anneal(2), 2, 1.0, 3)  # Loads the planner.
    for name, case in CASES.items():
        one, many = (partial(magnetisations, *case, count) for count in (1, 100))
        first, again = np.transpose(
            [[cpu_seconds(uncached(f)), cpu_seconds(f)] for f in (one, many)]
        )
        yield name, *(f"{seconds(a)}, {seconds(b)} ({b / a:.1f}×)" for a, b in (first, again))


def main():
    print_table(["One time, and 100", "First call", "Same call again"], rows())
