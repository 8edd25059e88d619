"""The same evolutions in QuTiP and in ``qml.evolve``, each set up as well as we know how."""

import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pennylane as qml
import qutip

from .measure import timed

METHODS = ("vern9", "vern7", "dop853", "tsit5", "adams")
FORMATS = ("csr", "dia")


def separate(hamiltonian, drives):
    """Write H(t) as H0 + Σ drive(t)·H_k, so that a peer holds as few matrices as can be."""
    times = np.linspace(0.1, 2.9, 7)
    samples = [hamiltonian(t).pauli_rep for t in times]
    constant, parts = {}, defaultdict(dict)
    for word in samples[0]:
        values = np.real([sample[word] for sample in samples])
        fits = [np.polyfit([f(t) for t in times], values, 1, full=True)[:2] for f in drives]
        best = min(range(len(drives)), key=lambda k: fits[k][1][0])
        (slope, offset), misfit = fits[best]
        assert misfit[0] < 1e-20, f"no drive explains the coefficient of {word}"
        if abs(offset) > 1e-12:
            constant[word] = offset
        if abs(slope) > 1e-12:
            parts[best][word] = slope
    sentence = qml.pauli.PauliSentence
    return sentence(constant), {k: sentence(part) for k, part in parts.items()}


class Settings(NamedTuple):
    method: str = "vern9"
    format: str = "csr"
    atol: float = 3e-9

    def __str__(self):
        return f"{self.method}, {self.format}, atol {self.atol:.0e}"


class Sesolve:
    """QuTiP's solver. Its matrices are built beforehand, and that time is not counted."""

    def __init__(self, hamiltonian, drives, wires, initial):
        constant, parts = separate(hamiltonian, drives)

        def matrix(sentence):
            result = qutip.Qobj(sentence.to_mat(range(wires), format="csr"))
            diagonal = all(set(word.values()) <= {"Z"} for word in sentence)
            return result.to("dia") if diagonal else result

        self.constant = matrix(constant)
        self.parts = [(matrix(part), drives[k]) for k, part in parts.items()]
        self.initial = qutip.Qobj(initial)

    def run(self, time, settings):
        """The seconds taken, and the final state."""

        def stored(matrix):
            # The diagonal format always pays for a diagonal matrix, and sometimes for the others.
            return matrix.to("dia") if settings.format == "dia" else matrix

        terms = [stored(self.constant), *([stored(matrix), drive] for matrix, drive in self.parts)]
        options = {"atol": settings.atol, "rtol": 100 * settings.atol, "nsteps": 10**7}
        with warnings.catch_warnings(action="ignore"):
            solver = qutip.SESolver(qutip.QobjEvo(terms), options=options | {"method": settings[0]})
            taken, result = timed(lambda: solver.run(self.initial, [0, time]))
        return taken, result.final_state.full().ravel()

    def loosest(self, time, settings, exact, error):
        """(seconds, settings, error) at about the loosest tolerance that meets the error."""
        passed = []
        for _ in range(6):
            taken, state = self.run(time, settings)
            found = np.linalg.norm(state - exact)
            if found <= error:
                passed.append((taken, settings, found))
            if error / 2 <= found <= error:
                break
            settings = settings._replace(atol=settings.atol * 0.8 * error / found)
        return min(passed, default=(np.inf, settings, found))

    def fastest(self, time, exact, error):
        """The best of every method and format, each at its own loosest tolerance."""
        tuned = sorted(self.loosest(time, Settings(method), exact, error) for method in METHODS)
        finalists = [(s._replace(format=f), found) for _, s, found in tuned[:2] for f in FORMATS]
        again = [(self.run(time, s)[0], s, found) for s, found in 2 * finalists]
        return min(tuned + again)


def pulse_hamiltonian(hamiltonian, drives, pulses):
    """A ``ParametrizedHamiltonian``, given the drives again as JAX functions of (params, t)."""
    constant, parts = separate(hamiltonian, drives)
    operators = [constant.operation(), *(part.operation() for part in parts.values())]
    return qml.dot([1.0, *(pulses[k] for k in parts)], operators)
