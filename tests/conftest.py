import gc
import os

from hypothesis import settings

os.environ["JAX_ENABLE_X64"] = "1"
# The tests compile much and run little.
os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"
os.environ["MPLBACKEND"] = "Agg"
# In a new environment, Numba would spend a minute on compiling default.tensor's kernels.
os.environ["NUMBA_DISABLE_JIT"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the collector the millions of objects that the frameworks make on import."""
    gc.freeze()
    gc.set_threshold(20_000)
