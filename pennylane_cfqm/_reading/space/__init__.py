"""Particles on a grid of positions."""

from .grid import Grid

__all__ = ["Grid"]
