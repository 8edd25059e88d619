"""Proved bounds on traced coefficients, by ball arithmetic."""
