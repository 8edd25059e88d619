"""Coefficient tables and their lowering to step formulas. Needs NumPy only."""
