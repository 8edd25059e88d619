"""Compile evolution under a time-dependent Hamiltonian into PennyLane gates."""

from . import paper
from ._error_bound import ErrorBound
from ._hamiltonian.sampled import sampled
from ._schemes.catalogue import get_scheme
from ._schemes.derive import derive_scheme
from ._schemes.scheme import Scheme
from ._template import CFQMEvolution

__all__ = [
    "CFQMEvolution",
    "ErrorBound",
    "Scheme",
    "derive_scheme",
    "get_scheme",
    "paper",
    "sampled",
]
