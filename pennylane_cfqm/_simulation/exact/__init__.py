"""The exact evolution, as a reference. It shares nothing with the step formulas."""

from .evolution import exact_evolution

__all__ = ["exact_evolution"]
