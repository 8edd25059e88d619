"""Melt a domain wall in a driven Heisenberg chain, and watch it at 61 times of a single run.

Usage: python demos/heisenberg_chain.py [directory [--quick]]
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.figure import Figure

import pennylane_cfqm as cfqm

SPINS, ERROR = 10, 1e-4
TIMES = np.linspace(0, 0.3, 5) if "--quick" in sys.argv[2:] else np.linspace(0, 3, 61)
WALL = qml.BasisState(np.repeat([0, 1], SPINS // 2), range(SPINS))
BONDS = qml.sum(*(p(i) @ p(i + 1) for i in range(SPINS - 1) for p in (qml.X, qml.Y, qml.Z)))


def field(i):
    return lambda t: np.cos(0.9 * i + 0.3 + (0.4 + 0.6 * i / (SPINS - 1)) * t)


HAMILTONIAN = [BONDS, *([qml.Z(i), field(i)] for i in range(SPINS))]


def exact_magnetisations():
    states = [WALL.state_vector().ravel()]
    for interval in itertools.pairwise(TIMES):
        states.append(cfqm.exact_evolution(HAMILTONIAN, interval, state=states[-1]))
    return np.abs(states) ** 2 @ list(itertools.product([1, -1], repeat=SPINS))


def main(directory):
    observables = [qml.Z(i) for i in range(SPINS)]
    found = cfqm.time_series(HAMILTONIAN, TIMES, observables, state=WALL, error=ERROR)
    exact = exact_magnetisations()
    error = np.abs(found - exact).max()
    print(f"{SPINS} spins, {len(TIMES)} times. Largest error of a magnetisation: {error:.1e}")
    assert error < ERROR

    figure = Figure(figsize=(8.8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    image = left.pcolormesh(TIMES, range(SPINS), found.T, cmap="RdBu_r", vmin=-1, vmax=1)
    figure.colorbar(image, label="⟨Z⟩")
    left.set(xlabel="Time", ylabel="Site", title="Magnetisation of every site")
    for site in (0, 2, 4):
        right.plot(TIMES, found[:, site], "o", markersize=3, label=f"site {site}")
    right.plot(TIMES, exact[:, [0, 2, 4]], "k", linewidth=0.7, label=["exact", None, None])
    right.set(xlabel="Time", ylabel="⟨Z⟩", title="time_series against exact evolution")
    right.legend(fontsize="small")
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / "heisenberg_chain.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
