"""Compile evolution under a time-dependent Hamiltonian into PennyLane gates."""

from . import paper
from ._analysis import error_bound, plan, required_steps, resources
from ._circuit.counting import Resources
from ._error_bound import ErrorBound
from ._exact import exact_evolution
from ._hamiltonian.sampled import sampled
from ._magnus import magnus_generator
from ._multi_product import MultiProduct, MultiProductEvolution, multi_product_weights
from ._planning.plan import Plan
from ._qdrift import ContinuousQDrift
from ._schemes.catalogue import get_scheme
from ._schemes.derive import derive_scheme
from ._schemes.scheme import Scheme
from ._space import Grid
from ._template import CFQMEvolution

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
