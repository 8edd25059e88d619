"""``python -m benchmarks [names]`` runs the ``main()`` of each benchmark, or of those named."""

import argparse
import importlib
import os
import pkgutil
import time
from pathlib import Path

SHARED = {"__main__", "measure", "peers", "problems"}


def main():
    # QuTiP's solver uses one core, so BLAS gets one too. NumPy reads this when it is imported.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = sorted(module.name for module in modules if module.name not in SHARED)
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; by default all")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown benchmark {unknown[0]!r}; choose from {', '.join(known)}")
    for name in names:
        print(f"\n# {name}\n", flush=True)
        start = time.perf_counter()
        importlib.import_module(f"benchmarks.{name}").main()
        print(f"\n({name} took {time.perf_counter() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
