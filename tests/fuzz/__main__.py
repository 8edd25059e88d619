"""A long campaign of the fuzzers. The seed of a case that failed runs it again, with --count 1."""

import argparse
import importlib
import math
import os
import sys
import time

# The share of the count that each gets. A circuit takes as long as some ten functions.
SHARES = {"tracer": 1, "enclosures": 1, "circuits": 0.1}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    parser.add_argument("--count", type=int, default=1000, help="functions for each fuzzer")
    parser.add_argument("--only", choices=SHARES, help="run this fuzzer alone, on the whole count")
    options = parser.parse_args()
    if options.seed < 0 or options.count < 1:
        parser.error("the seed must be at least 0, and the count at least 1")
    os.environ["JAX_ENABLE_X64"] = "1"

    failed = False
    for name, share in ({options.only: 1} if options.only else SHARES).items():
        fuzzer, count = (
            importlib.import_module(f"tests.fuzz.{name}"),
            math.ceil(share * options.count),
        )
        begin = time.process_time()
        try:
            report = dict(fuzzer.run(options.seed, count))
        except AssertionError as faults:
            report, failed = faults, True
        print(
            f"{name}: {count:,} cases in {time.process_time() - begin:.0f} s: {report}", flush=True
        )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
