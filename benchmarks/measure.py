"""Clocks, a memory gauge and Markdown tables, for the benchmarks of speed."""

import functools
import gc
import sys
import time
import tracemalloc


def timed(function):
    """The seconds that one call takes, and its result."""
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def best_time(function, seconds=1.5):
    """The shortest of up to nine calls: as many as fit into about that many seconds."""
    gc.collect()
    times = [timed(function)[0]]
    while len(times) < 9 and sum(times) < seconds:
        times.append(timed(function)[0])
    return min(times)


def best_times(*functions, rounds=4):
    """The best time of each, taken in turns, so that a slow spell of the machine meets them all."""
    turns = [[best_time(function, 0.7) for function in functions] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def peak_memory(function):
    """The most bytes that Python and NumPy hold during a call, beyond those held before."""
    gc.collect()
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def uncached(function):
    """The function, made to start as in a new process: with the package's caches empty."""
    modules = [module for name, module in sys.modules.items() if name.startswith("pennylane_cfqm")]
    kind = type(functools.cache(len))
    caches = [item for module in modules for item in vars(module).values() if type(item) is kind]

    def call():
        for cache in caches:
            cache.cache_clear()
        return function()

    return call


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def print_table(header, rows):
    """Print each row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
