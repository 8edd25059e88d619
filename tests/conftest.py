import os

from hypothesis import settings

os.environ["JAX_ENABLE_X64"] = "1"
os.environ["MPLBACKEND"] = "Agg"
# In a new environment, Numba would spend a minute on compiling default.tensor's kernels.
os.environ["NUMBA_DISABLE_JIT"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
