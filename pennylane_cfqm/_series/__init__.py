"""Expectation values at many times, from one main circuit and short branches off it."""
