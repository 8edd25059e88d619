"""Compile evolution under a time-dependent Hamiltonian into PennyLane gates."""

from ._error_bound import ErrorBound
from ._schemes.catalogue import get_scheme
from ._schemes.scheme import Scheme

__all__ = [
    "ErrorBound",
    "Scheme",
    "get_scheme",
]
