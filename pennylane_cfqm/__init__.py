"""Compile evolution under a time-dependent Hamiltonian into PennyLane gates."""

import importlib as _importlib
import typing as _typing

from ._common.error_bound import ErrorBound
from ._reading.sampled import sampled
from ._schemes.catalogue import get_scheme
from ._schemes.scheme import Scheme
from ._templates.evolution import CFQMEvolution

if _typing.TYPE_CHECKING:
    from . import paper
    from ._circuit.resources import Resources
    from ._planning.analysis import error_bound, plan, required_steps, resources
    from ._planning.plan import Plan
    from ._reading.space import Grid
    from ._schemes.derive import derive_scheme
    from ._series.series import time_series
    from ._simulation.exact import exact_evolution
    from ._simulation.magnus import magnus_generator
    from ._templates.multi_product import MultiProduct, MultiProductEvolution, multi_product_weights
    from ._templates.qdrift import ContinuousQDrift

__all__ = [
    "CFQMEvolution",
    "ContinuousQDrift",
    "ErrorBound",
    "Grid",
    "MultiProduct",
    "MultiProductEvolution",
    "Plan",
    "Resources",
    "Scheme",
    "derive_scheme",
    "error_bound",
    "exact_evolution",
    "get_scheme",
    "magnus_generator",
    "multi_product_weights",
    "paper",
    "plan",
    "required_steps",
    "resources",
    "sampled",
    "time_series",
]

# These load on first use, which keeps the import to a small share of PennyLane's own.
_LAZY = {
    "paper": ("paper",),
    "_planning.analysis": ("error_bound", "plan", "required_steps", "resources"),
    "_circuit.resources": ("Resources",),
    "_simulation.exact": ("exact_evolution",),
    "_simulation.magnus": ("magnus_generator",),
    "_templates.multi_product": ("MultiProduct", "MultiProductEvolution", "multi_product_weights"),
    "_series.series": ("time_series",),
    "_planning.plan": ("Plan",),
    "_templates.qdrift": ("ContinuousQDrift",),
    "_schemes.derive": ("derive_scheme",),
    "_reading.space": ("Grid",),
}


def __getattr__(name: str) -> _typing.Any:
    for home, names in _LAZY.items():
        if name in names:
            module = _importlib.import_module(f".{home}", __name__)
            return globals().setdefault(name, module if name == home else getattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
