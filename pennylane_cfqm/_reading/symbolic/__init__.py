"""Symbols: stand-ins for numbers, and what NumPy, Python and JAX mean by operations on them."""

# It fills in the symbols' operators, without which none can be used.
from . import functions

__all__ = ["functions"]
