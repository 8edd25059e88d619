"""From the callable H(t) to the final state within 1e-6: cfqm.qubit against QuTiP's sesolve."""

import math
from functools import partial, reduce

import numpy as np
import pennylane as qml

import pennylane_cfqm as cfqm

from . import problems
from .measure import best_times, print_table, seconds, timed, uncached
from .peers import Sesolve, Settings, separate

ERROR = 1e-6
SCHEMES = ("split6", "MO6", "split8")
# Past this size QuTiP tries only vern9, and the method and format that won on the chain of 12.
TUNED_WIRES = 12
# At 20 wires QuTiP runs over this share of the time, and its seconds are scaled up.
SHARE = 0.1
NEEL = (0, 1)
# Up and down electrons on alternate sites. The pattern above would be an eigenstate.
ELECTRONS = (1, 0, 0, 1)
# A state that has every number of up spins, so that the whole space must be simulated.
TILTED = (0.2, 0.7)


def field_drives(n, xp=math):
    """QuTiP is quickest with ``math``, and a trace needs NumPy."""
    return [
        lambda t, phase=phase, frequency=frequency: xp.cos(phase + frequency * t)
        for phase, frequency in np.transpose(problems.drive(n)).tolist()
    ]


def product_state(n, pattern=NEEL):
    """Each wire turned from 0 towards 1 by its share in the pattern."""
    shares = np.resize(pattern, n)
    wires = np.sin(np.pi / 2 * np.stack([1 - shares, shares], axis=1))
    return reduce(np.kron, wires).astype(complex)


def final_state(hamiltonian, time, n, steps, scheme, params=None, pattern=NEEL, layers=None):
    @qml.qnode(qml.device("cfqm.qubit", wires=n))
    def circuit():
        qml.StatePrep(product_state(n, pattern), wires=range(n))
        cfqm.CFQMEvolution(hamiltonian, time, steps, scheme=scheme, params=params, layers=layers)
        return qml.state()

    return circuit()


def fewest_steps(run, scheme, exact, steps):
    """(steps, error) with about the fewest steps that meet the error, from a first guess."""
    order, errors = cfqm.get_scheme(scheme).order, {}
    while steps not in errors:
        errors[steps] = np.linalg.norm(run(steps, scheme) - exact)
        steps = math.ceil(steps * (errors[steps] / ERROR) ** (1 / order))
    return min(item for item in errors.items() if item[1] <= ERROR)


def tune(run):
    """The reference state, and the scheme, steps and error of the quickest run that meets it."""
    exact = run(48, "split8")
    options = [(scheme, *fewest_steps(run, scheme, exact, 24)) for scheme in SCHEMES]
    return exact, min(options, key=lambda option: timed(partial(run, option[1], option[0]))[0])


def row(name, n, ours, times, peer):
    (scheme, steps, error), (first, later, listed), (taken, settings, peer_error) = (
        ours,
        times,
        peer,
    )
    return (
        name,
        n,
        f"{scheme} × {steps}, error {error:.0e}",
        f"{seconds(first)} / {seconds(later)} / {seconds(listed)}",
        f"{settings}, " + (f"error {peer_error:.0e}" if peer_error else "time extrapolated"),
        seconds(taken),
        f"{taken / first:.1f} / {taken / later:.1f} / {taken / listed:.1f}",
    )


def as_list(hamiltonian, drives):
    """H as QuTiP gets it: operators that are built beforehand, and their coefficients."""
    constant, parts = separate(hamiltonian, drives)
    return [constant.operation(), *([part.operation(), drives[k]] for k, part in parts.items())]


def compare(hamiltonian, drives, time, n, pattern=NEEL, settings=None, layers=None):
    run = partial(final_state, hamiltonian, time, n, pattern=pattern, layers=layers)
    exact, (scheme, steps, error) = tune(run)
    call = partial(run, steps, scheme)
    # QuTiP's time is the best of the many runs that tune it, so ours spans some seconds too.
    listed = partial(final_state, as_list(hamiltonian, drives(np)), time, n, steps, scheme)
    listed = partial(listed, pattern=pattern, layers=layers)
    assert np.linalg.norm(listed() - exact) <= ERROR
    times = best_times(uncached(call), call, uncached(listed))
    solver = Sesolve(hamiltonian, drives(math), n, product_state(n, pattern))
    if n <= TUNED_WIRES:
        return (scheme, steps, error), times, solver.fastest(time, exact, ERROR)
    starts = {"vern9": Settings(), settings.method: settings}.values()
    starts = [start._replace(atol=start.atol * 2 ** ((TUNED_WIRES - n) / 3)) for start in starts]
    return (scheme, steps, error), times, min(solver.loosest(time, s, exact, ERROR) for s in starts)


def twenty_spins(scheme, steps, settings):
    """One run of each, with the settings of 16 spins and more steps for the longer chain."""
    hamiltonian, steps = problems.heisenberg(20), math.ceil(1.05 * steps)
    run = partial(final_state, hamiltonian, 3.0, 20)
    taken, state = timed(uncached(partial(run, steps, scheme)))
    error = np.linalg.norm(state - run(28, "split8"))
    peer = Sesolve(hamiltonian, field_drives(20), 20, product_state(20)).run(3.0 * SHARE, settings)[
        0
    ]
    return (scheme, steps, error), (taken,) * 3, (peer / SHARE, settings, None)


def rows():
    settings = None
    for n in (6, 12, 16):
        ours, times, peer = compare(
            problems.heisenberg(n), partial(field_drives, n), 3.0, n, NEEL, settings
        )
        settings = peer[1]
        yield row("Heisenberg chain", n, ours, times, peer)
    yield row("Heisenberg chain", 20, *twenty_spins(*ours[:2], settings))
    for name, (hamiltonian, drives, time, options) in twelve_wires().items():
        yield row(name, 12, *compare(hamiltonian, drives, time, 12, **options))


def twelve_wires():
    lattice, tilted = (problems.lattice(3, 4), partial(field_drives, 12), 3.0), {"pattern": TILTED}
    hubbard = problems.hubbard(2, 3), lambda xp: [lambda t: xp.sin(2 * t)], 3.0
    return {
        "Heisenberg 3 × 4": (*lattice, {}),
        "The same, tilted spins": (*lattice, tilted),
        "The same, tilted, in pairs": (*lattice, tilted | {"layers": "pairs"}),
        "Anneal": (problems.anneal(12), lambda xp: [lambda t: t], 10.0, {}),
        "Ions, all to all": (problems.ion_chain(12), lambda xp: [lambda t: xp.cos(2 * t)], 3.0, {}),
        "Hubbard 2 × 3": (*hubbard, {"pattern": ELECTRONS}),
    }


def main():
    header = [
        "Model",
        "Wires",
        "Circuit",
        "cfqm.qubit, first / later / list",
        "QuTiP's best settings",
    ]
    print_table([*header, "QuTiP", "Speed-up, first / later / list"], rows())
