"""Polynomials that follow the coefficients, with bounds on what they miss. Needs no PennyLane."""

from .certify import enclose
from .enclosure import Enclosure, Fit
from .sampling import estimate

__all__ = ["Enclosure", "Fit", "enclose", "estimate"]
