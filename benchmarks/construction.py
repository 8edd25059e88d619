"""The cost of importing the package, of constructing the template and of building its gates."""

import subprocess
import sys
from functools import partial

import pennylane_cfqm as cfqm

from . import problems
from .measure import best_times, peak_memory, print_table, seconds, uncached

IMPORTS = """
import sys, time
start = time.perf_counter()
import pennylane
middle, before = time.perf_counter(), set(sys.modules)
import pennylane_cfqm
end = time.perf_counter()
added = {name.partition(".")[0] for name in set(sys.modules) - before}
print(middle - start, end - middle, *sorted(added & {"jax", "torch", "matplotlib"}))
"""


def import_rows():
    command = [sys.executable, "-c", IMPORTS]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(2)]
    theirs, ours = (min(float(run[i]) for run in runs) for i in range(2))
    yield seconds(theirs), seconds(ours), f"{ours / theirs:.3f}", ", ".join(runs[0][2:]) or "none"


def large_rows():
    hamiltonian, time = problems.NAMED["large"]
    build = partial(cfqm.CFQMEvolution, hamiltonian, time, 1000, scheme="split6")
    call, first, later = best_times(partial(hamiltonian, 1.0), uncached(build), build)
    times = f"{seconds(first)} / {seconds(later)}"
    yield seconds(call), times, f"{first / call:.1f} / {later / call:.1f}"


def ten_times(function):
    for _ in range(10):
        function()


def scaling_rows():
    def construct(n, steps):
        hamiltonian = problems.heisenberg(n)
        return uncached(partial(cfqm.CFQMEvolution, hamiltonian, 3.0, steps, scheme="split6"))

    def decompose(n, steps):
        return construct(n, steps)().decomposition

    for name, make, small, large in [
        ("Construction", construct, (128, 500), (128, 5000)),
        ("Construction", construct, (32, 1000), (320, 1000)),
        ("`decomposition()`", decompose, (12, 10), (12, 100)),
        ("`decomposition()`", decompose, (12, 10), (120, 10)),
    ]:
        calls = make(*small), make(*large)
        # Ten small calls in a row last as long as one large, and so meet the same noise.
        ten_small, one_large = best_times(partial(ten_times, calls[0]), calls[1])
        times = ten_small / 10, one_large
        peaks = [*map(peak_memory, calls)]
        yield (
            name,
            *(a if a == b else f"{a:,} → {b:,}" for a, b in zip(small, large, strict=True)),
            f"{seconds(times[0])} → {seconds(times[1])}",
            f"{times[1] / times[0]:.1f}",
            f"{peaks[1] / peaks[0]:.1f}",
        )


def main():
    print_table(["One call of H(t)", "Construction, first / later", "In calls of H"], large_rows())
    print_table(["What", "Spins", "Steps", "Time", "Time ratio", "Memory ratio"], scaling_rows())
    header = ["`import pennylane`", "Then `import pennylane_cfqm`", "Ratio"]
    print_table([*header, "JAX, Torch or matplotlib added"], import_rows())
