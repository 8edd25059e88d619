"""How tight the plans are on long chains, by free fermions, and how planning scales."""

import time
from functools import cache

import pennylane_cfqm as cfqm
from benchmarks.measure import print_table, seconds
from pennylane_cfqm._planning.search import fewest_steps
from tests import free_fermions as fermions

CHAINS = {"kibble": (fermions.kibble, 20.0), "hopping": (fermions.hopping, 10.0)}


def planned(hamiltonian, duration, error):
    start = time.process_time()
    return cfqm.plan(hamiltonian, duration, error), time.process_time() - start


def ratio_to_fewest(hamiltonian, duration, wires, error, exact):
    """The plan, and its rotations over the fewest that equal steps of its scheme really need."""
    plan = cfqm.plan(hamiltonian, duration, error)
    options = {"scheme": plan.scheme, "groups": plan.groups}

    @cache
    def true_error(steps):
        op = cfqm.CFQMEvolution(hamiltonian, duration, steps or plan.grid, **options)
        circuit = fermions.circuit_rotation(op.decomposition(), wires)
        return fermions.spectral_distance(circuit, exact)

    assert true_error(None) <= plan.bound <= error
    order = plan.scheme.order
    guess = round(plan.steps * (true_error(None) / error) ** (1 / order))
    fewest = fewest_steps(true_error, error, order, 1, 2 * plan.steps, guess=guess)
    least = cfqm.resources(hamiltonian, duration, fewest, **options).rotations
    return plan, plan.resources.rotations / least


def tightness():
    for name, (model, duration) in CHAINS.items():
        for wires in (16, 128):
            row, hamiltonian = [f"{name}, {wires} spins"], model(wires)
            exact = fermions.exact_rotation(hamiltonian, [0, duration], wires)
            for error in (1e-2, 1e-4):
                plan, ratio = ratio_to_fewest(hamiltonian, duration, wires, error, exact)
                row += [f"{plan.resources.rotations:,} ({plan.scheme})", f"{ratio:.2f}"]
            yield row


def growth():
    for name, build in {
        "kibble": fermions.kibble,
        "hopping": lambda n, _: fermions.hopping(n),
    }.items():
        duration = CHAINS[name][1]
        sizes = [(64, duration), (640, duration), (64, 10 * duration)]
        base, *larger = (planned(build(*size), size[1], 1e-2)[1] for size in sizes)
        yield name, seconds(base), *(f"{spent / base:.1f}×" for spent in larger)


def main():
    print_table(["Model", "Rotations at 1e-2", "Ratio", "At 1e-4", "Ratio"], tightness())
    print_table(["Model", "Planning 64 spins", "10× the spins", "10× the time"], growth())
