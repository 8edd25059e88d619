"""Compile evolution under a time-dependent Hamiltonian into PennyLane gates."""

import importlib as _importlib
import typing as _typing

from ._error_bound import ErrorBound
from ._hamiltonian.sampled import sampled
from ._schemes.catalogue import get_scheme
from ._schemes.scheme import Scheme
from ._template import CFQMEvolution

if _typing.TYPE_CHECKING:
    from . import paper
    from ._analysis import error_bound, plan, required_steps, resources
    from ._circuit.counting import Resources
    from ._exact import exact_evolution
    from ._magnus import magnus_generator
    from ._multi_product import MultiProduct, MultiProductEvolution, multi_product_weights
    from ._planning.plan import Plan
    from ._qdrift import ContinuousQDrift
    from ._schemes.derive import derive_scheme
    from ._space import Grid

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
]

# These load on first use, which keeps the import to a small share of PennyLane's own.
_LAZY = {
    "paper": ("paper",),
    "_analysis": ("error_bound", "plan", "required_steps", "resources"),
    "_circuit.counting": ("Resources",),
    "_exact": ("exact_evolution",),
    "_magnus": ("magnus_generator",),
    "_multi_product": ("MultiProduct", "MultiProductEvolution", "multi_product_weights"),
    "_planning.plan": ("Plan",),
    "_qdrift": ("ContinuousQDrift",),
    "_schemes.derive": ("derive_scheme",),
    "_space": ("Grid",),
}


def __getattr__(name: str) -> _typing.Any:
    for home, names in _LAZY.items():
        if name in names:
            module = _importlib.import_module(f".{home}", __name__)
            return globals().setdefault(name, module if name == home else getattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
