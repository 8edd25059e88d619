"""Compile evolution under a time-dependent Hamiltonian into PennyLane gates."""

from . import paper
from ._error_bound import ErrorBound
from ._schemes.catalogue import get_scheme
from ._schemes.derive import derive_scheme
from ._schemes.scheme import Scheme

__all__ = [
    "ErrorBound",
    "Scheme",
    "derive_scheme",
    "get_scheme",
    "paper",
]
