"""No call leaves a trace in the process, and every exception can cross to another process."""

import gc
import importlib
import math
import pickle
import pkgutil
import random
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Z
from scipy import special

import pennylane_cfqm as cfqm


def settings():
    jax, torch = sys.modules.get("jax"), sys.modules.get("torch")
    return {
        "warnings": (list(warnings.filters), warnings.showwarning),
        "flint": (flint.ctx.prec, flint.ctx.cap),
        "numpy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tobytes()),
        "python": (gc.isenabled(), sys.getrecursionlimit(), sys.getprofile(), random.getstate()),
        "pennylane": (qml.QueuingManager.recording(), qml.capture.enabled()),
        "jax": jax and jax.config.jax_enable_x64,
        "torch": torch and (torch.get_default_dtype(), torch.is_grad_enabled()),
    }


@pytest.mark.filterwarnings("ignore:.*not certified")
def test_calls_in_threads_agree_and_leave_the_settings_alone():
    def call(i):
        def drive(t):
            return special.erf(t - i / 9) * np.tanh(t) if i % 4 else math.cos(t + i)

        hamiltonian = [Z(0), [X(0), drive]]
        op = cfqm.CFQMEvolution(hamiltonian, 2.0, 3)
        return op, float(cfqm.error_bound(hamiltonian, 2.0, 3))

    call(9)  # Whatever loads on first use is loaded.
    before, interval = settings(), sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(call, range(8)))
    finally:
        sys.setswitchinterval(interval)
    assert settings() == before
    assert found == list(map(call, range(8)))


def exception_types():
    for module in pkgutil.walk_packages(cfqm.__path__, "pennylane_cfqm."):
        try:
            members = vars(importlib.import_module(module.name)).values()
        except ImportError:  # It needs an optional package.
            continue
        classes = [item for item in members if isinstance(item, type)]
        yield from (c for c in classes if issubclass(c, Exception) and c.__module__ == module.name)


def test_every_type_of_exception_pickles():
    kinds = list(exception_types())
    assert kinds
    for kind in kinds:
        code = getattr(kind.__init__, "__code__", None)
        error = kind(*[0.5] * (code.co_argcount - 1 if code else 1))
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), copy.args, vars(copy)) == (kind, error.args, vars(error))


def test_a_refusal_pickles_with_its_advice():
    with pytest.raises(ValueError, match="out of reach") as caught:
        cfqm.required_steps([Z(0), [X(0), np.cos]], 1.0, 1e-20)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
